"""Commitments that the user holds, and the files that list them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.tables import Table, open_table
from advisor.tables.dates import parse_dates
from advisor.tables.opening import Source
from advisor_pricing import HOURS_PER_MONTH, Machine
from advisor_pricing.plans import aws_plan_name
from advisor_pricing.skus import canonical

YEAR_SECONDS = 365 * 86400
_COLUMNS = {
    "date": ("start", "start_date"), "plan": (), "provider": (), "region": (), "sku": ("instance_type",),
    "os": (), "quantity": ("count",), "end": ("end_date", "expires"), "kind": (), "term_months": (),
    "family": (), "zone": (), "total_commitment": (),
}  # fmt: skip


@dataclass(frozen=True)
class Commitment:
    """A reservation's quantity is machines; a savings plan's is money per hour at the plan's rates."""

    plan: str
    kind: str  # empty until the prices say
    machine: Machine  # an empty part matches anything
    quantity: float
    start: pd.Timestamp | None
    end: pd.Timestamp | None  # None: the plan's term says, or nothing does
    origin: str
    family: str = ""  # of a savings plan that covers one family
    zonal: bool = False
    rate: float | None = None  # per hour and unit of quantity, upfront included
    identity: str = ""


def timestamp(seconds: float) -> pd.Timestamp | None:
    return None if pd.isna(seconds) else pd.Timestamp(int(seconds), unit="s", tz="UTC")


def parse_time(text: object, where: str) -> pd.Timestamp | None:
    return timestamp(parse_dates([str(text or "")], lambda _: where, usual_order="mdy").seconds[0])


def kind_in(name: str) -> str:
    """The kind of plan that a name suggests, if any."""
    if re.search(r"saving|(^|[^a-z])sp([^a-z]|$)", name, re.I):
        return "savings_plan"
    return "reserved" if re.search(r"reserv|(^|[^a-z])(ri|cud)([^a-z]|$)", name, re.I) else ""


def months_in(name: str) -> int:
    """The term that a name such as reserved-3y suggests, or 0."""
    years = re.search(r"(\d)[ -]?y", name)
    return 12 * int(years[1]) if years else 0


def read_commitments(source: Source, options: Options) -> tuple[list[Commitment], list[str]]:
    """The commitments in a file, and warnings."""
    with open_table(source, options) as table:
        found = list(_from_rows(table) if table.document is None else _from_aws(table))
        return found, table.warnings


def _from_rows(table: Table) -> Iterator[Commitment]:
    optional = [name for name in _COLUMNS if name not in ("date", "plan", "quantity")]
    rows = table.read(table.require(_COLUMNS, optional), ("quantity", "term_months", "total_commitment"))
    table.check_amounts(rows["quantity"], "quantity")
    table.refuse(rows["date"] == "", "the date is empty", "Give the day that the commitment started.")
    table.refuse(rows["plan"] == "", "the plan is empty", "Name a plan as `advisor prices show` lists it.")
    rows = rows.assign(**{name: table.dates(rows[name]).seconds for name in ("date", "end") if name in rows})
    if "end" in rows:
        table.refuse(rows["end"] <= rows["date"], "it ends before it starts", "Correct the dates.")
    if "term_months" in rows:
        table.refuse(
            (rows["term_months"] < 1) | (rows["term_months"] > 120),
            "the term is not 1 to 120 months",
            "Correct it.",
        )
    for index, row in rows[rows["quantity"] > 0].to_dict("index").items():
        end = row.get("end", float("nan"))
        if pd.isna(end):
            end = row["date"] + row.get("term_months", end) * HOURS_PER_MONTH * 3600
        rate = row.get("total_commitment", float("nan")) / row["quantity"] / (end - row["date"]) * 3600
        machine = canonical(Machine(*(row.get(name, "").strip("*") for name in Machine._fields)))
        yield Commitment(
            row["plan"].lower(),
            kind_in(row.get("kind", "")),
            machine,
            row["quantity"],
            timestamp(row["date"]),
            timestamp(end),
            table.where(index) if len(rows) < 500 else table.name,
            row.get("family", "").lower(),
            bool(row.get("zone")),
            rate if rate > 0 else None,
        )


def _from_aws(table: Table) -> Iterator[Commitment]:
    fix = (
        "Give the output of `aws ec2 describe-reserved-instances` or `aws savingsplans "
        "describe-savings-plans`."
    )
    document = table.document if isinstance(table.document, dict) else {}
    if not {"ReservedInstances", "savingsPlans"} & set(document):
        raise AdvisorError("this JSON lists no reservations or savings plans", fix, table.name)
    if document.get("nextToken"):
        raise AdvisorError(
            "this is one page of a longer list", "Fetch it again without a page limit.", table.name
        )
    try:
        listed: list[tuple[str, Commitment | None]] = [
            (item["State"], _reservation(item, table)) for item in document.get("ReservedInstances", [])
        ]
        listed += [(item["state"], _savings_plan(item, table)) for item in document.get("savingsPlans", [])]
    except AdvisorError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise AdvisorError(f"an entry is incomplete ({error!r})", fix, table.name) from None
    live = [
        c for state, c in listed if c and c.quantity > 0 and state in ("active", "queued", "payment-pending")
    ]
    if len(live) < len(listed):
        table.warnings.append(
            f"{table.name}: {len(listed) - len(live)} entries are not active or not for EC2, and "
            "were left out."
        )
    yield from live


def _reservation(item: dict[str, Any], table: Table) -> Commitment:
    seconds = item.get("Duration", YEAR_SECONDS)
    zone = item.get("AvailabilityZone") or ""
    os = (
        item.get("ProductDescription", "")
        .lower()
        .replace(" (amazon vpc)", "")
        .replace("with sql server", "sql")
    )
    machine = canonical(Machine("aws", zone[:-1] or table.options.region or "", item["InstanceType"], os))
    if item.get("InstanceTenancy") == "dedicated":
        machine = machine._replace(os=f"{machine.os} dedicated")
    hourly = item.get("UsagePrice", 0) + sum(charge["Amount"] for charge in item.get("RecurringCharges", []))
    product = f"ri-{item.get('OfferingClass', 'standard')}"
    return Commitment(
        aws_plan_name(product, max(round(seconds / YEAR_SECONDS), 1), item.get("OfferingType", "No Upfront")),
        "reserved",
        machine,
        float(item["InstanceCount"]),
        parse_time(item["Start"], table.name),
        parse_time(item.get("End"), table.name),
        table.name,
        zonal=bool(zone),
        rate=hourly + item.get("FixedPrice", 0) * 3600 / seconds or None,
        identity=item.get("ReservedInstancesId", ""),
    )


def _savings_plan(item: dict[str, Any], table: Table) -> Commitment | None:
    product = {"Compute": "compute-sp", "EC2Instance": "ec2-sp"}.get(item["savingsPlanType"])
    if product is None:
        return None
    years = max(round(item.get("termDurationInSeconds", YEAR_SECONDS) / YEAR_SECONDS), 1)
    region, family = (item["region"], item["ec2InstanceFamily"]) if product == "ec2-sp" else ("", "")
    return Commitment(
        aws_plan_name(product, years, item.get("paymentOption", "No Upfront")),
        "savings_plan",
        Machine("aws", region, "", ""),
        float(item["commitment"]),
        parse_time(item["start"], table.name),
        parse_time(item.get("end"), table.name),
        table.name,
        family,
        rate=1.0,
        identity=item.get("savingsPlanId", ""),
    )
