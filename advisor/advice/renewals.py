"""The state of what is held, and what to do as each commitment ends."""

from collections.abc import Iterator, Mapping, Sequence

from advisor.advice.projection import Projection
from advisor.advice.results import HeldState
from advisor.advice.steps import Step, follows, pools_of
from advisor.forecast.futures import Futures
from advisor.held.past import NONE
from advisor.held.placing import with_price
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.notices import Notice
from advisor.periods import DAY
from advisor.study import Study
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.plans import QUANTITY_PLACES


def losing_renewals(study: Study, futures: Futures) -> dict[Holding, float]:
    """The commitments that renew themselves into a term that is expected to lose money, and by how much."""
    found = {}
    for item in (item for item in study.live if item.commitment.life.renews and not item.elsewhere):
        holding = with_price(item, study.market)
        ahead = holding.end - futures.snapshot.hour
        others = [other for other in study.live if other is not item]
        held = [(other if other in found else study.lasting(other)).shifted(-ahead) for other in others]
        renewed = Holding.bought(holding.offer, holding.quantity, futures.snapshot.hour)
        if (saving := float(Projection(futures, held, [renewed]).savings.mean())) < 0:
            found[item] = saving
    return found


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


def _on_expiry(item: Holding, steps: Sequence[Step], is_losing: bool) -> tuple[str | None, str | None]:
    if item.commitment.life.renews and not is_losing:
        return "renew", "It renews itself, so there is nothing to buy."
    first = "Turn its automatic renewal off. " if is_losing else ""
    step = next((step for step in steps if any(item is ended for ended in step.ended)), None)
    if step is None:
        return ("let go", first.strip()) if is_losing else (None, None)
    if item.offer.pool is None and len(item.offer.cover.rows):
        return None, "There are no prices to judge a renewal by."
    if item.elsewhere and not is_losing:
        return (
            None,
            f"{item.elsewhere:.0%} of it serves usage that is not weighed here, so judge its renewal "
            "yourself.",
        )
    market = step.choice.bounds.snapshot.market
    if not pools_of(item, market).isdisjoint(market.held_back):
        return None, "Its usage is held back, so judge its renewal yourself."
    mine = [new for new in step.choice.purchases if follows(new, item, market)]
    if not mine:
        return (
            "let go",
            f"{first}The usage that it would cover has gone, is covered otherwise, or is not expected to "
            "repay a new term.",
        )
    names = " and ".join(f"{new.quantity:.12g} of {new.offer.plan.name}" for new in mine)
    action = "renew" if any(new.offer.pool is item.offer.pool for new in mine) else "replace"
    return action, f"{first}If usage holds, buy {names} when it ends."


def recent_use(study: Study) -> dict[Holding, float]:
    """The share of each commitment that was used in the last four weeks, if it was in force."""
    sums = study.recent.rows.groupby("held")[["committed", "unused"]].sum()
    return {
        study.held[index]: 1 - unused / fees
        for index, fees, unused in sums.itertuples()
        if index != NONE and fees > 0 and not study.held[index].origin.lacks_fee
    }


def held_states(
    study: Study, steps: Sequence[Step], uses: Mapping[Holding, float], losing: Mapping[Holding, float]
) -> Iterator[HeldState]:
    """The first to end first."""
    for item in sorted(study.live, key=lambda item: item.end):
        share = uses.get(item)
        monthly = item.offer.plan.rate * item.quantity * HOURS_PER_MONTH
        action, reason = _on_expiry(item, steps, item in losing)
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
