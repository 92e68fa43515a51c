"""The report of `decide`."""

from collections.abc import Iterator, Sequence

import pandas as pd

from advisor.notices import Notice
from advisor.plural import counted
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Chart, Facts, Grid, Heading, Report
from advisor.report.words import money, percent
from advisor.skirental.decision import Bound, Decision, TradeOff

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
    width = -(-int(dated["day"].max() if len(dated) else 1) // RANGES)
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


def report(
    decision: Decision,
    curve: Sequence[TradeOff],
    unit: str,
    notices: Sequence[Notice],
    provenance: Provenance,
) -> Report:
    problem = decision.problem
    outcomes = decision.policy.outcomes()
    facts = [
        (
            "Algorithm",
            decision.algorithm + ("" if decision.caution is None else f", caution {decision.caution:g}"),
        ),
        (
            "Vote",
            f"{decision.votes} of {counted(decision.voters, 'prediction')} at or past the break-even of "
            f"{float(problem.break_even):,.6g} {unit}s"
            if decision.voters
            else "",
        ),
        ("Worst case", _bound(decision.worst, unit)),
        ("If right", _bound(decision.if_right, unit) if decision.if_right else ""),
        ("Ratios", "are averages over the draw, not promises about this one" if len(outcomes) > 1 else ""),
        ("Dominated", ", ".join(f"{loser} (by {winner})" for loser, winner in problem.dominated.items())),
    ]
    blocks: list[Block] = [Facts([row for row in facts if row[1]])]
    blocks += _distribution(decision, unit) if len(outcomes) > 1 else []
    blocks += _trade_off(curve) if curve else []
    summary = {
        "shop": decision.shop,
        "buy_on": decision.buy_on,
        "buy_at": problem.sellers[decision.shop] if decision.buy_on else None,
        "worst_case_ratio": decision.worst.ratio,
        "ratio_if_right": decision.if_right and decision.if_right.ratio,
        "algorithm": decision.algorithm,
        "caution": decision.caution,
        "votes": decision.votes,
        "voters": decision.voters,
    }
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
