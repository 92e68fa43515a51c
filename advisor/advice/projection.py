"""Bill purchases on each possible future. That gives every figure that is printed."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from advisor.advice.results import FALLS, SavingRange
from advisor.arrays import Floats, Ints
from advisor.forecast.futures import Futures
from advisor.market.biller import avoided
from advisor.market.holdings import Holding
from advisor.market.repeated_week import RepeatedWeek, savings_if_repeated
from advisor.periods import YEAR

#: The low end, the middle and the high end of a range: it holds 8 futures in 10.
PERCENTILES = (10, 50, 90)


def range_of(savings: Floats) -> SavingRange:
    """From the 10th to the 90th percentile, and further where rare futures pull the mean outside those."""
    low, middle, high = np.percentile(savings, PERCENTILES).tolist()
    mean = float(savings.mean())
    return SavingRange(low=min(low, mean), middle=middle, high=max(high, mean))


@dataclass(frozen=True, eq=False)
class Projection:
    """`new` is bought now, on top of `held`. Each of those ends when it ends. Arrays have a row for each of
    `new`."""

    futures: Futures
    held: Sequence[Holding]
    new: Sequence[Holding]

    @property
    def commitment(self) -> float:
        """Every payment for `new`."""
        return sum(holding.total_commitment for holding in self.new)

    def with_held_renewed(self) -> "Projection":
        """As it would be if all that is held stayed in force for as long as `new`."""
        last = max((holding.end for holding in self.new), default=0)
        if all(holding.end >= last for holding in self.held):
            return self
        return replace(self, held=[replace(holding, end=max(holding.end, last)) for holding in self.held])

    @cached_property
    def _avoided(self) -> Floats:
        held_plans = [holding for holding in self.held if not holding.offer.is_reservation]
        offers = [holding.offer for holding in (*self.new, *held_plans)]
        return avoided(self.futures.sample(offers), self.futures.snapshot.market.rates, self.held, self.new)

    def savings_within(self, longest: float) -> Floats:
        """Over the term or so many hours of it, with a column for each future."""
        count = self.futures.count
        found = np.zeros((len(self.new), count))
        for index, holding in enumerate(self.new):
            hours = min(holding.end - holding.start, longest)
            is_counted = (self.futures.ahead < hours).reshape(count, -1)
            totals = (self._avoided[index].reshape(count, -1) * is_counted).sum(axis=1)
            points = is_counted.sum(axis=1)
            over_all_futures = totals.sum() / max(points.sum(), 1)  # for one with no point in so few hours
            avoided_hourly = np.where(points > 0, totals / points.clip(min=1), over_all_futures)
            found[index] = (avoided_hourly - holding.quantity * holding.offer.cost) * hours
        return found

    @cached_property
    def savings(self) -> Floats:
        """Over the term, with a column for each future."""
        return self.savings_within(np.inf)

    @cached_property
    def first_year(self) -> Floats:
        """The expected saving in the first year."""
        return np.asarray(self.savings_within(YEAR).mean(axis=1))

    @cached_property
    def _repeated(self) -> tuple[RepeatedWeek, Floats]:
        snapshot = self.futures.snapshot
        repeated = RepeatedWeek.of(
            market=snapshot.market, week=snapshot.week, held=self.held, new=self.new, hour=snapshot.hour
        )
        return repeated, avoided(repeated.sample, snapshot.market.rates, self.held, self.new)

    @cached_property
    def if_usage_holds(self) -> Floats:
        """The saving over the term, if every week is last week."""
        repeated, gains = self._repeated
        return np.asarray(gains @ repeated.sample.weights - [holding.fees for holding in self.new])

    def if_usage_falls_by(self, percent: float) -> Floats:
        """The same, with every machine type this much lower from the first day."""
        snapshot = self.futures.snapshot
        if not self.new:
            return np.zeros(0)
        return savings_if_repeated(snapshot.market, snapshot.week * (1 - percent / 100), self.held, self.new)

    @cached_property
    def if_usage_falls(self) -> dict[str, Floats]:
        """That saving for each of `FALLS`."""
        return {str(fall): self.if_usage_falls_by(fall) for fall in FALLS}

    @cached_property
    def withstands(self) -> int | None:
        """The largest whole percentage by which all usage can fall before the purchases lose money."""
        if not self.new or self.if_usage_holds.sum() < 0:
            return None
        return bisect_left(range(1, 100), True, key=lambda fall: self.if_usage_falls_by(fall).sum() < 0)

    def avoided_by(self, hours: Ints) -> Floats:
        """The on-demand cost that all the purchases have avoided by these hours, if usage holds."""
        repeated, gains = self._repeated
        return repeated.accrued(gains.sum(axis=0), hours)

    def break_even(self, index: int | None = None) -> int | None:
        """The hours until one purchase, or all, have avoided as much as they commit to, if usage holds."""
        repeated, gains = self._repeated
        chosen = slice(None) if index is None else slice(index, index + 1)
        total = sum(holding.total_commitment for holding in self.new[chosen])
        accrued = repeated.accrued(gains[chosen].sum(axis=0), repeated.edges)
        if not total or accrued[-1] < total:
            return None
        first_past = int(np.argmax(accrued >= total))
        stretch = slice(first_past - 1, first_past + 1)
        return round(float(np.interp(total, accrued[stretch], repeated.edges[stretch]) - repeated.edges[0]))
