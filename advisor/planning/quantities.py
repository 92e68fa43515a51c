"""The variables that a review decides: how much of each offer to buy."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from advisor.arrays import Floats
from advisor.market.covers import Cover
from advisor.market.offers import Offer
from advisor.planning.bounds import SharedBound
from advisor.planning.program import Linear, Program
from advisor.planning.supplies import Supply


class Quantities:
    """Reservations are whole machines."""

    def __init__(self, program: Program, most: Mapping[Offer, float], shared: Sequence[SharedBound]) -> None:
        self.program = program
        self.most = most
        columns = program.variables(np.array(list(most.values())), [offer.is_reservation for offer in most])
        self.columns = dict(zip(most, columns.tolist(), strict=True))
        self._shared = {frozenset(bound.sizes): bound for bound in shared}
        for bound in shared:
            program.at_most(self._sum(bound.sizes), bound.room)

    def _sum(self, each: Mapping[Offer, float]) -> Linear:
        return Linear(np.array([self.columns[offer] for offer in each]), np.array(list(each.values())))

    def total(self, each: Callable[[Offer], float]) -> Linear:
        """The sum over the purchases of `each` x quantity."""
        return self._sum({offer: each(offer) for offer in self.columns})

    def supplies(self, in_force: Callable[[Offer], Floats]) -> Iterator[tuple[Cover, Supply]]:
        """The capacity that they add to each cover. `in_force` gives an offer's share in force in each
        period. The lower a supply's `most`, the fewer variables its cover needs."""
        by_cover = defaultdict(list)
        for offer in self.columns:
            by_cover[offer.cover].append(offer)
        for cover, offers in by_cover.items():
            weights = np.array([offer.capacity * in_force(offer) for offer in offers])
            most = np.array([self.most[offer] for offer in offers]) @ weights
            bound = self._shared.get(frozenset(offers))
            if bound and all(bound.sizes.values()):
                if_alone = np.array([[bound.room / bound.sizes[offer]] for offer in offers]) * weights
                most = np.minimum(most, if_alone.max(axis=0))
            columns = np.array([[self.columns[offer]] for offer in offers]).repeat(len(most), axis=1)
            yield cover, Supply(held=np.zeros(len(most)), columns=columns, weights=weights, most=most)
