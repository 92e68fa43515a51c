"""The report of `backtest`, for cloud usage and for viewing logs."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from advisor.backtesting.results import VOTE, Backtest, Variant
from advisor.report.advice import PURCHASE_COLUMNS
from advisor.report.blocks import Block, Chart, Grid, Heading, Paragraph, Report
from advisor.report.words import between, day, last_day, money, percent, plan, what
from advisor_pricing.plans import SERVICE_PARTS

_FIELDS = ("start", "end", "currency", "policies", "predictors", "effects", "cautions", "ranges", "notes")
_SEASON_COLUMNS = ("date", "show", "season", "watched", "store", "bought_on", "cost", "currency")


def _capture(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 2) + 0:.2f}"


def _policies(result: Backtest, is_cloud: bool) -> Iterator[Block]:
    yield Heading("Policies")
    rows = [(p.name, money(p.cost), percent(p.savings_rate, 1), _capture(p.capture)) for p in result.policies]
    yield Grid(("Policy", f"Cost, {result.currency}", "Saved", "Capture"), rows, "lrrr")
    yield Paragraph("Capture is the share of the best possible saving that a policy made.")
    if is_cloud:
        yield Chart(
            "Demand, and what Advisor had committed to",
            result.series["demand"].rename(columns={"mean": "average usage"}),
            f"{result.currency} an hour, on demand",
            steps=["committed"],
        )
    yield Chart("Cumulative cost by policy", result.series["cost"], result.currency)
    if is_cloud:
        yield Heading("Their commitments")
        bought = [
            (
                p.name,
                f"{len(p.purchases):,}",
                percent(p.coverage),
                percent(p.utilisation),
                money(p.waste),
                money(p.still_owed),
            )
            for p in result.policies
            if p.utilisation is not None
        ]
        yield Grid(("Policy", "Bought", "Coverage", "Utilisation", "Waste", "Still owed"), bought, "lrrrrr")


def _ranges(result: Backtest) -> Iterator[Block]:
    if not result.ranges:
        return
    sides = [check.side for check in result.ranges]
    yield Heading("How the stated ranges held")
    yield Paragraph(
        f"Asked every half year, the real saving was within the range {sides.count('within')} times in "
        f"{len(sides)}, below it {sides.count('below')} and above it {sides.count('above')}. It should be "
        "within 8 times in 10."
    )
    rows = [
        (day(c.date), money(c.total_commitment), between(c.saving_range), money(c.real_saving), c.side)
        for c in result.ranges
    ]
    yield Grid(
        header=("Asked on", "Commitment", "Stated saving", "Real", ""), rows=rows, align="rrrrl", brief=4
    )


def _variant_row(variant: Variant, is_cloud: bool) -> tuple[str, ...]:
    error = variant.level_error if is_cloud else variant.forecast_error
    figures = money(variant.cost), percent(variant.savings_rate, 1), _capture(variant.capture)
    return variant.name, str(variant.rank or "-"), percent(error, 1), *figures


def _variants(result: Backtest, is_cloud: bool) -> Iterator[Block]:
    if not result.predictors:
        return
    yield Heading("Each predictor alone, and other cautions")
    by_rank = sorted(result.predictors, key=lambda variant: variant.rank or 0)
    rows = [_variant_row(variant, is_cloud) for variant in (*by_rank, *result.cautions)]
    yield Grid(("Advisor with", "Rank", "Error", "Cost", "Saved", "Capture"), rows, "lrrrrr")
    measure = "the hours for which each level was in use over the next year" if is_cloud else "episodes"
    yield Paragraph(f"The rank goes by the error in {measure}, as a bold forecast can save most by luck.")
    yield from map(Paragraph, result.effects)
    saved = pd.DataFrame(
        {"advisor": [100 * v.savings_rate for v in result.cautions]}, [v.caution for v in result.cautions]
    )
    yield Chart(
        title="Saving against caution",
        lines=saved,
        y_label="% saved",
        x_label="caution: 0 trusts the forecasts fully, 1 least",
    )
    unit = f"{result.currency} an hour over the next four weeks" if is_cloud else "episodes"
    yield Chart(
        "Each predictor against what happened",
        result.series["forecasts"].drop(columns=VOTE, errors="ignore"),
        unit,
    )


def _season_row(bill: Any) -> tuple[str, str, str]:
    text = f"{bill.show}, season {bill.season}: {bill.watched} watched at {bill.store}"
    if bill.bought_on:
        text += f", bought at episode {bill.bought_on}"
    return day(bill.date), text, money(bill.cost)


def _ledger(result: Backtest, is_cloud: bool) -> Iterator[Block]:
    if all(policy.name != "advisor" for policy in result.policies):
        return
    purchases = result.policy("advisor").purchases
    yield Heading("Advisor's ledger")
    if not purchases:
        yield Paragraph("It bought nothing.")
    elif is_cloud:
        rows = [(day(p.date), f"{what(p)}: {plan(p)}", money(p.total_commitment)) for p in purchases]
        yield Grid(header=("Date", "Purchase", "Commitment"), rows=rows, align="rlr", brief=3)
    else:
        rows = list(map(_season_row, purchases))
        yield Grid(header=("Date", "Purchase", "Cost"), rows=rows, align="rlr", brief=3)


def report(result: Backtest) -> Report:
    """Every policy's cost, then the ranges, the variants and what Advisor bought."""
    is_cloud = "demand" in result.series
    basis = Paragraph(
        f"Replayed from {day(result.start)} to {last_day(result.end)}. {' '.join(result.notes)}"
    )
    blocks = [
        basis,
        *_policies(result, is_cloud),
        *_ranges(result),
        *_variants(result, is_cloud),
        *_ledger(result, is_cloud),
    ]
    data = {name: getattr(result, name) for name in _FIELDS}
    records = [
        {"policy": policy.name, **vars(p), "currency": result.currency}
        for policy in result.policies
        for p in policy.purchases
    ]
    columns = ("policy", *((*PURCHASE_COLUMNS, *SERVICE_PARTS) if is_cloud else _SEASON_COLUMNS))
    return Report(
        title="Backtest",
        verdict=result.verdict,
        blocks=blocks,
        data=data,
        columns=columns,
        records=records,
        provenance=result.provenance,
        notices=result.notices,
    )
