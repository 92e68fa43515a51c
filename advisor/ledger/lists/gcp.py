"""The entries of `gcloud compute commitments list`."""

import re
from collections.abc import Iterator

from advisor.ledger.lists.entries import Entry, NotWeighedError, first, in_resources, is_yes
from advisor.tables import Table
from advisor.usage.commitments import Commitment, parse_time
from advisor_pricing import Machine
from advisor_pricing.gcp_shapes import MB_PER_GB
from advisor_pricing.gcp_types import type_named


def commitment(entry: Entry, table: Table) -> Iterator[Commitment]:
    resources = entry.get("resources") or []
    vcpus, memory = (
        sum(float(part["amount"]) for part in resources if part["type"] == name)
        for name in ("VCPU", "MEMORY")
    )
    if not vcpus and not memory:
        covers = " and ".join(part["type"] for part in resources) or first(
            entry, "category", default="nothing"
        )
        raise NotWeighedError(f"a commitment for {covers}")
    name = first(entry, "type", default="GENERAL_PURPOSE")
    if not (kind := type_named(name)):
        raise NotWeighedError(f"a commitment of the type {name}")
    link = first(entry, "selfLink")
    project = re.search("projects/([^/]+)", link or entry["region"])
    whole = Commitment(
        plan="cud-3y" if entry["plan"].startswith("THIRTY") else "cud-1y",
        kind="reserved",
        machine=Machine(provider="gcp", region=entry["region"].rpartition("/")[2], sku="", os=""),
        quantity=1,
        start=parse_time(entry["startTimestamp"], table.name),
        end=parse_time(entry["endTimestamp"], table.name),
        origin=table.name,
        identity=link or f"{entry['region']}/{entry.get('name', '')}",
        owner=project[1] if project else "",
        renews=is_yes(entry.get("autoRenew")),
    )
    yield from in_resources(whole, kind.series, vcpus, memory / MB_PER_GB)
