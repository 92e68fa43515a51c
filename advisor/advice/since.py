"""What has changed since earlier advice, and why."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from advisor.advice.earlier import Advised, EarlierAdvice
from advisor.advice.lines import offer_for
from advisor.advice.planner import Planner
from advisor.advice.results import Cause, LineChange, Since
from advisor.errors import AdvisorError
from advisor.held.placing import with_price
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.options import Limits, Voting, flag_of
from advisor.periods import DAY, WEEK
from advisor.planning.choosing import chosen_under
from advisor.planning.plan import BuyingPlan
from advisor.plural import counted, first_few
from advisor.study import Study

#: A price that has moved by less than this share has only been rounded otherwise.
SAME_PRICE = 1e-4
#: The options that change the advice on the same usage, prices and commitments.
_ADVISING = (*Limits.declared(), *Voting.declared(), "schedule", "without_actions", "sharing")


def _offer(advised: Advised, study: Study) -> Offer | None:
    """None if it is no longer to be had."""
    with suppress(AdvisorError):
        return offer_for(advised.line, study)
    return None


def _at_todays_prices(advised: Advised, offer: Offer | None, study: Study) -> float:
    """What the same cover would commit today. A savings plan's quantity follows its rates."""
    if offer is None:
        return advised.total_commitment
    rates = {study.market.machines[row].label(): rate for row, rate in offer.cover.weight_of.items()}
    dearer = rates[advised.rate_for] / advised.rate if advised.rate and advised.rate_for in rates else 1.0
    total = advised.line.quantity * dearer * offer.plan.total
    return total if abs(total - advised.total_commitment) > SAME_PRICE * total else advised.total_commitment


def _commitment(plan: BuyingPlan) -> float:
    return sum((holding.total_commitment for holding in plan.today.purchases), 0.0)


def _advice_with(held: Sequence[Holding], planner: Planner) -> float:
    """What would be committed today, were this held."""
    plan = replace(planner.advised, held=tuple(held))
    return _commitment(chosen_under(planner.study.policy, plan, planner.futures))


def _labels(items: Sequence[Holding]) -> str:
    return first_few([item.label() for item in sorted(items, key=lambda item: -item.amortised)], most=2)


def _usage_in_words(then: int, planner: Planner) -> str:
    snapshot = planner.snapshot
    days = max(snapshot.hour - then, 0) // DAY
    evidence = f"There {'is' if days == 1 else 'are'} {counted(days, 'more day')} of evidence."
    if not WEEK <= then <= snapshot.hour:
        return f"{evidence} The log lacks the week before that advice."
    before, now = (
        float((snapshot.market.rates @ snapshot.running[:, end - WEEK : end]).sum())
        for end in (then, snapshot.hour)
    )
    return f"A week's usage went from {before:,.0f} to {now:,.0f} at on-demand prices. {evidence}"


def _options_changed(earlier: EarlierAdvice, study: Study) -> str:
    now = study.provenance.options
    changed = [flag_of(name) for name in _ADVISING if earlier.options.get(name) != now.get(name)]
    return f" This also has the effect of a change in {', '.join(changed)}." if changed else ""


def _causes(earlier: EarlierAdvice, offers: Sequence[Offer | None], planner: Planner) -> Iterator[Cause]:
    """From the earlier total to today's, one cause at a time. Today's advice is made again without what was
    bought, and then with what has ended too. What is left beside today's prices is put down to usage."""
    study = planner.study
    assert earlier.as_of and earlier.today
    then = study.market.demand.hour(earlier.as_of)
    advised_at = study.market.demand.hour(earlier.today)
    held = planner.advised.held
    bought = [item for item in held if item.commitment.life.start and item.start >= then - DAY]
    bought = [item for item in bought if (item.offer.plan.name, item.end) not in _known(earlier, study)]
    ended = [item for item in study.held if advised_at < item.end <= study.today and item.start < then]
    ended = [
        item for item in ended if item.end <= study.market.demand.hours or not item.commitment.life.renews
    ]

    now = _commitment(planner.advised)
    older = [item for item in held if item not in bought]
    unbought = _advice_with(older, planner) if bought else now
    end = study.today + study.market.horizon
    restored = [replace(with_price(item, study.market), end=end) for item in ended]
    unended = _advice_with([*older, *restored], planner) if ended else unbought
    before = sum(advised.total_commitment for advised in earlier.purchases)
    pairs = list(zip(earlier.purchases, offers, strict=True))
    repriced = [_at_todays_prices(advised, offer, study) for advised, offer in pairs]
    moved = sum(
        total != advised.total_commitment for total, advised in zip(repriced, earlier.purchases, strict=True)
    )

    yield Cause(
        "bought",
        now - unbought,
        f"You have since bought {_labels(bought)}." if bought else "Nothing has been bought since.",
    )
    yield Cause(
        "ended",
        unbought - unended,
        f"Since then {_labels(ended)} ended." if ended else "Nothing has ended since.",
    )
    yield Cause(
        "prices",
        sum(repriced) - before,
        f"The price of {counted(moved, 'purchase')} has changed." if moved else "Its prices are the same.",
    )
    yield Cause(
        "usage", unended - sum(repriced), _usage_in_words(then, planner) + _options_changed(earlier, study)
    )


def _known(earlier: EarlierAdvice, study: Study) -> set[tuple[str, int]]:
    """The plan and the last hour of each commitment that the earlier advice had allowed for."""
    return {(plan, study.market.demand.hour(end)) for plan, end in earlier.held}


def _lines(earlier: EarlierAdvice, offers: Sequence[Offer | None], plan: BuyingPlan) -> Iterator[LineChange]:
    """Those whose quantity differs, the largest change in money first."""
    sides = defaultdict[tuple[str, str], list[float]](lambda: [0.0, 0.0, 0.0])
    for advised, offer in zip(earlier.purchases, offers, strict=True):
        line = advised.line
        side = sides[line.plan, offer.covers() if offer else line.machine.label() or line.family]
        side[0] += line.quantity
        side[2] -= advised.total_commitment
    for holding in plan.today.purchases:
        side = sides[holding.offer.plan.name.lower(), holding.offer.covers()]
        side[1] += holding.quantity
        side[2] += holding.total_commitment
    for (name, covers), (before, now, amount) in sorted(sides.items(), key=lambda pair: -abs(pair[1][2])):
        if before != now:
            yield LineChange(plan=name, covers=covers, before=before, now=now, amount=amount)


def since(earlier: EarlierAdvice, planner: Planner) -> Since:
    """Our advice for today beside that for the earlier day."""
    study = planner.study
    if earlier.currency != study.prices.currency:
        cause = f"the advice is in {earlier.currency}, and the prices are in {study.prices.currency}"
        raise AdvisorError(cause, "Give advice that was made on this company's bill.", earlier.name)
    before = sum((advised.total_commitment for advised in earlier.purchases), 0.0)
    if earlier.as_of is None or earlier.today is None or math.isnan(before):
        fix = "Give the whole output of `advisor recommend --format json`."
        raise AdvisorError("this advice lacks its date or its commitments", fix, earlier.name)
    if earlier.as_of > study.as_of:
        cause = f"that advice is on usage to {earlier.as_of:%Y-%m-%d}, which is later than this log"
        raise AdvisorError(cause, "Give earlier advice, or a newer bill.", earlier.name)
    offers = [_offer(advised, study) for advised in earlier.purchases]
    return Since(
        date=earlier.today,
        total_commitment=before,
        change=_commitment(planner.advised) - before,
        causes=tuple(_causes(earlier, offers, planner)),
        lines=tuple(_lines(earlier, offers, planner.advised)),
    )
