"""The report of `prices show`."""

from collections.abc import Iterator, Sequence
from typing import Any

from advisor.notices import Notice
from advisor.prices.price_file import COLUMNS
from advisor.prices.quotes import Quote
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Grid, Heading, Paragraph, Report
from advisor.report.words import money, percent
from advisor_pricing.plans import Plan


def _record(quote: Quote, plan: Plan) -> dict[str, Any]:
    return {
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


def _blocks(quote: Quote, plans: Sequence[Plan]) -> Iterator[Block]:
    rows = [
        (
            f"{p.name} (estimate)" if p.estimate else p.name,
            money(p.upfront),
            f"{p.hourly:.5g}",
            f"{p.rate:.5g}",
            percent(quote.break_even(p)),
        )
        for p in plans
    ]
    yield Heading("Plans")
    yield Grid(("Plan", "Upfront", "Hourly", "Effective", "Break-even"), rows, "lrrrr")
    yield Paragraph("A plan pays when the machine runs for more than its break-even share of the term.")
    sources = dict.fromkeys(f"{p.source} ({p.as_of})" if p.as_of else p.source for p in plans)
    yield Paragraph(f"Sources: {', '.join(sources)}.")
    if quote.licence:
        yield Paragraph(
            f"Commitments cover compute only. The licence, {quote.licence:.5g} an hour, stays payable."
        )
    if estimates := dict.fromkeys(plan.estimate for plan in plans if plan.estimate):
        yield Paragraph(f"Estimates: {'. '.join(text[0].upper() + text[1:] for text in estimates)}.")


def report(quote: Quote, notices: Sequence[Notice], provenance: Provenance) -> Report:
    """One machine type's plans, by term and then by price."""
    assert quote.on_demand is not None
    plans = sorted(quote.plans, key=lambda plan: (plan.term_months, plan.kind, plan.rate, plan.name))
    records = [_record(quote, plan) for plan in plans]
    verdict = (
        f"{quote.machine.label()} costs {quote.on_demand.hourly:.6g} {quote.on_demand.currency} an hour "
        "without a commitment."
    )
    return Report(
        title="Prices",
        verdict=verdict,
        blocks=list(_blocks(quote, plans)),
        data={"plans": records, "licence": quote.licence},
        columns=COLUMNS,
        records=records,
        provenance=provenance,
        notices=notices,
    )
