"""The report of `budget`, and the months as `recommend` shows them too."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from advisor.advice.budget import Budget, GroupMonth
from advisor.advice.results import Month, Year
from advisor.frames import in_cents
from advisor.plural import counted
from advisor.report.blocks import Block, Chart, Grid, Heading, Paragraph, Report
from advisor.report.questions import contracts
from advisor.report.words import group_name, last_day, money, percent

#: Without --details, about a screen of groups.
BRIEF_GROUPS = 20
#: A share in a CSV has this many places, so that a spreadsheet shows hundredths of a percent.
SHARE_PLACES = 4
_FIELDS = (
    "as_of",
    "today",
    "currency",
    "covers",
    "by",
    "months",
    "totals",
    "year",
    "actions",
    "money",
    "contracts",
)
_MONEY = [field.name for field in fields(Month) if field.name not in ("month", "coverage", "days", "planned")]
_FIRST_COLUMNS = ("amortised_cost", "amortised_low", "amortised_high", "cost")


def _month_name(month: Month) -> str:
    is_whole = month.days >= pd.Period(month.month).days_in_month
    return month.month if is_whole else f"{month.month} ({month.days:.3g} d)"


def months_table(months: Iterable[Month]) -> Grid:
    """Amortised cost with its range, and cash."""
    rows = [
        (
            _month_name(month),
            money(month.amortised_cost),
            f"{money(month.amortised_low)} to {money(month.amortised_high)}",
            money(month.cost),
            money(month.held_upfront + month.new_upfront + month.later_upfront),
            percent(month.coverage),
        )
        for month in months
    ]
    return Grid(("Month", "Amortised", "8 times in 10", "Cash", "Upfront", "Coverage"), rows, "lrrrrr")


def later_months(months: Sequence[Month]) -> Iterator[Block]:
    """Those beyond the plan's year, until its purchases end."""
    if unplanned := [month for month in months if not month.planned]:
        yield Heading("Beyond the plan")
        yield Paragraph("No renewal is planned after twelve months, so here what ends is taken to lapse.")
        yield months_table(unplanned)


def months_chart(months: Sequence[Month], currency: str, is_small: bool = False) -> Chart:
    """The plan's whole months. Upfront payments are named and not drawn, as one would flatten all else."""
    planned = [month for month in months if month.planned]
    rows = {
        pd.Timestamp(month.month, tz="UTC"): {
            "on demand": month.left_on_demand,
            "held": month.held_payments - month.held_upfront,
            "bought now": month.new_payments - month.new_upfront,
            "bought later": month.later_payments - month.later_upfront,
            "amortised": month.amortised_cost,
            "with no commitment": month.on_demand_cost,
        }
        for month in planned
        if _month_name(month) == month.month
    }
    cash = pd.DataFrame.from_dict(rows, orient="index").round(2)
    upfront = sum(month.held_upfront + month.new_upfront + month.later_upfront for month in planned)
    return Chart(
        "Cash by month, with the whole plan",
        cash.loc[:, cash.any()],
        currency,
        bars=["on demand", "held", "bought now", "bought later"],
        is_small=is_small,
        note=f"Not drawn: {money(upfront)} paid upfront." if upfront else "",
    )


def _groups(result: Budget) -> Iterator[Block]:
    """The first two whole months, and the totals of all that are planned."""
    planned = [month for month in result.totals if month.planned]
    first = [month.month for month in planned if _month_name(month) == month.month][:2]
    by_group: dict[str, list[GroupMonth]] = {}
    for month in result.months:
        if isinstance(month, GroupMonth) and month.planned:
            by_group.setdefault(group_name(month.group, month.account_name, result.by), []).append(month)
    rows = [
        (
            name,
            *(money(month.amortised_cost) for month in months if month.month in first),
            money(sum(month.amortised_cost for month in months)),
            money(sum(month.cost for month in months)),
        )
        for name, months in by_group.items()
    ]
    yield Heading(f"By {(result.by or '').replace(':', ' ', 1)}, amortised")
    yield Grid(("Group", *first, f"All to {planned[-1].month}", "In cash"), rows, "lrrrr", brief=BRIEF_GROUPS)
    yield Paragraph(
        "A group keeps its share of each machine type in the last four weeks, but for the schedule."
    )


def _plan_in_words(year: Year, actions: int) -> str:
    first = f"takes {counted(actions, 'free action')} and " if actions else ""
    return (
        f"The plan {first}commits {money(year.committed)}, of which {money(year.upfront)} upfront. With no "
        f"commitment at all, the year would cost {money(year.on_demand_cost)}."
    )


def _blocks(result: Budget, everything: bool) -> Iterator[Block]:
    yield Paragraph(result.covers)
    yield Paragraph(
        f"{_plan_in_words(result.year, len(result.actions))} Usage is to {last_day(result.as_of)}."
    )
    yield months_chart(result.totals, result.currency)
    yield Heading(f"By month, in {result.currency}")
    yield months_table(month for month in result.totals if month.planned)
    if result.by:
        yield from _groups(result)
    yield from contracts(result.contracts)
    if everything:
        yield from later_months(result.totals)


def _records(result: Budget) -> list[dict[Any, Any]]:
    """In whole cents, which the groups of a month share so that they still add up."""
    rows = pd.DataFrame([vars(month) for month in result.months], dtype=object)
    by_month = rows[_MONEY].astype(float).groupby(rows["month"])
    rows[_MONEY] = by_month.transform(in_cents) + 0.0  # adding 0 turns -0 into 0
    rows["coverage"] = rows["coverage"].astype(float).round(SHARE_PLACES) + 0.0
    rows["days"] = rows["days"].astype(float).round(2)
    records: list[dict[Any, Any]] = rows.assign(currency=result.currency).to_dict("records")
    return records


def report(result: Budget, everything: bool) -> Report:
    """What it covers, the months, and any groups."""
    groups = ("group", "account_name") if result.by == "account" else ("group",) if result.by else ()
    others = [field.name for field in fields(Month) if field.name not in ("month", *_FIRST_COLUMNS)]
    return Report(
        title="Budget",
        verdict=result.verdict,
        blocks=list(_blocks(result, everything)),
        data={name: getattr(result, name) for name in _FIELDS},
        columns=("month", *groups, *_FIRST_COLUMNS, *others, "currency"),
        records=_records(result),
        provenance=result.provenance,
        notices=result.notices,
        details="" if everything else "the months beyond the plan",
    )
