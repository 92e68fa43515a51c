"""The AWS Cost and Usage Report: legacy CSV, Athena and Parquet, and CUR 2.0."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.usage.charges.rows import FEE, PAYMENT, USAGE
from advisor.usage.coverable import unweighed
from advisor.usage.engines.odd_cells import is_given
from advisor.usage.engines.query import BillFormat, Key, Nature, Row, flag
from advisor.usage.formats.aws import (
    AWS,
    METER_WORDS,
    any_of,
    nature_of_usage,
    savings_plan_named,
)
from advisor.usage.formats.charge_types import other_charge, where_amortised
from advisor.usage.nested import pairs_in
from advisor.usage.records import BLANK
from advisor_pricing import Machine
from advisor_pricing.aws_lines import aws_services, classify
from advisor_pricing.families import size_units
from advisor_pricing.products import Term
from advisor_pricing.service import Line
from advisor_pricing.services import service_of

_COVERAGE = {"usage": "", "discountedusage": "reserved", "savingsplancoveredusage": "savings_plan"}
_NOT_USAGE = {
    "savingsplannegation": "savings plan negation",
    "rifee": "reservation fee",
    "savingsplanrecurringfee": "savings plan fee",
    "": BLANK,
}
#: Redshift Serverless gets no advice, but only its usage type tells it from its service's storage.
_WORDS = any_of(["serverless", *(word for each in aws_services() for word in each.words)]) + "|" + METER_WORDS
_OF_PLAN = (
    "LOWER(row_type) IN ('savingsplancoveredusage', 'savingsplanrecurringfee', 'savingsplanupfrontfee')"
)
_OF_RESERVATION = "LOWER(row_type) IN ('discountedusage', 'rifee', 'fee')"
_OF_FEE = "LOWER(row_type) = 'rifee'"
#: By a fee row's normalisation factor over that of its size.
_DEPLOYMENTS = {2: "multi-az", 3: "multi-az-cluster"}


def _line(row: Row) -> Line:
    product = pairs_in(row["product"])
    return Line(
        usage_type=row["usage_type"].lower(),
        operation=row["operation"].lower(),
        description=row["description"].lower(),
        sku=row["instance_type"].lower(),
        os=(row["os"] or product.get("operating_system", "")).lower(),
        engine=(row["engine"] or product.get("database_engine", "")).lower(),
    )


def _region(row: Row) -> str:
    """A Local Zone's name, where one of the two columns has it."""
    if row["other_region"].startswith(row["region"]):
        return row["other_region"]
    return row["region"]


def _under_plan(nature: Nature, row: Row) -> Nature:
    described = f"{row['plan_type']} {row['plan_term']} {row['plan_payment']}".strip()
    return replace(
        nature,
        commitment=row["savings_plan"],
        commitment_kind="savings_plan",
        commitment_plan=savings_plan_named(described) or savings_plan_named(row["usage_type"]),
        commitment_start=row["plan_start"],
        commitment_end=row["plan_end"],
    )


def _under_reservation(nature: Nature, row: Row) -> Nature:
    term = Term.named(row["lease"])
    named = service_of(nature.machine).reservation_named
    plan = named(term.years, row["purchase_option"], row["offering_class"]) if term else ""
    return replace(nature, commitment=row["reservation"], commitment_kind="reserved", commitment_plan=plan)


def _deployed(machine: Machine, row: Row) -> Machine:
    """A database reservation's usage type does not say Multi-AZ."""
    units = size_units(machine.sku.rpartition(".")[2])
    is_number = re.fullmatch(r"\d+(\.\d*)?([eE][-+]?\d)?", row["size_factor"])
    by_factor = _DEPLOYMENTS.get(round(float(row["size_factor"]) / units), "") if units and is_number else ""
    if machine.service != "rds" or not (deployment := row["deployment"] or by_factor):
        return machine
    return (
        service_of(machine).machine(machine.sku, machine.engine, deployment)._replace(region=machine.region)
    )


def _reservation_fee(nature: Nature, row: Row) -> Nature:
    fee = classify(row["service"], _line(row))
    if fee.machine and fee.is_fee:
        machine = _deployed(fee.machine._replace(region=_region(row) or fee.machine.region), row)
        nature = replace(nature, machine=machine)
    else:
        nature = replace(nature, unweighed=unweighed(row["service"]) or row["service"])
    zones = [row[name] for name in ("zone", "reservation_zone") if re.search(r"\d[a-z]$", row[name].lower())]
    zone = zones[0] if zones and nature.machine.service == "vm" else ""
    nature = _under_reservation(nature, row)
    return replace(
        nature,
        role=FEE,
        commitment_plan=nature.commitment_plan or ("zonal reservation" if zone else "reservation"),
        commitment_zone=zone,
        commitment_start=row["reservation_start"],
        commitment_end=row["reservation_end"],
    )


def _plan_fee(nature: Nature, row: Row) -> Nature:
    family = row["plan_family"] and f"{row['plan_family']}.large"
    machine = AWS._replace(region=_region(row) or row["plan_region"], sku=family) if family else AWS
    return replace(_under_plan(nature, row), role=FEE, machine=machine)


def _offset_machine(row: Row) -> Machine:
    """The machine type whose cost a discount, a credit or a negation takes money off, if it names one."""
    found = classify(row["service"], _line(row))
    if not row["usage_type"] or found.machine is None or found.coverage:
        return AWS
    return found.machine._replace(region=_region(row) or found.machine.region)


def _nature_of(row: Row) -> Nature:
    row_type = row["row_type"].lower()
    if row_type in _COVERAGE:
        nature = nature_of_usage(row["service"], _line(row), _region(row), _COVERAGE[row_type])
    else:
        nature = other_charge(row["row_type"], _NOT_USAGE.get(row_type, "fee, tax, credit or refund"))
        machine = _offset_machine(row) if nature.relief or row_type == "savingsplannegation" else AWS
        nature = replace(nature, machine=machine)
    nature = replace(nature, currency=row["currency"])
    if row_type == "savingsplancoveredusage":
        return _under_plan(nature, row)
    if row_type == "discountedusage":
        return _under_reservation(nature, row)
    if row_type == "savingsplanrecurringfee":
        return _plan_fee(nature, row)
    if row_type == "rifee":
        return _reservation_fee(nature, row)
    if row_type in ("fee", "savingsplanupfrontfee") and (
        paid_for := row["reservation"] or row["savings_plan"]
    ):
        return replace(nature, role=PAYMENT, commitment=paid_for)
    if row_type == "refund" and "savingsplan" in row["service"].lower():
        return replace(nature, aside="refunds of savings plans")
    if row_type.endswith("discount") and row["usage_type"] and not row["has_net"]:
        return replace(nature, aside="rows of discounts, but no net columns to apply them by,")
    return nature


def _finish(groups: pd.DataFrame) -> pd.DataFrame:
    return groups.assign(
        list_price=groups["list_price"].where(
            groups["list_price"] > 0, groups["rate"].where(groups["coverage"] != "reserved")
        ),
        plan_rate=groups["plan_rate"].where(groups["coverage"] == "savings_plan"),
    )


def _usage_money(groups: pd.DataFrame) -> pd.DataFrame:
    """A covered row's amortised cost is its effective cost. Under a savings plan, its unblended cost is
    what it would have cost on demand."""
    is_covered = groups["commitment_kind"] != ""
    is_reserved = groups["commitment_kind"] == "reserved"
    effective = where_amortised(groups["effective"], is_covered)
    billed = groups["gross_billed"].where(~is_reserved & (groups["gross_billed"] > 0))
    return groups.assign(
        list_cost=groups["list_cost"].where(groups["list_cost"] > 0, billed),
        on_demand_cost=groups["cost"].where(~is_covered | billed.notna()),
        gross_cost=effective.where(is_covered, groups["gross_billed"]),
        cost=groups["net_effective"].where(is_covered, groups["cost"]),
        lacks_fee=is_covered,  # until the fee is found, which may be in another file
        units=(groups["plan_rate"] * groups["amount"]).where(groups["plan_rate"] > 0, effective),
    )


def _fee_money(groups: pd.DataFrame) -> pd.DataFrame:
    """A fee is its recurring part and the period's share of the upfront payment. Where the bill has no
    net twin for unused money, that gets the discount of the part that it belongs to."""
    is_plan = groups["commitment_kind"] == "savings_plan"
    is_prepaid = groups["commitment_plan"].astype(str).str.endswith("all-upfront")
    net_recurring = groups["cost"].mask(is_prepaid, 0).fillna(0)
    recurring = groups["gross_billed"].fillna(groups["rate"] * groups["amount"]).mask(is_prepaid, 0)
    recurring = recurring.fillna(net_recurring)
    upfront = groups["amortized_upfront"].mask(is_plan, groups["plan_commitment"] - recurring)
    upfront = upfront.clip(lower=0).fillna(0)
    net_upfront = groups["net_upfront"].fillna(upfront)
    gross = recurring + upfront
    net = net_recurring + net_upfront
    idle_recurring = groups["net_unused_fee"].fillna(groups["unused_fee"] * net_recurring / recurring)
    idle_upfront = groups["net_unused_upfront"].fillna(groups["unused_upfront"] * net_upfront / upfront)
    idle_reserved = idle_recurring.mask(recurring == 0, 0) + idle_upfront.mask(upfront == 0, 0)
    idle_plan = (groups["plan_commitment"] - groups["used_commitment"]).clip(lower=0) * net / gross
    # A reservation of metered units may be counted as one, or in blocks. Its hours say how many it has.
    is_counted = ~is_plan & ~groups["is_metered"] & (groups["reservations"] > 0)
    return groups.assign(
        list_cost=np.nan,
        gross_cost=gross,
        cost=0.0,
        fee=net,
        unused=idle_plan.where(is_plan, idle_reserved),
        paid=net_recurring,
        units=groups["plan_commitment"].where(is_plan),
        commitment_quantity=groups["reservations"].where(is_counted),
    )


def _money(groups: pd.DataFrame) -> pd.DataFrame:
    payments = groups[groups["role"] == PAYMENT]
    parts = [
        _usage_money(groups[groups["role"] == USAGE]),
        _fee_money(groups[groups["role"] == FEE]),
        payments.assign(list_cost=np.nan, cost=0.0, paid=payments["cost"], upfront=payments["cost"]),
    ]
    return pd.concat(parts)


def _first_positive(*names: str) -> str:
    """Parquet files have a zero where CSV has an empty cell."""
    return f"COALESCE({', '.join(f'NULLIF({name}, 0)' for name in names)}, NULL)"


_MONEY = {
    "public_cost": "pricing_public_on_demand_cost",
    "ri_effective": "reservation_effective_cost",
    "ri_net_effective": "reservation_net_effective_cost",
    "ri_net_upfront": "reservation_net_amortized_upfront_fee_for_billing_period",
    "unused_fee": "reservation_unused_recurring_fee",
    "net_unused_fee": "reservation_net_unused_recurring_fee",
    "unused_upfront": "reservation_unused_amortized_upfront_fee_for_billing_period",
    "net_unused_upfront": "reservation_net_unused_amortized_upfront_fee_for_billing_period",
    "plan_effective": "savings_plan_savings_plan_effective_cost",
    "plan_net_effective": "savings_plan_net_savings_plan_effective_cost",
    "plan_net_upfront": "savings_plan_net_amortized_upfront_commitment_for_billing_period",
    "used_commitment": "savings_plan_used_commitment",
}


def _spellings(name: str) -> tuple[str, str]:
    """A column's name in Athena, and in a legacy CSV."""
    category = next(
        start for start in ("savings_plan", "line_item", name.split("_")[0]) if name.startswith(start)
    )
    first, *rest = category.split("_")
    field = name.removeprefix(category).title().replace("_", "")
    return name, f"{first}{''.join(rest).title()}/{field}"


CUR = BillFormat(
    "AWS Cost and Usage Report",
    "cur",
    columns={
        "row_type": ("line_item_line_item_type", "lineItem/LineItemType"),
        "service": ("line_item_product_code", "lineItem/ProductCode"),
        "usage_type": ("line_item_usage_type", "lineItem/UsageType"),
        "amount": ("line_item_usage_amount", "lineItem/UsageAmount"),
        "usage_start": ("line_item_usage_start_date", "lineItem/UsageStartDate"),
        "usage_end": ("line_item_usage_end_date", "lineItem/UsageEndDate"),
        "operation": ("line_item_operation", "lineItem/Operation"),
        "description": ("line_item_line_item_description", "lineItem/LineItemDescription"),
        "currency": ("line_item_currency_code", "lineItem/CurrencyCode"),
        "rate": ("line_item_unblended_rate", "lineItem/UnblendedRate"),
        "zone": ("line_item_availability_zone", "lineItem/AvailabilityZone"),
        "payer": ("bill_payer_account_id", "bill/PayerAccountId"),
        "account": ("line_item_usage_account_id", "lineItem/UsageAccountId"),
        "account_name": ("line_item_usage_account_name", "lineItem/UsageAccountName"),
        "resource": ("line_item_resource_id", "lineItem/ResourceId"),
        "line_item": ("identity_line_item_id", "identity/LineItemId"),
        "region": ("product_region", "product/region"),
        "other_region": ("product_region_code", "product/regionCode"),
        "instance_type": ("product_instance_type", "product/instanceType"),
        "os": ("product_operating_system", "product/operatingSystem"),
        "product": ("product",),
        "list_price": ("pricing_public_on_demand_rate", "pricing/publicOnDemandRate"),
        "reservation": ("reservation_reservation_a_r_n", "reservation/ReservationARN"),
        "reservations": ("reservation_number_of_reservations", "reservation/NumberOfReservations"),
        "reservation_zone": ("reservation_availability_zone", "reservation/AvailabilityZone"),
        "reservation_start": ("reservation_start_time", "reservation/StartTime"),
        "reservation_end": ("reservation_end_time", "reservation/EndTime"),
        "amortized_upfront": (
            "reservation_amortized_upfront_fee_for_billing_period",
            "reservation/AmortizedUpfrontFeeForBillingPeriod",
        ),
        "savings_plan": ("savings_plan_savings_plan_a_r_n", "savingsPlan/SavingsPlanARN"),
        "plan_rate": ("savings_plan_savings_plan_rate", "savingsPlan/SavingsPlanRate"),
        "plan_commitment": ("savings_plan_total_commitment_to_date", "savingsPlan/TotalCommitmentToDate"),
        "plan_type": ("savings_plan_offering_type", "savingsPlan/OfferingType"),
        "plan_term": ("savings_plan_purchase_term", "savingsPlan/PurchaseTerm"),
        "plan_payment": ("savings_plan_payment_option", "savingsPlan/PaymentOption"),
        "plan_family": ("savings_plan_instance_type_family", "savingsPlan/InstanceTypeFamily"),
        "plan_region": ("savings_plan_region", "savingsPlan/Region"),
        "plan_start": ("savings_plan_start_time", "savingsPlan/StartTime"),
        "plan_end": ("savings_plan_end_time", "savingsPlan/EndTime"),
        "engine": ("product_database_engine", "product/databaseEngine"),
        "deployment": ("product_deployment_option", "product/deploymentOption"),
        "gross_cost": ("line_item_unblended_cost", "lineItem/UnblendedCost"),
        "net_cost": ("line_item_net_unblended_cost", "lineItem/NetUnblendedCost"),
        "size_factor": ("line_item_normalization_factor", "lineItem/NormalizationFactor"),
        "lease": ("pricing_lease_contract_length", "pricing/LeaseContractLength"),
        "offering_class": ("pricing_offering_class", "pricing/OfferingClass"),
        "purchase_option": ("pricing_purchase_option", "pricing/PurchaseOption"),
        **{name: _spellings(column) for name, column in _MONEY.items()},
    },
    required=("row_type", "service", "usage_type", "amount", "usage_start", "usage_end"),
    numbers=(
        "amount",
        "rate",
        "list_price",
        "amortized_upfront",
        "plan_rate",
        "plan_commitment",
        "reservations",
        "gross_cost",
        "net_cost",
        *_MONEY,
    ),
    relevant=f"(REGEXP_MATCHES(LOWER(usage_type), '{_WORDS}') OR {_OF_PLAN} OR {_OF_RESERVATION} "
    "OR LOWER(row_type) IN ('refund', 'savingsplannegation'))",
    keys=(
        *(Key(name, when="") for name in ("row_type", "service", "currency")),
        *map(Key, ("usage_type", "operation", "description", "region", "other_region")),
        *map(Key, ("instance_type", "os", "product", "engine")),
        Key("is_committed", flag(f"LOWER(row_type) LIKE 'savingsplan%' OR {is_given('reservation')}")),
    ),
    charge_keys=(
        Key("has_net", flag("net_cost IS NOT NULL"), when="LOWER(row_type) LIKE '%discount'"),
        Key("reservation", when=_OF_RESERVATION),
        *(Key(name, when=_OF_FEE) for name in ("lease", "offering_class", "purchase_option", "size_factor")),
        *(Key(name, when=_OF_FEE) for name in ("zone", "reservation_zone", "deployment")),
        *(Key(name, when=_OF_FEE) for name in ("reservation_start", "reservation_end")),
        *(Key(name, when=_OF_PLAN) for name in ("savings_plan", "plan_type", "plan_term", "plan_payment")),
        *(Key(name, when=_OF_PLAN) for name in ("plan_family", "plan_region", "plan_start", "plan_end")),
    ),
    cost="COALESCE(NULLIF(net_cost, 0), gross_cost, rate * amount)",
    plain_cost="COALESCE(gross_cost, rate * amount)",
    provider="aws",
    service_keys=("service",),
    usage_words="usage_type",
    names_machine=f"{is_given('resource')} AND LOWER(row_type) LIKE '%usage'",
    machine_name="resource || usage_type",
    line_item=("reservation", "savings_plan"),
    largest={name: name for name in ("list_price", "rate", "plan_rate", "reservations")},
    sums={
        "list_cost": "COALESCE(NULLIF(public_cost, 0), list_price * amount)",
        "gross_billed": "COALESCE(gross_cost, rate * amount)",
        "effective": "COALESCE(NULLIF(ri_effective, 0), plan_effective, ri_effective)",
        "net_effective": _first_positive("ri_net_effective", "plan_net_effective"),
        "net_upfront": _first_positive("ri_net_upfront", "plan_net_upfront"),
        **{name: _first_positive(name) for name in ("net_unused_fee", "net_unused_upfront")},
        **{name: name for name in ("amortized_upfront", "unused_fee", "unused_upfront")},
        **{name: name for name in ("plan_commitment", "used_commitment")},
    },
    nature_of=_nature_of,
    finish=_finish,
    money=_money,
    nested=("product",),
    stands_in_for={"product": "operation", "engine": "operation"},
)

#: CUR 2.0 moved these columns into the `product` map.
CUR2 = replace(CUR, columns={**CUR.columns, **dict.fromkeys(("region", "os", "engine", "deployment"), ())})
