"""The entries of `gcloud compute commitments list`."""

import re
from collections.abc import Iterator

from advisor.commitments.entries import Commitment, parse_time
from advisor.commitments.lists.entries import NotWeighedError, in_resources, is_yes
from advisor.tables.table import Table
from advisor_pricing import Machine
from advisor_pricing.fields import Fields
from advisor_pricing.gcp_shapes import MB_PER_GB
from advisor_pricing.gcp_types import type_named


def _amount(resources: list[Fields], name: str) -> float:
    return sum(part.number("amount") for part in resources if part.text("type") == name)


def commitment(entry: Fields, table: Table) -> Iterator[Commitment]:
    """One record for its vCPUs, and one for its memory."""
    resources = entry.parts("resources")
    vcpus = _amount(resources, "VCPU")
    memory = _amount(resources, "MEMORY")
    if not vcpus and not memory:
        covers = " and ".join(part.text("type") for part in resources)
        raise NotWeighedError(f"a commitment for {covers or entry.text('category', default='nothing')}")
    name = entry.text("type", default="GENERAL_PURPOSE")
    if not (kind := type_named(name)):
        raise NotWeighedError(f"a commitment of the type {name}")
    link = entry.text("selfLink", default="")
    region = entry.text("region")
    project = re.search("projects/([^/]+)", link or region)
    whole = Commitment(
        plan="cud-3y" if entry.text("plan").startswith("THIRTY") else "cud-1y",
        kind="reserved",
        machine=Machine(provider="gcp", region=region.rpartition("/")[2]),
        quantity=1,
        start=parse_time(entry.text_or_null("startTimestamp"), table.name),
        end=parse_time(entry.text_or_null("endTimestamp"), table.name),
        origin=table.name,
        identity=link or f"{region}/{entry.text('name', default='')}",
        owner=project[1] if project else "",
        renews=is_yes(entry.get("autoRenew")),
    )
    yield from in_resources(whole, kind.series, vcpus, memory / MB_PER_GB)
