"""A review's choices, and the budget that they spend."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from advisor.options import Options
from advisor.planning.offers import SAVINGS_PLAN_STEP, Holding, Offer
from advisor.planning.pools import Pool


@dataclass(frozen=True)
class Budget:
    upfront: float = math.inf
    total: float = math.inf

    @classmethod
    def of(cls, options: Options) -> "Budget":
        return cls(
            *(math.inf if cap is None else cap for cap in (options.max_upfront, options.max_commitment))
        )

    def affords(self, offer: Offer) -> float:
        plan = offer.plan
        most = max(min(self.upfront / plan.upfront if plan.upfront else math.inf, self.total / plan.total), 0)
        return math.floor(most + 1e-9) if offer.is_reservation and most < math.inf else most

    def after(self, picks: Iterable["Pick"]) -> "Budget":
        upfront, total = self.upfront, self.total
        for pick in picks:
            upfront = upfront - pick.quantity * pick.offer.plan.upfront
            total = total - pick.quantity * pick.offer.plan.total
        return Budget(upfront, total)


@dataclass(frozen=True)
class Pick:
    pool: Pool
    offer: Offer
    quantity: float
    wait: float = 0.0  # hours until its rule fires, if usage holds
    margin: tuple[float, float] = (0.0, 0.0)  # the price ratio and level at which the rule was judged

    def holding(self, hour: int) -> Holding:
        return Holding.bought(self.offer, self.quantity, hour)


def merged(picks: Iterable[Pick]) -> list[Pick]:
    """One pick for each offer to buy now, and one for each to buy later."""
    groups = defaultdict(list)
    for pick in picks:
        groups[pick.offer, pick.wait > 0].append(pick)
    totals = (
        replace(max(reversed(g), key=lambda p: p.wait), quantity=sum(p.quantity for p in g))
        for g in groups.values()
    )
    floored = (
        replace(p, quantity=round(math.floor(p.quantity / SAVINGS_PLAN_STEP + 1e-6) * SAVINGS_PLAN_STEP, 3))
        for p in totals
    )
    return [pick for pick in floored if pick.quantity > 0]
