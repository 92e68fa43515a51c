"""The future in which usage holds: the last week, repeated."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.market.biller import Sample, avoided
from advisor.market.covers import Cover
from advisor.market.holdings import Holding
from advisor.market.market import Market

#: Past this many stretches, dates are rounded so that memory stays bounded.
MAX_STRETCHES = 48


@dataclass(frozen=True, eq=False)
class RepeatedWeek:
    """The week once for each stretch in which no commitment starts or ends."""

    week: Floats
    edges: Ints
    market: Market

    @classmethod
    def of(
        cls,
        market: Market,
        week: Floats,
        held: Sequence[Holding],
        new: Sequence[Holding],
        hour: int,
        most: int = MAX_STRETCHES,
    ) -> "RepeatedWeek":
        """From `hour` until the last of `new` ends."""
        exact = {hour, *(edge for holding in new for edge in holding.edges)}
        last = max(exact | {hour + 1})
        others = sorted({edge for holding in held for edge in holding.edges if hour < edge < last})
        exact |= {int(edge) for edge in np.unique(market.retires) if hour < edge < last}
        stride = len(others) // most + 1
        edges = sorted({*exact, last, *others[::-stride]})
        return cls(week=week, edges=np.array(edges), market=market)

    @cached_property
    def sample(self) -> Sample:
        """Each hour of the week, once for each stretch, weighted by the weeks in it."""
        width = self.week.shape[1]
        hours = np.repeat(self.edges[:-1], width)
        usage = self.market.until_retired(np.tile(self.week, len(self.edges) - 1), hours, int(self.edges[0]))
        return Sample(usage, hours, np.repeat(np.diff(self.edges) / max(width, 1), width))

    def accrued(self, hourly: Floats, hours: Ints) -> Floats:
        """The total by each of these hours, of money per hour at the sample's points."""
        totals = (hourly * self.sample.weights).reshape(len(self.edges) - 1, -1).sum(axis=1)
        return np.asarray(np.interp(hours, self.edges, np.append(0, totals.cumsum())))


def savings_if_repeated(
    market: Market, week: Floats, held: Sequence[Holding], new: Sequence[Holding]
) -> Floats:
    """What each of `new` saves over its term, if every week is this one."""
    start = min((holding.start for holding in new), default=0)
    sample = RepeatedWeek.of(market=market, week=week, held=held, new=new, hour=start).sample
    cost_avoided = avoided(sample, market.rates, held, new) @ sample.weights
    return np.asarray(cost_avoided - [holding.fees for holding in new])


def left_in_week(week: Floats, holdings: Sequence[Holding]) -> Floats:
    """The machines that would have stayed on demand, had all of these been in force."""
    capacity = defaultdict[Cover, float](float)
    for holding in holdings:
        capacity[holding.offer.cover] += holding.capacity
    left = week.copy()
    for cover in sorted(capacity, key=lambda cover: cover.order):
        cover.absorb(left, capacity[cover])
    return left
