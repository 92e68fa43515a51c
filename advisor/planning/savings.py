"""What purchases save on each possible future. It checks a plan as that is chosen, and then weighs it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.market.biller import Sample, avoided
from advisor.market.holdings import Holding


@dataclass(frozen=True, eq=False)
class Savings:
    """`new` is bought on top of `held`, each on its own day. Arrays have a row for each of `new`.

    A purchase for a later day is conditional: each future makes it as far as its usage still runs by then.
    """

    futures: Futures
    held: Sequence[Holding]
    new: Sequence[Holding]

    @cached_property
    def shares(self) -> dict[Holding, Floats]:
        """For each conditional purchase, the share of it that is bought in each future."""
        start = self.futures.start
        active = set(self.futures.snapshot.active)
        return {
            holding: self.futures.still_running(holding.offer.pool, holding.start - start)
            for holding in (*self.held, *self.new)
            if holding.record is None and holding.start > start and holding.offer.pool in active
        }

    @cached_property
    def sample(self) -> Sample:
        """The futures' usage, with the share of each conditional purchase at each point."""
        at_points = {holding: share[self.futures.future] for holding, share in self.shares.items()}
        return replace(self.futures.whole, shares=at_points)

    @cached_property
    def _avoided(self) -> Floats:
        return avoided(self.sample, self.futures.snapshot.market.rates, self.held, self.new)

    def within(self, longest: float) -> Floats:
        """Over so many of each term's first hours, with a column for each future."""
        count = self.futures.count
        found = np.zeros((len(self.new), count))
        for index, holding in enumerate(self.new):
            hours = min(holding.end - holding.start, longest)
            into_term = self.sample.hours - holding.start
            is_counted = ((into_term >= 0) & (into_term < hours)).reshape(count, -1)
            totals = (self._avoided[index].reshape(count, -1) * is_counted).sum(axis=1)
            points = is_counted.sum(axis=1)
            over_all_futures = totals.sum() / max(points.sum(), 1)  # for one with no point in so few hours
            avoided_hourly = np.where(points > 0, totals / points.clip(min=1), over_all_futures)
            fees_hourly = holding.quantity * holding.offer.cost * self.shares.get(holding, 1.0)
            found[index] = (avoided_hourly - fees_hourly) * hours
        return found

    @cached_property
    def by_future(self) -> Floats:
        """Over each whole term, with a column for each future."""
        return self.within(math.inf)

    @property
    def expected(self) -> Floats:
        """The mean over the futures."""
        return np.asarray(self.by_future.mean(axis=1))
