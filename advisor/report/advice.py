"""The report of `recommend` on cloud usage."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from advisor.planning.results import Advice, Recommendation, Totals
from advisor.report.blocks import Block, Calendar, Chart, Facts, Grid, Heading, Paragraph, Report
from advisor.report.words import day, money, number, percent, plan, what
from advisor_pricing import HOURS_PER_MONTH

BRIEF_CARDS, BRIEF_ROWS = 3, 5
PURCHASE_COLUMNS = (
    "date", "plan", "provider", "region", "sku", "os", "quantity", "kind", "family", "term_months", "payment",
    "upfront", "total_commitment", "currency", "estimated",
)  # fmt: skip
_ADVICE_COLUMNS = ("expected_saving", "worst_case_loss", "break_even_date", "reason")
_FORECAST_NOTE = (
    "A forecast is an average over possible futures. One that allows for the workload ending falls even "
    "when usage is steady. That risk is why the expected saving is below the saving if usage holds."
)


def _stress(falls: Mapping[str, float]) -> str:
    return f"{' / '.join(f'{fall}%' for fall in falls)}: saves {' / '.join(map(money, falls.values()))}"


def _totals(totals: Totals, currency: str) -> Facts:
    return Facts(
        [
            (
                "Commitment",
                f"{money(totals.total_commitment)} {currency}, of which {money(totals.upfront)} upfront",
            ),
            (
                "Expected saving",
                f"{money(totals.expected_saving)} after risk; {money(totals.expected_first_year_saving)} in "
                "the first year",
            ),
            (
                "If usage holds",
                f"saves {money(totals.saving_if_usage_holds)}; break-even {day(totals.break_even_date)}",
            ),
            ("If usage falls", _stress(totals.saving_if_usage_falls)),
            ("Worst loss", f"{money(totals.worst_case_loss)}, if everything stops tomorrow"),
        ]
    )


def _card(position: int, advice: Advice, everything: bool) -> Facts:
    rows = [
        (
            "Money",
            f"commits {money(advice.total_commitment)} ({money(advice.upfront)} upfront); expected "
            f"saving {money(advice.expected_saving)}; break-even {day(advice.break_even_date)}",
        ),
        ("Why", advice.reason),
    ]
    if everything:
        rows += [
            ("If usage holds", f"saves {money(advice.saving_if_usage_holds)}"),
            ("If usage falls", _stress(advice.saving_if_usage_falls)),
            ("Runner-up", advice.runner_up or ""),
            ("Estimate", advice.estimate or ""),
            ("Form", _form(advice)),
        ]
    return Facts([row for row in rows if row[1]], f"{position}. {what(advice)}: {plan(advice)}")


def _form(advice: Advice) -> str:
    return "; ".join(f"{name}: {value}" for name, value in advice.form.items())


def _listing(purchases: Sequence[Advice], first: Sequence[str], heading: str) -> Grid:
    rows = [
        (label, f"{what(p)}: {plan(p)}", money(p.total_commitment), money(p.expected_saving))
        for label, p in zip(first, purchases, strict=True)
    ]
    return Grid((heading, "Purchase", "Commitment", "Saving"), rows, "rlrr", BRIEF_ROWS)


def _purchases(result: Recommendation, everything: bool) -> Iterator[Block]:
    cards = result.purchases[: None if everything else BRIEF_CARDS]
    if cards:
        yield _totals(result.totals, result.currency)
        yield Heading("Buy now")
        yield from (_card(position, advice, everything) for position, advice in enumerate(cards, 1))
    if rest := result.purchases[len(cards) :]:
        yield _listing(rest, [f"{i}." for i in range(len(cards) + 1, len(result.purchases) + 1)], "")
    if result.later:
        yield Heading("Buy later, if it still runs")
        yield _listing(
            result.later, [f"{'renew ' * (p.action == 'renew')}{day(p.date)}" for p in result.later], "On"
        )
    if totals := result.shorter_term_totals:
        yield Heading("Or, with a shorter term")
        yield Paragraph(
            f"Commit {money(totals.total_commitment)} instead, to save an expected "
            f"{money(totals.expected_first_year_saving)} "
            f"in the first year against {money(result.totals.expected_first_year_saving)}."
        )
        yield _listing(result.shorter_term, [f"{p.term_months} months" for p in result.shorter_term], "Term")
    if cards and not everything:
        yield Heading("On the purchase form")
        yield Facts([(f"{position}.", _form(advice)) for position, advice in enumerate(cards, 1)])


def _context(result: Recommendation) -> Iterator[Block]:
    if result.held:
        yield Heading("Already held")
        rows = [
            (
                f"{number(h.quantity)} {h.plan}: {h.covers}",
                percent(h.utilisation),
                money(h.monthly_waste),
                f"{day(h.end)}{'?' * h.end_is_assumed}",
                h.on_expiry or "",
            )
            for h in result.held
        ]
        yield Grid(("Commitment", "Used", "Waste a month", "Ends", "Then"), rows, "lrrrr", 2 * BRIEF_ROWS)
    if result.passed:
        yield Heading("Nothing to buy")
        rows_passed = [(p.pool, money(p.monthly_on_demand), p.reason) for p in result.passed]
        yield Grid(("Usage", "On demand a month", "Because"), rows_passed, "lrl", BRIEF_ROWS)
    if result.prices.unpriced:
        yield Heading("No price")
        unpriced = [(gap.machine.label(), f"{gap.hours:,.0f}", gap.missing) for gap in result.prices.unpriced]
        yield Grid(("Machine type", "Hours", "Lacks"), unpriced, "lrl", BRIEF_ROWS)


def _charts(result: Recommendation) -> Iterator[Block]:
    for picture in result.pictures:
        lines = pd.concat([picture.past.rename(columns={"mean": "average usage"}), picture.forecasts])
        yield Chart(
            f"{picture.pool}: usage, forecasts and the proposed level",
            lines.assign(**{"covered level": picture.level}),
            picture.unit,
            steps=["covered level"],
            note=_FORECAST_NOTE if picture is result.pictures[0] else "",
        )
    if result.purchases:
        names = {"paid": "paid for the commitments", "avoided": "on-demand cost avoided, if usage holds"}
        lines = result.money.rename(columns=names).assign(
            **{"total commitment": result.totals.total_commitment}
        )
        note = "Break-even is the day by which the cost avoided reaches the total commitment."
        yield Chart("Money over time", lines, result.currency, note=note)
    spans = [(f"held: {h.plan}, {h.covers}", result.as_of, h.end) for h in result.held]
    spans += [
        (f"{what(p)}: {plan(p)}", p.date, p.date + pd.Timedelta(hours=p.term_months * HOURS_PER_MONTH))
        for p in (*result.purchases, *result.later)
    ]
    yield Calendar("Expiry calendar", spans)


def report(result: Recommendation, everything: bool) -> Report:
    prices = result.prices
    data = {
        name: getattr(result, name)
        for name in (
            "as_of",
            "log_days",
            "currency",
            "purchases",
            "later",
            "totals",
            "shorter_term",
            "shorter_term_totals",
            "held",
            "passed",
            "predictors",
        )
    }
    data["unpriced"] = [
        {**gap.machine._asdict(), "hours": gap.hours, "missing": gap.missing} for gap in prices.unpriced
    ]
    data["prices"] = {"dates": prices.dates, "sources": prices.sources}
    basis = Paragraph(
        f"Based on {result.log_days:,.0f} days of usage to {day(result.as_of)}. Money is in "
        f"{result.currency}."
    )
    blocks = [
        *([basis] if result.log_days else []),
        *_purchases(result, everything),
        *_charts(result),
        *_context(result),
    ]
    records = [{**vars(p), "currency": result.currency} for p in result.purchases]
    return Report(
        "Commitment advice",
        result.verdict,
        blocks,
        data,
        (*PURCHASE_COLUMNS, *_ADVICE_COLUMNS),
        records,
        result.provenance,
        result.warnings,
    )
