"""The report of `recommend` on cloud usage: one screen, or everything."""

from collections.abc import Iterator, Mapping, Sequence

from advisor.advice.results import Advice, Recommendation
from advisor.frames import flat
from advisor.plural import counted
from advisor.report.actions import cards, in_a_line
from advisor.report.blocks import Block, Code, Facts, Grid, Heading, Paragraph, Report
from advisor.report.budget import months_table
from advisor.report.words import (
    HALF_A_CENT,
    between,
    buyer,
    chance,
    day,
    end_day,
    holding,
    in_brief,
    last_day,
    money,
    number,
    percent,
    plan,
    what,
)
from advisor.usage.accounts import SHARED
from advisor_pricing.plans import SERVICE_PARTS, VM_PARTS

#: Rows of a list without --details, so that the advice stays on one screen.
BRIEF_ROWS = 8
PURCHASE_COLUMNS = (
    "date",
    "plan",
    *VM_PARTS,
    "quantity",
    "kind",
    "family",
    "term_months",
    "payment",
    "upfront",
    "total_commitment",
    "currency",
    "estimated",
)
_ADVICE_COLUMNS = (
    "expected_saving",
    "worst_case_loss",
    "break_even_date",
    "reason",
    *SERVICE_PARTS,
    "saving_range_low",
    "saving_range_middle",
    "saving_range_high",
    "chance_of_loss",
    "account",
    "scope",
)
_FIELDS = (
    "as_of",
    "today",
    "log_days",
    "currency",
    "purchases",
    "later",
    "totals",
    "year",
    "months",
    "shorter_term",
    "shorter_term_totals",
    "held",
    "monthly_waste",
    "passed",
    "predictors",
    "limits",
    "min_saving",
    "alerts",
    "backtest_verdict",
    "model_error",
    "before",
    "after",
    "choices",
    "prepaying",
    "due_soon",
    "sharing",
    "actions",
    "commitment_after_actions",
    "against_advice",
    "since",
)


def _stress(falls: Mapping[str, float]) -> str:
    return f"{' / '.join(f'{fall}%' for fall in falls)}: saves {' / '.join(map(money, falls.values()))}"


def riskiest(purchases: Sequence[Advice]) -> Advice:
    """The one that is most likely to lose money. Of equals, the largest."""
    return max(purchases, key=lambda advice: (advice.chance_of_loss, advice.total_commitment))


def with_riskiest_in_view(purchases: Sequence[Advice], shown: int) -> list[Advice]:
    """In their order, but with the riskiest moved up to be among the first so many."""
    ordered = list(purchases)
    if ordered and (place := ordered.index(riskiest(ordered))) >= shown:
        ordered.insert(shown - 1, ordered.pop(place))
    return ordered


def _risk(result: Recommendation) -> str:
    totals = result.totals
    text = f"{chance(totals.chance_of_loss)} chance of a loss"
    worst = riskiest(result.purchases)
    if chance(worst.chance_of_loss) != chance(totals.chance_of_loss):
        text += f" ({chance(worst.chance_of_loss)} for {in_brief(worst)})"
    if totals.withstands is None:
        return f"{text}; loses money if usage holds"
    renewals = ", with the later steps taken" if result.later else ""
    return f"{text}; still pays if all usage falls {totals.withstands}%{renewals}"


def programme(result: Recommendation) -> str:
    """All that the next twelve months commit to, if anything, and what they then cost."""
    year = result.year
    if year is None or not (year.committed or year.automatic):
        return ""
    steps = f", with {counted(len(result.later), 'later purchase')}" if result.later else ""
    automatic = f", and automatic renewals {money(year.automatic)}" if year.automatic else ""
    return (
        f"Over the next 12 months the plan commits {money(year.committed)} {result.currency} in all{steps}"
        f"{automatic}. Those months then cost an estimated {money(year.amortised_cost)} amortised, and "
        f"{money(year.cash)} in cash."
    )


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
    title = "First, at no charge (* estimated price)" if is_estimate else "First, at no charge"
    return Grid((title, "Saves a month"), rows, "lr", brief=BRIEF_ROWS)


def prepaying(result: Recommendation) -> str:
    """Why as much is paid upfront as is, and what the rest would return."""
    rest = result.prepaying
    rule = f"Prepays only where that returns over {100 * rest.hurdle:.3g}% a year" if rest.hurdle else ""
    if rest.yearly_return is None:
        return f"{rule}." if rule and result.totals.upfront else ""
    gain = f"{money(rest.more_saving)}, or {rest.yearly_return:.1%} a year"
    more = f"{money(rest.more_upfront)} more would save {gain}."
    return f"{rule}; {more}" if rule else f"Prepaying {more}"


def position(result: Recommendation) -> str:
    """Coverage and savings rate on last week's usage, before and after the purchases."""
    before = result.before
    after = result.after
    if not (result.purchases or result.actions):
        return f"coverage {percent(before.coverage)}, savings rate {percent(before.savings_rate)}"
    return (
        f"coverage from {percent(before.coverage)} to {percent(after.coverage)}, "
        f"savings rate from {percent(before.savings_rate)} to {percent(after.savings_rate)}"
    )


def floor(result: Recommendation) -> str:
    """The least saving for which a purchase is advised, if there is one."""
    if not result.min_saving:
        return ""
    return f"No purchase is advised that would save under {number(result.min_saving)} over its term."


def basis(result: Recommendation) -> str:
    """How much usage the advice rests on."""
    return f"{result.log_days:,.0f} days of usage to {last_day(result.as_of)}"


def _action(advice: Advice) -> str:
    if advice.replaces:
        return f"renew {advice.replaces} as {what(advice)}"
    return f"{advice.action} {what(advice)}"


def _to_buy_soon(result: Recommendation) -> str:
    due = result.due_soon
    if due.largest is None:
        return ""
    step = f"on {day(due.largest.date)}, {_action(due.largest)}"
    total = (
        f"{money(due.total_commitment)} {result.currency} falls due within {due.days} days, if usage holds"
    )
    if due.largest.total_commitment == due.total_commitment:
        return f"{total}: {step}."
    return f"{total}. The largest part is {money(due.largest.total_commitment)}: {step}."


def _renewing_soon(result: Recommendation) -> str:
    due = result.due_soon
    if not due.automatic:
        return ""
    first = next(held for held in result.held if held.renews and held.on_expiry == "renew")
    return (
        f"Automatic renewals commit {money(due.automatic)} {result.currency} within {due.days} days, the "
        f"first on {day(first.end)}."
    )


def due_soon(result: Recommendation) -> str:
    """What falls due or renews itself before the next monthly bill, if anything."""
    return f"{_to_buy_soon(result)} {_renewing_soon(result)}".strip()


def _choices(result: Recommendation) -> Iterator[Block]:
    """Their terms differ, so the first year's saving is what compares them."""
    rows = [
        (
            f"{choice.name}: {' '.join(choice.options)}" if choice.options else choice.name,
            money(choice.total_commitment),
            money(choice.upfront),
            money(choice.expected_saving),
            money(choice.expected_first_year_saving),
        )
        for choice in result.choices
    ]
    if len(rows) > 1:
        yield Paragraph("")
        yield Grid(("Choices", "Commits", "Upfront", "Saves", "Year one"), rows, "lrrrr", spare_last=True)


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
        "Risk": _risk(result),
        "If usage holds": f"saves {money(totals.saving_if_usage_holds)}; "
        f"break-even {day(totals.break_even_date)}",
        "If usage falls": _stress(totals.saving_if_usage_falls),
        "Worst loss": f"{money(totals.worst_case_loss)}, if everything stops tomorrow",
    }
    return Facts([(label, text) for label, text in rows.items() if text])


def _place(advice: Advice) -> str:
    account = f"{advice.account} ({advice.account_name})" if advice.account_name else advice.account
    if advice.scope == SHARED:
        return f"{account}, shared"
    return f"{account}, for {'itself' if advice.scope == advice.account else advice.scope} alone"


def where_to_buy(result: Recommendation) -> str:
    """Nothing, if any account will do for all of the purchases."""
    places = list(dict.fromkeys((p.provider, _place(p)) for p in result.purchases if p.account))
    if not places:
        return ""
    if len(places) > 1:
        return "the account that each purchase names"
    provider, place = places[0]
    has_others = any(not purchase.account for purchase in result.purchases)
    return f"{provider} account {place}" if has_others else place


def free_first(result: Recommendation) -> Iterator[Block]:
    """The actions that cost nothing, and come before the purchases."""
    if result.actions:
        yield Heading("First, at no charge")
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
        ("Buy in", _place(advice) if advice.account else ""),
        ("If usage holds", f"saves {money(advice.saving_if_usage_holds)}"),
        ("If usage falls", _stress(advice.saving_if_usage_falls)),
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


def next_date(result: Recommendation) -> str:
    """The next day on which something is to be bought or ends, and what."""
    steps = [(p.date, f"{_action(p)}, if usage holds") for p in result.later]
    steps += [
        (h.end, f"{holding(h)} {'renews itself' if h.renews else 'ends'}")
        for h in result.held
        if not h.end_is_assumed and h.end > result.today
    ]
    if not steps:
        return ""
    date, action = min(steps, key=lambda step: step[0].floor("D"))
    that_day = [p for p in result.later if day(p.date) == day(date)]
    if len(that_day) > 1:
        action += f"; and {len(that_day) - 1} more that day"
    return f"{day(date)}: {action}"


def _purchases(result: Recommendation) -> Grid:
    has_several_buyers = len({p.account for p in result.purchases if p.scope == SHARED} - {None}) > 1

    def name(purchase: Advice) -> str:
        names_buyer = has_several_buyers and purchase.account and purchase.scope == SHARED
        where = f" in {buyer(purchase)}" if names_buyer else ""
        return f"{in_brief(purchase)}{where}: {purchase.plan}{'*' if purchase.estimated else ''}"

    rows = [
        (
            name(p),
            money(p.total_commitment),
            money(p.expected_saving),
            between(p.saving_range),
        )
        for p in with_riskiest_in_view(result.purchases, BRIEF_ROWS)
    ]
    title = "Buy now (* estimated price)" if result.totals.estimated else "Buy now"
    return Grid((title, "Commits", "Saves", "Range"), rows, "lrrr", brief=BRIEF_ROWS, spare_last=True)


def _outlook(result: Recommendation) -> list[tuple[str, str]]:
    return [
        ("Buy in", where_to_buy(result)),
        (
            "Effect" if result.purchases or result.actions else "Held",
            position(result) if result.after.coverage else "",
        ),
        ("Next", due_soon(result) or next_date(result)),
        ("Backtest", result.backtest_verdict or ""),
        ("Log", basis(result) if result.log_days else ""),
    ]


def _facts(rows: Sequence[tuple[str, str]]) -> Iterator[Block]:
    if known := [(label, value) for label, value in rows if value]:
        yield Facts(known)


def _screen(result: Recommendation) -> Iterator[Block]:
    if text := programme(result):
        yield Paragraph(text)
    if result.actions:
        yield from (Paragraph(""), actions_in_brief(result))
    if result.purchases:
        yield from (Paragraph(""), _purchases(result), *_choices(result), Paragraph(""))
    upfront = f"{money(result.totals.upfront)} {result.currency}. {prepaying(result)}"
    terms = [("Upfront", upfront), ("Risk", _risk(result))] if result.purchases else []
    yield from _facts([*terms, *_outlook(result)])
    yield from changes(result, everything=False)


def _everything(result: Recommendation) -> Iterator[Block]:
    if text := programme(result):
        yield Paragraph(text)
    if result.log_days:
        yield Paragraph(f"Money is in {result.currency}. {floor(result)}".strip())
    totals = totals_in_full(result).rows if result.purchases else []
    yield from _facts([*totals, ("Upfront", prepaying(result)), *_outlook(result)])
    yield from _choices(result)
    yield from changes(result, everything=True)
    yield from free_first(result)
    if result.purchases:
        yield Heading("Buy now")
        for place, advice in enumerate(result.purchases, 1):
            yield from card(place, advice)
    yield from later(result)
    if result.months:
        yield Heading("By month, with the whole plan")
        yield from months_table(result.months, everything=False)
    yield from (*shorter(result), *context(result))


def report(result: Recommendation, everything: bool) -> Report:
    """One screen or, with `everything`, all that is known."""
    prices = result.prices
    data = {name: getattr(result, name) for name in _FIELDS}
    data["unpriced"] = [
        {**gap.machine.parts(), "hours": gap.hours, "missing": gap.missing} for gap in prices.unpriced
    ]
    data["prices"] = {"dates": prices.dates, "sources": prices.sources}
    return Report(
        title="Commitment advice",
        verdict=result.verdict,
        blocks=list(_everything(result) if everything else _screen(result)),
        data=data,
        columns=(*PURCHASE_COLUMNS, *_ADVICE_COLUMNS),
        records=[{**flat(p), "currency": result.currency} for p in result.purchases],
        provenance=result.provenance,
        notices=result.notices,
        details="" if everything else "reasons, forms, the commands to buy, and what is not bought",
    )
