"""What a review maximises."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.market.biller import apply, competing
from advisor.market.covers import Cover
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.periods import YEAR
from advisor.planning.cover_rows import covered
from advisor.planning.program import Linear
from advisor.planning.quantities import Quantities
from advisor.planning.supplies import supplies_of

#: Savings within this share of each other are a tie. It goes to the shorter term, then to the wider plan.
TIE = 0.005
#: The part of a tie that a plan gives up for being narrow. The longest term gives up a whole one, so a
#: shorter term counts for more than a wider plan.
_NARROWNESS = {"machine": 0.4, "family": 0.2, "fleet": 0.0}
#: Held commitments are taken to be renewed, or not, at the next multiple of this many hours.
RENEWAL_GRID = YEAR // 2


class MeanSaving:
    """mean over futures of (on-demand cost covered - fees - margins on estimated prices), over one horizon.

    A commitment that ends within the horizon, held or new, is renewed as far as it then pays.
    """

    def __init__(self, futures: Futures, held: Sequence[Holding]) -> None:
        self.futures = futures
        self.snapshot = futures.snapshot
        self.market = futures.snapshot.market
        self._held = held

    def _in_force(self, offer: Offer, end: int | None = None) -> Floats:
        """For one bought now, or for one that ends in this many hours."""
        term = offer.plan.hours
        if offer.pool is None:
            return np.asarray(self.futures.ahead < (end or term), float)
        return self.futures.kept(offer.pool, term, end or term)

    def _fees(self, offer: Offer, hurdle: float | None = None) -> float:
        margin = self.snapshot.margin(offer) * self.snapshot.worth(offer)
        return (offer.cost_at(hurdle) + margin) * float(self._in_force(offer) @ self.futures.weights)

    def _tie_break(self, offer: Offer) -> float:
        assert offer.pool is not None
        saving = max(self.snapshot.worth(offer) - offer.cost, 0) * self.market.horizon
        length = (offer.plan.hours - YEAR) / max(self.market.horizon - YEAR, 1)
        return TIE * saving * (max(length, 0) + _NARROWNESS[offer.pool.breadth])

    @cached_property
    def _held_capacity(self) -> dict[Cover, Floats]:
        """At each point, of each cover that has any usage."""
        futures = self.futures
        quantities = defaultdict[tuple[Offer, int, int], float](float)
        for holding in self._held:
            end = math.ceil((holding.end - futures.start) / RENEWAL_GRID) * RENEWAL_GRID
            quantities[holding.offer, max(holding.start - futures.start, 0), end] += holding.quantity
        capacity: dict[Cover, Floats] = {}
        for (offer, start, end), quantity in quantities.items():
            added = quantity * offer.capacity * self._in_force(offer, end)
            if start:
                added *= futures.ahead >= start
            capacity[offer.cover] = capacity.get(offer.cover, 0) + added
        return {cover: each for cover, each in capacity.items() if futures.whole.mix[cover.rows].any()}

    def add(self, quantities: Quantities, hurdle: float | None) -> Linear:
        """Add its rows to the program, and return it. An upfront payment must return `hurdle` percent a
        year."""
        held = competing((offer.cover for offer in quantities.most), self._held_capacity)
        supplies = supplies_of(held, quantities.supplies(self._in_force))
        costs = quantities.total(lambda offer: self._fees(offer, hurdle) + self._tie_break(offer))
        return replace(
            covered(quantities.program, self.market, self.futures.whole, supplies) - costs, constant=0
        )

    def value(self, new: Sequence[Holding]) -> float:
        """The same, by the biller, and with no hurdle charged."""
        sample = self.futures.whole
        capacity = dict(self._held_capacity)
        before = apply(sample, self.market.rates, capacity).covered
        for holding in new:
            cover = holding.offer.cover
            capacity[cover] = capacity.get(cover, 0) + holding.capacity * self._in_force(holding.offer)
        gain = (apply(sample, self.market.rates, capacity).covered - before) @ sample.weights
        return float(gain - sum(holding.quantity * self._fees(holding.offer) for holding in new))
