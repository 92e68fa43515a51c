"""The report of `recommend` on cloud usage: one screen, or everything."""

from collections.abc import Iterator, Sequence

from advisor.advice.results import Advice, Recommendation
from advisor.frames import flat
from advisor.report.advice_sections import (
    BRIEF_ROWS,
    actions_in_brief,
    card,
    changes,
    context,
    free_first,
    later,
    shorter,
    totals_in_full,
)
from advisor.report.advice_words import (
    basis,
    due_soon,
    floor,
    next_date,
    position,
    prepaying,
    programme,
    risk,
    where_to_buy,
    with_riskiest_in_view,
)
from advisor.report.blocks import Block, Facts, Grid, Heading, Paragraph, Report
from advisor.report.budget import months_table
from advisor.report.questions import answers, ladder_in_words
from advisor.report.words import (
    between,
    buyer,
    in_brief,
    money,
)
from advisor.usage.accounts import SHARED
from advisor_pricing.plans import SERVICE_PARTS, VM_PARTS

PURCHASE_COLUMNS = (
    "date",
    "plan",
    *VM_PARTS,
    "quantity",
    "kind",
    "family",
    "term_months",
    "payment",
    "upfront",
    "total_commitment",
    "currency",
    "estimated",
)
_ADVICE_COLUMNS = (
    "expected_saving",
    "worst_case_loss",
    "break_even_date",
    "reason",
    *SERVICE_PARTS,
    "saving_range_low",
    "saving_range_middle",
    "saving_range_high",
    "chance_of_loss",
    "account",
    "scope",
)
_FIELDS = (
    "as_of",
    "today",
    "log_days",
    "currency",
    "purchases",
    "later",
    "totals",
    "year",
    "months",
    "shorter_term",
    "shorter_term_totals",
    "held",
    "monthly_waste",
    "passed",
    "predictors",
    "limits",
    "min_saving",
    "alerts",
    "backtest_verdict",
    "model_error",
    "before",
    "after",
    "choices",
    "prepaying",
    "due_soon",
    "sharing",
    "actions",
    "commitment_after_actions",
    "against_advice",
    "since",
    "scenarios",
    "as_forecast",
    "ladder",
    "contracts",
)


def _choices(result: Recommendation) -> Iterator[Block]:
    """Their terms differ, so the first year's saving is what compares them."""
    rows = [
        (
            f"{choice.name}: {' '.join(choice.options)}" if choice.options else choice.name,
            money(choice.total_commitment),
            money(choice.upfront),
            money(choice.expected_saving),
            money(choice.expected_first_year_saving),
        )
        for choice in result.choices
    ]
    if len(rows) > 1:
        yield Paragraph("")
        yield Grid(("Choices", "Commits", "Upfront", "Saves", "Year one"), rows, "lrrrr", spare_last=True)


def _purchases(result: Recommendation) -> Grid:
    has_several_buyers = len({p.account for p in result.purchases if p.scope == SHARED} - {None}) > 1

    def name(purchase: Advice) -> str:
        names_buyer = has_several_buyers and purchase.account and purchase.scope == SHARED
        where = f" in {buyer(purchase)}" if names_buyer else ""
        return f"{in_brief(purchase)}{where}: {purchase.plan}{'*' if purchase.estimated else ''}"

    rows = [
        (
            name(p),
            money(p.total_commitment),
            money(p.expected_saving),
            between(p.saving_range),
        )
        for p in with_riskiest_in_view(result.purchases, BRIEF_ROWS)
    ]
    title = "Buy now (* estimated price)" if result.totals.estimated else "Buy now"
    return Grid((title, "Commits", "Saves", "Range"), rows, "lrrr", brief=BRIEF_ROWS, spare_last=True)


def _outlook(result: Recommendation) -> list[tuple[str, str]]:
    return [
        ("Ladder", ladder_in_words(result.ladder)),
        ("Buy in", where_to_buy(result)),
        (
            "Effect" if result.purchases or result.actions else "Held",
            position(result) if result.after.coverage else "",
        ),
        ("Next", due_soon(result) or next_date(result)),
        ("Backtest", result.backtest_verdict or ""),
        ("Log", basis(result) if result.log_days else ""),
    ]


def _facts(rows: Sequence[tuple[str, str]]) -> Iterator[Block]:
    if known := [(label, value) for label, value in rows if value]:
        yield Facts(known)


def _screen(result: Recommendation) -> Iterator[Block]:
    if text := programme(result):
        yield Paragraph(text)
    if result.actions:
        yield from (Paragraph(""), actions_in_brief(result))
    if result.purchases:
        yield from (Paragraph(""), _purchases(result), *_choices(result), Paragraph(""))
    upfront = f"{money(result.totals.upfront)} {result.currency}. {prepaying(result)}"
    terms = [("Upfront", upfront), ("Risk", risk(result))] if result.purchases else []
    yield from _facts([*terms, *_outlook(result)])
    yield from answers(result)
    yield from changes(result, everything=False)


def _everything(result: Recommendation) -> Iterator[Block]:
    if text := programme(result):
        yield Paragraph(text)
    if result.log_days:
        yield Paragraph(f"Money is in {result.currency}. {floor(result)}".strip())
    totals = totals_in_full(result).rows if result.purchases else []
    yield from _facts([*totals, ("Upfront", prepaying(result)), *_outlook(result)])
    yield from _choices(result)
    yield from answers(result)
    yield from changes(result, everything=True)
    yield from free_first(result)
    if result.purchases:
        yield Heading("Buy now")
        for place, advice in enumerate(result.purchases, 1):
            yield from card(place, advice)
    yield from later(result)
    if result.months:
        yield Heading("By month, with the whole plan")
        yield months_table(month for month in result.months if month.planned)
    yield from (*shorter(result), *context(result))


def report(result: Recommendation, everything: bool) -> Report:
    """One screen or, with `everything`, all that is known."""
    prices = result.prices
    data = {name: getattr(result, name) for name in _FIELDS}
    data["unpriced"] = [
        {**gap.machine.parts(), "hours": gap.hours, "missing": gap.missing} for gap in prices.unpriced
    ]
    data["prices"] = {"dates": prices.dates, "sources": prices.sources}
    return Report(
        title="Commitment advice",
        verdict=result.verdict,
        blocks=list(_everything(result) if everything else _screen(result)),
        data=data,
        columns=(*PURCHASE_COLUMNS, *_ADVICE_COLUMNS),
        records=[{**flat(p), "currency": result.currency} for p in result.purchases],
        provenance=result.provenance,
        notices=result.notices,
        details="" if everything else "reasons, forms, the commands to buy, and what is not bought",
    )
