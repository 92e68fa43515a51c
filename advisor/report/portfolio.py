"""The report of `portfolio`."""

from collections.abc import Iterator
from dataclasses import fields

from advisor.advice.portfolio import Figures, Performance, Portfolio
from advisor.report.blocks import Block, Calendar, Chart, Grid, Heading, Paragraph, Report
from advisor.report.words import day, holding, last_day, money, percent
from advisor.usage.commitments import SHARED


def _cells(figures: Figures) -> tuple[str, ...]:
    shares = (figures.savings_rate, figures.coverage, figures.utilisation)
    return (
        money(figures.on_demand_cost),
        money(figures.cost),
        *(percent(share, 1) for share in shares),
        money(figures.waste),
    )


def _name(held: Performance) -> str:
    remarks = ["estimated price"] if held.estimated else []
    if held.scope != SHARED:
        remarks.append(f"only {held.scope}")
    if held.renews:
        remarks.append("renews itself")
    if held.state != "active":
        remarks.append(held.state)
    name = f"{holding(held)} ({', '.join(remarks)})" if remarks else holding(held)
    return f"{name}: {held.covers}"


def _blocks(result: Portfolio) -> Iterator[Block]:
    basis = "the bill's own, amortised" if result.basis == "bill" else "simulated where no bill states them"
    yield Paragraph(
        f"From {day(result.start)} to {last_day(result.end)}. Figures are {basis}, in {result.currency}."
    )
    rows = [
        ("All", *_cells(result.totals)),
        *((month.month, *_cells(month)) for month in result.months[::-1] if len(result.months) > 1),
    ]
    yield Heading("By month")
    yield Grid(
        ("Month", "If all on demand", "Cost", "Saved", "Coverage", "Used", "Waste"), rows, "lrrrrrr", 7
    )
    yield Chart(
        "Demand and commitments",
        result.series.rename(columns={"mean": "average usage"}),
        f"{result.currency} an hour, on demand",
        steps=["committed"],
    )
    if ran := sorted((c for c in result.commitments if c.utilisation is not None), key=lambda c: -c.waste):
        yield Heading("Commitments, the most wasteful first")
        each = [
            (
                _name(c),
                money(c.cost),
                percent(c.savings_rate),
                percent(c.coverage),
                percent(c.utilisation),
                money(c.waste),
            )
            for c in ran
        ]
        yield Grid(("Commitment", "Cost", "Saved", "Coverage", "Used", "Waste"), each, "lrrrrr", 8)
    if result.uncovered:
        yield Heading("The largest spend with no cover")
        yield Grid(
            ("Usage", "Over the log", "A month, lately"),
            [(u.usage, money(u.on_demand_cost), money(u.monthly_cost)) for u in result.uncovered],
            "lrr",
            5,
        )
    if live := [c for c in result.commitments if c.monthly_lapse_cost is not None]:
        yield Heading("Expiries")
        ends = [
            (f"{day(c.end)}{'?' * c.end_is_assumed}", _name(c), money(c.monthly_lapse_cost)) for c in live
        ]
        yield Grid(("Ends", "Commitment", "A lapse costs a month"), ends, "rlr", 8)
        yield Calendar("Expiry calendar", [(_name(c), max(c.start, result.start), c.end) for c in live])


def report(result: Portfolio) -> Report:
    data = {
        name: getattr(result, name)
        for name in (
            "start",
            "end",
            "currency",
            "basis",
            "model_error",
            "totals",
            "commitments",
            "months",
            "uncovered",
        )
    }
    columns = [field.name for field in fields(Performance)]
    columns.insert(columns.index("id"), "currency")  # where it was released
    records = [{**vars(c), "currency": result.currency} for c in result.commitments]
    return Report(
        "Portfolio",
        result.verdict,
        list(_blocks(result)),
        data,
        columns,
        records,
        result.provenance,
        result.notices,
    )
