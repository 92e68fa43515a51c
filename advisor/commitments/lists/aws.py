"""The entries of AWS's describe commands. Their prices are public ones, before any private discount."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from advisor.commitments.entries import Commitment, parse_time
from advisor.commitments.lists.entries import NotWeighedError
from advisor.periods import HOUR_SECONDS, YEAR
from advisor.tables.table import Table
from advisor_pricing import Machine
from advisor_pricing.fields import Fields
from advisor_pricing.plans import aws_plan_name, fleet_of
from advisor_pricing.services import services
from advisor_pricing.skus import canonical

YEAR_SECONDS = YEAR * HOUR_SECONDS
#: Positions in arn:partition:service:region:account:resource.
_REGION = 3
_ACCOUNT = 4
_PLANS = {"Compute": "compute-sp", "EC2Instance": "ec2-sp", "Database": "database-sp"}
#: The key by which each service names its machine type. Redshift and MemoryDB share NodeType.
_SERVICES = {"DBInstanceClass": "rds", "CacheNodeType": "elasticache", "InstanceType": "opensearch"}
_IDS = (
    "ReservedDBInstanceId",
    "ReservedCacheNodeId",
    "ReservedNodeId",
    "ReservedInstanceId",
    "ReservationId",
)


def _years(seconds: float) -> int:
    return max(round(seconds / YEAR_SECONDS), 1)


def _arn_field(arn: str, position: int) -> str:
    return "".join(arn.split(":")[position : position + 1])


def _seconds(entry: Fields, name: str, start: pd.Timestamp | None, end: pd.Timestamp | None) -> float:
    """The term that the entry states, or else that between its dates, or else the shortest that is sold."""
    by_dates = (end - start).total_seconds() if start and end else 0
    return entry.number(name, default=0) or by_dates or YEAR_SECONDS


def _priced(reservation: Commitment, entry: Fields, seconds: float) -> Commitment:
    """A reservation that comes from a modification lists a fixed price of 0, so its price is not known."""
    charges = [
        c.number("Amount", "RecurringChargeAmount", default=0) for c in entry.parts("RecurringCharges")
    ]
    recurring = entry.number("UsagePrice", default=0) + sum(charges)
    upfront = entry.number("FixedPrice", default=0) * HOUR_SECONDS / seconds
    reservation = replace(reservation, currency=entry.text("CurrencyCode", default="").upper())
    if not upfront and not (recurring and reservation.plan.endswith("no-upfront")):
        return reservation
    return replace(reservation, rate=recurring + upfront, prepaid=upfront / (recurring + upfront))


def ec2(entry: Fields, table: Table) -> Iterator[Commitment]:
    """An entry of `aws ec2 describe-reserved-instances`."""
    start = parse_time(entry.text_or_null("Start"), table.name)
    end = parse_time(entry.text("End", default=""), table.name)
    seconds = _seconds(entry, "Duration", start, end)
    zone = entry.text("AvailabilityZone", default="")
    os = entry.text("ProductDescription", default="")
    if entry.get("InstanceTenancy") == "dedicated":
        os += " dedicated"
    is_zonal = bool(re.search(r"\d[a-z]$", zone)) and entry.get("Scope") != "Region"
    region = re.sub(r"(?<=\d)[a-z]$", "", zone)
    product = f"ri-{entry.text('OfferingClass', default='standard')}"
    reservation = Commitment(
        plan=aws_plan_name(product, _years(seconds), entry.text("OfferingType", default="No Upfront")),
        kind="reserved",
        machine=canonical(Machine(provider="aws", region=region, sku=entry.text("InstanceType"), os=os)),
        quantity=entry.number("InstanceCount"),
        start=start,
        end=end,
        origin=table.name,
        zonal=is_zonal,
        zone=zone if is_zonal else "",
        identity=entry.text("ReservedInstancesId", default=""),
    )
    yield _priced(reservation, entry, seconds)


def nodes(entry: Fields, table: Table) -> Iterator[Commitment]:
    """A reservation of RDS, ElastiCache, OpenSearch, Redshift or MemoryDB."""
    sku = entry.text("DBInstanceClass", "CacheNodeType", "NodeType", "InstanceType")
    by_sku = "memorydb" if sku.startswith("db.") else "redshift"
    service = services()[next((name for key, name in _SERVICES.items() if entry.has(key)), by_sku)]
    arn = entry.text("ReservedDBInstanceArn", "ReservationARN", "ARN", default="")
    deployment = entry.text("MultiAZ", default="") if service.name == "rds" else ""
    machine = service.machine(sku, entry.text("ProductDescription", default=""), deployment)
    seconds = entry.number("Duration")
    start = parse_time(entry.text_or_null("StartTime"), table.name)
    payment = entry.text("OfferingType", "PaymentOption", default="No Upfront")
    reservation = Commitment(
        plan=aws_plan_name("ri", _years(seconds), payment),
        kind="reserved",
        machine=machine._replace(region=_arn_field(arn, _REGION)),
        quantity=entry.number("DBInstanceCount", "CacheNodeCount", "NodeCount", "InstanceCount"),
        start=start,
        end=start + pd.Timedelta(seconds=seconds) if start else None,
        origin=table.name,
        identity=arn or entry.text(*_IDS, default=""),
        owner=_arn_field(arn, _ACCOUNT),
    )
    yield _priced(reservation, entry, seconds)


def savings_plan(entry: Fields, table: Table) -> Iterator[Commitment]:
    """An entry of `aws savingsplans describe-savings-plans`."""
    kind = entry.text("savingsPlanType")
    if kind not in _PLANS:
        raise NotWeighedError(f"a {kind} savings plan")
    product = _PLANS[kind]
    is_for_family = product == "ec2-sp"
    start = parse_time(entry.text_or_null("start"), table.name)
    end = parse_time(entry.text("end", default=""), table.name)
    years = _years(_seconds(entry, "termDurationInSeconds", start, end))
    hourly = entry.number("commitment")
    prepaid = None
    if hourly and entry.has("recurringPaymentAmount"):
        prepaid = max(1 - entry.number("recurringPaymentAmount") / hourly, 0)
    yield Commitment(
        plan=aws_plan_name(product, years, entry.text("paymentOption", default="No Upfront")),
        kind="savings_plan",
        machine=Machine(provider="aws", region=entry.text("region") if is_for_family else ""),
        quantity=hourly,
        start=start,
        end=end,
        origin=table.name,
        family=entry.text("ec2InstanceFamily") if is_for_family else "",
        rate=1.0,
        identity=entry.text("savingsPlanArn", "savingsPlanId", default=""),
        fleet=fleet_of(product) or "",
        owner=_arn_field(entry.text("savingsPlanArn", default=""), _ACCOUNT),
        currency=entry.text("currency", default="").upper(),
        prepaid=prepaid,
    )
