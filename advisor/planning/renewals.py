"""The state of what is held, and what to do as each commitment ends."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from advisor.planning.appraisal import appraise
from advisor.planning.held import Held
from advisor.planning.offers import Holding
from advisor.planning.outlook import MONTH, Moment
from advisor.planning.picks import Budget
from advisor.planning.pools import Pool
from advisor.planning.results import Advice, HeldState
from advisor.planning.review import review
from advisor.planning.term_rule import Strategy
from advisor_pricing import HOURS_PER_MONTH

NOTICE_DAYS = 60


def _states(moment: Moment, held: Sequence[Held]) -> dict[int, HeldState]:
    demand = moment.market.demand
    hours = np.arange(max(moment.hour - MONTH, 0), moment.hour)
    left, states = demand.running[:, hours], {}
    for index, item in sorted(
        enumerate(held), key=lambda pair: (pair[1].holding.offer.cover.order, pair[1].holding.start)
    ):
        holding, offer = item.holding, item.holding.offer
        capacity = holding.capacity_in(hours)
        used = float((offer.cover.weights @ offer.cover.absorb(left, capacity)).sum())
        share = min(used / float(capacity.sum()), 1.0) if capacity.any() else None
        waste = (
            (1 - share) * offer.plan.rate * holding.quantity * HOURS_PER_MONTH
            if item.cost_is_known and share is not None
            else None
        )
        covers = offer.machine.label() if offer.is_reservation or not offer.pool else offer.pool.label()
        if holding.end > moment.hour:
            states[index] = HeldState(
                offer.plan.name,
                offer.plan.kind,
                covers,
                round(holding.quantity, 5),
                demand.time(holding.end),
                item.assumed_end,
                share,
                waste,
                item.origin,
            )
    return states


def _related(pool: Pool | None, other: Pool) -> bool:
    return pool is not None and (pool is other or pool in other.wider or other in pool.wider)


def renewals(
    moment: Moment, strategy: Strategy, held: Sequence[Held], planned: Sequence[Holding], budget: Budget
) -> tuple[list[HeldState], list[Advice]]:
    """Each day on which something ends is reviewed on today's usage and forecasts, without what has ended."""
    states, market, advice = _states(moment, held), moment.market, list[Advice]()
    holdings = [*(held[index].holding for index in states), *planned]
    ending = sorted(
        (i for i in states if held[i].holding.end <= moment.hour + 24 * NOTICE_DAYS),
        key=lambda i: states[i].end,
    )
    for _, group in groupby(
        ending if moment.hour >= strategy.min_hours else (), lambda i: states[i].end.date()
    ):
        ended = {index: held[index].holding for index in group}
        hour = max(holding.end for holding in ended.values())
        holdings = [holding for holding in holdings if holding.end > hour]
        pools = [p for p in market.pools if any(_related(h.offer.pool, p) for h in ended.values())]
        picks = [
            p for p in review(moment, strategy, holdings, budget, pools) if moment.hour + p.wait <= hour + 24
        ]
        advice += appraise(moment, strategy, holdings, picks, hour)
        holdings = [*holdings, *(pick.holding(hour) for pick in picks)]
        budget = budget.after(picks)
        for index, holding in ended.items():
            mine = [pick for pick in picks if _related(holding.offer.pool, pick.pool)]
            names = " and ".join(f"{pick.quantity:.12g} of {pick.offer.plan.name}" for pick in mine)
            if holding.offer.pool is None and len(holding.offer.cover.rows):
                action, reason = None, "There are no prices to judge a renewal by."
            elif not mine:
                action = "let go"
                reason = (
                    "The usage that it would cover has gone, is covered otherwise, or is not "
                    "expected to repay a new term."
                )
            else:
                action = "renew" if any(pick.pool is holding.offer.pool for pick in mine) else "replace"
                reason = f"If usage holds, buy {names} when it ends."
            states[index] = replace(states[index], on_expiry=action, reason=reason)
    return sorted(states.values(), key=lambda state: state.end), advice
