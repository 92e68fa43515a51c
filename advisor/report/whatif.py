"""The report of `whatif`."""

from advisor.advice.whatif import Result, WhatIf
from advisor.report.blocks import Block, Grid, Heading, Paragraph, Report
from advisor.report.words import last_day, money, percent, plan, what


def _cells(result: Result) -> tuple[str, str, str]:
    return money(result.yearly_saving), percent(result.utilisation), money(result.yearly_waste)


def report(result: WhatIf) -> Report:
    past = result.cases[0]
    verdict = (
        f"On {past.name}, yours would have {'saved' if past.yours.yearly_saving >= 0 else 'lost'} "
        f"{money(abs(past.yours.yearly_saving))} {result.currency} a year, against "
        f"{money(past.ours.yearly_saving)} saved with ours."
    )
    if claim := result.claim:
        ours = next(case.ours for case in result.cases if case.name == "expected")
        said = (
            "gives no saving"
            if claim.claimed_yearly_saving is None
            else f"claims {money(claim.claimed_yearly_saving)} {result.currency} a year"
        )
        verdict = (
            f"The provider {said}. We expect {money(claim.expected_yearly_saving)} of its advice, and "
            f"{money(ours.yearly_saving)} of ours."
        )
    sides = (("yours", result.yours), ("ours", result.ours))
    listed = [
        (side, f"{what(p)}: {plan(p)}", money(p.total_commitment))
        for side, purchases in sides
        for p in purchases
    ]
    blocks: list[Block] = (
        [Heading("Where the two differ"), *map(Paragraph, claim.differences)] if claim else []
    )
    blocks += [
        Paragraph(f"Based on usage to {last_day(result.as_of)}."),
        Heading("Purchases"),
        Grid(header=("", "Purchase", "Commitment"), rows=listed, align="llr", brief=len(result.yours) + 5),
        *([] if result.ours else [Paragraph("Ours is to buy nothing now.")]),
        Heading(f"{result.currency} a year"),
        Grid(
            ("Case", "Yours saves", "used", "waste", "Ours saves", "used", "waste"),
            [(c.name, *_cells(c.yours), *_cells(c.ours)) for c in result.cases],
            "lrrrrrr",
        ),
    ]
    data = {name: getattr(result, name) for name in ("as_of", "currency", "yours", "ours", "cases", "claim")}
    records = [
        {"case": c.name, "whose": side, **vars(getattr(c, side))} for c in result.cases for side, _ in sides
    ]
    return Report(
        title="What if",
        verdict=verdict,
        blocks=blocks,
        data=data,
        columns=("case", "whose", "yearly_saving", "utilisation", "yearly_waste"),
        records=records,
        provenance=result.provenance,
        notices=result.notices,
    )
