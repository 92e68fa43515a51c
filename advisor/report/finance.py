"""The HTML report of `recommend`: a first page on which to approve the purchase, and then the
evidence, folded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from advisor.advice.results import Advice, Recommendation
from advisor.report import advice
from advisor.report.blocks import (
    Block,
    Calendar,
    Chart,
    Fold,
    Grid,
    Heading,
    Notes,
    Paragraph,
    Report,
    Row,
    Tiles,
)
from advisor.report.words import between, chance, day, in_brief, money, percent, what, without_options
from advisor_pricing import HOURS_PER_MONTH

#: What the first page has room for, in print.
FIRST_ROWS = 4
FIRST_WARNINGS = 3
_BAND = "8 in 10 futures"
_FORECAST_NOTE = (
    "Each line is one predictor's mean. The ranges also allow for the workload drifting, moving or ending."
)


def _tiles(result: Recommendation) -> Tiles:
    totals = result.totals
    monthly = sum((p.total_commitment - p.upfront) / p.term_months for p in result.purchases)
    withstood = "in all usage, from tomorrow"
    if totals.withstands_if_renewed != totals.withstands:
        withstood = f"in all usage; {totals.withstands_if_renewed or 0}% if held commitments are renewed"
    return Tiles(
        [
            (
                "Commitment",
                f"{money(totals.total_commitment)} {result.currency}",
                f"over {max(p.term_months for p in result.purchases)} months",
            ),
            ("Paid upfront", money(totals.upfront), f"then {money(monthly)} a month"),
            ("Expected saving", money(totals.expected_saving), f"likely {between(totals.saving_range)}"),
            ("Chance of a loss", chance(totals.chance_of_loss), f"break-even {day(totals.break_even_date)}"),
            (
                "Withstands a fall of",
                f"{totals.withstands or 0}%",
                withstood,
            ),
        ]
    )


def _purchases(result: Recommendation) -> Grid:
    """If there are too many, the last row sums up the rest."""
    count = FIRST_ROWS if len(result.purchases) <= FIRST_ROWS else FIRST_ROWS - 1
    rest = result.purchases[count:]

    def sums(purchases: Sequence[Advice]) -> tuple[str, str, str]:
        return (
            money(sum(p.total_commitment for p in purchases)),
            money(sum(p.upfront for p in purchases)),
            money(sum(p.expected_saving for p in purchases)),
        )

    rows = [
        (f"{p.product} (estimated price)" if p.estimated else p.product, in_brief(p), *sums([p]))
        for p in result.purchases[:count]
    ]
    if rest:
        rows.append((f"{len(rest)} smaller purchases, listed below", "", *sums(rest)))
    return Grid(("Purchase", "For", "Commitment", "Upfront", "Saving"), rows, "llrrr")


def _choices(result: Recommendation) -> Grid:
    rows = [
        (
            choice.name.capitalize(),
            money(choice.total_commitment),
            money(choice.upfront),
            money(choice.expected_saving),
            money(choice.expected_first_year_saving),
            chance(choice.chance_of_loss),
            percent(choice.savings_rate),
        )
        for choice in result.choices
    ]
    header = ("Choice", "Commitment", "Upfront", "Saving", "In year one", "Chance of a loss", "Savings rate")
    return Grid(header, rows, "lrrrrrr")


def _demand_chart(result: Recommendation) -> Chart:
    names = {"usage": "usage", "forecast": "expected usage", "held": "held", "advised": "held and advised"}
    return Chart(
        "Demand and commitments",
        result.cover.rename(columns=names),
        f"{result.currency} an hour, at on-demand prices",
        steps=["held", "held and advised"],
        band=_BAND,
        is_small=True,
    )


def _amount_chart(result: Recommendation) -> Chart:
    totals = result.totals
    has_more = result.by_amount["expected"].iloc[-1] > totals.expected_saving
    return Chart(
        "Saving against the amount committed",
        result.by_amount.rename(columns={"expected": "expected saving"}),
        f"{result.currency} saved",
        x_label="committed, in the same mix of plans",
        band=_BAND,
        is_small=True,
        note="More waits for evidence, expiries or your limits." if has_more else "",
        mark=("advised", totals.total_commitment, totals.expected_saving),
    )


def _cash_chart(result: Recommendation) -> Chart:
    """Upfront payments are named and not drawn, as one of them would flatten all else."""
    months = result.to_frame("months")
    months.index = pd.DatetimeIndex(months["month"], tz="UTC")
    cash = pd.DataFrame(
        {
            "on demand": months["left_on_demand"],
            "held": months["held_payments"] - months["held_upfront"],
            "advised": months["new_payments"] - months["new_upfront"],
            "with no commitment": months["on_demand_cost"],
        }
    ).round(2)
    upfront = months["held_upfront"].sum() + months["new_upfront"].sum()
    return Chart(
        "Cash by month, if usage holds",
        cash.loc[:, cash.any()],
        result.currency,
        bars=["on demand", "held", "advised"],
        is_small=True,
        note=f"Not drawn: {money(upfront)} paid upfront." if upfront else "",
    )


def _evidence(result: Recommendation, notes: Sequence[str]) -> Iterator[Block]:
    if result.purchases:
        yield Fold("The money in full", [advice.totals_in_full(result), *_payback(result)])
        cards = [
            block
            for position, purchase in enumerate(result.purchases, 1)
            for block in advice.card(position, purchase)
        ]
        yield Fold("Each purchase: reasons, forms and commands", [*advice.free_first(result), *cards])
    charts = [
        Chart(
            f"{picture.pool}: usage, forecasts and the proposed level",
            pd.concat([picture.past.rename(columns={"mean": "average usage"}), picture.forecasts]).assign(
                **{"covered level": picture.level}
            ),
            picture.unit,
            steps=["covered level"],
            note=_FORECAST_NOTE if picture is result.pictures[0] else "",
        )
        for picture in result.pictures
    ]
    spans = [(f"held: {h.plan}, {h.covers}", result.as_of, h.end) for h in result.held]
    spans += [
        (f"{what(p)}: {p.product}", p.date, p.date + pd.Timedelta(hours=p.term_months * HOURS_PER_MONTH))
        for p in (*result.purchases, *result.later)
    ]
    folds: dict[str, list[Block]] = {
        "The largest pools": list(charts),
        "Later steps, and a shorter term": [*advice.later(result), *advice.shorter(result)],
        "What is held, and what is not bought": list(advice.context(result)),
        "Expiry calendar": [Calendar("", spans)] if spans else [],
        "Further notes": [Notes(notes)] if notes else [],
    }
    yield from (Fold(title, blocks) for title, blocks in folds.items() if blocks)


def _payback(result: Recommendation) -> Iterator[Block]:
    names = {"paid": "paid for the commitments", "avoided": "on-demand cost avoided, if usage holds"}
    lines = result.money.rename(columns=names).assign(**{"total commitment": result.totals.total_commitment})
    yield Chart(
        "Money over time",
        lines,
        result.currency,
        note="Break-even is the day by which the cost avoided reaches the total commitment.",
    )
    rows = [
        (m.month, *map(money, (m.on_demand_cost, m.held_payments, m.new_payments, m.cost)))
        for m in result.months
    ]
    yield Grid(("Month", "With no commitment", "Held", "Advised", "Total paid"), rows, "lrrrr")


def _summary(result: Recommendation) -> Paragraph:
    following = advice.next_date(result)
    sentences = (
        advice.due_soon(result) or (following and f"Next, on {following}."),
        f"On last week's usage: {advice.position(result)}." if result.after.coverage else "",
        advice.prepaying(result),
        result.backtest_verdict,
        f"Based on {advice.basis(result)}.",
    )
    return Paragraph(" ".join(filter(None, sentences)))


def page(result: Recommendation) -> Report:
    """The report for HTML. Its data is that of the terminal's, and its warnings name no options."""
    notes = [without_options(warning) for warning in result.warnings]
    alerts = min(len(result.alerts), FIRST_WARNINGS)
    blocks: list[Block] = [Notes(notes[:alerts])]
    if result.purchases:
        charts = Row([_amount_chart(result), _demand_chart(result), _cash_chart(result)])
        blocks += [_tiles(result), _purchases(result), _summary(result), charts, _choices(result)]
    else:
        blocks += [_summary(result), Row([_demand_chart(result)])]
    blocks += [
        Notes(notes[alerts:FIRST_WARNINGS]),
        Heading("Evidence", new_page=True),
        *_evidence(result, notes[FIRST_WARNINGS:]),
    ]
    return replace(advice.report(result, False), blocks=blocks, notices=())
