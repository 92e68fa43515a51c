"""The variables that a review decides: how much of each offer to buy."""

from collections.abc import Callable, Mapping

import numpy as np

from advisor.arrays import Floats
from advisor.market.covers import Cover
from advisor.market.offers import Offer
from advisor.planning.program import Linear, Program
from advisor.planning.supplies import Supply


class Quantities:
    """Reservations are whole machines."""

    def __init__(self, program: Program, most: Mapping[Offer, float]) -> None:
        self.program = program
        self.most = most
        columns = program.variables(np.array(list(most.values())), [offer.is_reservation for offer in most])
        self.columns = dict(zip(most, columns.tolist(), strict=True))

    def total(self, each: Callable[[Offer], float]) -> Linear:
        """The sum over the purchases of `each` x quantity."""
        return Linear(
            np.array(list(self.columns.values())), np.array([each(offer) for offer in self.columns])
        )

    def supplies(self, in_force: Callable[[Offer], Floats]) -> list[tuple[Cover, Supply]]:
        """The capacity that each variable adds. `in_force` gives an offer's share in force in each period."""
        found = []
        for offer, column in self.columns.items():
            supply = Supply.bought(column, weights=offer.capacity * in_force(offer), most=self.most[offer])
            found.append((offer.cover, supply))
        return found
