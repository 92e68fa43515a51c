"""Why something is bought, waits or is passed over, in words."""

from collections.abc import Sequence

import numpy as np

from advisor.arrays import NO_MACHINES, NOISE, Floats
from advisor.market.offers import Offer
from advisor.market.plan_filter import PlanFilter
from advisor.market.pools import Pool
from advisor.periods import DAY
from advisor.planning.bounds import Bounds
from advisor.planning.choice import Choice
from advisor.planning.drawdown import WithinRoom
from advisor.planning.stepping import DAYS_WAITED
from advisor.planning.term_rule import TermRule, Vote, When
from advisor.plural import counted

#: Levels and shares that differ by less than this read the same, in whole percent.
PERCENT = 0.01
#: Work that rests over a weekend has not stopped.
LONG_WEEKEND = 3 * DAY


def _is_below(level: float, other: float) -> bool:
    return level < (1 - PERCENT) * other


def _movement(rule: TermRule) -> str:
    risks = rule.risks
    age = f"its machines have run for {risks.age / DAY:,.0f} days on average"
    return (
        f"{age}, and its level falls by about {max(risks.falls, PERCENT):.0%} a month" if risks.falls else age
    )


def backing(rule: TermRule, vote: Vote) -> str:
    """The vote and the evidence for a level."""
    expect = "forecasts expect" if vote.voters > 1 else "forecast expects"
    text = f"{vote.votes} of {vote.voters} {expect} it to run more than the {rule.ratio:.0%} of the term "
    text += "at which it pays"
    evidence = f"{vote.evidence:,.0f}"
    threshold = f"{vote.threshold:,.0f}"
    if vote.evidence < vote.threshold:
        return f"{text}, but it has run only {evidence} of the {threshold} hours needed as evidence."
    return f"{text}, and it has run {evidence} hours, past the {threshold} needed as evidence."


def waiting(rule: TermRule, level: float, when: When) -> str:
    """Why a purchase up to this level waits, or is only a step. It is empty if neither is so."""
    if when.waited and level > rule.allowed_level(when._replace(waited=0)):
        unit = "machines" if rule.pool.breadth == "machine" else "an hour on demand"
        return (
            f"It waits because {_movement(rule)}. Buy it if {level:,.4g} {unit} still run {rule.ratio:.0%} "
            "of the time."
        )
    if _is_below(rule.allowed_level(when), rule.qualified_level(when)):
        return f"It is bought in steps, and the rest waits, because {_movement(rule)}."
    return ""


def _discount(rule: TermRule, pool: Pool) -> float:
    """As a share of the pool's on-demand price, before any idle hour."""
    offer = rule.offer
    rates = rule.snapshot.market.rates
    row = next((row for row in pool.rows.tolist() if row in offer.cover.weight_of), None)
    if row is None or pool is rule.pool or pool.breadth != "machine":
        return 1 - rule.ratio
    return 1 - offer.cost / offer.capacity * offer.cover.weight_of[row] / float(rates[row])


def _rivals(bounds: Bounds, pool: Pool) -> list[TermRule]:
    offers = (offer for each in (pool, *pool.wider) for offer in bounds.offers.get(each, ()))
    return [bounds.rules[o] for o in offers if not o.cover.weight_of.keys().isdisjoint(pool.cover.weight_of)]


def runner_up(bounds: Bounds, offer: Offer) -> str | None:
    """The other plan with the deepest discount for the same usage, and why it lost."""
    ours = bounds.rule(offer)
    rivals = [rule for rule in _rivals(bounds, ours.pool) if rule.offer.plan.name != offer.plan.name]
    if not rivals:
        return None
    rival = max(rivals, key=lambda rule: _discount(rule, ours.pool))
    plan = rival.offer.plan
    theirs = _discount(rival, ours.pool)
    mine = 1 - ours.ratio
    text = f"{plan.name}, {theirs:.0%} below on demand against {mine:.0%}"
    if theirs <= mine + NOISE:
        return f"{text}."
    if theirs - bounds.snapshot.margin(rival.offer) <= mine:
        return f"{text}, but its price is an estimate."
    return f"{text}, but the evidence, the risk over its term or your limits allow no more of it."


def _why_no_plan(bounds: Bounds, pool: Pool) -> str:
    market = bounds.snapshot.market
    quotes = [market.quotes[row] for row in pool.rows]
    if not any(quote.commitments for quote in quotes):
        is_unsold = any(quote.unsold for quote in quotes)
        return "no commitment is known to be sold" if is_unsold else "no commitment price is known"
    if _rivals(bounds, pool):
        return ""
    if any(market.offers(each, PlanFilter(), bounds.snapshot.hour) for each in (pool, *pool.wider)):
        return "no plan that is on sale and within your limits costs less than on demand"
    return "no plan costs less than on demand"


def _why_not_today(choice: Choice, pool: Pool, left: Floats) -> str:
    """From last week's usage and the user's limits."""
    workload = choice.bounds.snapshot.workload(pool)
    ratio = min(1 - _discount(rule, pool) for rule in _rivals(choice.bounds, pool))
    share = float(np.mean(left > NO_MACHINES))
    if share < ratio:
        return f"what is uncovered runs {share:.0%} of the time, and the cheapest plan needs {ratio:.0%}"
    if _is_below(workload.in_use(ratio), workload.last_week(ratio)):
        return "its usage has just dropped"
    if WithinRoom.option in choice.binding:
        return "your contract has no room for a saving"
    return "your limit is reached" if choice.binding else ""


def _is_too_small(bounds: Bounds, rules: Sequence[TermRule]) -> bool:
    """Whether the term rule allows some purchase, and none that could repay the time to make it."""
    allowed = {rule.offer: most for rule in rules if (most := bounds.most_of(rule.offer, bounds.when))}
    return bool(allowed) and not any(bounds.could_repay_time(offer, most) for offer, most in allowed.items())


def _why_not_for_a_term(choice: Choice, pool: Pool) -> str:
    """From its future and the term rule."""
    snapshot = choice.bounds.snapshot
    market = snapshot.market
    workload = snapshot.workload(pool)
    rules = _rivals(choice.bounds, pool)
    retires = market.retires[pool.rows].max()
    if snapshot.hour < retires and all(retires - snapshot.hour < rule.break_even for rule in rules):
        return f"it is retired on {market.demand.time(int(retires)):%Y-%m-%d}, before any plan would pay"
    if migration := snapshot.pool_forecast(pool).risks.migration:
        return f"it is moving to {market.name_of(migration.target)}"
    if workload.peaks[DAYS_WAITED] < workload.usual:
        return f"it has run at this level on only {counted(workload.days_run(workload.usual), 'day')}"
    is_served = any(not new.offer.cover.weight_of.keys().isdisjoint(pool.rows) for new in choice.purchases)
    if is_served and workload.is_fixed:
        return "an advised plan is for it, but went to usage with a deeper discount last week"
    when = choice.bounds.when
    if _is_too_small(choice.bounds, rules):
        return f"a purchase would save under the floor of {choice.bounds.plan_filter.min_saving:,.0f}"
    if any(rule.qualified_level(when) > (1 + PERCENT) * rule.allowed_level(when) for rule in rules):
        return f"the rest waits, as {_movement(rules[0])}"
    if all(_is_below(rule.qualified_level(when._replace(waited=rule.term)), rule.in_use) for rule in rules):
        return "the forecasts do not expect it to run enough over a term to pay"
    return "too little of it is steady for a purchase"


def why_not(choice: Choice, pool: Pool, left: Floats) -> str:
    """Why a reservation pool gets no purchase. `left` is its level that stays on demand, for last week."""
    workload = choice.bounds.snapshot.workload(pool)
    if not workload.week[-LONG_WEEKEND:].any() and not workload.in_use(PERCENT):
        return "it has stopped running"
    if why := choice.bounds.snapshot.market.held_back.get(pool):
        return why
    if left.mean() < NO_MACHINES:
        return "it is already covered"
    return (
        _why_no_plan(choice.bounds, pool)
        or _why_not_today(choice, pool, left)
        or _why_not_for_a_term(choice, pool)
    )
