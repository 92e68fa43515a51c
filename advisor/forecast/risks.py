"""One account of how far a workload may stray from a forecast, learnt from its past and its fleet's."""

from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.forecast import weekly
from advisor.forecast.fleet_history import FleetHistory, Migration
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
#: A pool that is nearly all of its fleet has shown nowhere to move to. With its share to this power, the
#: guess is whole up to about half of the fleet, and a third at nine tenths.
DOMINANCE = 4
#: Risks are rounded, so that the last digits of a sum, which the order of rows can change, change no advice.
_PLACES = 9
_AGE_PLACES = 6


def _falls(workload: Workload, history: FleetHistory) -> float:
    """Half its own and half its fleet's, whose pools are alike. Fixed machines are another kind of work."""
    if workload.fleet is workload or workload.is_fixed:
        return workload.falls
    return (workload.falls + history.falls) / 2


def _fixed_falls(workload: Workload, history: FleetHistory) -> float:
    """Fixed machines do not fall. Until they have stood for a quarter, they too may only have been lucky."""
    if workload.fleet is workload or workload.hour >= weekly.QUARTER * WEEK:
        return 0.0
    return max(history.falls - workload.share * workload.falls, 0) / 2


def _moving(workload: Workload, history: FleetHistory) -> float:
    """The fleet's history, and a guess that gives way to it. Fixed machines have one of their own: their
    rate is what `Risks.survival` leaves for work that has stayed for as long as they have."""
    if workload.fleet is workload:
        return 0.0
    room = 1 - workload.share**DOMINANCE
    guessed = RESTLESS * workload.scaling * room * GUESS_YEARS / (GUESS_YEARS + history.years)
    recorded = history.moving * history.years / (RECORD_YEARS + history.years)
    rate = min(guessed + recorded, RESTLESS)
    return rate / (1 + rate * workload.age / YEAR) if workload.is_fixed else rate


@dataclass(frozen=True, kw_only=True)
class Risks:
    """The sizes in the table of docs/method.md#1-futures, for one pool."""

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
    def of(cls, workload: Workload, history: FleetHistory) -> "Risks":
        """Read from the pool's past and its fleet's."""
        age = max(round(workload.age, _AGE_PLACES), 1)
        migration = history.migration(workload)
        decline = migration.decline if migration else weekly.decline(workload.paying, workload.rolling)
        return cls(
            age=age,
            falls=round(_falls(workload, history), _PLACES),
            fixed_falls=round(_fixed_falls(workload, history), _PLACES),
            is_fixed=workload.is_fixed,
            ending=ENDING / (age / YEAR + UNSEEN_YEARS),
            old_share=round(workload.from_before_log, _PLACES),
            moving=round(_moving(workload, history), _PLACES),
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
        years = hours / YEAR
        return np.asarray(1 / ((1 + self.ending * years) * (1 + self.moving * years)))

    def mean_survival(self, term: int) -> float:
        """The share of a term for which the work is expected to stay."""
        return float(self.survival(np.arange(0, term, WEEK)).mean())
