"""Which machines a commitment serves, and in what order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.arrays import Floats, Ints
from advisor_pricing import Machine

#: The order of application. What is tied to a zone or stated in resources comes first, then reservations,
#: family savings plans and fleet-wide ones.
STAGES = {"tied": 0, "machine": 1, "family": 2, "fleet": 3}


@dataclass(frozen=True, eq=False)
class Cover:
    """The machine types that a commitment serves, in order, and how much of it one machine takes."""

    order: tuple[int, int, str]  # stage, then longer terms first, then name
    rows: Ints
    weights: Floats
    follows: Machine | None = None  # the fleet whose work it still serves on a newer machine type

    @cached_property
    def weight_of(self) -> dict[int, float]:
        return dict(zip(self.rows.tolist(), self.weights.tolist(), strict=True))

    def absorb(self, left: Floats, capacity: Floats | float) -> Floats:
        """Take what the capacity covers out of `left`. Returns the machines taken, for each of `rows`."""
        weights = self.weights[:, None]
        need = left[self.rows] * weights
        ahead = need.cumsum(axis=0) - need if len(self.rows) > 1 else 0.0
        taken: Floats = np.minimum(np.maximum(capacity - ahead, 0), need) / weights
        left[self.rows] = np.maximum(left[self.rows] - taken, 0)
        return taken

    def price_share(self, rates: Floats, mix: Floats) -> float:
        """The capacity that one unit of on-demand money takes, for this mix of machine types."""
        mix = mix[self.rows] if mix[self.rows].any() else np.ones(len(self.rows))
        return float(self.weights @ mix / (rates[self.rows] @ mix or 1)) or 1.0
