"""The report of `usage`."""

from collections.abc import Iterator, Sequence
from typing import Any

from advisor.commitments import Entry
from advisor.plural import counted, first_few
from advisor.provenance import Provenance
from advisor.report.blocks import Block, Grid, Heading, Paragraph, Report
from advisor.report.words import day, last_day, money, number
from advisor.usage.demand import Usage
from advisor.usage.money import Money
from advisor.usage.records import DEMAND
from advisor_pricing.plans import PARTS, VM_PARTS
from advisor_pricing.services import service_of


def _verdict(usage: Usage) -> str:
    demand = usage.demand
    if not demand.machines:
        return "There are no virtual machine hours here that a commitment could cover."
    total = sum(
        hours
        for (machine, coverage), hours in {**usage.hours, **usage.services}.items()
        if coverage in DEMAND and not service_of(machine).is_metered(machine)
    )
    amount = f"{total:,.1f} hours" if total else "Metered usage"
    return (
        f"{amount} that a commitment could cover, on {counted(len(demand.machines), 'machine type')}, "
        f"from {day(demand.start)} to {last_day(demand.end)}."
    )


def money_grid(amounts: Sequence[Money]) -> Grid:
    """The whole cost of the input by group, with cents so that it adds up to the bill."""
    groups: dict[tuple[str, str], list[Money]] = {}
    for amount in amounts:
        groups.setdefault((amount.group, amount.currency), []).append(amount)
    rows = [
        (
            group,
            first_few([each.service for each in own], most=3),
            f"{sum(each.cost for each in own):,.2f} {currency}".strip(),
        )
        for (group, currency), own in groups.items()
    ]
    return Grid(("Group", "Services", "Cost"), rows, "llr")


def _tables(usage: Usage, held: Sequence[Entry]) -> dict[str, Grid]:
    """By heading."""
    machines = sorted(usage.hours.items(), key=lambda pair: -pair[1])
    others = sorted(usage.services.items(), key=lambda pair: -pair[1])
    named = [
        (
            number(c.quantity),
            c.product.name,
            c.machine._replace(sku="", fleet="").label() if c.is_plan else c.machine.label(),
            day(c.life.end) if c.life.end else "not given",
        )
        for c in held
    ]
    unweighed = [(name, money(cost)) for name, cost in usage.unweighed.items()]
    left_out = [(reason, f"{rows:,}") for reason, rows in usage.left_out.items()]
    return {
        "Hours": Grid(
            header=("Provider", "Region", "SKU", "OS", "Coverage", "Hours"),
            rows=[
                (m.provider, m.region, m.sku, m.os, cover, f"{hours:,.1f}") for (m, cover), hours in machines
            ],
            align="lllllr",
            brief=30,
        ),
        "Other services": Grid(
            header=("Usage", "Coverage", "Hours or units"),
            rows=[(m.label(), cover, f"{hours:,.1f}") for (m, cover), hours in others],
            align="llr",
            brief=30,
        ),
        "Money": money_grid(usage.money),
        "Not weighed": Grid(("Service", "Cost"), unweighed, "lr"),
        "Commitments named in the bill": Grid(("Quantity", "Plan", "For", "Ends"), named, "rllr", brief=10),
        "Rows left out": Grid(("Reason", "Rows"), left_out, "lr"),
    }


def _blocks(usage: Usage, held: Sequence[Entry]) -> Iterator[Block]:
    counting = usage.rows - sum(usage.left_out.values())
    yield Paragraph(
        f"Read as: {', '.join(usage.formats)}. Of {usage.rows:,} rows, {counting:,} count as demand."
    )
    for heading, table in _tables(usage, held).items():
        if table.rows:
            yield from (Heading(heading), table)


def _data(usage: Usage, held: Sequence[Entry]) -> dict[str, Any]:
    demand = usage.demand
    return {
        "start": demand.start if demand.hours else None,
        "end": demand.end if demand.hours else None,
        "formats": usage.formats,
        "rows": usage.rows,
        "hours": [
            {**dict(zip(VM_PARTS, machine, strict=False)), "coverage": coverage, "hours": hours}
            for (machine, coverage), hours in usage.hours.items()
        ],
        "services": [
            {**machine.parts(), "coverage": coverage, "hours": hours}
            for (machine, coverage), hours in usage.services.items()
        ],
        "not_weighed": [{"service": name, "cost": cost} for name, cost in usage.unweighed.items()],
        "money": usage.money,
        "left_out": [{"reason": reason, "rows": rows} for reason, rows in usage.left_out.items()],
        "held": [
            {
                "plan": c.product.name,
                "kind": c.product.kind,
                **c.machine._replace(sku="" if c.is_plan else c.machine.sku).parts(),
                "quantity": c.quantity,
                "start": c.life.start,
                "end": c.life.end,
            }
            for c in held
        ],
    }


def report(usage: Usage, held: Sequence[Entry], provenance: Provenance) -> Report:
    """The hours that were read, and an account of all the rest."""
    data = _data(usage, held)
    columns = ["provider", "region", "sku", "os", "coverage", "hours"]
    if usage.services:
        columns += [part for part in PARTS if part not in columns]
    machines = [{**record, "service": "vm"} for record in data["hours"]]
    return Report(
        title="Usage",
        verdict=_verdict(usage),
        blocks=list(_blocks(usage, held)),
        data=data,
        columns=columns,
        records=[*machines, *data["services"]],
        provenance=provenance,
        notices=usage.notices,
    )
