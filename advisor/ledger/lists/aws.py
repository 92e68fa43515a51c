"""The entries of AWS's describe commands. Their prices are public ones, before any private discount."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from advisor.ledger.lists.entries import Entry, NotWeighedError, first
from advisor.tables import Table
from advisor.usage.commitments import Commitment, parse_time
from advisor_pricing import Machine
from advisor_pricing.plans import aws_plan_name, fleet_of
from advisor_pricing.services import services
from advisor_pricing.skus import canonical

YEAR_SECONDS = 365 * 86400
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


def _priced(reservation: Commitment, entry: Entry, seconds: float) -> Commitment:
    """A reservation that comes from a modification lists a fixed price of 0, so its price is not known."""
    charges = entry.get("RecurringCharges") or []
    recurring = float(first(entry, "UsagePrice", default=0))
    recurring += sum(float(first(c, "Amount", "RecurringChargeAmount", default=0)) for c in charges)
    upfront = float(first(entry, "FixedPrice", default=0)) * 3600 / seconds
    reservation = replace(reservation, currency=first(entry, "CurrencyCode").upper())
    if not upfront and not (recurring and reservation.plan.endswith("no-upfront")):
        return reservation
    return replace(reservation, rate=recurring + upfront, prepaid=upfront / (recurring + upfront))


def ec2(entry: Entry, table: Table) -> Iterator[Commitment]:
    seconds = entry.get("Duration", YEAR_SECONDS)
    zone = first(entry, "AvailabilityZone")
    os = first(entry, "ProductDescription")
    if entry.get("InstanceTenancy") == "dedicated":
        os += " dedicated"
    is_zonal = bool(re.search(r"\d[a-z]$", zone)) and entry.get("Scope") != "Region"
    region = re.sub(r"(?<=\d)[a-z]$", "", zone) or table.options.region or ""
    product = f"ri-{entry.get('OfferingClass', 'standard')}"
    reservation = Commitment(
        plan=aws_plan_name(product, _years(seconds), entry.get("OfferingType", "No Upfront")),
        kind="reserved",
        machine=canonical(Machine(provider="aws", region=region, sku=entry["InstanceType"], os=os)),
        quantity=float(entry["InstanceCount"]),
        start=parse_time(entry["Start"], table.name),
        end=parse_time(entry.get("End"), table.name),
        origin=table.name,
        zonal=is_zonal,
        zone=zone if is_zonal else "",
        identity=first(entry, "ReservedInstancesId"),
    )
    yield _priced(reservation, entry, seconds)


def nodes(entry: Entry, table: Table) -> Iterator[Commitment]:
    """A reservation of RDS, ElastiCache, OpenSearch, Redshift or MemoryDB."""
    sku = first(entry, "DBInstanceClass", "CacheNodeType", "NodeType") or entry["InstanceType"]
    by_sku = "memorydb" if sku.startswith("db.") else "redshift"
    service = services()[next((name for key, name in _SERVICES.items() if key in entry), by_sku)]
    arn = first(entry, "ReservedDBInstanceArn", "ReservationARN", "ARN")
    deployment = str(entry.get("MultiAZ", "")) if service.name == "rds" else ""
    machine = service.machine(sku, first(entry, "ProductDescription"), deployment)
    seconds = entry["Duration"]
    start = parse_time(entry["StartTime"], table.name)
    payment = first(entry, "OfferingType", "PaymentOption", default="No Upfront")
    count = first(entry, "DBInstanceCount", "CacheNodeCount", "NodeCount", default=None)
    reservation = Commitment(
        plan=aws_plan_name("ri", _years(seconds), payment),
        kind="reserved",
        machine=machine._replace(region=_arn_field(arn, _REGION) or table.options.region or ""),
        quantity=float(entry["InstanceCount"] if count is None else count),
        start=start,
        end=start + pd.Timedelta(seconds=seconds) if start else None,
        origin=table.name,
        identity=arn or first(entry, *_IDS),
        owner=_arn_field(arn, _ACCOUNT),
    )
    yield _priced(reservation, entry, seconds)


def savings_plan(entry: Entry, table: Table) -> Iterator[Commitment]:
    if not (product := _PLANS.get(entry["savingsPlanType"])):
        raise NotWeighedError(f"a {entry['savingsPlanType']} savings plan")
    region, family = (entry["region"], entry["ec2InstanceFamily"]) if product == "ec2-sp" else ("", "")
    start = parse_time(entry["start"], table.name)
    end = parse_time(entry.get("end"), table.name)
    by_dates = (end - start).total_seconds() if start and end else YEAR_SECONDS
    seconds = entry.get("termDurationInSeconds") or by_dates
    hourly = float(entry["commitment"])
    recurring = first(entry, "recurringPaymentAmount", default=None)
    yield Commitment(
        plan=aws_plan_name(product, _years(seconds), entry.get("paymentOption", "No Upfront")),
        kind="savings_plan",
        machine=Machine(provider="aws", region=region, sku="", os=""),
        quantity=hourly,
        start=start,
        end=end,
        origin=table.name,
        family=family,
        rate=1.0,
        identity=first(entry, "savingsPlanArn", "savingsPlanId"),
        fleet=fleet_of(product) or "",
        owner=_arn_field(first(entry, "savingsPlanArn"), _ACCOUNT),
        currency=first(entry, "currency").upper(),
        prepaid=max(1 - float(recurring) / hourly, 0) if recurring is not None and hourly else None,
    )
