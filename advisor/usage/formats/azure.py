"""Azure cost details: EA, MCA and pay-as-you-go, actual or amortized. Rows are daily."""

import pandas as pd

from advisor.usage.engines.query import BillFormat, Key, Kind, Row, flag, is_given
from advisor.usage.formats.charge_types import other_charge
from advisor.usage.formats.unweighed import unweighed
from advisor.usage.records import OTHER_USAGE
from advisor_pricing import Machine


def detail_keys() -> tuple[Key, ...]:
    """From the JSON of details, which names each machine and so cannot be grouped by. It may lack
    its braces."""
    return (
        Key("size", """REGEXP_EXTRACT(LOWER(details), 'servicetype"? *: *"([^"]+)"', 1)"""),
        Key("is_capacity", flag("""LOWER(details) LIKE '%"computecr"%'""")),
    )


def _coverage(row: Row) -> str:
    model, meter = row["pricing_model"], row["meter"]
    if row["is_capacity"]:
        return "capacity_reservation"
    if model == "spot" or meter.endswith((" spot", "low priority")):
        return "spot"
    if model == "savingsplan" or row["has_plan"]:
        return "savings_plan"
    if model == "reservation" or row["has_reservation"]:
        return "reserved"
    return "free_tier" if meter.endswith(" free") else "on_demand"


def _kind_of(written: Row) -> Kind:
    row = {name: text.lower() for name, text in written.items()}
    if row["charge_type"] not in ("", "usage"):
        is_unused = row["charge_type"].startswith("unused")
        return other_charge(
            written["charge_type"], "unused commitment" if is_unused else "purchase, refund or adjustment"
        )
    if row["category"] != "virtual machines":
        reason = OTHER_USAGE if row["category"] or row["is_dated"] else "blank or total row"
        return Kind(left_out=reason, unweighed=unweighed(row["category"]), currency=written["currency"])
    if not row["size"]:
        return Kind(left_out="no machine type given")
    machine = Machine(
        "azure", row["region"], row["size"], "windows" if "windows" in row["subcategory"] else "linux"
    )
    return Kind(
        machine,
        _coverage(row),
        currency=written["currency" if row["is_exchanged"] else "pricing_currency"] or written["currency"],
    )


def _finish(groups: pd.DataFrame) -> pd.DataFrame:
    """PayGPrice is the list price. UnitPrice is what the customer pays on demand."""
    is_comparable = (groups["billing_currency"].astype(str) == groups["currency"].astype(str)) | (
        groups["left_out"] != ""
    )
    is_listed = (groups["list_price"] > 0) | groups["coverage"].isin(["on_demand", "savings_plan"])
    return groups.assign(
        paid_price=groups["unit_price"].where((groups["coverage"] == "on_demand") | ~is_listed),
        cost=groups["cost"].where(is_comparable),
    )


_EXCHANGE = "COALESCE(NULLIF(exchange_rate, 0), 1)"
AZURE = BillFormat(
    "Azure cost details",
    "azure",
    columns={
        "usage_start": ("Date", "UsageDateTime", "UsageDate"),
        "category": ("MeterCategory",),
        "subcategory": ("MeterSubCategory",),
        "meter": ("MeterName",),
        "amount": ("Quantity", "UsageQuantity", "ConsumedQuantity"),
        "details": ("AdditionalInfo",),
        "region": ("ResourceLocation",),
        "charge_type": ("ChargeType",),
        "pricing_model": ("PricingModel",),
        "reservation": ("ReservationId",),
        "reservation_name": ("ReservationName",),
        "benefit": ("BenefitId",),
        "list_price": ("PayGPrice",),
        "unit_price": ("UnitPrice", "ResourceRate"),
        "currency": ("BillingCurrency", "BillingCurrencyCode", "Currency"),
        "pricing_currency": ("PricingCurrency",),
        "exchange_rate": ("ExchangeRatePricingToBilling",),
        "payer": ("BillingAccountId",),
        "account": ("SubscriptionId", "SubscriptionGuid"),
        "resource": ("ResourceId", "InstanceId", "InstanceName"),
        "billed_cost": ("CostInBillingCurrency", "Cost", "PreTaxCost"),
        "effective_price": ("EffectivePrice",),
    },
    required=("usage_start", "category"),
    numbers=("amount", "list_price", "unit_price", "exchange_rate", "billed_cost", "effective_price"),
    relevant="LOWER(TRIM(category)) = 'virtual machines'",
    keys=(
        *(Key(name, when="") for name in ("charge_type", "category", "currency")),
        Key("is_dated", flag(is_given("CAST(usage_start AS VARCHAR)")), ""),
        Key("billing_currency", "currency"),
        *map(Key, ("subcategory", "meter", "region", "pricing_model", "pricing_currency")),
        *detail_keys(),
        Key("has_plan", flag("LOWER(benefit) LIKE '%savingsplan%'")),
        Key("has_reservation", flag(f"{is_given('reservation')} OR {is_given('reservation_name')}")),
        Key("is_exchanged", flag("exchange_rate > 0")),
    ),
    cost=f"COALESCE(billed_cost, effective_price * amount * {_EXCHANGE})",
    largest={name: f"{name} * {_EXCHANGE}" for name in ("list_price", "unit_price")},
    kind_of=_kind_of,
    finish=_finish,
    usual_date_order="mdy",
)
