"""The last four weeks of usage, billed under the commitments held and under changes to them."""

from collections.abc import Sequence

import numpy as np

from advisor.arrays import Floats
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.repeated_week import left_in_week
from advisor.periods import FOUR_WEEKS


class LastMonth:
    """All of `holdings` count as in force."""

    def __init__(self, market: Market, holdings: Sequence[Holding]) -> None:
        self.market = market
        self.holdings = list(holdings)
        self._running = market.demand.running[:, -FOUR_WEEKS:]
        self._reservations = [holding for holding in holdings if holding.offer.is_reservation]
        self._plans = [holding for holding in holdings if not holding.offer.is_reservation]
        self._unreserved = left_in_week(self._running, self._reservations)
        #: For each machine type, the money per hour that stays on demand.
        self.on_demand = self._on_demand(self._unreserved, self._plans)

    def _on_demand(self, usage: Floats, holdings: Sequence[Holding]) -> Floats:
        return np.asarray(self.market.rates * left_in_week(usage, holdings).mean(axis=1))

    def _competing(self, changed: Sequence[Holding]) -> tuple[set[int], list[Holding]]:
        """The machine types that changed reservations bear on, and every reservation for those."""
        rows = {row for h in changed if h.offer.is_reservation for row in h.offer.cover.weight_of}
        while True:
            found = [h for h in self._reservations if not rows.isdisjoint(h.offer.cover.weight_of)]
            wider = rows.union(*(holding.offer.cover.weight_of for holding in found))
            if wider == rows:
                return rows, found
            rows = wider

    def gain(self, old: Sequence[Holding], new: Sequence[Holding]) -> float:
        """The on-demand money per hour that is avoided, with `new` in place of `old`. A reservation can free
        a savings plan for other usage, so the plans are billed again."""
        rows, reservations = self._competing([*old, *new])
        usage = self._unreserved.copy()
        usage[list(rows)] = self._running[list(rows)]
        after = _swapped([*reservations, *self._plans], old, new)
        return float(self.on_demand.sum() - self._on_demand(usage, after).sum())

    def after(self, old: Sequence[Holding], new: Sequence[Holding]) -> "LastMonth":
        """The same month, with `new` held in place of `old`."""
        return LastMonth(self.market, _swapped(self.holdings, old, new))


def _swapped(holdings: Sequence[Holding], old: Sequence[Holding], new: Sequence[Holding]) -> list[Holding]:
    return [*(holding for holding in holdings if not any(holding is gone for gone in old)), *new]
