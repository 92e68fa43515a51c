"""Put money and reasons to the picks of a review."""

from collections.abc import Sequence

from advisor.planning.board import Board
from advisor.planning.expectations import laid_out
from advisor.planning.forms import form_of
from advisor.planning.offers import Holding, Offer, handicap, price_ratios
from advisor.planning.outcomes import outcomes
from advisor.planning.outlook import Moment
from advisor.planning.picks import Pick
from advisor.planning.pools import Pool
from advisor.planning.results import FALLS, Advice, purchase_of
from advisor.planning.term_rule import Strategy, Verdict


def _saving_share(board: Board, pool: Pool, offer: Offer, amount: float) -> float:
    return board.saving_share(pool, offer, amount, board.tiers(offer).ratio_at(board.added[pool] + amount))


def _runner_up(board: Board, pick: Pick, amount: float) -> str | None:
    """The best other plan for the same usage, and why it lost."""
    market, hour, longest = board.moment.market, board.moment.hour, board.strategy.max_term or 1000
    rivals = [
        (_saving_share(board, pool, offer, amount), offer)
        for pool in (pick.pool, *pick.pool.wider)
        for offer in market.offers(pool, hour)
        if offer is not pick.offer
        and offer.plan.term_months <= longest
        and (pool is pick.pool or pick.pool.rows[0] in offer.cover.rows)
    ]
    if not rivals:
        return None
    theirs, rival = max(rivals, key=lambda pair: pair[0] - handicap(pair[1]))
    ours = _saving_share(board, pick.pool, pick.offer, amount)
    text = f"{rival.plan.name}, expected to save {theirs:.0%} of the on-demand cost against {ours:.0%}"
    if theirs <= ours + 1e-9:
        return f"{text}."
    if theirs - handicap(rival) <= ours:
        return f"{text}, but its price is an estimate."
    return f"{text}, but it lacks the evidence, the votes or the budget to cover this usage."


def _reason(verdict: Verdict, term: int, is_later: bool) -> str:
    vote = f"{verdict.votes} of {verdict.voters} forecast{'s expect' if verdict.voters > 1 else ' expects'}"
    need = f"{vote} it to run more than the {verdict.break_even / term:.0%} of the term at which it pays"
    if is_later and verdict.wait:
        return (
            f"{need}, but it has run only {verdict.evidence:,.0f} of the {verdict.threshold:,.0f} hours "
            "needed as evidence."
        )
    if verdict.wait:
        return f"{need}."
    return (
        f"{need}, and it has run {verdict.evidence:,.0f} hours, past the {verdict.threshold:,.0f} "
        "needed as evidence."
    )


def appraise(
    moment: Moment,
    strategy: Strategy,
    held: Sequence[Holding],
    picks: Sequence[Pick],
    renewal_hour: int | None = None,
) -> list[Advice]:
    """Advice for picks laid on top of `held`, the largest expected saving first."""
    market, demand = moment.market, moment.market.demand
    holdings = {
        pick: pick.holding(renewal_hour or moment.hour + 24 * -int(-pick.wait // 24)) for pick in picks
    }
    avoided = {
        fall: dict(
            zip(
                picks,
                outcomes(moment.week * (1 - fall / 100), market.rates, held, list(holdings.values())),
                strict=True,
            )
        )
        for fall in (FALLS if picks else ())
    }
    found = []
    for pick, board, expectation in laid_out(moment, strategy, held, picks):
        holding, term, cost = holdings[pick], pick.offer.plan.hours, pick.offer.cost * pick.quantity
        purchase = purchase_of(holding, demand)
        verdict = board.ballot(pick.pool).verdict(pick.offer.plan, *pick.margin)
        steady = expectation.steady
        paid_off = purchase.total_commitment / steady if steady else term + 1
        advice = Advice(
            **vars(purchase),
            action="renew" if renewal_hour else "buy",
            expected_saving=expectation.saving(pick),
            expected_first_year_saving=expectation.saving(pick, first_year=True),
            saving_if_usage_holds=(steady - cost) * term,
            saving_if_usage_falls={str(fall): (avoided[fall][pick].avoided - cost) * term for fall in FALLS},
            worst_case_loss=purchase.total_commitment,
            break_even_date=demand.time(holding.start + round(paid_off)).ceil("D")
            if paid_off <= term
            else None,
            votes=verdict.votes,
            voters=verdict.voters,
            caution=board.ballot(pick.pool).caution,
            reason=_reason(verdict, term, bool(pick.wait)),
            runner_up=_runner_up(board, pick, expectation.amount),
            form=form_of(holding),
        )
        found.append(advice)
    return sorted(found, key=lambda advice: (advice.date, -advice.expected_saving))


def why_not(board: Board, pool: Pool) -> str:
    """Why a reservation pool's uncovered usage gets no purchase."""
    moment, outlook = board.moment, board.moment.outlook(pool)
    offers = [
        (each, offer) for each in (pool, *pool.wider) for offer in moment.market.offers(each, moment.hour)
    ]
    offers = [(each, offer) for each, offer in offers if pool.rows[0] in offer.cover.rows]
    if not outlook.week[-24 * 3 :].any() and not outlook.in_use(0.01):
        return "it has stopped running"
    if board.left[pool.rows].mean() < 1e-6:
        return "it is already covered"
    if not any(moment.market.quotes[row].commitments for row in pool.rows):
        return "no commitment price is known"
    if not offers:
        return "no plan within your limits costs less than on demand"
    each, offer = min(offers, key=lambda pair: float(price_ratios(pair[1], board.rates).min()))
    ratio = float(price_ratios(offer, board.rates).min())
    room = board.room(pool, pool.cover)
    if room.below(outlook.in_use(ratio)) <= 0:
        if room.below(outlook.week_curve.level_for(ratio * len(outlook.week))) > 0:
            return "its usage has just dropped"
        share = float((board.left[pool.rows].sum(axis=0) > 1e-6).mean())
        return f"what is uncovered runs {share:.0%} of the time, and the cheapest plan needs {ratio:.0%}"
    ballot = board.ballot(each)
    if board.room(each, offer.cover).below(ballot.reach(offer.plan, ratio).eventual) <= 0:
        return "the forecasts do not expect it to run enough over a term to pay"
    capped = moment.market.options.max_upfront is not None or moment.market.options.max_commitment is not None
    return "your spending limit is reached" if capped else "too little of it is steady for a purchase"
