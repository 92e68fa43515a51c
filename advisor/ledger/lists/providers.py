"""The providers' own lists of commitments, as their command lines and portals give them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from advisor.errors import AdvisorError
from advisor.tables import Table
from advisor.usage.commitments import Commitment, parse_time, timestamp
from advisor_pricing import Machine
from advisor_pricing.gcp_shapes import resource_skus
from advisor_pricing.plans import aws_plan_name
from advisor_pricing.services import services
from advisor_pricing.skus import canonical

YEAR_SECONDS = 365 * 86400
Item = dict[str, Any]
_LIVE = (
    "active",
    "queued",
    "payment-pending",
    "succeeded",
    "not_yet_active",
    "creating",
    "pending",
    "expiring",
)
_FIX = (
    "Give the output of `aws ec2 describe-reserved-instances`, `aws savingsplans describe-savings-plans`, "
    "`aws rds describe-reserved-db-instances`, `az reservations list` or `gcloud compute commitments "
    "list --format=json`."
)


def _first(item: Item, *names: str, default: Any = "") -> Any:
    return next((item[name] for name in names if item.get(name) not in (None, "")), default)


def _years(seconds: float) -> int:
    return max(round(seconds / YEAR_SECONDS), 1)


def _rate(item: Item, seconds: float) -> float | None:
    charges = sum(
        _first(charge, "Amount", "RecurringChargeAmount", default=0)
        for charge in item.get("RecurringCharges", [])
    )
    return float(item.get("UsagePrice", 0) + charges + item.get("FixedPrice", 0) * 3600 / seconds) or None


def _ec2(item: Item, table: Table) -> Iterator[Commitment]:
    seconds, zone = item.get("Duration", YEAR_SECONDS), item.get("AvailabilityZone") or ""
    os = item.get("ProductDescription", "") + " dedicated" * (item.get("InstanceTenancy") == "dedicated")
    is_zonal = bool(re.search(r"\d[a-z]$", zone)) and item.get("Scope") != "Region"
    machine = canonical(
        Machine(
            "aws", re.sub(r"(?<=\d)[a-z]$", "", zone) or table.options.region or "", item["InstanceType"], os
        )
    )
    name = aws_plan_name(
        f"ri-{item.get('OfferingClass', 'standard')}", _years(seconds), item.get("OfferingType", "No Upfront")
    )
    start, end = parse_time(item["Start"], table.name), parse_time(item.get("End"), table.name)
    identity = item.get("ReservedInstancesId", "")
    yield Commitment(
        name,
        "reserved",
        machine,
        float(item["InstanceCount"]),
        start,
        end,
        table.name,
        zonal=is_zonal,
        rate=_rate(item, seconds),
        identity=identity,
    )


def _nodes(item: Item, table: Table) -> Iterator[Commitment]:
    """A reservation of RDS, ElastiCache, OpenSearch, Redshift or MemoryDB."""
    sku = _first(item, "DBInstanceClass", "CacheNodeType", "NodeType") or item["InstanceType"]
    kinds = {"DBInstanceClass": "rds", "CacheNodeType": "elasticache", "InstanceType": "opensearch"}
    service = services()[
        next(
            (name for key, name in kinds.items() if key in item),
            "memorydb" if sku.startswith("db.") else "redshift",
        )
    ]
    arn = _first(item, "ReservedDBInstanceArn", "ReservationARN", "ARN")
    machine = service.machine(
        sku, item.get("ProductDescription", ""), str(item.get("MultiAZ", "")) * (service.name == "rds")
    )
    machine = machine._replace(region=[*arn.split(":")[3:4], table.options.region or ""][0])
    seconds, start = item["Duration"], parse_time(item["StartTime"], table.name)
    payment = _first(item, "OfferingType", "PaymentOption", default="No Upfront")
    count = float(
        _first(item, "DBInstanceCount", "CacheNodeCount", "NodeCount", default=None) or item["InstanceCount"]
    )
    end = start + pd.Timedelta(seconds=seconds) if start else None
    identity = arn or _first(
        item,
        "ReservedDBInstanceId",
        "ReservedCacheNodeId",
        "ReservedNodeId",
        "ReservedInstanceId",
        "ReservationId",
    )
    yield Commitment(
        aws_plan_name("ri", _years(seconds), payment),
        "reserved",
        machine,
        count,
        start,
        end,
        table.name,
        rate=_rate(item, seconds),
        identity=identity,
    )


def _savings_plan(item: Item, table: Table) -> Iterator[Commitment]:
    if product := {"Compute": "compute-sp", "EC2Instance": "ec2-sp", "Database": "database-sp"}.get(
        item["savingsPlanType"]
    ):
        region, family = (item["region"], item["ec2InstanceFamily"]) if product == "ec2-sp" else ("", "")
        start, end = parse_time(item["start"], table.name), parse_time(item.get("end"), table.name)
        seconds = item.get("termDurationInSeconds") or (
            (end - start).total_seconds() if start and end else YEAR_SECONDS
        )
        yield Commitment(
            aws_plan_name(product, _years(seconds), item.get("paymentOption", "No Upfront")), "savings_plan",
            Machine("aws", region, "", ""),
            float(item["commitment"]), start, end, table.name, family, rate=1.0,
            identity=item.get("savingsPlanId", ""),
            fleet="database" * (product == "database-sp"),
        )  # fmt: skip


def years_in(text: str) -> int:
    found = re.search(r"\d", text.lower().replace("one", "1").replace("three", "3").replace("five", "5"))
    return int(found[0]) if found else 1


def _azure(given: Item, table: Table) -> Iterator[Commitment]:
    item = given | given.get("properties", {})
    years, sku = (
        years_in(item["term"]),
        item["sku"]["name"]
        if isinstance(item.get("sku"), dict)
        else _first(item, "skuName", "sku", "sku.name"),
    )
    end = parse_time(_first(item, "expiryDateTime", "expiryDate"), table.name)
    start = parse_time(_first(item, "benefitStartTime", "effectiveDateTime", "purchaseDate"), table.name)
    start, identity = start or (end and end - pd.DateOffset(years=years)), item.get("id", "")
    if "commitment" in item:
        amount = float(item["commitment"]["amount"])
        yield Commitment(
            f"savings-plan-{years}y",
            "savings_plan",
            Machine("azure", "", "", ""),
            amount,
            start,
            end,
            table.name,
            rate=1.0,
            identity=identity,
        )
    elif item.get("reservedResourceType", "VirtualMachines").replace(" ", "").lower() in (
        "virtualmachines",
        "virtualmachine",
    ):
        name = f"reservation-{years}y" + "-monthly" * (item.get("billingPlan") == "Monthly")
        machine, is_rigid = (
            canonical(Machine("azure", item["location"], sku, "")),
            item.get("instanceFlexibility") == "Off",
        )
        yield Commitment(
            name,
            "reserved",
            machine,
            float(item["quantity"]),
            start,
            end,
            table.name,
            zonal=is_rigid,
            identity=identity,
        )


def in_resources(commitment: Commitment, series: str, vcpus: float, memory: float) -> Iterator[Commitment]:
    for sku, amount in zip(resource_skus(series), (vcpus, memory), strict=True):
        if amount > 0:
            machine = Machine("gcp", commitment.machine.region, sku, "linux")
            identity = commitment.identity and f"{commitment.identity} {sku}"
            yield replace(
                commitment,
                kind="reserved",
                machine=machine,
                quantity=amount,
                family="",
                rate=None,
                identity=identity,
            )


def _gcp(item: Item, table: Table) -> Iterator[Commitment]:
    kind = item.get("type", "GENERAL_PURPOSE").lower()
    series = {
        "general_purpose": "n1",
        "compute_optimized": "c2",
        "memory_optimized": "m1",
        "accelerator_optimized": "a2",
        "graphics_optimized": "g2",
    }.get(kind, kind.rpartition("_")[2])
    amounts = {
        name: sum(float(part["amount"]) for part in item["resources"] if part["type"] == name)
        for name in ("VCPU", "MEMORY")
    }
    start, end = (parse_time(item[name], table.name) for name in ("startTimestamp", "endTimestamp"))
    name, machine = (
        "cud-3y" if item["plan"].startswith("THIRTY") else "cud-1y",
        Machine("gcp", item["region"].rpartition("/")[2], "", ""),
    )
    commitment = Commitment(
        name,
        "reserved",
        machine,
        1,
        start,
        end,
        table.name,
        identity=item.get("selfLink") or f"{item['region']}/{item.get('name', '')}",
    )
    yield from in_resources(commitment, series, amounts["VCPU"], amounts["MEMORY"] / 1024)


def _reader(item: Item) -> Callable[[Item, Table], Iterator[Commitment]]:
    marks = {
        "savingsPlanType": _savings_plan,
        "StartTime": _nodes,
        "InstanceCount": _ec2,
        "InstanceType": _ec2,
        "resources": _gcp,
    }
    return next((read for mark, read in marks.items() if mark in item), _azure)


def _live(items: list[Item], table: Table) -> list[Commitment]:
    found = []
    try:
        for item in items:
            state = _first(
                item | item.get("properties", {}),
                "State",
                "state",
                "status",
                "provisioningState",
                default=None,
            )
            listed = [c for c in _reader(item)(item, table) if c.quantity > 0]
            found.append(listed if state.lower() in _LIVE else [])
    except AdvisorError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise AdvisorError(f"an entry is incomplete ({error!r})", _FIX, table.name) from None
    if skipped := found.count([]):
        table.warnings.append(
            f"{table.name}: {skipped} entries are not active or are for a service that is not weighed, "
            "and were left out."
        )
    return [commitment for listed in found for commitment in listed]


def from_json(table: Table) -> list[Commitment]:
    document = table.document
    if isinstance(document, list):
        return _live(document, table)
    keys = [
        key for key in document if re.fullmatch(r"Reserved\w*(Instances|Nodes)|savingsPlans|value|items", key)
    ]
    if not keys or not all(isinstance(document[key], list) for key in keys):
        raise AdvisorError("this JSON lists no reservations or savings plans", _FIX, table.name)
    if _first(document, "nextToken", "NextToken", "Marker", "nextLink", "nextPageToken"):
        raise AdvisorError(
            "this is one page of a longer list", "Fetch it again without a page limit.", table.name
        )
    return _live([item for key in keys for item in document[key]], table)


def from_azure_portal(table: Table) -> list[Commitment]:
    headers = {
        "id": "Reservation Id", "status": "Status", "expiryDate": "Expiration date",
        "purchaseDate": "Purchase date", "term": "Term",
        "reservedResourceType": "Type", "skuName": "Product name", "location": "Region",
        "quantity": "Quantity",
    }  # fmt: skip
    found = table.require(dict.fromkeys(headers.values(), ()))
    rows = table.read({name: found[header] for name, header in headers.items()}, ["quantity"])
    table.check_amounts(rows["quantity"], "quantity")
    both = pd.concat([rows[name].astype(str) for name in ("expiryDate", "purchaseDate")]).astype("category")
    times = [str(timestamp(seconds) or "") for seconds in table.dates(both).seconds]
    return _live(
        rows.assign(expiryDate=times[: len(rows)], purchaseDate=times[len(rows) :]).to_dict("records"), table
    )
