"""The user's own table of commitments. A purchase list from `recommend --format csv` is one."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from advisor.commitments import Entry, Life, Origin, Price, Scope
from advisor.commitments.entries import plan_key, product_of_kind
from advisor.commitments.lists.azure import subscription_in
from advisor.commitments.lists.words import NotWeighedError, in_resources, is_yes
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.periods import HOUR_SECONDS
from advisor.tables import Table, key_of
from advisor.tables.dates import timestamp
from advisor.usage.accounts import GROUP, SHARED, account_ids
from advisor.usage.coverable import unweighed
from advisor.usage.naming import machine_in
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.aws_lines import service_named
from advisor_pricing.gcp_types import type_for, type_named
from advisor_pricing.plans import LONGEST_TERM, PARTS, Machine
from advisor_pricing.products import Product, product_named
from advisor_pricing.regions import region_named

COLUMNS = {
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
#: The planner's column for a plan whose lines are to be bought in monthly steps, and not on their dates.
LADDER = "ladder_months"
#: Remarks, and what a purchase list says of its advice.
_MEANS_NOTHING = re.compile(
    "name|notes?|comments?|description|reason|payment|estimated|expectedsaving|worstcaseloss|breakevendate"
    "|savingrange.*|chanceofloss|accountname"
)
_WIDE_SCOPES = (SHARED, "region", "regional", "all", "any")
_ZONAL_SCOPES = ("availabilityzone", "zone", "zonal")
#: These stand for the row's owner. Any other text names accounts, even one such as single-sign-on.
_OWNERS_SCOPES = (
    "single",
    *(f"{start}{noun}" for start in ("", "single") for noun in ("subscription", "account", "project")),
)
#: Which subscriptions a resource group or a management group has is not known.
_AZURE_GROUP = re.compile(r"^(single )?(resource|management) ?group( |$)|/(resource|management)groups/", re.I)
#: No provider allows a space in an account's id.
_BETWEEN_ACCOUNTS = re.compile(r"[\s,;]+")
#: Past this many rows, finding each one's line in the file would take too long.
MAX_LOCATED = 500
#: A notice names this many of the columns that are not read.
NAMED_COLUMNS = 8


def _checked_rows(table: Table) -> pd.DataFrame:
    if table.find(LADDER):
        fix = "Give what was bought, or what `advisor recommend --format csv` prints for this plan."
        raise AdvisorError("this is a plan that a ladder spreads, and no list of purchases", fix, table.name)
    required = ("date", "plan") if table.find("vcpus", "vcpu") else ("date", "plan", "quantity")
    columns = table.require(COLUMNS, [name for name in COLUMNS if name not in required])
    others = [c for c in dict.fromkeys(table.columns) if c and c not in columns.values()]
    unread = {f"unread {c}": c for c in others if not _MEANS_NOTHING.fullmatch(key_of(c))}
    rows = table.read(columns | unread, _NUMBERS)
    if filled := [repr(column) for name, column in unread.items() if (rows[name] != "").any()]:
        message = (
            f"{table.name}: {', '.join(filled[:NAMED_COLUMNS])} is not read. If it changes what a row means, "
            f"rename it to one of: {', '.join(COLUMNS)}."
        )
        table.notices.append(Notice("unread-column", message))
    rows = rows.assign(**{name: float("nan") for name in _NUMBERS if name not in rows})
    rows["quantity"] = rows["quantity"].mask(rows["vcpus"].notna() & rows["quantity"].isna(), 1)
    for name in ("quantity", "vcpus", "memory_gb", "total_commitment", "upfront"):
        table.check_amounts(rows[name] if name == "quantity" else rows[name].fillna(0), name)
    table.refuse(rows["date"] == "", "the date is empty", "Give the day that the commitment started.")
    table.refuse(rows["plan"] == "", "the plan is empty", "Name a plan as `advisor prices show` lists it.")
    for name in {"owner", "scope"} & set(rows):
        rows[name] = account_ids(rows[name], table)
    rows = rows.assign(
        **{name: table.dates(rows[name], are_days=True).seconds for name in ("date", "end") if name in rows}
    )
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
    blank = dict.fromkeys(COLUMNS, "") | {"end": float("nan")}
    return [
        blank | row | {"origin": table.where(index) if len(rows) < MAX_LOCATED else table.name}
        for index, row in rows[rows["quantity"] > 0].to_dict("index").items()
    ]


def _scope(text: str, owner: str) -> Scope:
    """A scope is `shared`, or the accounts that it is limited to."""
    if not text or key_of(text) in _WIDE_SCOPES:
        return Scope(is_shared=key_of(text) == SHARED)
    if key_of(text) in _ZONAL_SCOPES:
        return Scope(is_rigid=True)
    if key_of(text) in _OWNERS_SCOPES:
        return Scope(limit=owner or text, accounts=(owner,) if owner else ())
    if text.lower().startswith(GROUP):
        return Scope(limit=text, sharing_group=text[len(GROUP) :])
    if _AZURE_GROUP.search(text):
        return Scope(limit=text)
    names = _BETWEEN_ACCOUNTS.split(text)
    return Scope(limit=text, accounts=tuple(subscription_in(name) or name for name in names))


def _check_weighed(row: dict[str, Any], product: Product) -> None:
    if product.fleet is not None or service_named(row["service"]):
        return
    if other := unweighed(product.name) or unweighed(row["service"]):
        raise NotWeighedError(f"a commitment for {other}")


def _machine(row: dict[str, Any], product: Product) -> Machine:
    parts = {name: row[name].strip("*") for name in PARTS}
    if not parts["region"] and not row["zone"].isdigit():  # Azure numbers its zones within a region
        parts["region"] = row["zone"]
    if row["tenancy"].lower() == "dedicated" and "dedicated" not in parts["os"].lower():
        parts["os"] = f"{parts['os'] or 'linux'} dedicated"
    machine = machine_in(parts, lambda: row["origin"])
    return (
        machine._replace(region=region_named("aws", machine.region))
        if product.variant == "family"
        else machine
    )


def _series(named: str) -> str:
    """Google's, from a type of commitment, a series or a machine type."""
    known = type_named(named) or type_for(f"{named}-vcpu-hour")
    return known.series if known else named.partition("-")[0]


def commitment(row: dict[str, Any], table: Table) -> Iterator[Entry]:
    """One row. A Google commitment in vCPUs and memory becomes a record for each."""
    product = product_of_kind(row["plan"].lower(), product_named(row["kind"]).kind)
    family = row["family"].lower()
    if family:  # no priced plan need say what the name means
        product = product_of_kind(product.name, product.kind)
    _check_weighed(row, product)
    machine = _machine(row, product)
    by_term = row["date"] + row["term_months"] * HOURS_PER_MONTH * HOUR_SECONDS
    price = Price(currency=row["currency"].upper())
    if row["total_commitment"] > 0:
        prepaid = None if pd.isna(row["upfront"]) else min(row["upfront"] / row["total_commitment"], 1.0)
        price = replace(price, total=row["total_commitment"] / row["quantity"], prepaid=prepaid, is_net=True)
    scope = _scope(row["scope"], row["owner"])
    entry = Entry(
        product=product,
        machine=machine,
        quantity=row["quantity"],
        origin=Origin(row["origin"], row["id"], row["owner"]),
        life=Life(
            timestamp(row["date"]), timestamp(row["end"]) or timestamp(by_term), renews=is_yes(row["renews"])
        ),
        price=price,
        scope=replace(scope, zone=row["zone"], is_rigid=scope.is_rigid or bool(row["zone"])),
    )
    if pd.isna(row["vcpus"]):
        yield replace(entry, machine=plan_key(product, machine, family)) if entry.has_plan_key else entry
    else:
        yield from in_resources(entry, _series(family or machine.sku.lower()), row["vcpus"], row["memory_gb"])
