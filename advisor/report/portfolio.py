"""The report of `portfolio`."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

from advisor.portfolio.chargeback import GroupFigures
from advisor.portfolio.follow_up import FollowUp
from advisor.portfolio.portfolio import Figures, Performance, Portfolio
from advisor.report.actions import cards
from advisor.report.blocks import Bar, Block, Calendar, Chart, Fold, Grid, Heading, Paragraph, Report, Tiles
from advisor.report.questions import contracts
from advisor.report.usage import money_grid
from advisor.report.words import day, end_day, group_name, holding, last_day, money, number, percent
from advisor.usage.accounts import SHARED

#: Without --details, about a screen of each: a group takes one line, and an action about six.
BRIEF_GROUPS = 20
BRIEF_ACTIONS = 3
_ALLOCATIONS = {
    "billed": "as billed",
    "spread": "with unused money spread over each commitment's users",
    "pooled": "pooled at one rate",
}
_FIELDS = (
    "start",
    "end",
    "currency",
    "basis",
    "model_error",
    "totals",
    "commitments",
    "months",
    "uncovered",
    "by",
    "allocation",
    "groups",
    "actions",
    "follow_up",
    "money",
    "monthly_waste",
    "contracts",
)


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


def groups(result: Portfolio) -> Iterator[Block]:
    """The chargeback. It has cents, so that the columns add up."""
    what = (result.by or "").replace(":", " ", 1)
    rows = [
        (
            group_name(group.name, group.account_name, result.by),
            f"{group.on_demand_cost:,.2f}",
            f"{group.cost:,.2f}",
            percent(group.savings_rate, 1),
            percent(group.coverage),
            f"{group.waste:,.2f}",
        )
        for group in result.groups
    ]
    yield Heading(f"By {what}, {_ALLOCATIONS[result.allocation]}")
    yield Grid(
        header=("Group", "If on demand", "Cost", "Saved", "Coverage", "Waste"),
        rows=rows,
        align="lrrrrr",
        brief=BRIEF_GROUPS,
    )


def _follow_up(result: Portfolio) -> Iterator[Block]:
    purchases = result.follow_up
    saved = sum(purchase.saving for purchase in purchases)
    expected = sum(purchase.expected_saving for purchase in purchases)
    as_bought = sum(purchase.expected_as_bought for purchase in purchases)
    yield Heading(f"The advice of {day(purchases[0].date)}")
    yield Paragraph(
        f"So far it has {'saved' if saved >= 0 else 'lost'} {money(abs(saved))} {result.currency}, against "
        f"{money(expected)} expected. For what was bought, from when it was, {money(as_bought)} was expected."
    )
    rows = [
        (
            f"{p.covers}: {p.plan}",
            number(p.advised),
            number(p.bought),
            money(p.expected_saving),
            money(p.saving),
        )
        for p in purchases
    ]
    yield Grid(
        header=("Purchase", "Advised", "Bought", "Expected", "Saved"),
        rows=rows,
        align="lrrrr",
        brief=BRIEF_GROUPS,
    )


def _actions(result: Portfolio, everything: bool) -> Iterator[Block]:
    shown = result.actions[: None if everything else BRIEF_ACTIONS]
    yield Heading("What to do about waste")
    yield from cards(shown, with_commands=everything)
    if len(shown) < len(result.actions):
        yield Paragraph(
            f"... and {len(result.actions) - len(shown):,} more. --details adds them, and commands."
        )
    elif not everything and any(action.commands for action in shown):
        yield Paragraph("--details adds the commands.")


def _months(result: Portfolio) -> Iterator[Block]:
    rows = [("All", *_cells(result.totals))]
    if len(result.months) > 1:
        rows += [(month.month, *_cells(month)) for month in reversed(result.months)]
    yield Heading("By month")
    yield Grid(
        header=("Month", "If all on demand", "Cost", "Saved", "Coverage", "Used", "Waste"),
        rows=rows,
        align="lrrrrrr",
        brief=7,
    )
    yield Chart(
        "Demand and commitments",
        result.series.rename(columns={"mean": "average usage"}),
        f"{result.currency} an hour, on demand",
        steps=["committed"],
    )


def _commitments(result: Portfolio) -> Iterator[Block]:
    ran = [held for held in result.commitments if held.utilisation is not None or held.coverage]
    rows = [
        (
            _name(c),
            money(c.cost),
            percent(c.savings_rate),
            percent(c.coverage),
            percent(c.utilisation),
            money(c.waste),
        )
        for c in sorted(ran, key=lambda held: -held.waste)
    ]
    if rows:
        yield Heading("Commitments, the most wasteful first")
        header = ("Commitment", "Cost", "Saved", "Coverage", "Used", "Waste")
        yield Grid(header=header, rows=rows, align="lrrrrr", brief=8)


def _uncovered(result: Portfolio) -> Iterator[Block]:
    rows = [(u.usage, money(u.on_demand_cost), money(u.monthly_cost)) for u in result.uncovered]
    if rows:
        yield Heading("The largest spend with no cover")
        yield Grid(header=("Usage", "Over the log", "A month, lately"), rows=rows, align="lrr", brief=5)


def _expiries(result: Portfolio) -> Iterator[Block]:
    live = [held for held in result.commitments if held.monthly_lapse_cost is not None]
    if live:
        yield Heading("Expiries")
        ends = [(end_day(c), _name(c), money(c.monthly_lapse_cost)) for c in live]
        yield Grid(header=("Ends", "Commitment", "A lapse costs a month"), rows=ends, align="rlr", brief=8)
        yield Calendar("Expiry calendar", [Bar(_name(c), max(c.start, result.start), c.end) for c in live])


def _basis(result: Portfolio) -> Paragraph:
    basis = "the bill's own, amortised" if result.basis == "bill" else "simulated where no bill states them"
    return Paragraph(
        f"From {day(result.start)} to {last_day(result.end)}. Figures are {basis}, in {result.currency}."
    )


def _asked_for(result: Portfolio) -> Iterator[Block]:
    if result.groups:
        yield from groups(result)
    if result.follow_up:
        yield from _follow_up(result)
    yield from contracts(result.contracts)


def _blocks(result: Portfolio, everything: bool) -> Iterator[Block]:
    yield _basis(result)
    yield from _asked_for(result)
    if result.actions:
        yield from _actions(result, everything)
    yield from _months(result)
    yield from _standing(result, everything)


def _standing(result: Portfolio, everything: bool) -> Iterator[Block]:
    yield from _commitments(result)
    yield from _uncovered(result)
    yield from _expiries(result)
    if result.money and everything:
        yield from (Heading("The whole bill"), money_grid(result.money))


def _csv(result: Portfolio) -> tuple[list[str], Sequence[Any]]:
    """The columns and rows of what was asked for: the groups, the earlier advice, or else the commitments."""
    if result.by:
        return [*(field.name for field in fields(GroupFigures)), "currency"], result.groups
    if "against" in result.provenance.options:
        names = [field.name for field in fields(FollowUp) if field.name != "commitments"]
        return [*names, "currency"], result.follow_up
    columns = [field.name for field in fields(Performance)]
    columns.insert(columns.index("id"), "currency")  # where it was released
    return columns, result.commitments


def report(result: Portfolio, everything: bool) -> Report:
    """What was asked for comes first: groups, earlier advice and actions. The standing figures follow."""
    columns, rows = _csv(result)
    return Report(
        title="Portfolio",
        verdict=result.verdict,
        blocks=list(_blocks(result, everything)),
        data={name: getattr(result, name) for name in _FIELDS},
        columns=columns,
        records=[{**vars(row), "currency": result.currency} for row in rows],
        provenance=result.provenance,
        notices=result.notices,
    )


def _tiles(result: Portfolio) -> Tiles:
    totals = result.totals
    live = [held for held in result.commitments if held.monthly_lapse_cost is not None]
    tiles = [
        (
            "Cost",
            f"{money(totals.cost)} {result.currency}",
            f"{money(totals.on_demand_cost)} if all on demand",
        ),
        ("Savings rate", percent(totals.savings_rate, 1), "against on-demand prices"),
        ("Coverage", percent(totals.coverage), "of usage, at on-demand prices"),
        ("Used", percent(totals.utilisation), "of what was committed"),
        ("Waste", money(totals.waste), f"lately {money(result.monthly_waste)} a month"),
    ]
    return Tiles([*tiles, *(("Next to end", end_day(held), holding(held)) for held in live[:1])])


def page(result: Portfolio) -> Report:
    """The report for HTML: the figures first, and shell lines only in a fold."""
    blocks = [_tiles(result), _basis(result), *_months(result), *_asked_for(result)]
    if result.actions:
        blocks += [Heading("What to do about waste"), *cards(result.actions, with_commands=False)]
    if any(action.commands for action in result.actions):
        blocks.append(Fold("The commands for those actions", list(cards(result.actions, with_commands=True))))
    return replace(report(result, everything=True), blocks=[*blocks, *_standing(result, everything=True)])
