"""The tables and cards on a recommendation that the terminal and the page for finance share."""

from collections.abc import Iterator, Sequence

from advisor.advice.results import Advice, Recommendation
from advisor.report.actions import cards, in_a_line
from advisor.report.advice_words import place_to_buy, risk, stress
from advisor.report.blocks import Block, Code, Facts, Grid, Heading, Paragraph
from advisor.report.words import (
    HALF_A_CENT,
    between,
    chance,
    day,
    end_day,
    holding,
    money,
    number,
    percent,
    plan,
    what,
)

#: Rows of a list without --details, so that the advice stays on one screen.
BRIEF_ROWS = 8


def changes(result: Recommendation, everything: bool) -> Iterator[Block]:
    """What has changed since the earlier advice, by cause and then line by line."""
    since = result.since
    if since is None:
        return
    yield Heading(f"Since the advice of {day(since.date)}")
    yield Paragraph(
        f"The amount to commit went from {money(since.total_commitment)} to "
        f"{money(since.total_commitment + since.change)} {result.currency}."
    )
    causes = [(cause.cause, _signed(cause.amount), cause.reason) for cause in since.causes]
    yield Grid(("Cause", "Change", "Why"), causes, "lrl")
    if since.lines:
        lines = [
            (f"{line.covers}: {line.plan}", number(line.before), number(line.now), _signed(line.amount))
            for line in since.lines
        ]
        yield Paragraph("")
        yield Grid(
            ("Purchase", "Then", "Now", "Change"), lines, "lrrr", brief=None if everything else BRIEF_ROWS
        )


def _signed(amount: float) -> str:
    return f"+{money(amount)}" if amount >= HALF_A_CENT else money(amount)


def actions_in_brief(result: Recommendation) -> Grid:
    """The free actions, which the purchases take as done."""
    rows = [
        (in_a_line(action), money(action.monthly_saving) + "*" * action.estimated)
        for action in result.actions
    ]
    is_estimate = any(action.estimated for action in result.actions)
    title = "First, with no fee (* estimated price)" if is_estimate else "First, with no fee"
    return Grid((title, "Saves a month"), rows, "lr", brief=BRIEF_ROWS)


def _with_renewals(result: Recommendation) -> str:
    """Nothing, unless a purchase ends before the longest term does and renewing it adds to the saving."""
    totals = result.totals
    ends_sooner = any(p.term_months < totals.longest_term_months for p in result.purchases)
    if not ends_sooner or totals.saving_with_renewals <= totals.expected_saving:
        return ""
    return (
        f"{money(totals.saving_with_renewals)} over {totals.longest_term_months} months, if all that ends "
        "sooner is renewed where it still pays"
    )


def totals_in_full(result: Recommendation) -> Facts:
    """The money of all the purchases together."""
    totals = result.totals
    rows = {
        "Commitment": f"{money(totals.total_commitment)} {result.currency}, of which "
        f"{money(totals.upfront)} upfront",
        "Expected saving": f"{money(totals.expected_saving)} after risk; "
        f"{money(totals.expected_first_year_saving)} in the first year",
        "With renewals": _with_renewals(result),
        "Risk": risk(result),
        "If usage holds": f"saves {money(totals.saving_if_usage_holds)}; "
        f"break-even {day(totals.break_even_date)}",
        "If usage falls": stress(totals.saving_if_usage_falls),
        "Worst loss": f"{money(totals.worst_case_loss)}, if everything stops tomorrow",
    }
    return Facts([(label, text) for label, text in rows.items() if text])


def free_first(result: Recommendation) -> Iterator[Block]:
    """The actions that cost no fee, and come before the purchases."""
    if result.actions:
        yield Heading("First, with no fee")
        yield from cards(result.actions, with_commands=True)
        yield Paragraph("The purchases are what is left to buy once that is done.")


def card(position: int, advice: Advice, with_votes: bool = True) -> Iterator[Block]:
    """All that is said of one purchase: its money, its reason, and how to buy and undo it."""
    rows = [
        (
            "Money",
            f"commits {money(advice.total_commitment)} ({money(advice.upfront)} upfront); break-even "
            f"{day(advice.break_even_date)}",
        ),
        (
            "Saving",
            f"expected {money(advice.expected_saving)}, likely {between(advice.saving_range)}; "
            f"{chance(advice.chance_of_loss)} chance of a loss",
        ),
        ("Why", advice.reason),
        ("Evidence", advice.evidence if with_votes else ""),
        ("First", "; ".join(advice.first)),
        ("Buy in", place_to_buy(advice) if advice.account else ""),
        ("If usage holds", f"saves {money(advice.saving_if_usage_holds)}"),
        ("If usage falls", stress(advice.saving_if_usage_falls)),
        ("Runner-up", advice.runner_up or ""),
        ("Estimate", advice.estimate or ""),
        ("Form", "; ".join(f"{name}: {value}" for name, value in advice.form.items())),
        ("Undo", advice.undo),
    ]
    yield Facts([row for row in rows if row[1]], f"{position}. {what(advice)}: {plan(advice)}")
    if advice.commands:
        yield Code(advice.commands)


def _listing(purchases: Sequence[Advice], first: Sequence[str], heading: str) -> Grid:
    rows = [
        (
            label,
            f"{what(p)}: {plan(p)}",
            money(p.total_commitment),
            money(p.expected_saving),
            chance(p.chance_of_loss),
        )
        for label, p in zip(first, purchases, strict=True)
    ]
    return Grid((heading, "Purchase", "Commitment", "Saving", "Loses"), rows, "rlrrr", brief=BRIEF_ROWS)


def later(result: Recommendation) -> Iterator[Block]:
    """The purchases that wait, with their dates and reasons."""
    if result.later:
        yield Heading("Buy later, if it still runs")
        dates = [f"renew {day(p.date)}" if p.action == "renew" else day(p.date) for p in result.later]
        yield _listing(result.later, dates, "On")
        yield Facts([(day(p.date), f"{what(p)}: {p.reason}") for p in result.later[:BRIEF_ROWS]], "Why")


def shorter(result: Recommendation) -> Iterator[Block]:
    """What would be bought with a shorter term."""
    if totals := result.shorter_term_totals:
        yield Heading("Or, with a shorter term")
        yield Paragraph(
            f"Commit {money(totals.total_commitment)} instead, to save an expected "
            f"{money(totals.expected_first_year_saving)} "
            f"in the first year against {money(result.totals.expected_first_year_saving)}."
        )
        yield _listing(result.shorter_term, [f"{p.term_months} months" for p in result.shorter_term], "Term")


def context(result: Recommendation) -> Iterator[Block]:
    """What is held, what gets no purchase, and what has no price."""
    if result.held:
        yield Heading("Already held")
        rows = [
            (
                f"{holding(h)}: {h.covers}",
                percent(h.utilisation),
                money(h.monthly_waste),
                end_day(h),
                h.on_expiry or "",
            )
            for h in result.held
        ]
        yield Grid(
            header=("Commitment", "Used", "Waste a month", "Ends", "Then"),
            rows=rows,
            align="lrrrr",
            brief=BRIEF_ROWS,
        )
    if result.passed:
        yield Heading("Nothing to buy")
        passed = [(p.pool, money(p.monthly_on_demand), p.reason) for p in result.passed]
        yield Grid(
            header=("Usage", "On demand a month", "Because"), rows=passed, align="lrl", brief=BRIEF_ROWS
        )
    if result.prices.unpriced:
        yield Heading("No price")
        unpriced = [(gap.machine.label(), f"{gap.hours:,.0f}", gap.missing) for gap in result.prices.unpriced]
        yield Grid(header=("Machine type", "Hours", "Lacks"), rows=unpriced, align="lrl", brief=BRIEF_ROWS)
