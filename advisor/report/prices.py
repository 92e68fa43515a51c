"""The report of `prices show`."""

from collections.abc import Sequence

from advisor.market.price_file import COLUMNS
from advisor.market.quotes import Quote
from advisor.notices import Notice
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Grid, Heading, Paragraph, Report
from advisor.report.words import money, percent


def report(quote: Quote, notices: Sequence[Notice], provenance: Provenance) -> Report:
    assert quote.on_demand is not None
    plans = sorted(quote.plans, key=lambda plan: (plan.term_months, plan.kind, plan.rate, plan.name))
    records = [
        {
            **quote.machine.parts(),
            "plan": plan.name,
            "kind": plan.kind,
            "term_months": plan.term_months or None,
            "upfront": plan.upfront,
            "hourly": plan.hourly,
            "currency": plan.currency,
            "as_of": plan.as_of or None,
            "estimated": bool(plan.estimate),
            "estimate": plan.estimate or None,
            "source": plan.source,
            "effective_hourly": plan.rate,
            "break_even_utilisation": quote.break_even(plan),
        }
        for plan in plans
    ]
    rows = [
        (
            p.name + " (estimate)" * bool(p.estimate),
            money(p.upfront),
            f"{p.hourly:.5g}",
            f"{p.rate:.5g}",
            percent(quote.break_even(p)),
        )
        for p in plans
    ]
    blocks: list[Block] = [
        Heading("Plans"),
        Grid(("Plan", "Upfront", "Hourly", "Effective", "Break-even"), rows, "lrrrr"),
        Paragraph("A plan pays when the machine runs for more than its break-even share of the term."),
        Paragraph(
            "Sources: "
            f"{', '.join(dict.fromkeys(f'{p.source} ({p.as_of})' if p.as_of else p.source for p in plans))}."
        ),
    ]
    if quote.licence:
        blocks.append(
            Paragraph(
                f"Commitments cover compute only. The licence, {quote.licence:.5g} an hour, stays payable."
            )
        )
    if estimates := dict.fromkeys(plan.estimate for plan in plans if plan.estimate):
        blocks.append(Paragraph(f"Estimates: {'. '.join(text[0].upper() + text[1:] for text in estimates)}."))
    verdict = (
        f"{quote.machine.label()} costs {quote.on_demand.hourly:.6g} {quote.on_demand.currency} an hour "
        "without a commitment."
    )
    return Report(
        title="Prices",
        verdict=verdict,
        blocks=blocks,
        data={"plans": records, "licence": quote.licence},
        columns=COLUMNS,
        records=records,
        provenance=provenance,
        notices=notices,
    )
