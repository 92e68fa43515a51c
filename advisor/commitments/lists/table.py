"""The user's own table of commitments. A purchase list from `recommend --format csv` is one."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from advisor.commitments.entries import SHARED, Commitment, kind_in, timestamp
from advisor.commitments.lists.azure import subscription_in
from advisor.commitments.lists.entries import NotWeighedError, in_resources, is_yes
from advisor.notices import Notice
from advisor.periods import HOUR_SECONDS
from advisor.tables.table import Table, key_of
from advisor.usage.coverable import unweighed
from advisor.usage.naming import machine_in
from advisor.usage.sharing import refuse_rounded_ids
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.aws_lines import service_named
from advisor_pricing.gcp_types import type_for, type_named
from advisor_pricing.plans import LONGEST_TERM, PARTS, Machine, fleet_of
from advisor_pricing.regions import region_named
from advisor_pricing.services import service_of

_COLUMNS = {
    "date": ("start", "start_date", "start_time", "purchase_date"),
    "plan": (),
    "provider": ("cloud", "vendor"),
    "region": ("location", "region_id", "region_code", "region_name", "aws_region"),
    "sku": ("instance_type", "machine_type", "vm_size", "vm_type", "node_type", "instance_class", "size"),
    "os": ("platform", "operating_system", "product_description"),
    "quantity": ("count", "qty", "instance_count"),
    "end": ("end_date", "end_time", "expires", "expiry", "expiry_date", "expiration", "expiration_date"),
    "kind": (),
    "term_months": (),
    "family": ("series",),
    "zone": ("availability_zone",),
    "tenancy": (),
    "total_commitment": (),
    "upfront": (),
    "currency": (),
    "service": (),
    "engine": (),
    "deployment": ("multi_az",),
    "vcpus": ("vcpu",),
    "memory_gb": ("memory",),
    "id": ("reservation_id", "commitment_id", "arn"),
    "owner": ("account", "account_id", "subscription", "project"),
    "scope": (),
    "state": ("status",),
    "renews": ("renew", "auto_renew"),
}
_NUMBERS = ("quantity", "term_months", "total_commitment", "upfront", "vcpus", "memory_gb")
#: Remarks, and what a purchase list says of its advice.
_MEANS_NOTHING = re.compile(
    "name|notes?|comments?|description|reason|payment|estimated|expectedsaving|worstcaseloss|breakevendate"
    "|savingrange.*|chanceofloss|accountname"
)
_WIDE_SCOPES = (SHARED, "region", "regional", "all", "any")
#: Past this many rows, finding each one's line in the file would take too long.
MAX_LOCATED = 500
#: A notice names this many of the columns that are not read.
NAMED_COLUMNS = 8


def _checked_rows(table: Table) -> pd.DataFrame:
    required = ("date", "plan") if table.find("vcpus", "vcpu") else ("date", "plan", "quantity")
    columns = table.require(_COLUMNS, [name for name in _COLUMNS if name not in required])
    others = [c for c in dict.fromkeys(table.columns) if c and c not in columns.values()]
    unread = {f"unread {c}": c for c in others if not _MEANS_NOTHING.fullmatch(key_of(c))}
    rows = table.read(columns | unread, _NUMBERS)
    if filled := [repr(column) for name, column in unread.items() if (rows[name] != "").any()]:
        message = (
            f"{table.name}: {', '.join(filled[:NAMED_COLUMNS])} is not read. If it changes what a row means, "
            f"rename it to one of: {', '.join(_COLUMNS)}."
        )
        table.notices.append(Notice("unread-column", message))
    rows = rows.assign(**{name: float("nan") for name in _NUMBERS if name not in rows})
    rows["quantity"] = rows["quantity"].mask(rows["vcpus"].notna() & rows["quantity"].isna(), 1)
    for name in ("quantity", "vcpus", "memory_gb", "total_commitment", "upfront"):
        table.check_amounts(rows[name] if name == "quantity" else rows[name].fillna(0), name)
    table.refuse(rows["date"] == "", "the date is empty", "Give the day that the commitment started.")
    table.refuse(rows["plan"] == "", "the plan is empty", "Name a plan as `advisor prices show` lists it.")
    for name in {"owner", "scope"} & set(rows):
        refuse_rounded_ids(table, rows[name])
    rows = rows.assign(**{name: table.dates(rows[name]).seconds for name in ("date", "end") if name in rows})
    if "end" in rows:
        table.refuse(rows["end"] <= rows["date"], "it ends before it starts", "Correct the dates.")
    table.refuse(
        (rows["term_months"] < 1) | (rows["term_months"] > LONGEST_TERM),
        f"the term is not 1 to {LONGEST_TERM} months",
        "Correct it.",
    )
    return rows


def entries(table: Table) -> list[dict[str, Any]]:
    """Each row with every column, and where it is."""
    rows = _checked_rows(table)
    blank = dict.fromkeys(_COLUMNS, "") | {"end": float("nan")}
    return [
        blank | row | {"origin": table.where(index) if len(rows) < MAX_LOCATED else table.name}
        for index, row in rows[rows["quantity"] > 0].to_dict("index").items()
    ]


def _scoped(commitment: Commitment, scope: str) -> Commitment:
    """A scope is `shared`, or the accounts that it is limited to."""
    if not scope or key_of(scope) in _WIDE_SCOPES:
        return replace(commitment, scope=SHARED if key_of(scope) == SHARED else "")
    if key_of(scope) in ("availabilityzone", "zone", "zonal"):
        return replace(commitment, zonal=True)
    if re.match("single|subscription$|account$|project$", scope, re.I):
        accounts = [commitment.owner] if commitment.owner else []
        return replace(commitment, scope=commitment.owner or scope, accounts=tuple(accounts))
    if re.search("group", scope, re.I):
        return replace(commitment, scope=scope)
    accounts = [subscription_in(name) or name for name in re.split(r"[\s,;]+", scope)]
    return replace(commitment, scope=scope, accounts=tuple(accounts))


def _check_weighed(row: dict[str, Any], is_plan: bool) -> None:
    plan = row["plan"].lower()
    if fleet_of(plan) is not None or (is_plan and service_named(row["service"])):
        return
    if other := unweighed(plan) or unweighed(row["service"]):
        raise NotWeighedError(f"a commitment for {other}")


def _machine(row: dict[str, Any]) -> Machine:
    parts = {name: row[name].strip("*") for name in PARTS}
    if not parts["region"] and not row["zone"].isdigit():  # Azure numbers its zones within a region
        parts["region"] = row["zone"]
    if row["tenancy"].lower() == "dedicated" and "dedicated" not in parts["os"].lower():
        parts["os"] = f"{parts['os'] or 'linux'} dedicated"
    machine = machine_in(parts, lambda: row["origin"])
    is_aws_plan = row["plan"].lower().startswith(("ec2-sp", "compute-sp"))
    return machine._replace(region=region_named("aws", machine.region)) if is_aws_plan else machine


def _series(named: str) -> str:
    """Google's, from a type of commitment, a series or a machine type."""
    known = type_named(named) or type_for(f"{named}-vcpu-hour")
    return known.series if known else named.partition("-")[0]


def commitment(row: dict[str, Any], table: Table) -> Iterator[Commitment]:
    """One row. A Google commitment in vCPUs and memory becomes a record for each."""
    plan = row["plan"].lower()
    family = row["family"].lower()
    is_plan = kind_in(row["kind"]) == "savings_plan"
    _check_weighed(row, is_plan)
    machine = _machine(row)
    end = (
        row["date"] + row["term_months"] * HOURS_PER_MONTH * HOUR_SECONDS
        if pd.isna(row["end"])
        else row["end"]
    )
    has_total = row["total_commitment"] > 0
    prepaid = row["upfront"] / row["total_commitment"] if has_total else float("nan")
    found = Commitment(
        plan=plan,
        kind=kind_in(row["kind"]),
        machine=machine,
        quantity=row["quantity"],
        start=timestamp(row["date"]),
        end=timestamp(end),
        origin=row["origin"],
        family=family,
        zonal=bool(row["zone"]),
        identity=row["id"],
        fleet=fleet_of(plan) or (service_of(machine).fleet if is_plan else ""),
        owner=row["owner"],
        zone=row["zone"],
        renews=is_yes(row["renews"]),
        currency=row["currency"].upper(),
        prepaid=None if pd.isna(prepaid) else min(prepaid, 1.0),
        total=row["total_commitment"] / row["quantity"] if has_total else None,
        is_net=has_total,
    )
    found = _scoped(found, row["scope"])
    if pd.isna(row["vcpus"]):
        yield found
    else:
        series = _series(family or machine.sku.lower())
        yield from in_resources(found, series, row["vcpus"], row["memory_gb"])
