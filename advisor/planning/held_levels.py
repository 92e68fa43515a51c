"""How many of a pool's levels are taken by what is held: line 2 of docs/method.md#from-levels-to-quantities.

    level held = what is held in the pool + for each narrower pool, min(its level held, its level in use)

A reservation counts machines and a savings plan money, so all is first put in the units of one cover.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.forecast.snapshots import Snapshot
from advisor.market.covers import Cover
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.market.pools import Pool
from advisor.market.repeated_week import left_in_week
from advisor.memo import remembered


class CoverUnits:
    """Converts levels and commitments of any pool into the capacity that they would take from one cover."""

    def __init__(self, snapshot: Snapshot, cover: Cover) -> None:
        self._mix = snapshot.mix
        self._weights = np.zeros(len(self._mix))
        self._weights[cover.rows] = cover.weights
        self._usual_units = self._weights * self._mix

    def _exchange_rate(self, rows: Ints, other_weights: Floats) -> float:
        """Units for one of another measure of the same machine types, in their usual mix."""
        in_other_measure = other_weights @ self._mix[rows]
        return float(self._usual_units[rows].sum() / (in_other_measure or math.inf))

    def of_peak(self, machines: Floats, pool: Pool) -> float:
        """The most that the pool's rows of `machines` take in any hour."""
        hourly = self._weights[pool.rows] @ machines[pool.rows]
        return float(hourly.max(initial=0))

    @remembered
    def of_level(self, pool: Pool) -> float:
        """The units in one level of the pool."""
        return self._exchange_rate(pool.rows, pool.sizes)

    @remembered
    def of_offer(self, offer: Offer) -> float:
        """The units in a quantity of 1."""
        if offer.pool and offer.cover is offer.pool.cover:
            return offer.capacity * self.of_level(offer.pool)
        return offer.capacity * self._exchange_rate(offer.cover.rows, offer.cover.weights)


@remembered
def cover_units(snapshot: Snapshot, cover: Cover) -> CoverUnits:
    """The same object for every review of the snapshot's hour."""
    return CoverUnits(snapshot, cover)


class HeldLevels:
    """`narrower` gives the pools directly within a pool, and `in_use` a pool's highest level in use."""

    def __init__(
        self,
        held: Sequence[Holding],
        snapshot: Snapshot,
        narrower: Callable[[Pool], Sequence[Pool]],
        in_use: Callable[[Pool], float],
    ) -> None:
        self._narrower = narrower
        self._in_use = in_use
        self._quantities: dict[Pool | None, dict[Offer, float]] = defaultdict(lambda: defaultdict(float))
        for holding in held:
            self._quantities[holding.offer.pool][holding.offer] += holding.quantity
        tied = [holding for holding in held if holding.offer.cover.is_tied]
        self._served_by_tied = None
        if tied:
            self._served_by_tied = snapshot.week - left_in_week(snapshot.week, tied)

    def offers_in(self, pool: Pool) -> list[Offer]:
        """Those of which some is held."""
        return list(self._quantities.get(pool, ()))

    def own(self, pool: Pool, units: CoverUnits) -> float:
        """What is held in the pool itself. What is tied to some machine types, as a zonal reservation is,
        takes the levels that it served last week, in the machine pool of each."""
        quantities = self._quantities.get(pool, {}).items()
        held = sum(units.of_offer(offer) * each for offer, each in quantities if not offer.cover.is_tied)
        if self._served_by_tied is not None and pool.breadth == "machine":
            held += units.of_peak(self._served_by_tied, pool)
        return held

    @remembered
    def total(self, pool: Pool, units: CoverUnits) -> float:
        """With what is held in narrower pools. What stands idle in one takes no level from the rest."""
        total = self.own(pool, units)
        for inner in self._narrower(pool) if self._quantities else ():
            if held := self.total(inner, units):
                total += min(held, self._in_use(inner) * units.of_level(inner))
        return total
