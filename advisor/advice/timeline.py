"""A plan as terms in time: what is held, when it ends, and what follows."""

from collections.abc import Iterator

import pandas as pd

from advisor.advice.renewals import on_expiry
from advisor.advice.results import Term
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.planning.plan import BuyingPlan
from advisor_pricing import HOURS_PER_MONTH


def _then(holding: Holding, plan: BuyingPlan) -> str:
    """What is done when it ends. It is empty where that is not planned, or cannot be judged."""
    action, _ = on_expiry(holding, plan)
    if action in ("renew", "replace"):
        is_automatic = holding.commitment.life.renews and holding not in plan.stopped
        return "renews itself" if is_automatic else "renewed"
    return action or ""


def _end(holding: Holding, market: Market) -> pd.Timestamp:
    """A commitment that renews itself is drawn for the term that it is in."""
    life = holding.commitment.life
    if life.renews and life.end:
        return max(life.end, market.demand.end)
    return market.demand.time(holding.end)


def _term(holding: Holding, part: str, plan: BuyingPlan, market: Market, is_renewal: bool = False) -> Term:
    amount = f"{holding.quantity:,.6g} {'x' if holding.offer.is_reservation else 'an hour,'}"
    return Term(
        part=part,
        label=f"{amount} {holding.covers()}",
        start=market.demand.time(max(holding.start, market.demand.hours)),
        end=_end(holding, market),
        monthly_cost=holding.amortised * HOURS_PER_MONTH,
        then=_then(holding, plan),
        follows=is_renewal,
    )


def timeline(plan: BuyingPlan, market: Market) -> Iterator[Term]:
    """Today's purchases, and then by date: what ends, each with what follows it, and the other steps."""
    decided: set[Holding] = set()
    for step in plan.steps:
        part = "new" if step is plan.today else "later"
        largest_first = sorted(step.purchases, key=lambda new: -new.amortised)
        for item in (item for item in step.ended if item in plan.held):
            if item not in decided:  # a line of the user's and one of ours may both follow it
                yield _term(item, "held", plan, market)
            decided.add(item)
            renewing = (new for new in largest_first if step.followed_by(new) == item)
            yield from (_term(new, part, plan, market, is_renewal=True) for new in renewing)
        yield from (
            _term(new, part, plan, market) for new in largest_first if step.followed_by(new) not in plan.held
        )
    for item in sorted(set(plan.held) - decided, key=lambda item: (item.end, item.label())):
        yield _term(item, "held", plan, market)
