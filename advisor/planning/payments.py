"""What a plan pays for commitments, and when: for what is held, its automatic renewals and each purchase."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.planning.plan import BuyingPlan

Part = Literal["held", "new", "later"]


@dataclass(frozen=True)
class Payments:
    """What is paid for one holding in each period."""

    holding: Holding
    part: Part
    upfront: Floats
    recurring: Floats
    amortised: Floats


def hours_in(edges: Ints, start: int, end: int) -> Floats:
    """How many hours between each two edges lie between `start` and `end`."""
    return np.diff(edges.clip(start, max(start, end))).astype(float)


def holdings_of(plan: BuyingPlan) -> list[tuple[Holding, Part]]:
    """What is held stays as it is until today, and is as the actions leave it from then."""
    today = plan.today.hour
    until_today = (
        replace(item, end=today if item.commitment.life.renews else min(item.end, today))
        for item in plan.before
    )
    from_today = (replace(item, start=max(item.start, today)) for item in plan.held)
    found: list[tuple[Holding, Part]] = [
        (item, "held") for item in (*until_today, *from_today) if item.start < item.end
    ]
    found += [(holding, "new") for holding in plan.today.purchases]
    return found + [(holding, "later") for holding in plan.later]


def _upfronts(plan: BuyingPlan, market: Market) -> Iterator[tuple[Holding, Part, int, float]]:
    """Each payment that is made once, with its hour."""
    queued = (item for item in plan.before if item.start >= market.demand.hours)
    for item in (*queued, *plan.automatic_renewals(market)):
        yield item, "held", item.start, item.upfront
    for action in plan.actions:
        yield action.new[-1], "held", plan.today.hour, action.upfront
    for holding, part in holdings_of(plan):
        if part != "held":
            yield holding, part, holding.start, holding.upfront


def payments_of(plan: BuyingPlan, market: Market, edges: Ints) -> Iterator[Payments]:
    """In the periods between these hours of the log."""
    nothing = np.zeros(len(edges) - 1)
    for holding, part in holdings_of(plan):
        hours = hours_in(edges, holding.start, holding.end)
        yield Payments(holding, part, nothing, holding.hourly * hours, holding.amortised * hours)
    for holding, part, hour, amount in _upfronts(plan, market):
        yield Payments(holding, part, amount * hours_in(edges, hour, hour + 1), nothing, nothing)
