"""The AWS Cost and Usage Report: legacy CSV, Athena and Parquet, and CUR 2.0."""

import re
from dataclasses import replace

import pandas as pd

from advisor.usage.engines.query import BillFormat, Key, Kind, Row
from advisor.usage.formats.aws import kind_of_usage
from advisor.usage.formats.charge_types import other_charge
from advisor.usage.formats.nested import pairs_in
from advisor_pricing import Machine
from advisor_pricing.aws_lines import classify
from advisor_pricing.service import Line
from advisor_pricing.services import services

_COVERAGE = {"usage": "", "discountedusage": "reserved", "savingsplancoveredusage": "savings_plan"}
_NOT_USAGE = {"savingsplannegation": "savings plan negation", "": "blank or total row"}
_WORDS = "|".join(
    sorted({word.replace(".", "[.]") for service in services().values() for word in service.words})
)
_OF_PLAN = "LOWER(row_type) IN ('savingsplancoveredusage', 'savingsplanrecurringfee')"
_OF_FEE = "LOWER(row_type) = 'rifee'"


def _kind_of(row: Row) -> Kind:
    row_type, product = row["row_type"].lower(), pairs_in(row["product"])
    parts = (
        row["usage_type"],
        row["operation"],
        f"{row['description']} {row['deployment']}".strip(),
        row["instance_type"],
    )
    line = Line(
        *(
            part.lower()
            for part in (
                *parts,
                row["os"] or product.get("operating_system", ""),
                row["engine"] or product.get("database_engine", ""),
            )
        )
    )
    region = (
        max(row["region"], row["other_region"], key=len)
        if row["other_region"].startswith(row["region"])
        else row["region"]
    )
    plan = Kind(
        currency=row["currency"],
        commitment=row["savings_plan"],
        commitment_plan=f"{row['plan_type']} {row['plan_term']} {row['plan_payment']}".strip(),
        commitment_start=row["plan_start"],
        commitment_end=row["plan_end"],
    )
    if row_type in _COVERAGE:
        kind = kind_of_usage(row["service"], line, region, _COVERAGE[row_type])
        return (
            kind
            if kind.left_out
            else replace(plan, machine=kind.machine, coverage=kind.coverage, note=kind.note)
        )
    if row_type == "savingsplanrecurringfee" and "sagemaker" not in row["plan_type"].lower():
        family = row["plan_family"] and f"{row['plan_family']}.large"
        return replace(
            plan,
            machine=Machine("aws", region or row["plan_region"], family, ""),
            left_out="savings plan fee",
        )
    if row_type == "rifee" and (fee := classify(row["service"], line)).machine and fee.is_fee:
        is_zonal = fee.machine.service == "vm" and any(
            re.search(r"\d[a-z]$", row[name].lower()) for name in ("zone", "reservation_zone")
        )
        return Kind(
            fee.machine._replace(region=region or fee.machine.region), "", "reservation fee", row["currency"],
            row["reservation"],
            "zonal reservation" if is_zonal else "reservation", row["reservation_start"],
            row["reservation_end"],
        )  # fmt: skip
    fees = {"rifee": "reservation fee", "savingsplanrecurringfee": "savings plan fee"}
    return other_charge(row["row_type"], (_NOT_USAGE | fees).get(row_type, "fee, tax, credit or refund"))


def _finish(groups: pd.DataFrame) -> pd.DataFrame:
    is_plan, is_fee = groups["left_out"] == "savings plan fee", groups["left_out"] == "reservation fee"
    return groups.assign(
        list_price=groups["list_price"].where(
            groups["list_price"] > 0, groups["rate"].where(groups["coverage"] != "reserved")
        ),
        plan_rate=groups["plan_rate"].where(groups["coverage"] == "savings_plan"),
        commitment_quantity=groups["plan_commitment"]
        .where(is_plan, groups["reservations"].where(is_fee))
        .where(groups["commitment"] != ""),
        commitment_rate=(
            groups["rate"].fillna(0)
            + (groups["amortized_upfront"] / groups["amount"]).where(groups["amount"] > 0).fillna(0)
        ).where(is_fee),
    )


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
        "resource": ("line_item_resource_id", "lineItem/ResourceId"),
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
    ),
    relevant=f"(REGEXP_MATCHES(LOWER(usage_type), '{_WORDS}') OR LOWER(row_type) = "
    "'savingsplanrecurringfee')",
    keys=(
        *(Key(name, when="") for name in ("row_type", "service", "currency")),
        *map(
            Key,
            (
                "usage_type",
                "operation",
                "description",
                "region",
                "other_region",
                "instance_type",
                "os",
                "product",
                "engine",
            ),
        ),
        *(
            Key(name, when=_OF_FEE)
            for name in (
                "reservation",
                "zone",
                "reservation_zone",
                "reservation_start",
                "reservation_end",
                "deployment",
            )
        ),
        *(
            Key(name, when=_OF_PLAN)
            for name in (
                "savings_plan",
                "plan_type",
                "plan_term",
                "plan_payment",
                "plan_family",
                "plan_region",
                "plan_start",
                "plan_end",
            )
        ),
    ),
    cost="COALESCE(NULLIF(net_cost, 0), gross_cost, rate * amount)",
    largest={
        name: name
        for name in (
            "list_price",
            "rate",
            "plan_rate",
            "plan_commitment",
            "reservations",
            "amortized_upfront",
        )
    },
    kind_of=_kind_of,
    finish=_finish,
    nested=("product",),
    stands_in_for={"product": "operation", "engine": "operation"},
)

#: CUR 2.0 moved these columns into the `product` map.
CUR2 = replace(CUR, columns={**CUR.columns, **dict.fromkeys(("region", "os", "engine", "deployment"), ())})
