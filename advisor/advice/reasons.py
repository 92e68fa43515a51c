"""Why something is bought, waits or is passed over, in words."""

import numpy as np

from advisor.arrays import Floats
from advisor.market.menus import Menu
from advisor.market.offers import Offer
from advisor.market.pools import Pool
from advisor.periods import DAY
from advisor.planning.bounds import Bounds
from advisor.planning.choice import Choice
from advisor.planning.stepping import DAYS_WAITED
from advisor.planning.term_rule import Ballot, Verdict
from advisor.plural import counted


def _movement(ballot: Ballot) -> str:
    risks = ballot.risks
    age = f"its machines have run for {risks.age / DAY:,.0f} days on average"
    return f"{age}, and its level falls by about {max(risks.falls, 0.01):.0%} a month" if risks.falls else age


def backing(ballot: Ballot, verdict: Verdict) -> str:
    """The vote and the evidence for a level."""
    vote = f"{verdict.votes} of {verdict.voters} forecast{'s expect' if verdict.voters > 1 else ' expects'}"
    text = f"{vote} it to run more than the {ballot.ratio:.0%} of the term at which it pays"
    evidence = f"{verdict.evidence:,.0f}"
    threshold = f"{verdict.threshold:,.0f}"
    if verdict.evidence < verdict.threshold:
        return f"{text}, but it has run only {evidence} of the {threshold} hours needed as evidence."
    return f"{text}, and it has run {evidence} hours, past the {threshold} needed as evidence."


def reason(ballot: Ballot, level: float, is_later: bool) -> str:
    """For a purchase that raises what is held to this level."""
    verdict = ballot.verdict(level)
    text = backing(ballot, verdict)
    if verdict.evidence < verdict.threshold:
        return text
    if is_later and level > ballot.top():
        unit = "machines" if ballot.pool.scope == "machine" else "an hour on demand"
        return (
            f"{text} It waits because {_movement(ballot)}. Buy it if {level:,.4g} {unit} still run "
            f"{ballot.ratio:.0%} of the time."
        )
    if ballot.top() < 0.99 * ballot.fired():
        return f"{text} It is bought in steps, and the rest waits, because {_movement(ballot)}."
    return text


def _discount(ballot: Ballot, pool: Pool) -> float:
    """As a share of the pool's on-demand price, before any idle hour."""
    offer = ballot.offer
    rates = ballot.snapshot.market.rates
    row = next((row for row in pool.rows.tolist() if row in offer.cover.weight_of), None)
    if row is None or pool is ballot.pool or pool.scope != "machine":
        return 1 - ballot.ratio
    return 1 - offer.cost / offer.capacity * offer.cover.weight_of[row] / float(rates[row])


def _rivals(bounds: Bounds, pool: Pool) -> list[Ballot]:
    offers = (offer for each in (pool, *pool.wider) for offer in bounds.offers.get(each, ()))
    return [
        bounds.ballots[o] for o in offers if not o.cover.weight_of.keys().isdisjoint(pool.cover.weight_of)
    ]


def runner_up(bounds: Bounds, offer: Offer) -> str | None:
    """The other plan with the deepest discount for the same usage, and why it lost."""
    ours = bounds.ballot(offer)
    rivals = [ballot for ballot in _rivals(bounds, ours.pool) if ballot.offer.plan.name != offer.plan.name]
    if not rivals:
        return None
    rival = max(rivals, key=lambda ballot: _discount(ballot, ours.pool))
    plan = rival.offer.plan
    theirs = _discount(rival, ours.pool)
    mine = 1 - ours.ratio
    text = f"{plan.name}, {theirs:.0%} below on demand against {mine:.0%}"
    if theirs <= mine + 1e-9:
        return f"{text}."
    if theirs - plan.must_win_by <= mine:
        return f"{text}, but its price is an estimate."
    return f"{text}, but the evidence, the risk over its term or your limits allow no more of it."


def why_not(choice: Choice, pool: Pool, left: Floats) -> str:
    """Why a reservation pool gets no purchase. `left` is its level that stays on demand, for last week."""
    bounds = choice.bounds
    workload = bounds.snapshot.workload(pool)
    market = bounds.snapshot.market
    if not workload.week[-3 * DAY :].any() and not workload.in_use(0.01):
        return "it has stopped running"
    if left.mean() < 1e-6:
        return "it is already covered"
    if not any(market.quotes[row].commitments for row in pool.rows):
        is_unsold = any(market.quotes[row].unsold for row in pool.rows)
        return "no commitment is known to be sold" if is_unsold else "no commitment price is known"
    if not (ballots := _rivals(bounds, pool)):
        if any(market.offers(each, Menu(), bounds.snapshot.hour) for each in (pool, *pool.wider)):
            return "no plan that is on sale and within your limits costs less than on demand"
        return "no plan costs less than on demand"
    ratio = min(1 - _discount(ballot, pool) for ballot in ballots)
    share = float(np.mean(left > 1e-6))
    if share < ratio:
        return f"what is uncovered runs {share:.0%} of the time, and the cheapest plan needs {ratio:.0%}"
    if workload.in_use(ratio) < 0.99 * workload.last_week(ratio):
        return "its usage has just dropped"
    if choice.binding:
        return "your limit is reached"
    retires = market.retires[pool.rows].max()
    now = bounds.snapshot.hour
    if now < retires and all(retires - now < ballot.break_even for ballot in ballots):
        return f"it is retired on {market.demand.time(int(retires)):%Y-%m-%d}, before any plan would pay"
    if migration := bounds.snapshot.prospect(pool).risks.migration:
        return f"it is moving to {market.name_of(migration.target)}"
    if workload.peaks[DAYS_WAITED] < workload.usual:
        return f"it has run at this level on only {counted(workload.days_run(workload.usual), 'day')}"
    is_served = any(not new.offer.cover.weight_of.keys().isdisjoint(pool.rows) for new in choice.purchases)
    if is_served and workload.is_fixed:
        return "an advised plan is for it, but went to usage with a deeper discount last week"
    if any(ballot.fired() > 1.01 * ballot.top() for ballot in ballots):
        return f"the rest waits, as {_movement(ballots[0])}"
    if all(ballot.fired(ballot.term) < 0.99 * ballot.in_use for ballot in ballots):
        return "the forecasts do not expect it to run enough over a term to pay"
    return "too little of it is steady for a purchase"
