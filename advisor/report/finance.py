"""The HTML report of `recommend`: a first page on which to approve the purchase, and then the
evidence, folded."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from advisor.advice.results import Recommendation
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
from advisor.report.words import between, chance, day, money, what
from advisor_pricing import HOURS_PER_MONTH

FIRST_ROWS, FIRST_WARNINGS = 5, 3
_FORECAST_NOTE = (
    "Each line is one predictor's mean. The ranges also allow for the workload drifting, moving or ending."
)


def _tiles(result: Recommendation) -> Tiles:
    totals = result.totals
    monthly = sum((p.total_commitment - p.upfront) / p.term_months for p in result.purchases)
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
            ("Withstands a fall of", f"{totals.withstands or 0}%", "in all usage, from tomorrow"),
        ]
    )


def _purchases(result: Recommendation) -> Grid:
    shown = result.purchases[: FIRST_ROWS - (len(result.purchases) > FIRST_ROWS)]
    rows = [
        (
            p.product + " (estimated price)" * p.estimated,
            what(p),
            money(p.total_commitment),
            money(p.upfront),
            money(p.expected_saving),
        )
        for p in shown
    ]
    if rest := result.purchases[len(shown) :]:
        sums = (
            money(sum(getattr(p, name) for p in rest))
            for name in ("total_commitment", "upfront", "expected_saving")
        )
        rows.append((f"{len(rest)} smaller purchases, listed below", "", next(sums), next(sums), next(sums)))
    return Grid(("Purchase", "For", "Commitment", "Upfront", "Saving"), rows, "llrrr")


def _charts(result: Recommendation) -> Row:
    names = {"usage": "usage", "forecast": "expected usage", "held": "held", "advised": "held and advised"}
    cover = result.cover.rename(columns=names)
    charts = [
        Chart(
            "Demand and commitments",
            cover,
            f"{result.currency} an hour, at on-demand prices",
            steps=["held", "held and advised"],
            band="8 in 10 futures",
            is_small=True,
        )
    ]
    if result.months:
        names = {
            "left_on_demand": "on demand",
            "held_payments": "held",
            "new_payments": "advised",
            "on_demand_cost": "with no commitment",
        }
        cash = result.to_frame("months").rename(columns=names)
        cash = cash.set_index(pd.DatetimeIndex(cash["month"], tz="UTC"))[list(names.values())]
        charts.append(
            Chart(
                "Cash by month, if usage holds",
                cash.loc[:, cash.any()],
                result.currency,
                bars=list(names.values())[:3],
                is_small=True,
            )
        )
    return Row(charts)


def _evidence(result: Recommendation) -> Iterator[Block]:
    if result.purchases:
        yield Fold(
            "The money in full", [advice.totals_in_full(result.totals, result.currency), *_payback(result)]
        )
        cards = [
            block
            for position, purchase in enumerate(result.purchases, 1)
            for block in advice.card(position, purchase)
        ]
        yield Fold("Each purchase: reasons, forms and commands", cards)
    charts = [
        Chart(
            f"{picture.pool}: usage, forecasts and the proposed level",
            pd.concat([picture.past.rename(columns={"mean": "average usage"}), picture.forecasts]).assign(
                **{"covered level": picture.level}
            ),
            picture.unit,
            steps=["covered level"],
            note=_FORECAST_NOTE * (picture is result.pictures[0]),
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
        "Expiry calendar": [Calendar("", spans)] * bool(spans),
        "Further notes": [Notes(result.warnings[FIRST_WARNINGS:])] * (len(result.warnings) > FIRST_WARNINGS),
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


def page(result: Recommendation) -> Report:
    blocks: list[Block] = [_tiles(result), _purchases(result)] if result.purchases else []
    basis = f"Based on {result.log_days:,.0f} days of usage to {day(result.as_of)}."
    following = advice.next_date(result)
    blocks += [
        _charts(result),
        Notes(result.warnings[:FIRST_WARNINGS]),
        Paragraph(
            " ".join(filter(None, (basis, result.backtest_verdict, following and f"Next, on {following}.")))
        ),
        Heading("Evidence", new_page=True),
        *_evidence(result),
    ]
    return replace(advice.report(result, False), blocks=blocks, notices=())
