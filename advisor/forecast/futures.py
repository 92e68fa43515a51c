"""A fixed, seeded sample of possible futures: the same (future, hour) points for every pool."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from advisor.arrays import NO_MACHINES, NOISE, Floats, Ints
from advisor.forecast.forecasts import STRIDE, Forecast
from advisor.forecast.luck import chances_of, luck_of, risked_levels
from advisor.forecast.snapshots import Snapshot, Voter
from advisor.forecast.workloads import TYPICAL_SHARE
from advisor.market.biller import Sample
from advisor.market.pools import Pool
from advisor.memo import remembered
from advisor.periods import DAY, WEEK, YEAR

#: The forecast hours of a year, which meet each hour of the week four times.
SLOT_WEEKS = 4
SLOTS = SLOT_WEEKS * WEEK
#: (points a year, slots between them) for one future. Each step walks through the hours of day and week.
WALKS = ((61, 11), (23, 29), (11, 61), (6, 113), (1, 0))
#: Pools times futures in the program, and machine types times points when a plan is weighed.
PROGRAM_SIZE = 4000
WEIGHED_SIZE = 4_000_000
#: A week's hours halved three times. Each future then stands for a chance of about one in twenty.
FEWEST_FUTURES = 21
#: A mean of a day may hide a daily cycle. In each future, its height over the mean is a chance to this
#: power: a ninth on average, and over two fifths in one future of ten. Of the 14 hourly series in the
#: benchmark, 11 have next to no cycle and two have one of that height, so each type has its own chance.
CYCLE_POWER = 8
#: A mean that is the same whole number of machines on every day is seldom a cycle's: a thirtieth on average.
CYCLE_POWER_IF_WHOLE = 30


def _hours_ahead(count: int, walk: tuple[int, int], horizon: int) -> Ints:
    """By year, future and point. The futures begin on different hours of the week, in different weeks."""
    per_year, step = walk
    order = (chances_of("hours", count) * count).astype(np.int64)
    hour_of_week = order + (WEEK - count) // 2
    first_slots = hour_of_week + WEEK * (order % SLOT_WEEKS)
    slots = (first_slots[:, None] + step * np.arange(per_year)) % SLOTS
    years = np.arange(math.ceil(horizon / YEAR))
    slots_before_year = np.ceil(YEAR * years / STRIDE).astype(np.int64)
    return np.asarray(STRIDE * (slots + slots_before_year[:, None, None]))


class Futures:
    """Each pool follows the forecast that carries its vote, and strays from it by its own risks.

    Where a fleet's future exceeds the sum of its machines', the excess has moved to a newer machine type.
    """

    def __init__(
        self,
        snapshot: Snapshot,
        voters: tuple[Voter, ...],
        *,
        count: int,
        walk: tuple[int, int],
        doubt_all: bool,
        first: int,
        span: int,
    ) -> None:
        """They begin `first` hours after the snapshot, stray from then on, and last for `span` hours. Unless
        `doubt_all`, only open-ended forecasts stray: others are taken at their word."""
        self.snapshot = snapshot
        self.voters = voters
        self.count = count
        self.doubt_all = doubt_all
        self.first = first
        #: The hour of the log at which they begin.
        self.start = snapshot.hour + first
        per_year, _ = walk
        ahead = _hours_ahead(count, walk, max(span, YEAR))
        #: For each point, the hours after `start` and the future that it belongs to.
        self.ahead: Ints = ahead.ravel()
        self.future: Ints = np.tile(np.arange(count).repeat(per_year), len(ahead))
        #: The points are in order of year, future and hour, so that those of one term lie together.
        self.shape = ahead.shape
        self.weights: Floats = (self.ahead < span) * YEAR / per_year / count

    @classmethod
    def for_weighing(cls, snapshot: Snapshot, voters: tuple[Voter, ...], first: int = 0) -> "Futures":
        """Of all that is forecast from so many hours on, for the figures that are printed. They have as many
        points as memory allows, and every forecast strays."""
        span = snapshot.reach - first
        size = len(snapshot.mix) * WEEK * span / YEAR
        walk = next((walk for walk in WALKS if walk[0] * size <= WEIGHED_SIZE), WALKS[-1])
        return cls(snapshot, voters, count=WEEK, walk=walk, doubt_all=True, first=first, span=span)

    def _middles(self, breadth: str, which: int) -> list[Forecast]:
        """For each active pool of this breadth, the first (0) or the last (-1) of its middle forecasts."""
        pools = self.snapshot.active_of(breadth)
        return [self.snapshot.pool_forecast(pool).middle(self.voters)[which] for pool in pools]

    def _strayed(self, breadth: str, answers: Sequence[Forecast], ahead: Ints, futures: slice) -> Floats:
        """By pool, year, future and point: the factor by which the pool has left its forecast. `ahead` is by
        year, future and point, for those futures."""
        luck = luck_of(self.snapshot, breadth, self.count, self.doubt_all)
        factors = luck.drifted(ahead, futures)
        may_end = np.array([not answer.allows_for_ending for answer in answers], bool)
        np.multiply(factors, luck.staying(ahead, futures), out=factors, where=may_end[:, None, None, None])
        factors[[not (answer.open_ended or self.doubt_all) for answer in answers]] = 1
        return factors

    def levels(self, breadth: str) -> Floats:
        """A row for each active pool of this breadth, and a column for each point. Two middle forecasts take
        the futures in turn."""
        pools = self.snapshot.active_of(breadth)
        pool_forecasts = list(map(self.snapshot.pool_forecast, pools))
        ranks = luck_of(self.snapshot, breadth, self.count, self.doubt_all).ranks
        every_ahead = self.ahead.reshape(self.shape)
        levels = np.zeros((len(pools), *every_ahead.shape))
        turns = 1 if self._middles(breadth, 0) == self._middles(breadth, -1) else 2
        for turn in range(turns):
            answers = self._middles(breadth, -turn)
            futures = slice(turn, None, turns)
            ahead = every_ahead[:, futures]
            levels[:, :, futures] = risked_levels(
                pool_forecasts,
                answers,
                ahead=self.first + ahead,
                ranks=ranks[:, futures],
                factors=self._strayed(breadth, answers, ahead, futures),
            )
        return levels.reshape(len(pools), len(self.ahead))

    @cached_property
    def whole(self) -> Sample:
        """The usage of every pool."""
        snapshot = self.snapshot
        market = snapshot.market
        usage = snapshot.machines_at(snapshot.active_of("machine"), self.levels("machine"))
        moved = {
            fleet.place: (levels - market.rates[fleet.rows] @ usage[fleet.rows]).clip(min=0)
            for fleet, levels in zip(snapshot.active_of("fleet"), self.levels("fleet"), strict=True)
        }
        hours = self.start + self.ahead
        if self.doubt_all and market.demand.averaged:
            self._add_daily_cycles(usage, hours)
        return Sample(
            usage=market.until_retired(usage, hours, snapshot.hour),
            hours=hours,
            weights=self.weights,
            moved=moved,
        )

    def _add_daily_cycles(self, usage: Floats, hours: Ints) -> None:
        """To the rows that are known only as means of a day or more. Each day's hours stay the same."""
        demand = self.snapshot.market.demand
        wave = np.cos(2 * np.pi * hours / DAY)
        for row, place in enumerate(demand.places):
            if share := demand.averaged.get(place):
                week = self.snapshot.week[row]
                is_whole = np.ptp(week) < NOISE and abs(week[0] - round(week[0])) < NO_MACHINES
                chances = chances_of(f"daily cycle of {demand.machines[row].sku}", self.count)[self.future]
                height = chances ** (CYCLE_POWER_IF_WHOLE if is_whole else CYCLE_POWER)
                usage[row] *= 1 + share * height * wave

    @remembered
    def _left_after(self, breadth: str, ahead: int) -> Floats:
        """By pool and future: the factor by which the pool has left its forecast after so many hours."""
        hours = np.full((1, self.count, 1), ahead)
        return self._strayed(breadth, self._middles(breadth, -1), hours, slice(None))[:, 0, :, 0]

    def still_running(self, pool: Pool, ahead: int, expected: float = 1.0) -> Floats:
        """For each future, the share of an active pool's work that is left so many hours after `start`, if
        its forecast leaves the share `expected`."""
        place = self.snapshot.active_of(pool.breadth)[pool]
        return np.asarray(np.minimum(expected * self._left_after(pool.breadth, ahead)[place], 1))

    def _expected(self, pool: Pool, first: int, hours: int) -> float:
        """The level that is forecast for a term of these hours that begins `first` hours after `start`, as a
        share of that for one which begins at `start`."""
        retires = self.snapshot.market.retires[pool.rows].max()
        if self.snapshot.hour < retires < self.start + first + TYPICAL_SHARE * hours:
            return 0.0  # it is retired too early in that term to be renewed for it
        pool_forecast = self.snapshot.pool_forecast(pool)
        answer = pool_forecast.middle(self.voters)[-1]
        now = pool_forecast.level(answer, hours, TYPICAL_SHARE * hours, self.first)
        then = pool_forecast.level(answer, hours, TYPICAL_SHARE * hours, self.first + first)
        return then / now if now else 1.0

    @remembered
    def kept(self, pool: Pool, term: int, end: int) -> Floats:
        """The share of a commitment that is in force at each point, if it ends `end` hours after `start`.

        Each time it ends, it is renewed in proportion to the usage that is left and expected to last.
        """
        if pool not in self.snapshot.active_of(pool.breadth):
            return np.asarray(self.ahead < end, float)
        kept = np.ones(len(self.ahead))
        horizon = self.snapshot.forecaster.horizon
        for first in range(max(end, 0), horizon, term):
            left = self.still_running(pool, first, self._expected(pool, first, min(term, horizon - first)))
            np.copyto(kept, left[self.future], where=self.ahead >= first)
        return kept


@remembered
def futures_for_choosing(snapshot: Snapshot, voters: tuple[Voter, ...], first: int) -> Futures:
    """Of the longest term, from so many hours on. They are few enough for the program to be quick: one point
    a year from each."""
    count = WEEK
    while count > FEWEST_FUTURES and count * len(snapshot.active_of("machine")) > PROGRAM_SIZE:
        count //= 2
    span = snapshot.market.horizon
    return Futures(snapshot, voters, count=count, walk=WALKS[-1], doubt_all=False, first=first, span=span)
