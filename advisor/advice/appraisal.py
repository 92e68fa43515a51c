"""Bill purchases on each possible future. That gives every figure that is printed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from advisor.advice.results import FALLS, SavingRange
from advisor.arrays import Floats, Ints
from advisor.forecast.futures import Futures
from advisor.market.biller import avoided
from advisor.market.offers import Holding
from advisor.market.steady import Steady, steady_savings
from advisor.periods import YEAR


def range_of(savings: Floats) -> SavingRange:
    """From the 10th to the 90th percentile, and further where rare futures pull the mean outside those."""
    low, middle, high = np.percentile(savings, [10, 50, 90]).tolist()
    mean = float(savings.mean())
    return SavingRange(low=min(low, mean), middle=middle, high=max(high, mean))


@dataclass(frozen=True, eq=False)
class Appraisal:
    """`new` is bought now, on top of `held`. Each of those ends when it ends. Arrays have a row for each of
    `new`."""

    futures: Futures
    held: Sequence[Holding]
    new: Sequence[Holding]

    @property
    def commitment(self) -> float:
        """Every payment for `new`."""
        return sum(holding.total_commitment for holding in self.new)

    def with_held_renewed(self) -> "Appraisal":
        """As it would be if all that is held stayed in force for as long as `new`."""
        last = max((holding.end for holding in self.new), default=0)
        if all(holding.end >= last for holding in self.held):
            return self
        return replace(self, held=[replace(holding, end=max(holding.end, last)) for holding in self.held])

    @cached_property
    def _avoided(self) -> Floats:
        offers = [h.offer for h in (*self.new, *(h for h in self.held if not h.offer.is_reservation))]
        return avoided(self.futures.sample(offers), self.futures.snapshot.market.rates, self.held, self.new)

    def savings_within(self, longest: float) -> Floats:
        """Over the term or so many hours of it, with a column for each future."""
        count = self.futures.count
        found = np.zeros((len(self.new), count))
        for index, holding in enumerate(self.new):
            hours = min(holding.end - holding.start, longest)
            counted = (self.futures.ahead < hours).reshape(count, -1)
            totals = (self._avoided[index].reshape(count, -1) * counted).sum(axis=1)
            points = counted.sum(axis=1)
            means = np.where(points > 0, totals / points.clip(min=1), totals.sum() / max(points.sum(), 1))
            found[index] = (means - holding.quantity * holding.offer.cost) * hours
        return found

    @cached_property
    def savings(self) -> Floats:
        """Over the term, with a column for each future."""
        return self.savings_within(np.inf)

    @cached_property
    def first_year(self) -> Floats:
        return np.asarray(self.savings_within(YEAR).mean(axis=1))

    @cached_property
    def _steady(self) -> tuple[Steady, Floats]:
        snapshot = self.futures.snapshot
        steady = Steady.of(
            market=snapshot.market, week=snapshot.week, held=self.held, new=self.new, hour=snapshot.hour
        )
        return steady, avoided(steady.sample, snapshot.market.rates, self.held, self.new)

    @cached_property
    def if_usage_holds(self) -> Floats:
        steady, gains = self._steady
        return np.asarray(gains @ steady.sample.weights - [holding.fees for holding in self.new])

    def if_usage_falls_by(self, percent: float) -> Floats:
        snapshot = self.futures.snapshot
        if not self.new:
            return np.zeros(0)
        return steady_savings(snapshot.market, snapshot.week * (1 - percent / 100), self.held, self.new)

    @cached_property
    def if_usage_falls(self) -> dict[str, Floats]:
        return {str(fall): self.if_usage_falls_by(fall) for fall in FALLS}

    @cached_property
    def withstands(self) -> int | None:
        """The largest whole percentage by which all usage can fall before the purchases lose money."""
        if not self.new or self.if_usage_holds.sum() < 0:
            return None
        low = 0
        high = 100
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.if_usage_falls_by(middle).sum() >= 0 else (low, middle)
        return low

    def avoided_by(self, hours: Ints) -> Floats:
        """The on-demand cost that all the purchases have avoided by these hours, if usage holds."""
        steady, gains = self._steady
        return steady.accrued(gains.sum(axis=0), hours)

    def break_even(self, index: int | None = None) -> int | None:
        """The hours until one purchase, or all, have avoided as much as they commit to, if usage holds."""
        steady, gains = self._steady
        chosen = slice(None) if index is None else slice(index, index + 1)
        total = sum(holding.total_commitment for holding in self.new[chosen])
        accrued = steady.accrued(gains[chosen].sum(axis=0), steady.edges)
        if not total or accrued[-1] < total:
            return None
        stretch = slice(int(np.argmax(accrued >= total)) - 1, int(np.argmax(accrued >= total)) + 1)
        return round(float(np.interp(total, accrued[stretch], steady.edges[stretch]) - steady.edges[0]))
