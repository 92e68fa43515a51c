"""Which machines a commitment serves, and in what order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.usage.accounts import Place

#: The order of application. What is tied to a zone or stated in resources comes first, then reservations,
#: family savings plans and fleet-wide ones.
STAGES = {"tied": 0, "machine": 1, "family": 2, "fleet": 3}
#: With this many points, copying a row takes longer than a call to numpy.
_MANY_POINTS = 2000


def _serve_in_turn(need: Floats, capacity: Floats | float) -> Floats:
    """Lower each row to what it gets, if those before it are served first."""
    spare = np.full(need.shape[1], capacity, float)
    for row in need:
        np.minimum(row, spare, out=row)
        spare -= row
    return need


@dataclass(frozen=True, eq=False)
class Cover:
    """The machine types that a commitment serves, in order, and how much of it one machine takes."""

    order: tuple[int, int, str]  # stage, then longer terms first, then name
    rows: Ints
    weights: Floats
    follows: Place | None = None  # the fleet whose work it still serves on a newer machine type
    tiers: Ints | None = None  # rows that have the same number are served together, in proportion

    @property
    def stage(self) -> int:
        """Its place in `STAGES`. A cover of a lower stage is applied first."""
        return self.order[0]

    @property
    def is_tied(self) -> bool:
        """Whether it is for a zone, some sizes or some resources alone. That can be held, but not advised."""
        return self.stage == STAGES["tied"]

    @cached_property
    def weight_of(self) -> dict[int, float]:
        """The capacity that one machine takes, by its row."""
        return dict(zip(self.rows.tolist(), self.weights.tolist(), strict=True))

    @cached_property
    def serves(self) -> frozenset[object]:
        """What it takes from other covers: its rows, and the work that it follows. It may have neither, so
        it also stands for itself."""
        return frozenset([self, *self.weight_of, *([self.follows] if self.follows else [])])

    def absorb(self, left: Floats, capacity: Floats | float) -> Floats:
        """Take what the capacity covers out of `left`. Returns the machines taken, for each of `rows`."""
        if self.tiers is None and (len(self.rows) == 1 or left.shape[1] >= _MANY_POINTS):
            return self._absorb_by_row(left, capacity)
        running = left[self.rows]
        need = running * self.weights[:, None]
        if self.tiers is None:
            taken = _serve_in_turn(need, capacity)
            taken /= self.weights[:, None]
        else:
            of_tier = np.add.reduceat(need, np.unique(self.tiers, return_index=True)[1])
            shares = _serve_in_turn(of_tier.copy(), capacity) / np.where(of_tier > 0, of_tier, 1)
            taken = running * shares[self.tiers]
        running -= taken
        left[self.rows] = np.maximum(running, 0, out=running)
        return taken

    def _absorb_by_row(self, left: Floats, capacity: Floats | float) -> Floats:
        """The same, with more calls and no copies."""
        taken = np.empty((len(self.rows), left.shape[1]))
        spare = capacity
        unit = 1.0
        for (row, weight), own in zip(self.weight_of.items(), taken, strict=True):
            spare = spare * (unit / weight)  # in machines of this row
            unit = weight
            np.minimum(left[row], spare, out=own)
            left[row] -= own
            spare -= own
        return taken

    def blended(self, rates: Floats, mix: Floats) -> dict[int, float]:
        """`weight_of`, where no row of a tier can be served without the others in this mix."""
        if self.tiers is None:
            return self.weight_of
        need = np.bincount(self.tiers, self.weights * mix[self.rows])
        money = np.bincount(self.tiers, rates[self.rows] * mix[self.rows])
        shares = need / np.where(money > 0, money, 1)
        return dict(zip(self.rows.tolist(), (shares[self.tiers] * rates[self.rows]).tolist(), strict=True))

    def price_share(self, rates: Floats, mix: Floats) -> float:
        """The capacity that one unit of on-demand money takes, for this mix of machine types."""
        mix = mix[self.rows] if mix[self.rows].any() else np.ones(len(self.rows))
        return float(self.weights @ mix / (rates[self.rows] @ mix or 1)) or 1.0
