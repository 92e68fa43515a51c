"""The report of `whatif`."""

from collections.abc import Iterator

from advisor.advice.outcome import Yearly
from advisor.advice.whatif import WhatIf
from advisor.report.actions import in_a_line
from advisor.report.blocks import Block, Grid, Heading, Paragraph, Report
from advisor.report.words import last_day, money, percent, plan, what

_SIDES = ("yours", "ours")


def _cells(result: Yearly) -> tuple[str, str, str]:
    return money(result.yearly_saving), percent(result.utilisation), money(result.yearly_waste)


def _verdict(result: WhatIf) -> str:
    claim = result.claim
    if claim is None:
        past = result.cases[0]
        return (
            f"On {past.name}, yours would have {'saved' if past.yours.yearly_saving >= 0 else 'lost'} "
            f"{money(abs(past.yours.yearly_saving))} {result.currency} a year, against "
            f"{money(past.ours.yearly_saving)} saved with ours."
        )
    ours = next(case.ours for case in result.cases if case.name == "expected")
    said = "gives no saving"
    if claim.claimed_yearly_saving is not None:
        said = f"claims {money(claim.claimed_yearly_saving)} {result.currency} a year"
    return (
        f"The provider {said}. We expect {money(claim.expected_yearly_saving)} of its advice, and "
        f"{money(ours.yearly_saving)} of ours."
    )


def _blocks(result: WhatIf) -> Iterator[Block]:
    if result.claim:
        yield Heading("Where the two differ")
        yield from map(Paragraph, result.claim.differences)
    yield Paragraph(f"Based on usage to {last_day(result.as_of)}.")
    if result.actions:
        yield Paragraph(f"Both come after the free actions: {'; '.join(map(in_a_line, result.actions))}.")
    yield Heading("Purchases")
    listed = [
        (side, f"{what(p)}: {plan(p)}", money(p.total_commitment))
        for side in _SIDES
        for p in getattr(result, side)
    ]
    yield Grid(header=("", "Purchase", "Commitment"), rows=listed, align="llr", brief=len(result.yours) + 5)
    if not result.ours:
        yield Paragraph("Ours is to buy nothing now.")
    yield Heading(f"{result.currency} a year")
    rows = [(case.name, *_cells(case.yours), *_cells(case.ours)) for case in result.cases]
    yield Grid(("Case", "Yours saves", "used", "waste", "Ours saves", "used", "waste"), rows, "lrrrrrr")


def report(result: WhatIf) -> Report:
    """The user's purchases beside ours, in each case."""
    data = {
        name: getattr(result, name)
        for name in ("as_of", "currency", "yours", "ours", "cases", "claim", "actions")
    }
    records = [
        {"case": case.name, "whose": side, **vars(getattr(case, side))}
        for case in result.cases
        for side in _SIDES
    ]
    return Report(
        title="What if",
        verdict=_verdict(result),
        blocks=list(_blocks(result)),
        data=data,
        columns=("case", "whose", "yearly_saving", "utilisation", "yearly_waste"),
        records=records,
        provenance=result.provenance,
        notices=result.notices,
    )
