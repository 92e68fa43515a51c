"""The HTML report of `recommend`: a first page on which to approve the purchase, and then the
evidence, folded."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from advisor.advice.results import Advice, Recommendation, Term
from advisor.report import advice, advice_sections, advice_words, questions
from advisor.report.blocks import (
    Bar,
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
from advisor.report.budget import later_months, months_chart, months_table
from advisor.report.words import between, chance, day, in_brief, money, percent, without_options

#: What the first page has room for, in print.
FIRST_ROWS = 5
FIRST_TERMS = 8
FIRST_WARNINGS = 3
_BAND = "8 in 10 futures"
_FORECAST_NOTE = (
    "Each line is one predictor's mean. The ranges also allow for the workload drifting, moving or ending."
)


def _tiles(result: Recommendation) -> Tiles:
    totals = result.totals
    monthly = sum((p.total_commitment - p.upfront) / p.term_months for p in result.purchases)
    months = max(p.term_months for p in result.purchases)
    withstood = "in all usage, renewals included" if result.later else "in all usage, from tomorrow"
    tiles = [
        ("Commitment now", f"{money(totals.total_commitment)} {result.currency}", f"over {months} months"),
        ("Paid upfront", money(totals.upfront), f"then {money(monthly)} a month"),
        ("Expected saving", money(totals.expected_saving), f"likely {between(totals.saving_range)}"),
        ("Chance of a loss", chance(totals.chance_of_loss), f"break-even {day(totals.break_even_date)}"),
        ("Withstands a fall of", f"{totals.withstands or 0}%", withstood),
    ]
    if result.year and result.later:
        tiles.append(("In 12 months", money(result.year.committed), "committed, with later steps"))
    return Tiles(tiles)


def _purchases(result: Recommendation) -> Grid:
    """If there are too many, the last row sums up the rest. The riskiest is never among those."""
    count = FIRST_ROWS if len(result.purchases) <= FIRST_ROWS else FIRST_ROWS - 1
    ordered = advice_words.with_riskiest_in_view(result.purchases, count)

    def sums(purchases: Sequence[Advice]) -> tuple[str, str, str]:
        return (
            money(sum(p.total_commitment for p in purchases)),
            money(sum(p.upfront for p in purchases)),
            money(sum(p.expected_saving for p in purchases)),
        )

    rows = [
        (
            f"{p.product} (estimated price)" if p.estimated else p.product,
            f"{in_brief(p)}: {p.workloads}" if p.workloads and not p.sku else in_brief(p),
            *sums([p]),
            chance(p.chance_of_loss),
        )
        for p in ordered[:count]
    ]
    if rest := ordered[count:]:
        worst = chance(advice_words.riskiest(rest).chance_of_loss)
        rows.append((f"{len(rest)} more purchases, listed below", "", *sums(rest), f"up to {worst}"))
    return Grid(("Purchase", "For", "Commitment", "Upfront", "Saving", "Loses"), rows, "llrrrr")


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


def demand_chart(result: Recommendation) -> Chart:
    """Usage, past and to come, beside what the commitments could cover."""
    names = {"usage": "usage", "forecast": "expected usage", "held": "held", "advised": "with the plan"}
    return Chart(
        "Demand and commitments",
        result.cover.rename(columns=names),
        f"{result.currency} an hour, at on-demand prices",
        steps=["held", "with the plan"],
        band=_BAND,
        is_small=True,
    )


def _held_back_by(result: Recommendation) -> tuple[str, str]:
    """Why no more is bought today: a label for the chart, and a sentence."""
    most = result.by_amount.iloc[-1]
    gain = most["expected"] - result.totals.expected_saving
    if result.against_advice and not result.against_advice.is_the_advice:
        return "", ""
    if gain <= 0:
        return "it would stand idle", ""
    if result.ladder and result.ladder.is_followed:
        return "left to the ladder", "More would take the place of the ladder's later steps."
    if result.limits:
        return "past your limits", "More would go past a limit that you set."
    if most["with_later"] - result.totals.expected_saving < gain / 2:
        return "left to later steps", "More would mostly take the place of the renewals and later steps."
    return "not yet proven", "More would rest on usage that is too young or unsteady to commit to."


def amount_chart(result: Recommendation) -> Chart:
    """What more or less of today's purchases would save."""
    totals = result.totals
    label, note = _held_back_by(result)
    names = {"expected": "expected saving", "with_later": "what more adds to the whole plan"}
    return Chart(
        "Saving against the amount committed",
        result.by_amount.dropna(axis=1, how="all").rename(columns=names),
        f"{result.currency} saved",
        x_label="committed now, in the same mix of plans",
        band=_BAND,
        is_small=True,
        note=note,
        mark=(
            "your plan" if result.against_advice else "advised",
            totals.total_commitment,
            totals.expected_saving,
        ),
        beyond_mark=label,
    )


def _timeline(result: Recommendation, most: int | None = None) -> Calendar:
    """With only the `most` dearest terms, if that is given, each with what follows it."""
    chains: list[list[Term]] = []
    for term in result.timeline:
        if not term.follows:
            chains.append([])
        chains[-1].append(term)
    by_cost = sorted(chains, key=lambda chain: -max(term.monthly_cost for term in chain))
    dearest = {term for chain in by_cost[:most] for term in chain}
    bars = [
        Bar(
            label=f"{'then ' * term.follows}{term.label}",
            start=term.start,
            end=term.end,
            part=term.part,
            remark=f"from {day(term.start)}" if term.part == "later" else term.then,
        )
        for term in result.timeline
        if term in dearest
    ]
    rest = len(result.timeline) - len(bars)
    note = f"Under Evidence, the whole timeline has {rest} smaller ones too." if rest else ""
    return Calendar("What is held, when it ends, and what follows" if most else "", bars, note)


def _evidence(result: Recommendation, notes: Sequence[str]) -> Iterator[Block]:
    if result.purchases:
        yield Fold("The money in full", [advice_sections.totals_in_full(result), *_payback(result)])
        cards = [
            block
            for position, purchase in enumerate(result.purchases, 1)
            for block in advice_sections.card(position, purchase, with_votes=False)
        ]
        yield Fold(
            "Each purchase: reasons, forms and commands", [*advice_sections.free_first(result), *cards]
        )
    elif result.actions:
        yield Fold("Each action: reasons and commands", list(advice_sections.free_first(result)))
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
    folds: dict[str, list[Block]] = {
        "The largest pools": list(charts),
        "Later steps, and a shorter term": [*advice_sections.later(result), *advice_sections.shorter(result)],
        "What is held, and what is not bought": list(advice_sections.context(result)),
        "The whole timeline": [_timeline(result)]
        if sum(not term.follows for term in result.timeline) > FIRST_TERMS
        else [],
        "Further notes": [Notes([*notes, advice_words.floor(result)])] if notes else [],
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
    yield months_table(month for month in result.months if month.planned)
    yield from later_months(result.months)


def _summary(result: Recommendation) -> Paragraph:
    following = advice_words.next_date(result)
    sentences = (
        advice_words.due_soon(result) or (following and f"Next, on {following}."),
        f"On last week's usage: {advice_words.position(result)}." if result.after.coverage else "",
        advice_words.prepaying(result),
        result.backtest_verdict,
        f"Based on {advice_words.basis(result)}.",
    )
    return Paragraph(" ".join(filter(None, sentences)))


def page(result: Recommendation) -> Report:
    """The report for HTML. Its data is that of the terminal's, and its warnings name no options."""
    notes = [without_options(warning) for warning in result.warnings]
    alerts = min(len(result.alerts), FIRST_WARNINGS)
    blocks: list[Block] = [Paragraph(advice_words.programme(result)), Notes(notes[:alerts])]
    charts = [demand_chart(result)]
    if result.months:
        charts.append(months_chart(result.months, result.currency, is_small=True))
    actions = [advice_sections.actions_in_brief(result)] if result.actions else []
    if result.purchases:
        charts.insert(0, amount_chart(result))
        blocks += [
            _tiles(result),
            *actions,
            _purchases(result),
            _summary(result),
            Row(charts),
            _choices(result),
            *([Paragraph(questions.ladder_in_words(result.ladder))] if result.ladder else ()),
        ]
    else:
        blocks += [*actions, _summary(result), Row(charts)]
    blocks += [
        Notes(notes[alerts:FIRST_WARNINGS]),
        _timeline(result, FIRST_TERMS),
        *questions.answers(result),
        *advice_sections.changes(result, everything=True),
        Heading("Evidence", new_page=True),
        *_evidence(result, notes[FIRST_WARNINGS:]),
    ]
    return replace(advice.report(result, False), blocks=blocks, notices=())
