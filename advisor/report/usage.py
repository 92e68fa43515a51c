"""The report of `usage`."""

from advisor.plural import counted
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Grid, Heading, Paragraph, Report
from advisor.report.words import day, number
from advisor.usage import Usage
from advisor.usage.records import DEMAND


def report(usage: Usage, provenance: Provenance) -> Report:
    demand, left_out = usage.demand, sum(usage.left_out.values())
    records = [
        {**machine._asdict(), "coverage": coverage, "hours": hours}
        for (machine, coverage), hours in usage.hours.items()
    ]
    total = sum(hours for (_, coverage), hours in usage.hours.items() if coverage in DEMAND)
    verdict = "There are no virtual machine hours here that a commitment could cover."
    if demand.machines:
        verdict = (
            f"{total:,.1f} hours that a commitment could cover, on "
            f"{counted(len(demand.machines), 'machine type')}, from {day(demand.start)} to {day(demand.end)}."
        )
    blocks: list[Block] = [
        Paragraph(
            f"Read as: {', '.join(usage.formats)}. Of {usage.rows:,} rows, "
            f"{usage.rows - left_out:,} count as demand."
        )
    ]
    if records:
        ranked = sorted(usage.hours.items(), key=lambda pair: -pair[1])
        rows = [
            (m.provider, m.region, m.sku, m.os, coverage, f"{hours:,.1f}") for (m, coverage), hours in ranked
        ]
        blocks += [
            Heading("Hours"),
            Grid(("Provider", "Region", "SKU", "OS", "Coverage", "Hours"), rows, "lllllr", 30),
        ]
    if usage.held:
        held = [
            (number(c.quantity), c.plan, c.machine.label() or c.family, day(c.end) if c.end else "not given")
            for c in usage.held
        ]
        blocks += [
            Heading("Commitments named in the bill"),
            Grid(("Quantity", "Plan", "For", "Ends"), held, "rllr", 10),
        ]
    if left_out:
        blocks += [
            Heading("Rows left out"),
            Grid(("Reason", "Rows"), [(r, f"{n:,}") for r, n in usage.left_out.items()], "lr"),
        ]
    data = {
        "start": demand.start if demand.hours else None,
        "end": demand.end if demand.hours else None,
        "formats": usage.formats,
        "rows": usage.rows,
        "hours": records,
        "left_out": [{"reason": reason, "rows": rows} for reason, rows in usage.left_out.items()],
        "held": [
            {
                "plan": c.plan,
                "kind": c.kind,
                **c.machine._asdict(),
                "quantity": c.quantity,
                "start": c.start,
                "end": c.end,
            }
            for c in usage.held
        ],
    }
    return Report(
        "Usage",
        verdict,
        blocks,
        data,
        ("provider", "region", "sku", "os", "coverage", "hours"),
        records,
        provenance,
        usage.warnings,
    )
