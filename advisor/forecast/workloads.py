"""What a pool's past shows: how old its workload is, how much it moves, and what is still in use."""

from functools import cached_property

import numpy as np

from advisor.arrays import Floats
from advisor.forecast.curves import Curve, paying_levels
from advisor.market.market import Market
from advisor.market.pools import Pool
from advisor.periods import DAY, FOUR_WEEKS, WEEK, YEAR

#: A workload is born in the first week that reaches this share of its present size.
BIRTH_SHARE = 0.25
#: Monthly moves beyond this share are noise, which says no more about where the level is going.
MOST_MOVEMENT = 0.25
#: Faster growth than this in a year is a boom, which says no more about the years to come.
MOST_GROWTH = 0.25
#: A change is clear of the noise at this many times the usual one.
CLEAR = 4
#: A level that has rested for less than this many hours has not stopped.
SHORTEST_STOP = 6


def birth_week(means: Floats) -> int:
    """The first of these weekly means that belongs to today's workload."""
    return int(np.argmax(means > BIRTH_SHARE * means[-4:].mean()))


def whole(levels: Floats, period: int) -> Floats:
    """One row for each whole period, the last ending now."""
    return levels[len(levels) % period :].reshape(-1, period) if len(levels) >= period else levels[None]


def _changes(series: Floats, lag: int) -> Floats:
    later, earlier = series[lag:], series[:-lag]
    return np.asarray(2 * np.abs(later - earlier) / np.maximum(later + earlier, 1e-300))


class Workload:
    """Everything here comes from the hours before `hour`, and is worked out only when asked for."""

    def __init__(self, market: Market, pool: Pool, hour: int, fleet: "Workload | None") -> None:
        self.market, self.pool, self.hour, self.fleet = market, pool, hour, fleet or self
        self.recent = market.levels(pool, hour - FOUR_WEEKS, hour)
        self.week = self.recent[-WEEK:]
        self._evidence: dict[int, Curve] = {}
        self._movement: dict[float, float] = {}
        self._in_use: dict[float, float] = {}

    @cached_property
    def levels(self) -> Floats:
        return self.market.levels(self.pool, 0, self.hour)

    @cached_property
    def means(self) -> Floats:
        """On-demand money per hour, week by week."""
        return np.asarray(whole(self.levels, WEEK).mean(axis=1) * self.pool.value)

    @cached_property
    def share(self) -> float:
        """Its part of its fleet's on-demand cost."""
        return min(float(self.recent.sum() * self.pool.value / (self.fleet.recent.sum() or 1)), 1.0)

    @cached_property
    def _birth(self) -> int:
        return birth_week(self.means)

    @cached_property
    def age(self) -> float:
        """In hours. Work that moved here from another machine type, leaving the fleet no larger, is as old
        as the fleet."""
        birth, last = self._birth, len(self.means) - 1
        own = float(self.hour if birth == 0 else (len(self.means) - birth) * WEEK)
        if birth == 0 or self.fleet is self:
            return own
        before, after = max(birth - 2, 0), min(birth + 2, last)
        rise = self.means[after] - self.means[before]
        new = (self.fleet.means[after] - self.fleet.means[before]) / rise if rise > 0 else 1
        return own + float(np.clip(1 - new, 0, 1)) * max(self.fleet.age - own, 0)

    @cached_property
    def trend(self) -> float:
        """The yearly change in its logarithm that is believed: half of what the last year shows clear of the
        noise. Work that has lately moved here brings its fleet's."""
        means = self.means[self._birth + bool(self._birth) :][-(YEAR // WEEK) :]
        own = 0.0
        if len(means) >= 4 and means.mean() > 0:
            weeks = np.arange(len(means)) - (len(means) - 1) / 2
            slope = weeks @ means / (weeks @ weeks)
            misses = means - means.mean() - slope * weeks
            variance = misses @ misses / (len(means) - 2) / (weeks @ weeks)
            own = float(slope**3 / (slope**2 + CLEAR * variance or 1) / means.mean() * YEAR / WEEK / 2)
        own = min(own, MOST_GROWTH)
        seen = min(len(means) * WEEK / min(self.age, YEAR - DAY), 1)
        return own if self.fleet is self else seen * own + (1 - seen) * self.fleet.trend

    @property
    def years_here(self) -> tuple[float, bool]:
        """For how long it is seen to have run on these machine types, and whether it began before the log."""
        return (len(self.means) - self._birth) * WEEK / YEAR, self._birth == 0

    def evidence(self, term: int) -> Curve:
        """The trailing term, whether it was covered or not."""
        term = min(term, self.hour)
        if term not in self._evidence:
            self._evidence[term] = Curve(self.levels[-term:])
        return self._evidence[term]

    @cached_property
    def usual(self) -> float:
        """The level that was in use for half of last week."""
        return self.week_curve.level_for(len(self.week) / 2)

    @cached_property
    def week_curve(self) -> Curve:
        return Curve(self.week)

    def _daily(self, share: float) -> Floats:
        """Each day's paying level, for up to half a year of the workload's life."""
        weeks = min(max(len(self.means) - self._birth, 2), 26)
        return paying_levels(whole(self.levels[-weeks * WEEK :], DAY), share)

    def movement(self, share: float) -> float:
        """By what share the paying level changes in four weeks. It is 0 for machines that mostly stay as they
        were the week before, whatever steps and spikes they have had."""
        if share not in self._movement:
            daily = self._daily(share)
            self._movement[share] = MOST_MOVEMENT
            if len(daily) >= 14:
                weekly = np.convolve(daily, np.ones(7) / 7, "valid")
                lag = min(max(len(weekly) // 14, 1), 4)
                monthly = _changes(weekly, 7 * lag).mean() * np.sqrt(4 / lag)
                usual = 7 * np.median(_changes(daily, 7)), np.median(_changes(weekly, 7))
                moves = CLEAR * (usual[1] if usual[0] > 1e-9 or not np.median(daily) else 0)
                self._movement[share] = round(float(min(monthly, moves, MOST_MOVEMENT)), 9)
        return self._movement[share]

    def in_use(self, share: float) -> float:
        """The highest level that is still in use for this share of the time: one that last week reached, give
        or take the usual noise, that a fall is not about to pass, and that has not stopped since."""
        if share not in self._in_use:
            weekly = paying_levels(whole(self.levels[-13 * WEEK :], WEEK), share)
            noise = float(np.median(np.abs(np.diff(weekly)))) if len(weekly) > 2 else 0.0
            level = min(float(weekly[-1]) + CLEAR * noise, float(self.recent.max()), self._fading_to(share))
            self._in_use[share] = self.still_running(level)
        return self._in_use[share]

    def _fading_to(self, share: float) -> float:
        """Where a clear fall over each of the last four weeks leads in a quarter, but not below the level
        that usage rose from."""
        if len(self.recent) < FOUR_WEEKS:
            return np.inf
        days = paying_levels(self.recent.reshape(4, 7, DAY), share)
        weeks, steps = days.mean(axis=1), np.arange(4) - 1.5
        slope = steps @ weeks / (steps @ steps)
        misses = days - days.mean(axis=0) - slope * steps[:, None]
        error = np.sqrt((misses**2).sum() / (misses.size - 8) / (7 * steps @ steps))
        if not (np.diff(weeks) < 0).all() or slope > -CLEAR * error:
            return np.inf
        earlier = paying_levels(whole(self.levels[-YEAR:], WEEK), share)
        base = float(np.median(earlier[: earlier.argmax() // 2 + 1]))
        base = base if base <= earlier[-1] else 0.0
        return base + float(
            max(earlier[-1] - base, 0) * (max(weeks[-1] - base, 0) / max(weeks[0] - base, 1e-300)) ** 4
        )

    def still_running(self, level: float) -> float:
        """The highest level up to this one that has not rested clearly longer than it did before."""
        levels = self.levels[-2 * FOUR_WEEKS :]
        while level > 0:
            used = np.flatnonzero(levels >= level - 1e-9)
            if not len(used):
                level = float(levels.max())
                continue
            rest, usual = len(levels) - 1 - used[-1], np.diff(used).max(initial=1) - 1
            if rest < SHORTEST_STOP + 1.5 * usual:
                break
            level = float(levels[used[-1] + 1 :][-max(rest - usual, SHORTEST_STOP) :].max())
        return level
