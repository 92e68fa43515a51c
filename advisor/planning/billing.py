"""How providers apply commitments to usage, hour by hour."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats, Ints

#: The order of application: zonal reservations, reservations, family savings plans, then fleet-wide ones.
STAGES = {"zone": 0, "machine": 1, "family": 2, "fleet": 3}


@dataclass(frozen=True, eq=False)
class Cover:
    """The machine types that a commitment serves, in order, and how much of it one machine takes."""

    order: tuple[int, int, str]  # stage, then longer terms first, then name
    rows: Ints
    weights: Floats

    def absorb(self, left: Floats, capacity: Floats | float) -> Floats:
        """Take what the capacity covers out of `left`. Returns the machines taken, for each of `rows`."""
        weights = self.weights[:, None]
        need = left[self.rows] * weights
        ahead = need.cumsum(axis=0) - need if len(self.rows) > 1 else 0.0
        taken: Floats = np.minimum(np.maximum(capacity - ahead, 0), need) / weights
        left[self.rows] = np.maximum(left[self.rows] - taken, 0)
        return taken


def uncovered(usage: Floats, capacities: Iterable[tuple[Cover, float]]) -> Floats:
    """The machines left on demand, had these commitments been in force throughout."""
    totals: dict[Cover, float] = {}
    for cover, capacity in capacities:
        totals[cover] = totals.get(cover, 0) + capacity
    left = usage.copy()
    for cover in sorted(totals, key=lambda cover: cover.order):
        cover.absorb(left, totals[cover])
    return left
