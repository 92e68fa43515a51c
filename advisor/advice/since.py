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
_ADVISING = (
    *Limits.declared(),
    *Voting.declared(),
    "schedule",
    "without_actions",
    "declined",
    "ladder",
    "contracts",
    "sharing",
)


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


def _advice_with(held: Sequence[Holding], planner: Planner) -> float:
    """What would be committed today, were this held."""
    plan = replace(planner.advised, held=tuple(held))
    return planner.in_steps(chosen_under(planner.policy, plan, planner.futures)).today.total_commitment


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


def _bought_since(earlier: EarlierAdvice, log_end: int, planner: Planner) -> list[Holding]:
    """What has begun since the last day of the earlier log, unless that advice had allowed for it."""
    demand = planner.study.market.demand
    known = {(plan, demand.hour(end)) for plan, end in earlier.held}
    dated = (item for item in planner.advised.held if item.commitment.life.start)
    begun = (item for item in dated if item.start >= log_end - DAY)
    return [item for item in begun if (item.offer.plan.name, item.end) not in known]


def _ended_since(advised_at: int, log_end: int, study: Study) -> list[Holding]:
    """What the earlier log had in force, and has ended since that advice. One that ends after this log and
    renews itself is taken to have done so."""
    ended = (item for item in study.held if item.start < log_end and advised_at < item.end <= study.today)
    return [
        item for item in ended if item.end <= study.market.demand.hours or not item.commitment.life.renews
    ]


def _causes(
    earlier: EarlierAdvice, offers: Sequence[Offer | None], now: float, planner: Planner
) -> Iterator[Cause]:
    """From the earlier total to that of `now`, one cause at a time. Today's advice is made again without what
    was bought, and then with what has ended too. What is left beside today's prices is put down to usage."""
    study = planner.study
    assert earlier.as_of and earlier.today
    then = study.market.demand.hour(earlier.as_of)
    held = planner.advised.held
    bought = _bought_since(earlier, then, planner)
    ended = _ended_since(study.market.demand.hour(earlier.today), then, study)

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


def _lines(earlier: EarlierAdvice, offers: Sequence[Offer | None], plan: BuyingPlan) -> Iterator[LineChange]:
    """Those whose quantity differs, the largest change in money first."""
    before = defaultdict[tuple[str, str], float](float)
    now = defaultdict[tuple[str, str], float](float)
    amounts = defaultdict[tuple[str, str], float](float)
    for advised, offer in zip(earlier.purchases, offers, strict=True):
        line = advised.line
        key = line.plan, offer.covers() if offer else line.machine.label() or line.family
        before[key] += line.quantity
        amounts[key] -= advised.total_commitment
    for holding in plan.today.purchases:
        key = holding.offer.plan.name.lower(), holding.offer.covers()
        now[key] += holding.quantity
        amounts[key] += holding.total_commitment
    for key in sorted(amounts, key=lambda key: -abs(amounts[key])):
        if before[key] != now[key]:
            name, covers = key
            yield LineChange(plan=name, covers=covers, before=before[key], now=now[key], amount=amounts[key])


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
    plan = planner.in_steps(planner.advised)
    return Since(
        date=earlier.today,
        total_commitment=before,
        change=plan.today.total_commitment - before,
        causes=tuple(_causes(earlier, offers, plan.today.total_commitment, planner)),
        lines=tuple(_lines(earlier, offers, plan)),
    )
