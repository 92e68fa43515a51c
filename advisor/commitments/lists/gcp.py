"""The entries of `gcloud compute commitments list`."""

import re
from collections.abc import Iterator

from advisor.commitments import Entry, Life, Origin
from advisor.commitments.lists.words import NotWeighedError, in_resources, is_yes
from advisor.tables import Table
from advisor.tables.dates import parse_time
from advisor_pricing import Machine
from advisor_pricing.fields import Fields
from advisor_pricing.gcp_shapes import MB_PER_GB
from advisor_pricing.gcp_types import type_named
from advisor_pricing.products import Term, product_named


def _amount(resources: list[Fields], name: str) -> float:
    return sum(part.number("amount") for part in resources if part.text("type") == name)


def commitment(fields: Fields, table: Table) -> Iterator[Entry]:
    """One record for its vCPUs, and one for its memory."""
    resources = fields.parts("resources")
    vcpus = _amount(resources, "VCPU")
    memory = _amount(resources, "MEMORY")
    if not vcpus and not memory:
        covers = " and ".join(part.text("type") for part in resources)
        raise NotWeighedError(f"a commitment for {covers or fields.text('category', default='nothing')}")
    name = fields.text("type", default="GENERAL_PURPOSE")
    if not (kind := type_named(name)):
        raise NotWeighedError(f"a commitment of the type {name}")
    link = fields.text("selfLink", default="")
    region = fields.text("region")
    project = re.search("projects/([^/]+)", link or region)
    identity = link or f"{region}/{fields.text('name', default='')}"
    start, end = (
        parse_time(fields.text_or_null(edge), table.name) for edge in ("startTimestamp", "endTimestamp")
    )
    sources = [*fields.texts("mergeSourceCommitments"), fields.text("splitSourceCommitment", default="")]
    # Google writes them with the API's address, or without it.
    replaces = tuple(re.sub(".*(?=projects/)", "", source) for source in sources if source)
    whole = Entry(
        product=product_named(f"cud-{Term.parse(fields.text('plan')).years}y"),
        machine=Machine("gcp", region.rpartition("/")[2]),
        quantity=1,
        origin=Origin(table.name, identity, owner=project[1] if project else "", replaces=replaces),
        life=Life(start, end, renews=is_yes(fields.get("autoRenew"))),
    )
    yield from in_resources(whole, kind.series, vcpus, memory / MB_PER_GB)
