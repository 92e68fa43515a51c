"""What purchases save on each possible future. It checks a plan as that is chosen, and then weighs it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.market.biller import Sample, avoided
from advisor.market.holdings import Holding
from advisor.memo import remembered_lately
from advisor.periods import YEAR


class Span(NamedTuple):
    """So many of a term's first `hours`, as far as the hour of the log `until`."""

    hours: float = math.inf
    until: float = math.inf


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

    @property
    def sample(self) -> Sample:
        """The futures' usage, with the share of each conditional purchase at each point."""
        at_points = {holding: share[self.futures.future] for holding, share in self.shares.items()}
        return replace(self.futures.whole, shares=at_points)

    def within(self, *spans: Span) -> Floats:
        """By span, purchase and future: the saving over that part of each term."""
        futures = self.futures
        gains = avoided(self.sample, futures.snapshot.market.rates, self.held, self.new)
        by_term = defaultdict(list)
        for index, holding in enumerate(self.new):
            by_term[holding.start, holding.end].append(index)
        found = np.zeros((len(spans), len(self.new), futures.count))
        for (savings, span), ((start, end), indices) in product(
            zip(found, spans, strict=True), by_term.items()
        ):
            hours = max(min(end - start, span.hours, span.until - start), 0)
            into_term = futures.ahead - (start - futures.start)
            is_counted = ((into_term >= 0) & (into_term < hours)).reshape(futures.shape).astype(float)
            points = is_counted.sum(axis=(0, 2))
            for index in indices:
                holding = self.new[index]
                totals = np.vecdot(gains[index].reshape(futures.shape), is_counted).sum(axis=0)
                over_all_futures = totals.sum() / max(
                    points.sum(), 1
                )  # for one with no point in so few hours
                avoided_hourly = np.where(points > 0, totals / np.maximum(points, 1), over_all_futures)
                fees_hourly = holding.quantity * holding.offer.cost * self.shares.get(holding, 1.0)
                savings[index] = (avoided_hourly - fees_hourly) * hours
        return found

    @cached_property
    def _usual_spans(self) -> Floats:
        """They share one bill."""
        return self.within(Span(), Span(YEAR), Span(until=self.futures.start + YEAR))

    @property
    def by_future(self) -> Floats:
        """Over each whole term, with a column for each future."""
        return np.asarray(self._usual_spans[0])

    @property
    def expected(self) -> Floats:
        """The mean over the futures."""
        return np.asarray(self.by_future.mean(axis=1))

    @property
    def first_year(self) -> Floats:
        """The same, for the first year of each term."""
        return np.asarray(self._usual_spans[1].mean(axis=1))

    @property
    def next_year(self) -> Floats:
        """The same, for the twelve months from today."""
        return np.asarray(self._usual_spans[2].mean(axis=1))


#: A step's purchases are checked, and then weighed, on one bill.
savings_of = remembered_lately()(Savings)
