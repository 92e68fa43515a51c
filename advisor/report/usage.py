"""The report of `usage`."""

from advisor.plural import counted
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Grid, Heading, Paragraph, Report
from advisor.report.words import day, last_day, money, number
from advisor.usage import Usage
from advisor.usage.records import DEMAND
from advisor_pricing.machines import PARTS
from advisor_pricing.services import service_of


def report(usage: Usage, provenance: Provenance) -> Report:
    demand = usage.demand
    left_out = sum(usage.left_out.values())
    records = [
        {**machine._asdict(), "coverage": coverage, "hours": hours}
        for (machine, coverage), hours in usage.hours.items()
    ]
    others = [
        {**machine.parts(), "coverage": coverage, "hours": hours}
        for (machine, coverage), hours in usage.services.items()
    ]
    every = {**usage.hours, **usage.services}
    total = sum(
        hours
        for (machine, coverage), hours in every.items()
        if coverage in DEMAND and not service_of(machine).is_metered(machine)
    )
    verdict = "There are no virtual machine hours here that a commitment could cover."
    if demand.machines:
        amount = f"{total:,.1f} hours" if total else "Metered usage"
        verdict = (
            f"{amount} that a commitment could cover, on {counted(len(demand.machines), 'machine type')}, "
            f"from {day(demand.start)} to {last_day(demand.end)}."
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
            Grid(
                header=("Provider", "Region", "SKU", "OS", "Coverage", "Hours"),
                rows=rows,
                align="lllllr",
                brief=30,
            ),
        ]
    if others:
        listed = [
            (m.label(), coverage, f"{hours:,.1f}")
            for (m, coverage), hours in sorted(usage.services.items(), key=lambda pair: -pair[1])
        ]
        blocks += [
            Heading("Other services"),
            Grid(header=("Usage", "Coverage", "Hours or units"), rows=listed, align="llr", brief=30),
        ]
    if usage.unweighed:
        blocks += [
            Heading("Not weighed"),
            Grid(("Service", "Cost"), [(name, money(cost)) for name, cost in usage.unweighed.items()], "lr"),
        ]
    if usage.held:
        held = [
            (number(c.quantity), c.plan, c.machine.label() or c.family, day(c.end) if c.end else "not given")
            for c in usage.held
        ]
        blocks += [
            Heading("Commitments named in the bill"),
            Grid(header=("Quantity", "Plan", "For", "Ends"), rows=held, align="rllr", brief=10),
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
        "services": others,
        "not_weighed": [{"service": name, "cost": cost} for name, cost in usage.unweighed.items()],
        "left_out": [{"reason": reason, "rows": rows} for reason, rows in usage.left_out.items()],
        "held": [
            {
                "plan": c.plan,
                "kind": c.kind,
                **c.machine.parts(),
                "quantity": c.quantity,
                "start": c.start,
                "end": c.end,
            }
            for c in usage.held
        ],
    }
    return Report(
        title="Usage",
        verdict=verdict,
        blocks=blocks,
        data=data,
        columns=("provider", "region", "sku", "os", "coverage", "hours", *PARTS[4:] * bool(others)),
        records=[*({**record, "service": "vm"} for record in records), *others],
        provenance=provenance,
        notices=usage.notices,
    )
