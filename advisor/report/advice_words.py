"""The sentences on a recommendation that the terminal and the page for finance share."""

from collections.abc import Mapping, Sequence

from advisor.advice.results import Advice, Recommendation
from advisor.plural import counted
from advisor.report.words import (
    chance,
    day,
    holding,
    in_brief,
    last_day,
    money,
    number,
    percent,
    what,
)
from advisor.usage.accounts import SHARED


def stress(falls: Mapping[str, float]) -> str:
    """The saving at each percentage by which usage may fall."""
    return f"{' / '.join(f'{fall}%' for fall in falls)}: saves {' / '.join(map(money, falls.values()))}"


def riskiest(purchases: Sequence[Advice]) -> Advice:
    """The one that is most likely to lose money. Of equals, the largest."""
    return max(purchases, key=lambda advice: (advice.chance_of_loss, advice.total_commitment))


def with_riskiest_in_view(purchases: Sequence[Advice], shown: int) -> list[Advice]:
    """In their order, but with the riskiest moved up to be among the first so many."""
    ordered = list(purchases)
    if ordered and (place := ordered.index(riskiest(ordered))) >= shown:
        ordered.insert(shown - 1, ordered.pop(place))
    return ordered


def risk(result: Recommendation) -> str:
    """The chance of a loss, and the fall that the plan withstands."""
    totals = result.totals
    text = f"{chance(totals.chance_of_loss)} chance of a loss"
    worst = riskiest(result.purchases)
    if chance(worst.chance_of_loss) != chance(totals.chance_of_loss):
        text += f" ({chance(worst.chance_of_loss)} for {in_brief(worst)})"
    if totals.withstands is None:
        return f"{text}; loses money if usage holds"
    renewals = ", with the later steps taken" if result.later else ""
    return f"{text}; still pays if all usage falls {totals.withstands}%{renewals}"


def programme(result: Recommendation) -> str:
    """All that the next twelve months commit to, if anything, and what they then cost."""
    year = result.year
    if year is None or not (year.committed or year.automatic):
        return ""
    steps = f", with {counted(len(result.later), 'later purchase')}" if result.later else ""
    automatic = f", and automatic renewals {money(year.automatic)}" if year.automatic else ""
    return (
        f"Over the next 12 months the plan commits {money(year.committed)} {result.currency} in all{steps}"
        f"{automatic}. Those months then cost an estimated {money(year.amortised_cost)} amortised, and "
        f"{money(year.cash)} in cash."
    )


def prepaying(result: Recommendation) -> str:
    """Why as much is paid upfront as is, and what the rest would return."""
    rest = result.prepaying
    rule = f"Prepays only where that returns over {100 * rest.hurdle:.3g}% a year" if rest.hurdle else ""
    if rest.yearly_return is None:
        return f"{rule}." if rule and result.totals.upfront else ""
    gain = f"{money(rest.more_saving)}, or {rest.yearly_return:.1%} a year"
    more = f"{money(rest.more_upfront)} more would save {gain}."
    return f"{rule}; {more}" if rule else f"Prepaying {more}"


def position(result: Recommendation) -> str:
    """Coverage and savings rate on last week's usage, before and after the purchases."""
    before = result.before
    after = result.after
    if not (result.purchases or result.actions):
        return f"coverage {percent(before.coverage)}, savings rate {percent(before.savings_rate)}"
    return (
        f"coverage from {percent(before.coverage)} to {percent(after.coverage)}, "
        f"savings rate from {percent(before.savings_rate)} to {percent(after.savings_rate)}"
    )


def floor(result: Recommendation) -> str:
    """The least saving for which a purchase is advised, if there is one."""
    if not result.min_saving:
        return ""
    return f"No purchase is advised that would save under {number(result.min_saving)} over its term."


def basis(result: Recommendation) -> str:
    """How much usage the advice rests on."""
    return f"{result.log_days:,.0f} days of usage to {last_day(result.as_of)}"


def _action(advice: Advice) -> str:
    if advice.replaces:
        return f"renew {advice.replaces} as {what(advice)}"
    return f"{advice.action} {what(advice)}"


def _to_buy_soon(result: Recommendation) -> str:
    due = result.due_soon
    if due.largest is None:
        return ""
    step = f"on {day(due.largest.date)}, {_action(due.largest)}"
    total = (
        f"{money(due.total_commitment)} {result.currency} falls due within {due.days} days, if usage holds"
    )
    if due.largest.total_commitment == due.total_commitment:
        return f"{total}: {step}."
    return f"{total}. The largest part is {money(due.largest.total_commitment)}: {step}."


def _renewing_soon(result: Recommendation) -> str:
    due = result.due_soon
    if not due.automatic:
        return ""
    first = next(held for held in result.held if held.renews and held.on_expiry == "renew")
    return (
        f"Automatic renewals commit {money(due.automatic)} {result.currency} within {due.days} days, the "
        f"first on {day(first.end)}."
    )


def due_soon(result: Recommendation) -> str:
    """What falls due or renews itself before the next monthly bill, if anything."""
    return f"{_to_buy_soon(result)} {_renewing_soon(result)}".strip()


def next_date(result: Recommendation) -> str:
    """The next day on which something is to be bought or ends, and what."""
    steps = [(p.date, f"{_action(p)}, if usage holds") for p in result.later]
    steps += [
        (h.end, f"{holding(h)} {'renews itself' if h.renews else 'ends'}")
        for h in result.held
        if not h.end_is_assumed and h.end > result.today
    ]
    if not steps:
        return ""
    date, action = min(steps, key=lambda step: step[0].floor("D"))
    that_day = [p for p in result.later if day(p.date) == day(date)]
    if len(that_day) > 1:
        action += f"; and {len(that_day) - 1} more that day"
    return f"{day(date)}: {action}"


def place_to_buy(advice: Advice) -> str:
    """The account that buys, and whom the purchase serves."""
    account = f"{advice.account} ({advice.account_name})" if advice.account_name else advice.account
    if advice.scope == SHARED:
        return f"{account}, shared"
    return f"{account}, for {'itself' if advice.scope == advice.account else advice.scope} alone"


def where_to_buy(result: Recommendation) -> str:
    """Nothing, if any account will do for all of the purchases."""
    places = list(dict.fromkeys((p.provider, place_to_buy(p)) for p in result.purchases if p.account))
    if not places:
        return ""
    if len(places) > 1:
        return "the account that each purchase names"
    provider, place = places[0]
    has_others = any(not purchase.account for purchase in result.purchases)
    return f"{provider} account {place}" if has_others else place
