"""The state of what is held, and what to do as each commitment ends."""

from collections.abc import Iterator, Sequence

from advisor.advice.planner import Planner
from advisor.advice.results import Advice, DueSoon, HeldState
from advisor.held.past import NONE
from advisor.held.placing import with_price
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.notices import Notice
from advisor.periods import DAY
from advisor.planning.plan import BuyingPlan, follows, pools_of
from advisor.study import Study
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.plans import QUANTITY_PLACES

#: Finance plans by the quarter.
SOON_DAYS = 90


def stop_renewal(item: Holding, saving: float, market: Market) -> Notice:
    """`saving` is that of its next term, and is negative."""
    end = market.demand.time(item.end)
    last_day = market.demand.time(item.end - DAY)
    return Notice(
        "stop-renewal",
        f"{item.label()} renews itself on {end:%Y-%m-%d}, and that term is expected to lose {-saving:,.0f}. "
        f"Turn automatic renewal off by {last_day:%Y-%m-%d}. Any purchase for its usage assumes that you do.",
        -saving,
    )


def on_expiry(item: Holding, plan: BuyingPlan) -> tuple[str | None, str | None]:
    """What to do when it ends, and why. `item` is what the free actions leave of the commitment."""
    is_losing = item in plan.stopped
    if not item.quantity:
        return "let go", "All of it is exchanged."
    if item.commitment.life.renews and not is_losing:
        return "renew", "It renews itself, so there is nothing to buy."
    first = "Turn its automatic renewal off. " if is_losing else ""
    steps = [step for step in plan.steps if item in step.ended]
    if not steps:
        return ("let go", first.strip()) if is_losing else (None, None)
    if item.offer.pool is None and len(item.offer.cover.rows):
        return None, "There are no prices to judge a renewal by."
    if item.elsewhere and not is_losing:
        return (
            None,
            f"{item.elsewhere:.0%} of it serves usage that is not weighed here, so judge its renewal "
            "yourself.",
        )
    market = plan.today.choice.bounds.snapshot.market
    if not pools_of(item, market).isdisjoint(market.held_back):
        return None, "Its usage is held back, so judge its renewal yourself."
    mine = [new for step in steps for new in step.purchases if follows(new, item, market)]
    if not mine:
        return (
            "let go",
            f"{first}The usage that it would cover has gone, is covered otherwise, or is not expected to "
            "repay a new term.",
        )
    names = " and ".join(f"{new.quantity:.12g} of {new.offer.plan.name}" for new in mine)
    action = "renew" if any(new.offer.pool is item.offer.pool for new in mine) else "replace"
    if steps[0] is plan.today:
        return action, f"It has ended, so buy {names} now."
    return action, f"{first}If usage holds, buy {names} when it ends."


def recent_use(study: Study) -> dict[Holding, float]:
    """The share of each commitment that was used in the last four weeks, if it was in force."""
    sums = study.recent.rows.groupby("held")[["committed", "unused"]].sum()
    return {
        study.held[index]: 1 - unused / fees
        for index, fees, unused in sums.itertuples()
        if index != NONE and fees > 0 and not study.held[index].origin.lacks_fee
    }


def monthly_waste(study: Study) -> float:
    """What went unused of all that is still held, as a month at the pace of the last four weeks."""
    uses = recent_use(study)
    wasted = ((1 - uses.get(item, 1)) * with_price(item, study.market).amortised for item in study.live)
    return HOURS_PER_MONTH * sum(wasted, 0.0)


def due_soon(later: Sequence[Advice], plan: BuyingPlan, market: Market) -> DueSoon:
    """The later purchases and the automatic renewals of the next quarter."""
    last = plan.today.hour + SOON_DAYS * DAY
    soon = [advice for advice in later if advice.date <= market.demand.time(last)]
    return DueSoon(
        days=SOON_DAYS,
        total_commitment=sum(advice.total_commitment for advice in soon),
        largest=max(soon, key=lambda advice: advice.total_commitment, default=None),
        automatic=sum(
            term.total_commitment for term in plan.automatic_renewals(market) if term.start <= last
        ),
    )


def held_states(planner: Planner, plan: BuyingPlan) -> Iterator[HeldState]:
    """The first to end first."""
    study = planner.study
    uses = recent_use(study)
    for item in sorted(study.live, key=lambda item: item.end):
        share = uses.get(item)
        monthly = item.offer.plan.rate * item.quantity * HOURS_PER_MONTH
        action, reason = on_expiry(plan.after_actions(planner.priced[item]), plan)
        yield HeldState(
            plan=item.offer.plan.name,
            kind=item.offer.plan.kind,
            covers=item.covers(),
            quantity=round(item.quantity, QUANTITY_PLACES),
            end=study.market.demand.time(item.end),
            end_is_assumed=item.commitment.end_is_assumed,
            utilisation=share,
            monthly_waste=(1 - share) * monthly if item.offer.cost and share is not None else None,
            origin=item.origin.where,
            on_expiry=action,
            reason=reason,
            renews=item.commitment.life.renews,
        )
