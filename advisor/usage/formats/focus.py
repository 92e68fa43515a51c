"""FOCUS 1.0 to 1.2. AWS rows go to the one classifier. Others name their size in SkuPriceDetails or
x_SkuDetails.

A commitment's dates are known only if the bill holds its upfront payment, whose charge period is the term.
"""

import re
from dataclasses import replace

import pandas as pd

from advisor.usage.engines.query import BillFormat, Key, Kind, Row, is_given
from advisor.usage.formats.aws import kind_of_usage
from advisor.usage.formats.azure import detail_keys
from advisor.usage.formats.charge_types import other_charge
from advisor.usage.formats.nested import pairs_in
from advisor.usage.formats.unweighed import unweighed
from advisor.usage.records import OTHER_USAGE
from advisor_pricing import Machine
from advisor_pricing.aws_lines import service_named
from advisor_pricing.service import Line
from advisor_pricing.services import service_of
from advisor_pricing.skus import os_named

_HOURS = re.compile(r"(10* )?(hours?|hrs?)")
_USAGE_TYPE = re.compile(r"\S*(usage|:|fargate-|lambda-|unusedbox|unusedded|reservation|dedicatedres)\S*")
_VMS = ("", "virtual machines", "virtual machine scale sets")


def _aws(row: Row, details: Row, coverage: str) -> Kind:
    sku = details.get("instancetype", "")
    meter = row["meter"] if _USAGE_TYPE.fullmatch(row["meter"]) else ""
    usage_type = row["usage_type"] or details.get("x_usagetype") or meter
    usage_type += f":{sku}" * bool(sku and usage_type.endswith("usage"))
    line = Line(usage_type, row["operation"], row["description"], sku, details.get("operatingsystem", ""))
    service = row["service_code"] or row["service"] or row["service_subcategory"] or "vm"
    kind = kind_of_usage("vm" if service in _VMS else service, line, row["region"], coverage)
    if (
        not kind.left_out
        and not usage_type
        and service_of(kind.machine).has_machines
        and not _HOURS.fullmatch(row["unit"])
    ):
        return Kind(left_out=OTHER_USAGE)
    if (
        kind.left_out == OTHER_USAGE
        and row["service_subcategory"] == "virtual machines"
        and not usage_type
        and "mbps" not in row["description"]
    ):
        return replace(kind, left_out="no machine type given") if _HOURS.fullmatch(row["unit"]) else kind
    return kind


def _other(row: Row, details: Row, coverage: str) -> Kind:
    is_vm = (
        _HOURS.fullmatch(row["unit"])
        and row["service_category"] in ("", "compute")
        and all(row[name] in _VMS[:2] for name in ("service_subcategory", "meter_category"))
        and (row["service_subcategory"] or row["service"] in _VMS)
    )
    if not is_vm:
        return Kind(left_out=OTHER_USAGE, unweighed=unweighed(row["service"]))
    if not (sku := details.get("instancetype") or row["size"]):
        return Kind(left_out="no machine type given")
    said = re.search(
        "windows|rhel|red hat|suse|ubuntu pro", f"{row['description']} {row['meter_subcategory']}"
    )
    os = os_named(details.get("operatingsystem") or (said[0] if said else "linux"))
    coverage = "capacity_reservation" if row["is_capacity"] else coverage or "on_demand"
    return Kind(Machine(row["provider"] or row["service_provider"], row["region"], sku, os), coverage)


def _kind_of(written: Row) -> Kind:
    row = {name: text.lower() for name, text in written.items()}
    is_plan = "saving" in row["commitment_type"] or row["commitment_category"] == "spend"
    is_covered = row["pricing_category"] == "committed" or row["commitment_id"]
    coverage = (
        "spot"
        if row["pricing_category"] == "dynamic"
        else ("savings_plan" if is_plan else "reserved")
        if is_covered
        else ""
    )
    coverage = "capacity_reservation" if row["capacity_status"] == "unused" else coverage
    if row["category"] != "usage":
        is_term = row["category"] == "purchase" and row["frequency"] == "one-time"
        reason = "purchase, tax, credit or adjustment" if row["category"] else "blank or total row"
        return replace(
            other_charge(written["category"], reason), commitment=written["commitment_id"] * is_term
        )
    if row["charge_class"] == "correction" or row["commitment_status"] == "unused":
        return Kind(
            left_out="correction to an earlier bill"
            if row["charge_class"] == "correction"
            else "unused commitment"
        )
    provider = row["provider"] or row["service_provider"]
    is_aws = (
        re.match("aws|amazon", provider)
        or service_named(row["service"])
        or (not provider and "instance" in row["description"])
    )
    kind = (_aws if is_aws else _other)(row, pairs_in(written["price_details"]), coverage)
    return replace(
        kind, currency=written["currency"], commitment=written["commitment_id"] * (not kind.left_out)
    )


def _finish(groups: pd.DataFrame) -> pd.DataFrame:
    is_term = (groups["commitment"] != "") & (groups["left_out"] != "")
    is_azure = groups["provider"].str.contains("microsoft|azure")
    return groups.assign(
        plan_rate=groups["effective_price"].where(groups["coverage"] == "savings_plan"),
        paid_price=groups["contracted_price"].where(is_azure & (groups["coverage"] == "on_demand")),
        commitment_start=groups["usage_start"].where(is_term, ""),
        commitment_end=groups["usage_end"].where(is_term, ""),
    )


_BLOCK = "COALESCE(NULLIF(TRY_CAST(REGEXP_EXTRACT(pricing_unit, '^([0-9]+) ', 1) AS DOUBLE), 0), 1)"
_IS_TIME = "REGEXP_MATCHES(LOWER(COALESCE(unit, 'hour')), 'hour|hr|second')"
FOCUS = BillFormat(
    "FOCUS bill",
    "focus",
    columns={
        "usage_start": ("ChargePeriodStart",),
        "usage_end": ("ChargePeriodEnd",),
        "category": ("ChargeCategory",),
        "charge_class": ("ChargeClass",),
        "frequency": ("ChargeFrequency",),
        "description": ("ChargeDescription",),
        "amount": ("ConsumedQuantity",),
        "unit": ("ConsumedUnit",),
        "provider": ("ProviderName",),
        "service_provider": ("ServiceProviderName",),
        "region": ("RegionId",),
        "service": ("ServiceName",),
        "service_category": ("ServiceCategory",),
        "service_subcategory": ("ServiceSubcategory",),
        "price_details": ("SkuPriceDetails",),
        "details": ("x_SkuDetails",),
        "meter_category": ("x_SkuMeterCategory",),
        "meter_subcategory": ("x_SkuMeterSubcategory",),
        "pricing_category": ("PricingCategory",),
        "pricing_unit": ("PricingUnit",),
        "list_price": ("ListUnitPrice",),
        "effective_cost": ("EffectiveCost",),
        "currency": ("BillingCurrency",),
        "commitment_id": ("CommitmentDiscountId",),
        "commitment_type": ("CommitmentDiscountType",),
        "commitment_category": ("CommitmentDiscountCategory",),
        "commitment_status": ("CommitmentDiscountStatus",),
        "capacity_status": ("CapacityReservationStatus",),
        "payer": ("BillingAccountId",),
        "account": ("SubAccountId",),
        "resource": ("ResourceId",),
        "usage_type": ("x_UsageType",),
        "operation": ("x_Operation",),
        "service_code": ("x_ServiceCode",),
        "meter": ("SkuMeter",),
        "billed_cost": ("BilledCost",),
        "contracted_price": ("ContractedUnitPrice",),
    },
    required=("usage_start", "usage_end", "category"),
    numbers=("amount", "list_price", "effective_cost", "billed_cost", "contracted_price"),
    relevant=f"({_IS_TIME} OR {is_given('commitment_id')})",
    keys=(
        *(Key(name, when="") for name in ("category", "charge_class", "commitment_status")),
        *(Key(name, when="") for name in ("service", "service_code", "currency")),
        *map(Key, (
            "frequency", "description", "unit", "provider", "service_provider", "region", "service_category",
            "service_subcategory", "price_details", "meter_category", "meter_subcategory", "pricing_category",
            "commitment_id", "commitment_type", "commitment_category", "capacity_status", "usage_type",
            "operation", "meter",
        )),
        *detail_keys(),
    ),
    cost="COALESCE(NULLIF(billed_cost, 0), effective_cost, billed_cost)",
    largest={
        "list_price": f"CASE WHEN relevant THEN list_price / {_BLOCK} END",
        "contracted_price": f"CASE WHEN relevant THEN contracted_price / {_BLOCK} END",
        "effective_price": "effective_cost / NULLIF(amount, 0)",
    },
    kind_of=_kind_of,
    finish=_finish,
    nested=("price_details",),
)  # fmt: skip
