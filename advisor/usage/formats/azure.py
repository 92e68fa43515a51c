"""Azure cost details: EA, MCA and pay-as-you-go, actual or amortized. Rows are daily."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from advisor.tables.database import literal
from advisor.usage.charges.rows import PAYMENT, UNUSED, USAGE
from advisor.usage.coverable import unweighed
from advisor.usage.engines.odd_cells import is_given
from advisor.usage.engines.query import BillFormat, Key, Nature, Row, flag
from advisor.usage.formats.charge_types import UNKNOWN_TYPE, other_charge, where_amortised
from advisor.usage.records import BLANK, NO_TYPE_GIVEN, OTHER_USAGE, text_of
from advisor_pricing import Machine
from advisor_pricing.azure_lines import azure_services, metering, reserved_by
from advisor_pricing.estimates import SAME_PRICE
from advisor_pricing.products import Term
from advisor_pricing.services import service_of

_AZURE = Machine(provider="azure")
#: Further places of an exchange rate are noise from adding up amounts.
RATE_PLACES = 9


def detail_keys() -> tuple[Key, ...]:
    """From the JSON of details, which names each machine and so cannot be grouped by. It may lack
    its braces."""
    return (
        Key("size", """REGEXP_EXTRACT(LOWER(details), 'servicetype"? *: *"([^"]+)"', 1)"""),
        Key("is_capacity", flag("""LOWER(details) LIKE '%"computecr"%'""")),
    )


#: A scale set is one resource, and names each of its machines in the details.
VM_NAME = """COALESCE(REGEXP_EXTRACT(details, 'VMName"? *: *"([^"]+)"', 1), '')"""
NAMES_MACHINE = f"""({is_given("resource")} OR details LIKE '%VMName":"%' OR details LIKE '%VMName": "%')"""

#: A savings plan takes an Enterprise Agreement, whose offers are 0017P and 0148P, or a Customer or Partner
#: Agreement, whose offers do not end in P: learn.microsoft.com/azure/cost-management-billing/savings-plan.
LACKS_PLANS = Key(
    "is_older_offer",
    flag("UPPER(offer) LIKE 'MS-AZR-%P' AND UPPER(offer) NOT IN ('MS-AZR-0017P', 'MS-AZR-0148P')"),
)
#: The amount times the price of a dollar, where prices are in dollars. It is added up to give their mean.
EXCHANGED = "CASE WHEN UPPER(pricing_currency) = 'USD' THEN amount * exchange_rate END"


def with_agreement(groups: pd.DataFrame) -> pd.DataFrame:
    """With the columns of the charges that `LACKS_PLANS` and `EXCHANGED` give."""
    return groups.assign(
        lacks_plans=text_of(groups, LACKS_PLANS.name) != "",
        dollar_rate=(groups["exchanged"] / groups["amount"].where(groups["amount"] > 0)).round(RATE_PLACES),
    )


def _commitment_kind(row: Row) -> str:
    if row["pricing_model"] == "savingsplan" or row["has_plan"] or row["charge_type"] == "unusedsavingsplan":
        return "savings_plan"
    if (
        row["pricing_model"] == "reservation"
        or row["has_reservation"]
        or row["charge_type"].startswith("unused")
    ):
        return "reserved"
    return ""


def _coverage(row: Row) -> str:
    meter = row["meter"]
    if row["is_capacity"]:
        return "capacity_reservation"
    if row["pricing_model"] == "spot" or meter.endswith((" spot", "low priority")):
        return "spot"
    return _commitment_kind(row) or ("free_tier" if meter.endswith(" free") else "on_demand")


def plan_named(kind: str, written_term: str, product: str = "") -> str:
    """Our name for a commitment, from its term and from any words on its product or on what it covers."""
    name = "reservation" if kind == "reserved" else "savings-plan"
    if kind == "savings_plan" and "database" in product.lower():
        name = "database-savings-plan"
    term = Term.named(written_term)
    return f"{name}-{term.years}y" if term else name.replace("-", " ")


def of_service(service: str, description: str, region: str, coverage: str) -> Nature | None:
    """Usage of a service other than virtual machines, if a commitment can cover it."""
    found = metering(service, description, region)
    return Nature(found.machine, coverage, scale=found.units) if found else None


def per_unit(groups: pd.DataFrame, *prices: str) -> pd.DataFrame:
    """With these prices for one vCore or node, where the meter counts several at once."""
    units = groups["scale"].where(groups["scale"] > 0, 1.0)
    return groups.assign(**{name: groups[name] / units for name in prices})


def _usage(row: Row) -> Nature:
    description = f"{row['subcategory']} - {row['meter']}"
    if weighed := of_service(row["category"], description, row["region"], _coverage(row)):
        return weighed
    if row["category"] != "virtual machines":
        reason = OTHER_USAGE if row["category"] or row["is_dated"] else BLANK
        return Nature(_AZURE, left_out=reason, unweighed=unweighed(row["category"]))
    if not row["size"]:
        return Nature(_AZURE, left_out=NO_TYPE_GIVEN)
    os = "windows" if "windows" in row["subcategory"] else "linux"
    return Nature(Machine("azure", row["region"], row["size"], os), _coverage(row))


def _unused(row: Row) -> Nature:
    """Only the name of its order, such as "Reserved VM Instance, Standard_D4s_v5, US East, 1 Year", says
    what an unused reservation is for."""
    nature = Nature(_AZURE, left_out="unused commitment", role=UNUSED)
    product, size, region, *_ = [part.strip() for part in f"{row['order_name']},,".split(",")]
    if "vm instance" in product:
        return replace(nature, machine=Machine("azure", row["region"] or region, size, "linux"))
    if reserved := reserved_by(row["order_name"], row["region"]):
        return replace(nature, machine=reserved)
    return nature if "saving" in product else replace(nature, unweighed=unweighed(product) or product)


def _nature_of(written: Row) -> Nature:
    row = defaultdict(str, {name: text.lower() for name, text in written.items()})
    covered_by = _commitment_kind(row)
    if row["charge_type"] in ("", "usage"):
        nature = _usage(row)
    elif row["charge_type"].startswith("unused"):
        nature = _unused(row)
    elif row["charge_type"] == "purchase" and covered_by:
        nature = Nature(_AZURE, left_out="purchase, refund or adjustment", role=PAYMENT)
    else:
        nature = other_charge(written["charge_type"], "purchase, refund or adjustment")
        if not covered_by or nature.left_out != UNKNOWN_TYPE:
            return nature
        nature = replace(nature, machine=_AZURE, role=PAYMENT, is_unread=True)
    # Prices stay in their own currency where the bill gives no rate to convert them by.
    is_in_own_currency = not nature.left_out and not row["is_exchanged"] and written["pricing_currency"]
    nature = replace(nature, currency=written["pricing_currency" if is_in_own_currency else "currency"])
    if not covered_by:
        return nature
    return replace(
        nature,
        commitment=row["reservation"] or row["benefit"],
        commitment_kind=covered_by,
        commitment_plan=plan_named(
            covered_by, row["term"], f"{row['order_name']} {service_of(nature.machine).fleet}"
        ),
    )


def _is_in_billing_currency(groups: pd.DataFrame) -> pd.Series:
    billed_in = text_of(groups, "billing_currency").astype(str)
    return (billed_in == groups["currency"].astype(str)) | (groups["left_out"] != "")


def _finish(groups: pd.DataFrame) -> pd.DataFrame:
    """PayGPrice is the list price. UnitPrice is what the customer pays on demand."""
    groups = per_unit(groups, "list_price", "unit_price")
    is_listed = (groups["list_price"] > 0) | groups["coverage"].isin(["on_demand", "savings_plan"])
    return groups.assign(
        paid_price=groups["unit_price"].where((groups["coverage"] == "on_demand") | ~is_listed),
        cost=groups["cost"].where(_is_in_billing_currency(groups)),
    )


def _money(groups: pd.DataFrame) -> pd.DataFrame:
    """The actual export has purchases and leaves covered rows at zero. The amortized one has unused rows."""
    is_usage, is_unused, is_payment = (groups["role"] == role for role in (USAGE, UNUSED, PAYMENT))
    is_covered = is_usage & (groups["commitment_kind"] != "")
    billed = where_amortised(groups["cost"], is_covered).where(_is_in_billing_currency(groups))
    if (is_payment | is_covered).any() and not billed[is_covered | is_unused].any():
        billed = billed.mask(is_usage)  # an idle commitment leaves no row here, so no day is whole
    negotiated = groups["negotiated_cost"].where(
        groups["negotiated_cost"] > billed.fillna(0) * (1 + SAME_PRICE)
    )
    return with_agreement(groups).assign(
        list_cost=groups["list_cost"].where(is_usage & (groups["list_cost"] > 0)),
        on_demand_cost=negotiated.where(is_covered, billed),
        lacks_fee=groups["lacks_fee"] | (is_covered & billed.isna()),
        gross_cost=billed.where(is_usage),
        cost=billed.where(is_usage, 0.0),
        unused=billed.where(is_unused),
        paid=billed.where(is_payment),
        upfront=billed.where(is_payment & (text_of(groups, "is_one_time") != "")),
        units=billed.where(~is_payment & (groups["commitment_kind"] == "savings_plan")),
    )


_CATEGORIES = ("virtual machines", *(name for service in azure_services() for name in service.names))
_WEIGHED = ", ".join(map(literal, _CATEGORIES))
_EXCHANGE = "COALESCE(NULLIF(exchange_rate, 0), 1)"
_COST = f"COALESCE(billed_cost, effective_price * amount * {_EXCHANGE})"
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
        "profile": ("BillingProfileId",),
        "account": ("SubscriptionId", "SubscriptionGuid"),
        "account_name": ("SubscriptionName",),
        "resource": ("ResourceId", "InstanceId", "InstanceName"),
        "billed_cost": ("CostInBillingCurrency", "Cost", "PreTaxCost"),
        "effective_price": ("EffectivePrice",),
        "term": ("Term",),
        "order_name": ("ProductOrderName",),
        "frequency": ("Frequency",),
        "offer": ("OfferId",),
        "tags": ("Tags",),
    },
    required=("usage_start", "category"),
    numbers=("amount", "list_price", "unit_price", "exchange_rate", "billed_cost", "effective_price"),
    relevant=f"""(LOWER(TRIM(category)) IN ({_WEIGHED}) OR LOWER(charge_type) LIKE 'unused%'
        OR {is_given("reservation")} OR {is_given("benefit")}
        OR LOWER(pricing_model) IN ('reservation', 'savingsplan'))""",
    keys=(
        *(Key(name, when="") for name in ("charge_type", "category", "currency")),
        Key("is_dated", flag(is_given("CAST(usage_start AS VARCHAR)")), ""),
        Key("billing_currency", "currency"),
        *map(Key, ("subcategory", "meter", "region", "pricing_model", "pricing_currency")),
        *detail_keys(),
        Key("has_plan", flag("LOWER(benefit) LIKE '%savingsplan%'")),
        Key("has_reservation", flag(f"{is_given('reservation')} OR {is_given('reservation_name')}")),
        Key("is_exchanged", flag("exchange_rate > 0")),
        Key("is_committed", flag(f"{is_given('reservation')} OR {is_given('benefit')}")),
    ),
    charge_keys=(
        *map(Key, ("reservation", "benefit", "term", "order_name")),
        Key("is_one_time", flag("LOWER(frequency) = 'onetime'")),
        LACKS_PLANS,
    ),
    sums={
        "list_cost": f"list_price * amount * {_EXCHANGE}",
        "negotiated_cost": f"unit_price * amount * {_EXCHANGE}",
        "exchanged": EXCHANGED,
    },
    money=_money,
    cost=_COST,
    plain_cost=_COST,
    provider="azure",
    service_keys=("category",),
    usage_words="meter",
    names_machine=f"LOWER(TRIM(category)) = 'virtual machines' AND {NAMES_MACHINE}",
    machine_name=f"COALESCE(resource, '') || {VM_NAME}",
    line_item=("details", "reservation", "benefit", "tags"),
    largest={name: f"{name} * {_EXCHANGE}" for name in ("list_price", "unit_price")},
    nature_of=_nature_of,
    finish=_finish,
    usual_date_order="mdy",
)
