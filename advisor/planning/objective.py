"""What a review maximises."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.market.biller import Sample, apply
from advisor.market.covers import Cover
from advisor.market.offers import Holding, Offer
from advisor.periods import YEAR
from advisor.planning.cover_rows import covered, supplies_of
from advisor.planning.program import Linear
from advisor.planning.quantities import Quantities

#: Savings within this share of each other are a tie. It goes to the shorter term, then to the wider plan.
TIE = 0.005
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
        hour = self.snapshot.hour
        self._held = defaultdict[tuple[Offer, int, int], float](float)
        for holding in held:
            end = hour - (hour - holding.end) // RENEWAL_GRID * RENEWAL_GRID
            self._held[holding.offer, max(holding.start, hour), end] += holding.quantity

    def _in_force(self, offer: Offer, end: int | None = None) -> Floats:
        """For one bought now, or for one that ends in this many hours."""
        term = offer.plan.hours
        if offer.pool is None:
            return np.asarray(self.futures.ahead < (end or term), float)
        return self.futures.kept(offer.pool, term, end or term)

    def _fees(self, offer: Offer, hurdle: float | None = None) -> float:
        margin = offer.plan.must_win_by * self.snapshot.worth(offer)
        return (offer.cost_at(hurdle) + margin) * float(self._in_force(offer) @ self.futures.weights)

    def _tie_break(self, offer: Offer) -> float:
        assert offer.pool is not None
        saving = max(self.snapshot.worth(offer) - offer.cost, 0) * self.market.horizon
        is_long = (offer.plan.hours - YEAR) / max(self.market.horizon - YEAR, 1)
        return TIE * saving * (max(is_long, 0) + _NARROWNESS[offer.pool.scope])

    def _scene(self, offers: Iterable[Offer]) -> tuple[Sample, dict[Cover, Floats]]:
        """The usage that matters to these offers, and the capacity held for it."""
        sample = self.futures.sample(
            [*offers, *(offer for offer, _, _ in self._held if not offer.is_reservation)]
        )
        capacity: dict[Cover, Floats] = defaultdict(lambda: np.zeros(len(sample.hours)))
        for (offer, start, end), quantity in self._held.items():
            if sample.mix[offer.cover.rows].any():
                lasting = Holding(
                    offer=offer, quantity=quantity, start=start, end=start + 10 * YEAR
                ).capacity_in(sample.hours)
                capacity[offer.cover] += lasting * self._in_force(offer, end - self.snapshot.hour)
        return sample, capacity

    def add(self, quantities: Quantities, hurdle: float | None) -> Linear:
        """An upfront payment must return `hurdle` percent a year."""
        sample, held = self._scene(quantities.most)
        supplies = supplies_of(held, quantities.supplies(self._in_force))
        costs = quantities.total(lambda offer: self._fees(offer, hurdle) + self._tie_break(offer))
        return replace(covered(quantities.program, self.market, sample, supplies) - costs, constant=0)

    def value(self, new: Sequence[Holding]) -> float:
        """The same, by the biller, and with no hurdle charged."""
        sample, capacity = self._scene(holding.offer for holding in new)
        before = apply(sample, self.market.rates, capacity).covered
        for holding in new:
            capacity[holding.offer.cover] += holding.capacity * self._in_force(holding.offer)
        gain = (apply(sample, self.market.rates, capacity).covered - before) @ sample.weights
        return float(gain - sum(holding.quantity * self._fees(holding.offer) for holding in new))
