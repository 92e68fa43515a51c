"""What a pool's past shows: its levels, the evidence for each, and what is still in use."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from advisor.arrays import NOISE, Floats
from advisor.forecast import weekly
from advisor.forecast.curves import Curve, paying_levels
from advisor.market.pools import Pool
from advisor.memo import remembered
from advisor.periods import DAY, FOUR_WEEKS, WEEK, YEAR

#: A level in use for this share of the time stands for a pool whose plan is not yet known.
TYPICAL_SHARE = 0.6
#: What happened more than this many weeks ago was done by other people, on other machines.
REMEMBERED_WEEKS = 2 * weekly.YEAR_WEEKS
#: A boom counts as this many falls of its size: it tends to bust, and has yet to show that.
FALLS_PER_BOOM = 2
#: A level has stopped once it has rested for these hours, and half as long again as it ever did lately.
SHORTEST_STOP = 6
LONGER_REST = 1.5


def whole(levels: Floats, period: int) -> Floats:
    """One row for each whole period, the last ending now."""
    return levels[len(levels) % period :].reshape(-1, period) if len(levels) >= period else levels[None]


class Workload:
    """`running` has the machines of every type in each hour so far. All else is worked out when asked for."""

    def __init__(self, pool: Pool, running: Floats, fleet: "Workload | None") -> None:
        self.pool = pool
        self.fleet = fleet or self
        self.hour: int = running.shape[1]
        self._running = running
        self.recent = pool.levels(running[:, -FOUR_WEEKS:])
        self.week = self.recent[-WEEK:]

    @cached_property
    def levels(self) -> Floats:
        """The pool's level in each hour so far."""
        return self.pool.levels(self._running)

    @cached_property
    def means(self) -> Floats:
        """On-demand money per hour, week by week."""
        return np.asarray(whole(self.levels, WEEK).mean(axis=1) * self.pool.value)

    @cached_property
    def paying(self) -> Floats:
        """Week by week, the level up to which a typical plan would have paid."""
        return paying_levels(whole(self.levels[-REMEMBERED_WEEKS * WEEK :], WEEK), TYPICAL_SHARE)

    @cached_property
    def rolling(self) -> Floats:
        """The same, for the week that ends on each day of the last year."""
        weeks = sliding_window_view(self.levels[-YEAR:], min(WEEK, self.hour))
        return paying_levels(weeks[::-DAY][::-1], TYPICAL_SHARE)

    @cached_property
    def fixed(self) -> float:
        """The level of its fixed machines."""
        return weekly.plateau(self.paying)

    @property
    def is_fixed(self) -> bool:
        """Whether all that a plan would pay for is fixed machines."""
        return bool(0 < self.paying[-1] <= self.fixed)

    @cached_property
    def share(self) -> float:
        """Its part of its fleet's on-demand cost."""
        return min(float(self.recent.sum() * self.pool.value / (self.fleet.recent.sum() or 1)), 1.0)

    @cached_property
    def machine(self) -> float:
        """The levels that one of its machines takes, on average."""
        machines = self._running[self.pool.rows, -FOUR_WEEKS:].sum()
        return float(self.recent.sum() / (machines or 1))

    @cached_property
    def _own_weeks(self) -> float:
        return weekly.age(self.means)

    @cached_property
    def moved_in(self) -> float:
        """The share of its work that came from other machine types, leaving the fleet no larger."""
        before = len(self.means) - 1 - int(2 * self._own_weeks)  # even growth began twice its age ago
        if before < 0 or self.means[-1] <= self.means[before]:
            return 0.0
        new = (self.fleet.means[-1] - self.fleet.means[before]) / (self.means[-1] - self.means[before])
        return float(np.clip(1 - new, 0, 1))

    @property
    def has_moved_in(self) -> bool:
        """Whether most of its work did."""
        return self.moved_in > 1 / 2

    @cached_property
    def age(self) -> float:
        """In hours. Work that moved in is as old as the fleet."""
        own = self._own_weeks / len(self.means) * self.hour
        return own + self.moved_in * max(self.fleet.age - own, 0) if self.moved_in else own

    @cached_property
    def from_before_log(self) -> float:
        """The share of today's work that already ran in the log's first week, here or on another type."""
        own = min(self.means[0] / self.means[-1], 1.0) if self.means[-1] else 1.0
        if not self.moved_in:
            return float(own)
        return float(own + (1 - own) * self.moved_in * self.fleet.from_before_log)

    @cached_property
    def _daily_highs(self) -> Floats:
        return np.asarray(whole(self.levels, DAY).max(axis=1))

    @cached_property
    def peaks(self) -> Floats:
        """The highest level that is over 0 days old, over 1, and so on for a quarter. A level ages on each
        day that it has run within a week, so weekends count, and a trial long ago counts for a week."""
        highs = self._daily_highs.copy()
        for days in range(1, weekly.DAYS_A_WEEK):
            np.maximum(highs[days:], self._daily_highs[:-days], out=highs[days:])
        highest_first = np.sort(highs)[::-1]
        ages = weekly.QUARTER * weekly.DAYS_A_WEEK + 1
        return np.append(highest_first, np.zeros(ages))[:ages]  # nothing is older than the log

    def days_run(self, level: float) -> int:
        """The number of days on which this level was in use."""
        return int(np.sum(self._daily_highs >= level - NOISE))

    @property
    def young_days(self) -> int:
        """Work is young for a quarter, unless it is as old as half of the log."""
        return min(weekly.QUARTER * WEEK, self.hour // 2) // DAY

    @cached_property
    def falls(self) -> float:
        """The share of its level that a commitment loses in a month, by its own last half year."""
        booms = (1 - self.moved_in) * weekly.booms(self.paying, self.machine)
        return weekly.falls(self.rolling) + FALLS_PER_BOOM * booms

    @cached_property
    def scaling(self) -> float:
        """The share of last week's hours in which its level changed: near 1 for autoscaled work."""
        return float(np.sum(np.abs(np.diff(self.week)) > NOISE) / len(self.week))

    @remembered
    def evidence(self, term: int) -> Curve:
        """The trailing term, whether it was covered or not."""
        return Curve(self.levels[-term:]) if term <= self.hour else self.evidence(self.hour)

    @cached_property
    def usual(self) -> float:
        """The level that was in use for half of last week."""
        return self.last_week(1 / 2)

    def last_week(self, share: float) -> float:
        """The level that was in use for this share of last week."""
        return self.week_curve.level_for(share * len(self.week))

    @cached_property
    def week_curve(self) -> Curve:
        """How many hours of last week each level was in use."""
        return Curve(self.week)

    @remembered
    def in_use(self, share: float) -> float:
        """The highest level that is still in use for this share of the time: one that last week reached, give
        or take the noise, and that has not stopped since."""
        return self.still_running(min(self.last_week(share) + self._noise, float(self.recent.max())))

    @cached_property
    def _noise(self) -> float:
        """The change of level from week to week that is not yet a clear one."""
        return weekly.CLEAR * weekly.noise(self.paying)

    def still_running(self, level: float) -> float:
        """The highest level up to this one that has not rested clearly longer than it did before."""
        levels = self.levels[-2 * FOUR_WEEKS :]
        while level > 0:
            used = np.flatnonzero(levels >= level - NOISE)
            if not len(used):
                level = float(levels.max())
                continue
            rest = len(levels) - 1 - used[-1]
            longest_rest = np.diff(used).max(initial=1) - 1
            if rest < SHORTEST_STOP + LONGER_REST * longest_rest:
                break
            since_last_used = levels[used[-1] + 1 :]
            hours_overdue = max(rest - longest_rest, SHORTEST_STOP)
            level = float(since_last_used[-hours_overdue:].max())
        return level
