"""The usage for which nothing is advised, and the verdict when that is all of it."""

import math
from collections.abc import Sequence

from advisor.advice.reasons import why_not
from advisor.advice.results import Advice, Passed
from advisor.arrays import NOISE, Floats
from advisor.market.pools import Pool
from advisor.market.repeated_week import left_in_week
from advisor.periods import DAY
from advisor.planning.plan import BuyingPlan
from advisor.planning.quotas import allowance_of
from advisor.plural import counted
from advisor.study import Study
from advisor_pricing import HOURS_PER_MONTH

#: A plan that was bought for other usage can spill over onto a pool. Up to this share, that is no purchase.
SPILL = 0.1


def _why_not(plan: BuyingPlan, advised: BuyingPlan, pool: Pool, stays: Floats) -> str:
    declined = set(advised.purchases) - set(plan.purchases)
    if any(new.offer.pool is pool or new.offer.pool in pool.wider for new in declined) and stays.any():
        return "your plan leaves out what we advise for it"
    offers = plan.today.choice.bounds.offers.get(pool, ())
    if not advised.today.exceeded.isdisjoint(map(allowance_of, offers)):
        return "the quota on reservations is used up"
    return why_not(advised.today.choice, pool, stays)


def passed_over(plan: BuyingPlan, advised: BuyingPlan, left: Floats) -> list[Passed]:
    """Pools that no purchase is for, the dearest first. `left` stays on demand with the plan's held."""
    bounds = plan.today.choice.bounds
    market = bounds.snapshot.market
    before = left_in_week(bounds.snapshot.week, bounds.held)
    waiting = {
        row
        for step in plan.steps[1:]
        for new in step.purchases
        if not step.followed_by(new)
        for row in new.offer.cover.weight_of
    }
    found = []
    for pool in (pool for pool in market.pools if pool.breadth == "machine"):
        was = pool.levels(before)
        stays = pool.levels(left)
        if (was - stays).mean() > SPILL * was.mean() + NOISE or pool.rows[0] in waiting:
            continue
        hourly = float(market.rates[pool.rows] @ left[pool.rows].mean(axis=1))
        found.append(
            Passed(
                pool=market.name_of(pool),
                monthly_on_demand=hourly * HOURS_PER_MONTH,
                reason=_why_not(plan, advised, pool, stays),
            )
        )
    return sorted(found, key=lambda passed: (-passed.monthly_on_demand, passed.pool))


def why_nothing(study: Study, later: Sequence[Advice], passed: Sequence[Passed]) -> str:
    """The verdict when no purchase is advised today."""
    demand = study.market.demand
    need = study.policy.algorithm.min_hours
    if not demand.machines:
        return "Commit to nothing: the input has no virtual machine hours, and no other usage to cover."
    if demand.hours < need:
        return (
            f"Commit to nothing yet: the log covers {demand.hours / DAY:.3g} days, too few to defend a "
            f"commitment. It needs {counted(math.ceil((need - demand.hours) / DAY), 'more day')}."
        )
    if not any(quote.priced for quote in study.market.quotes):
        return "No advice: none of the machine types has a commitment price."
    if later:
        return (
            f"Commit to nothing today. The first purchase falls due on {later[0].date:%Y-%m-%d}, if usage "
            "holds."
        )
    if not passed:
        return "Commit to nothing."
    return f"Commit to nothing: for {passed[0].pool}, {passed[0].reason}."
