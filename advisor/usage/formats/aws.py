"""A row of AWS usage, from any kind of bill, as the one classifier reads it."""

from advisor.usage.engines.query import Kind
from advisor.usage.formats.unweighed import unweighed
from advisor.usage.records import OTHER_USAGE
from advisor_pricing.aws_lines import classify
from advisor_pricing.service import Line

FROM_DESCRIPTIONS = (
    "has no usage types, so machine types are read from descriptions. On a row that a reservation covers, "
    "that can be the reservation's size. Export it with x_UsageType or SkuMeter."
)


def kind_of_usage(service: str, line: Line, region: str, coverage: str) -> Kind:
    """`coverage` is what the bill says of the row, if anything."""
    found = classify(service, line)
    if found.machine is None or found.is_fee:
        return Kind(
            left_out=found.left_out or OTHER_USAGE,
            unweighed=unweighed(service, f"{line.usage_type} {line.description}"),
        )
    is_free = "free tier" in line.description
    coverage = found.coverage if found.coverage == "capacity_reservation" else coverage or found.coverage
    return Kind(
        found.machine._replace(region=region or found.machine.region),
        coverage or ("free_tier" if is_free else "on_demand"),
        note=FROM_DESCRIPTIONS * (found.from_description and not line.sku),
    )
