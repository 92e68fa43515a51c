"""The report of `decide`."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from advisor.notices import Notice
from advisor.plural import counted
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Chart, Facts, Grid, Heading, Report
from advisor.report.words import money, percent
from advisor.skirental.decision import Bound, Decision, TradeOff

#: A distribution's days are summed into this many rows for each shop, which fit a screen.
RANGES = 10


def _sentence(decision: Decision, unit: str) -> str:
    shop = decision.shop
    seller = decision.problem.sellers[decision.shop]
    buy = "buy the season" if unit == "episode" else "buy"
    if decision.buy_on is None:
        return f"Rent at {shop}; never {buy}."
    if decision.buy_on == 1:
        return f"{buy.capitalize()} at {seller} straight away."
    moved = f"switch to {seller} and " if seller != shop else ""
    return f"Rent at {shop}; {moved}{buy} {'on' if unit == 'day' else 'at'} {unit} {decision.buy_on:,}."


def _bound(bound: Bound, unit: str) -> str:
    if bound.days is None:
        return "no bound" if bound.ratio > 1 else "cannot arise"
    return (
        f"{bound.ratio:.4f} times the best in hindsight: {money(bound.cost)} against "
        f"{money(bound.hindsight)}, after {counted(bound.days, unit)}"
    )


def _distribution(decision: Decision, unit: str) -> Iterator[Block]:
    outcomes = pd.DataFrame(
        [(s.name, d, c) for s, d, c in decision.policy.outcomes()], columns=["shop", "day", "chance"]
    )
    dated = outcomes.dropna().astype({"day": int})
    last_day = int(dated["day"].max()) if len(dated) else 1
    width = math.ceil(last_day / RANGES)
    rows = [
        (
            shop,
            " to ".join(dict.fromkeys(f"{d:,}" for d in (group["day"].min(), group["day"].max()))),
            percent(group["chance"].sum(), 1),
        )
        for (shop, _), group in dated.groupby(["shop", (dated["day"] - 1) // width])
    ]
    rows += [
        (row.shop, "never", percent(row.chance, 1)) for row in outcomes[outcomes["day"].isna()].itertuples()
    ]
    yield Heading("The distribution that it was drawn from")
    yield Grid(("Shop", f"Buy on {unit}", "Chance"), rows, "lrr")


def _trade_off(points: Sequence[TradeOff]) -> Iterator[Block]:
    yield Heading("Worst case against the cost when right")
    rows = [
        (
            p.algorithm,
            "-" if p.caution is None else f"{p.caution:g}",
            f"{p.worst_case_ratio:.4f}",
            f"{p.ratio_if_right:.4f}",
        )
        for p in points
    ]
    yield Grid(("Algorithm", "Caution", "Worst case", "If right"), rows, "lrrr")
    frame = pd.DataFrame(map(vars, points)).pivot_table(
        "ratio_if_right", "worst_case_ratio", "algorithm", "min"
    )
    yield Chart(
        title="The trade-off",
        lines=frame,
        y_label="ratio if the prediction is right",
        x_label="worst-case ratio",
        from_zero=False,
    )


def _facts(decision: Decision, unit: str, is_drawn: bool) -> Iterator[tuple[str, str]]:
    problem = decision.problem
    caution = "" if decision.caution is None else f", caution {decision.caution:g}"
    yield "Algorithm", decision.algorithm + caution
    if decision.voters:
        votes = f"{decision.votes} of {counted(decision.voters, 'prediction')}"
        yield "Vote", f"{votes} at or past the break-even of {float(problem.break_even):,.6g} {unit}s"
    yield "Worst case", _bound(decision.worst, unit)
    if decision.if_right:
        yield "If right", _bound(decision.if_right, unit)
    if is_drawn:
        yield "Ratios", "are averages over the draw, not promises about this one"
    if problem.dominated:
        yield "Dominated", ", ".join(f"{loser} (by {winner})" for loser, winner in problem.dominated.items())


def _summary(decision: Decision) -> dict[str, Any]:
    """The one row of the CSV, and the head of the JSON."""
    return {
        "shop": decision.shop,
        "buy_on": decision.buy_on,
        "buy_at": decision.problem.sellers[decision.shop] if decision.buy_on else None,
        "worst_case_ratio": decision.worst.ratio,
        "ratio_if_right": decision.if_right and decision.if_right.ratio,
        "algorithm": decision.algorithm,
        "caution": decision.caution,
        "votes": decision.votes,
        "voters": decision.voters,
    }


def report(
    decision: Decision,
    curve: Sequence[TradeOff],
    unit: str,
    notices: Sequence[Notice],
    provenance: Provenance,
) -> Report:
    """`curve` is the trade-off, if it was asked for, and `unit` is what one use is called."""
    problem = decision.problem
    outcomes = decision.policy.outcomes()
    is_drawn = len(outcomes) > 1
    blocks: list[Block] = [Facts(list(_facts(decision, unit, is_drawn)))]
    if is_drawn:
        blocks += _distribution(decision, unit)
    if curve:
        blocks += _trade_off(curve)
    summary = _summary(decision)
    data = summary | {
        "worst_case": decision.worst,
        "if_right": decision.if_right,
        "break_even": problem.break_even,
        "shops": problem.shops,
        "dominated": list(problem.dominated),
        "trade_off": curve,
        "distribution": [
            {"shop": shop.name, "buy_on": day, "probability": chance} for shop, day, chance in outcomes
        ],
    }
    return Report(
        title="Rent or buy",
        verdict=_sentence(decision, unit),
        blocks=blocks,
        data=data,
        columns=list(summary),
        records=[summary],
        provenance=provenance,
        notices=[*notices, *decision.notices],
    )
