"""One account of how far a workload may stray from a forecast, learnt from its past and its fleet's."""

from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.forecast import weekly
from advisor.forecast.record import Migration, Record
from advisor.forecast.workloads import Workload
from advisor.periods import WEEK, YEAR

#: The yearly risk that work ends is this over its age in years: what has lasted, lasts.
ENDING = 0.03
#: Work that ran when the log began is older than the log shows, and is given this many years more.
UNSEEN_YEARS = 0.5
#: The highest yearly risk that work moves to another machine type: half of it in 20 months, a generation of
#: hardware. A record above this has just seen a change of generation, and the next will not follow at once.
RESTLESS = 0.6
#: Autoscaled work moves by a change of template, so it is taken to be restless. That guess is halved by a
#: record of this many pool-years: a generation each of four types.
GUESS_YEARS = 8
#: A record of this many pool-years is half believed. One move shows more than a quiet year does.
RECORD_YEARS = 1.5
#: Even machines that never changed can be cut back. The ranges allow for these monthly falls on top.
UNSEEN_FALLS = 0.008
#: Faster growth than this in a year says no more about the years to come.
MOST_GROWTH = 0.25


def _falls(workload: Workload, record: Record) -> float:
    """Half its own and half its fleet's, whose pools are alike. Fixed machines are another kind of work."""
    if workload.fleet is workload or workload.is_fixed:
        return workload.falls
    return (workload.falls + record.falls) / 2


def _fixed_falls(workload: Workload, record: Record) -> float:
    """Fixed machines do not fall. Until they have stood for a quarter, they too may only have been lucky."""
    if workload.fleet is workload or workload.hour >= weekly.QUARTER * WEEK:
        return 0.0
    return max(record.falls - workload.share * workload.falls, 0) / 2


def _moving(workload: Workload, record: Record) -> float:
    """The fleet's record, and a guess that gives way to it. Fixed machines have a record of their own: their
    rate is what `Risks.survival` leaves for work that has stayed for as long as they have."""
    if workload.fleet is workload:
        return 0.0
    room = 1 - workload.share**4  # a pool that is nearly all of its fleet has shown nowhere to move to
    guessed = RESTLESS * workload.scaling * room * GUESS_YEARS / (GUESS_YEARS + record.years)
    recorded = record.moving * record.years / (RECORD_YEARS + record.years)
    rate = min(guessed + recorded, RESTLESS)
    return rate / (1 + rate * workload.age / YEAR) if workload.is_fixed else rate


@dataclass(frozen=True, kw_only=True)
class Risks:
    age: float  # in hours
    falls: float  # the share of its level that a commitment loses in a month
    fixed_falls: float  # the same, for its fixed machines
    is_fixed: bool
    ending: float  # a year
    old_share: float  # what stays if only the work that began within the log ends
    moving: float  # a year
    growth: float  # a year
    decline: weekly.Decline | None
    migration: Migration | None

    @classmethod
    def of(cls, workload: Workload, record: Record) -> "Risks":
        age = max(round(workload.age, 6), 1)
        migration = record.migration(workload)
        decline = migration.decline if migration else weekly.decline(workload.paying)
        return cls(
            age=age,
            falls=round(_falls(workload, record), 9),
            fixed_falls=round(_fixed_falls(workload, record), 9),
            is_fixed=workload.is_fixed,
            ending=ENDING / (age / YEAR + UNSEEN_YEARS),
            old_share=round(workload.from_before_log, 9),
            moving=round(_moving(workload, record), 9),
            growth=0.0 if decline else min(weekly.growth(workload.rolling, age / WEEK), MOST_GROWTH),
            decline=decline,
            migration=migration,
        )

    @property
    def new_ending(self) -> float:
        """The yearly risk that the work that began within the log ends. Its whole age has been seen."""
        return ENDING / (self.age / YEAR)

    def drift(self, with_unseen: bool = False) -> float:
        """The spread of the level's logarithm after a year. Its variance is the monthly falls, and twice that
        with only a quarter's history. Fixed machines are bought as if they had none."""
        if self.is_fixed and not with_unseen:
            return 0.0
        falls = self.falls + UNSEEN_FALLS if with_unseen else self.falls
        return float(np.sqrt(falls * (1 + weekly.QUARTER * WEEK / self.age)))

    def survival(self, hours: Ints) -> Floats:
        """The chance that the work still runs in this pool after each of these hours. The rates are
        themselves unsure, so a rate r leaves 1 / (1 + r t): more than exp(-r t) in the long run."""
        years = np.maximum(hours, 0) / YEAR
        return np.asarray(1 / (1 + self.ending * years) / (1 + self.moving * years))

    def mean_survival(self, term: int) -> float:
        return float(self.survival(np.arange(0, term, WEEK)).mean())
