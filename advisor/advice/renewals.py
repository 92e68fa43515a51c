"""The state of what is held, and what to do as each commitment ends."""

from collections.abc import Sequence

import numpy as np

from advisor.advice.results import HeldState
from advisor.advice.steps import Step, related
from advisor.market.accounts import billed, hours_used
from advisor.market.held import Held
from advisor.market.market import Market
from advisor.market.offers import Holding
from advisor.periods import FOUR_WEEKS
from advisor_pricing import HOURS_PER_MONTH


def _on_expiry(holding: Holding, steps: Sequence[Step]) -> tuple[str | None, str | None]:
    step = next((step for step in steps if any(holding is ended for ended in step.ended)), None)
    if step is None:
        return None, None
    if holding.offer.pool is None and len(holding.offer.cover.rows):
        return None, "There are no prices to judge a renewal by."
    mine = [new for new in step.choice.purchases if related(holding.offer.pool, new.offer.pool)]
    if not mine:
        return (
            "let go",
            "The usage that it would cover has gone, is covered otherwise, or is not expected to repay "
            "a new term.",
        )
    names = " and ".join(f"{new.quantity:.12g} of {new.offer.plan.name}" for new in mine)
    action = "renew" if any(new.offer.pool is holding.offer.pool for new in mine) else "replace"
    return action, f"If usage holds, buy {names} when it ends."


def held_states(market: Market, held: Sequence[Held], steps: Sequence[Step]) -> list[HeldState]:
    demand, states = market.demand, []
    first, holdings = max(demand.hours - FOUR_WEEKS, 0), [item.holding for item in held]
    uses = hours_used(billed(market, holdings, first), holdings, first) if held else []
    for item, use in zip(held, uses, strict=True):
        holding, offer = item.holding, item.holding.offer
        hours = holding.in_force(np.arange(first, demand.hours)).sum()
        share = float(use.sum() / hours) if hours else None
        monthly = offer.plan.rate * holding.quantity * HOURS_PER_MONTH
        waste = (1 - share) * monthly if item.cost_is_known and share is not None else None
        if holding.end > demand.hours:
            states.append(
                HeldState(
                    offer.plan.name, offer.plan.kind, offer.covers(), round(holding.quantity, 5),
                    demand.time(holding.end),
                    item.assumed_end, share, waste, item.origin, *_on_expiry(holding, steps),
                )
            )  # fmt: skip
    return sorted(states, key=lambda state: state.end)
