"""Why a plan cannot be bought for a machine type, in words."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from advisor.notices import Notice
from advisor.prices.quotes import Quote
from advisor_pricing.on_sale import RULES_DATE, Rule, retirement, withdrawal
from advisor_pricing.plans import term_in_words

HALF_A_YEAR = timedelta(days=183)
_KINDS = {"reserved": "reservation", "savings_plan": "savings plan"}


def withdrawn_by(quote: Quote) -> Rule | None:
    """The provider's rule that ends the sale of its reservations, whenever that is."""
    return next(filter(None, (withdrawal(quote.machine, plan) for plan in quote.priced)), None)


def _why_unlisted(quote: Quote, as_of: str) -> str:
    if as_of:
        why = f"the provider's price list of {as_of} has them only for other types"
    else:
        why = "no price list here shows them to be sold for its family"
        if quote.commitments:
            why += ", so only a savings plan that is certain to cover it is weighed"
    how = (
        "Give its prices with --prices"
        if quote.machine.provider == "gcp"
        else "Run `advisor prices update USAGE`"
    )
    return f"{why}. {how} if they are sold now"


def unlisted(quote: Quote) -> Iterator[tuple[str, str]]:
    """What price lists show not to be sold, such as "3-year reservation", and why. A missing payment option
    is too little to mention."""
    sold = {(plan.kind, plan.term_months) for plan in quote.commitments}
    found = {}
    for gap in quote.unsold:
        kind = gap.plan.kind
        months = gap.plan.term_months
        if (kind, months) not in sold:
            has_other_term = any(kind == other for other, _ in sold)
            what = f"{term_in_words(months)} {_KINDS[kind]}" if has_other_term else _KINDS[kind]
            found[what] = _why_unlisted(quote, gap.as_of)
    yield from found.items()


def on_sale_today(quote: Quote) -> tuple[Quote, list[Notice]]:
    """The quote without the plans that can no longer be bought, and why any are missing."""
    rule = withdrawn_by(quote)
    if rule and rule.day <= date.today():
        reasons = [rule.says]
        quote = replace(quote, plans=tuple(plan for plan in quote.plans if plan.kind != "reserved"))
    else:
        reasons = [f"no {what} is shown: {why}" for what, why in unlisted(quote)]
    if retiring := retirement(quote.machine):
        reasons.append(retiring.says)
    texts = (f"{text[0].upper()}{text[1:]}." for text in dict.fromkeys(reasons))
    return quote, [Notice("provider-rule", text) for text in texts]


def old_rules(today: date) -> Iterator[Notice]:
    """A notice once the built-in rules are old enough for a provider to have changed them."""
    if today > RULES_DATE + HALF_A_YEAR:
        yield Notice(
            "old-rules",
            f"The rules on what is sold and what retires date from {RULES_DATE}. Upgrade Advisor, or check "
            "the provider's announcements before you buy.",
        )
