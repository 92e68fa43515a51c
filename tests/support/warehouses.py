"""Each source's table as a warehouse has it, with a few rows.

The names and types are from AWS's data dictionaries for CUR, CUR 2.0 and FOCUS, Microsoft's FOCUS and cost
details schemas, and Google's schema of the standard export. Columns that no query could want are left out.
"""

import json
from dataclasses import dataclass

import pandas as pd
import pytest
import sqlglot

import bills
from helpers import answer, saved, write

MAP = "MAP(VARCHAR, VARCHAR)"
PAIRS = 'STRUCT("key" VARCHAR, "value" VARCHAR)[]'
NAMED = "STRUCT(id VARCHAR, description VARCHAR)"
#: Each table has the same usage on each of these days. Only the middle two lie in March.
DAYS = ("2026-02-28", "2026-03-01", "2026-03-31", "2026-04-01")


def typed(kind, names, prefix=""):
    return {prefix + name: kind for name in names.split()}


@dataclass
class Table:
    source: str
    version: str | None
    columns: dict
    rows: object  # for a day
    hours: dict  # on a day, by (sku, coverage)
    cost: float  # amortised, on a day

    def create(self, dialect, name="bill"):
        """The statement that makes and fills it."""

        def cell(value, kind):
            text = json.dumps(value) if isinstance(value, dict | list) else str(value)
            literal = "NULL" if value is None else sqlglot.exp.Literal.string(text).sql(dialect)
            if isinstance(value, dict | list):
                literal = f"JSON_PARSE({literal})" if dialect == "trino" else f"JSON({literal})"
            return f"CAST({literal} AS {self.kind(kind, dialect)})"

        selects = (
            "SELECT " + ", ".join(f'{cell(row.get(c), kind)} AS "{c}"' for c, kind in self.columns.items())
            for day in DAYS
            for row in self.rows(day)
        )
        return f"CREATE TABLE {name} AS {' UNION ALL '.join(selects)}"

    @staticmethod
    def kind(kind, dialect):
        return sqlglot.exp.DataType.build(kind, "duckdb").sql(dialect)


_CUR = (
    typed(
        "VARCHAR",
        "bill_payer_account_id bill_bill_type product_instance_type pricing_public_on_demand_rate "
        "pricing_unit pricing_lease_contract_length pricing_offering_class pricing_purchase_option",
    )
    | typed("DOUBLE", "pricing_public_on_demand_cost")
    | typed(
        "VARCHAR",
        "usage_account_id line_item_type product_code usage_type operation availability_zone "
        "resource_id currency_code unblended_rate line_item_description",
        "line_item_",
    )
    | typed("TIMESTAMP", "usage_start_date usage_end_date", "line_item_")
    | typed("DOUBLE", "usage_amount unblended_cost normalization_factor", "line_item_")
    | typed(
        "VARCHAR",
        "reservation_a_r_n number_of_reservations start_time end_time availability_zone",
        "reservation_",
    )
    | typed("DOUBLE", "amortized_upfront_fee_for_billing_period effective_cost", "reservation_")
    | typed("DOUBLE", "amortized_upfront_fee_for_billing_period recurring_fee", "reservation_unused_")
    | typed(
        "VARCHAR",
        "savings_plan_a_r_n offering_type purchase_term payment_option instance_type_family region "
        "start_time end_time",
        "savings_plan_",
    )
    | typed("DOUBLE", "savings_plan_rate total_commitment_to_date", "savings_plan_")
    | typed("DOUBLE", "savings_plan_effective_cost used_commitment", "savings_plan_")
)
_NET = (
    typed("DOUBLE", "line_item_net_unblended_cost")
    | typed("DOUBLE", "amortized_upfront_fee_for_billing_period effective_cost", "reservation_net_")
    | typed("DOUBLE", "amortized_upfront_fee_for_billing_period recurring_fee", "reservation_net_unused_")
    | typed("DOUBLE", "amortized_upfront_commitment_for_billing_period", "savings_plan_net_")
    | typed("DOUBLE", "savings_plan_effective_cost", "savings_plan_net_")
)
_FOCUS = (
    typed(
        "VARCHAR",
        "BillingAccountId BillingCurrency ChargeCategory ChargeClass ChargeDescription ChargeFrequency "
        "ConsumedUnit PricingCategory PricingUnit ProviderName PublisherName RegionId ResourceId "
        "ServiceCategory ServiceName SkuId SubAccountId",
    )
    | typed("VARCHAR", "Category Id Name Status Type", "CommitmentDiscount")
    | typed("TIMESTAMP", "ChargePeriodStart ChargePeriodEnd BillingPeriodStart")
    | typed("DOUBLE", "BilledCost ConsumedQuantity ContractedUnitPrice EffectiveCost ListUnitPrice")
    | typed("DOUBLE", "ContractedCost ListCost")
)
_AWS_FOCUS = (
    _FOCUS
    | typed("VARCHAR", "x_Operation x_ServiceCode")
    | {"Tags": MAP, "x_Discounts": "MAP(VARCHAR, DOUBLE)"}
)
_DETAILS = json.dumps({"UsageType": "ComputeHR", "ServiceType": "Standard_D2s_v5"})


def _cur(day):
    row = {
        "line_item_type": "Usage",
        "product_code": "AmazonEC2",
        "operation": "RunInstances",
        "usage_amount": 3,
    }
    row |= {
        "usage_start_date": f"{day} 00:00:00",
        "usage_end_date": f"{day} 01:00:00",
        "unblended_rate": "0.096",
    }
    kinds = (
        {"usage_type": "BoxUsage:m5.large"},
        {"usage_type": "BoxUsage:m5.large", "line_item_type": "DiscountedUsage", "usage_amount": 2},
        {
            "usage_type": "InstanceUsage:db.m5.large",
            "product_code": "AmazonRDS",
            "operation": "CreateDBInstance:0002",
        },
        {"usage_type": "TimedStorage-ByteHrs", "product_code": "AmazonS3"},
    )
    more = {
        "year": day[:4],
        "month": str(int(day[5:7])),
        "billing_period": day[:7],
        "product": {"region": "us-east-1"},
        "reservation_effective_cost": 0.12,
    }
    return [{f"line_item_{name}": value for name, value in (row | kind).items()} | more for kind in kinds]


def _focus(day, **more):
    row = {
        "ChargePeriodStart": f"{day} 00:00:00",
        "ChargePeriodEnd": f"{day} 01:00:00",
        "ChargeCategory": "Usage",
    }
    row |= {
        "ConsumedQuantity": 3,
        "ConsumedUnit": "Hours",
        "PricingCategory": "Standard",
        "BilledCost": 0.288,
    }
    return [
        row | more,
        row | more | {"PricingCategory": "Committed", "ConsumedQuantity": 2, "EffectiveCost": 0.12},
    ]


def _aws_focus(day):
    return _focus(
        day,
        ProviderName="AWS",
        RegionId="us-east-1",
        x_ServiceCode="AmazonEC2",
        x_Operation="RunInstances",
        x_UsageType="BoxUsage:m5.large",
        SkuMeter="BoxUsage",
        SkuPriceDetails={"InstanceType": "m5.large"},
    )


def _azure_focus(day):
    names = dict.fromkeys(("ServiceName", "x_SkuMeterCategory"), "Virtual Machines")
    return _focus(day, ProviderName="Microsoft", RegionId="eastus", x_SkuDetails=_DETAILS, **names)


def _azure(day):
    row = {"Date": f"{day[5:7]}/{day[8:]}/{day[:4]}", "MeterCategory": "Virtual Machines", "Quantity": 3}
    row |= {"ResourceLocation": "EastUS", "AdditionalInfo": _DETAILS, "ChargeType": "Usage"}
    covered = {"PricingModel": "Reservation", "Quantity": 2, "CostInBillingCurrency": 0.12}
    return [row | {"CostInBillingCurrency": 0.288}, row | covered]


def _gcp(day):
    row = {"usage_start_time": f"{day} 00:00:00", "usage_end_time": f"{day} 01:00:00", "cost_type": "regular"}
    row |= {
        "service": {"id": "6F81", "description": "Compute Engine"},
        "sku": {"id": "BB77", "description": "N2 Instance Core running in Americas"},
        "location": {"location": "us-central1", "region": "us-central1"},
        "usage": {"amount": 24 * 4 * 3600, "unit": "seconds"},
        "system_labels": json.loads(bills.gcp_labels("n2-standard-4", 4)),
        "credits": [{"name": "Committed use, N2", "amount": -1, "type": "COMMITTED_USAGE_DISCOUNT"}],
        "cost": 4,
    }
    memory = row | {"sku": {"id": "5B01", "description": "N2 Instance Ram running in Americas"}}
    memory["credits"] = [{"name": "Sustained use", "amount": -0.5, "type": "SUSTAINED_USAGE_DISCOUNT"}] * 2
    fee = row | {"sku": {"id": "B22F", "description": "Commitment v1: N2 Cpu in Americas for 1 Year"}}
    return [row, memory, fee | {"cost": 2, "credits": [], "system_labels": []}]


def _gcp_focus(day):
    def capitalised(structs):
        return [{name.title(): value for name, value in struct.items()} for struct in structs]

    labels = [("cores", "4"), ("machine_spec", "n2-standard-4")]
    return [
        {
            "ChargePeriodStart": row["usage_start_time"],
            "ChargePeriodEnd": row["usage_end_time"],
            "ChargeCategory": "Usage",
            "ChargeDescription": row["sku"]["description"],
            "ConsumedQuantity": row["usage"]["amount"],
            "ConsumedUnit": row["usage"]["unit"],
            "ContractedCost": row["cost"],
            "ProviderName": "Google Cloud",
            "RegionId": "us-central1",
            "ServiceName": "Compute Engine",
            "x_Credits": capitalised(row["credits"]),
            "x_SystemLabels": [{"Key": f"goog-compute-{key}", "Value": value} for key, value in labels],
        }
        for row in _gcp(day)
    ]


_M5 = {("m5.large", "on_demand"): 3, ("m5.large", "reserved"): 2}
_WITH_RDS = _M5 | {("db.m5.large", "on_demand"): 3}
_D2 = {("Standard_D2s_v5", "on_demand"): 3, ("Standard_D2s_v5", "reserved"): 2}
TABLES = {
    "cur": Table(
        "cur",
        None,
        _CUR | typed("VARCHAR", "product_region product_operating_system year month"),
        _cur,
        _WITH_RDS,
        2 * 0.288 + 0.12,
    ),
    "cur2": Table(
        "cur2",
        None,
        _CUR
        | _NET
        | typed("VARCHAR", "product_region_code billing_period")
        | typed(MAP, "product resource_tags"),
        _cur,
        _WITH_RDS,
        2 * 0.288 + 0.12,
    ),
    "aws focus 1.0": Table(
        "focus", "aws-1.0", _AWS_FOCUS | {"x_UsageType": "VARCHAR"}, _aws_focus, _M5, 0.408
    ),
    "aws focus 1.2": Table(
        "focus",
        "aws-1.2",
        _AWS_FOCUS
        | typed("VARCHAR", "CapacityReservationStatus ServiceSubcategory SkuMeter")
        | {"SkuPriceDetails": MAP, "CommitmentDiscountQuantity": "DOUBLE"},
        _aws_focus,
        _M5,
        0.408,
    ),
    "azure focus": Table(
        "focus",
        "azure-1.0",
        _FOCUS
        | typed("VARCHAR", "Tags x_SkuDetails x_SkuMeterCategory x_SkuMeterSubcategory x_SkuTerm")
        | typed("VARCHAR", "x_SkuOfferId x_PricingCurrency")
        | typed("DOUBLE", "x_PricingBlockSize x_BillingExchangeRate"),
        _azure_focus,
        _D2,
        0.408,
    ),
    "azure": Table(
        "azure",
        "mca",
        typed(
            "VARCHAR",
            "Date MeterCategory MeterSubCategory MeterName AdditionalInfo ResourceLocation ChargeType "
            "PricingModel ReservationId ReservationName BenefitId BillingCurrency PricingCurrency "
            "BillingAccountId BillingProfileId SubscriptionId ResourceId Term ProductOrderName Frequency",
        )
        | typed(
            "DOUBLE",
            "Quantity PayGPrice UnitPrice EffectivePrice ExchangeRatePricingToBilling CostInBillingCurrency",
        ),
        _azure,
        _D2,
        0.408,
    ),
    "gcp": Table(
        "gcp",
        None,
        typed("VARCHAR", "billing_account_id currency cost_type")
        | typed(NAMED, "service sku consumption_model")
        | typed("TIMESTAMP", "usage_start_time usage_end_time")
        | typed(PAIRS, "labels system_labels")
        | {
            **typed("DOUBLE", "cost cost_at_list cost_at_effective_price_default"),
            "project": "STRUCT(id VARCHAR, name VARCHAR)",
            "location": "STRUCT(location VARCHAR, region VARCHAR)",
            "usage": "STRUCT(amount DOUBLE, unit VARCHAR)",
            "credits": "STRUCT(name VARCHAR, amount DOUBLE, type VARCHAR)[]",
        },
        _gcp,
        {("n2-standard-4", "on_demand"): 18, ("n2-standard-4", "reserved"): 6},
        3 + 3 + 2,
    ),
    "gcp focus": Table(
        "gcp-focus",
        None,
        typed("VARCHAR", "BillingAccountId BillingCurrency ChargeCategory ChargeDescription ConsumedUnit")
        | typed("VARCHAR", "ProviderName RegionId ResourceName ServiceName SkuId SubAccountId")
        | typed("VARCHAR", "x_ConsumptionModelDescription x_ConsumptionModelId")
        | typed("TIMESTAMP", "ChargePeriodStart ChargePeriodEnd")
        | typed("DOUBLE", "BilledCost ConsumedQuantity ContractedCost ListCost x_CostAtEffectivePriceDefault")
        | {
            "x_SystemLabels": "STRUCT(Key VARCHAR, Value VARCHAR)[]",
            "x_Credits": "STRUCT(Name VARCHAR, Amount DOUBLE, Type VARCHAR)[]",
        },
        _gcp_focus,
        {("n2-standard-4", "on_demand"): 18, ("n2-standard-4", "reserved"): 6},
        3 + 3 + 2,
    ),
}
#: How the user says which table they have, and whether they ask for March alone.
WAYS = [(way, is_march) for way in ("version", "names", "types") for is_march in (False, True)]


def printed(table, dialect, way, is_march, name="bill"):
    arguments = ["--since=2026-03-01", "--until=2026-04-01"] if is_march else []
    if way == "version":
        if table.version:
            arguments.append(f"--table-version={table.version}")
    elif way == "names":
        arguments += ["--columns", write("columns.txt", *table.columns)]
    elif way == "types":
        lines = (f"{column} {table.kind(kind, dialect)}" for column, kind in table.columns.items())
        arguments += ["--columns", write("columns.txt", *lines)]
    return answer("sql", "--source", table.source, "--dialect", dialect, "--table", name, *arguments)["sql"]


def check(table, rows, columns, is_march):
    """The result of a query gives the table's hours and money."""
    result = answer("usage", saved(pd.DataFrame(rows, columns=columns), "result.csv"))
    found = {(row["sku"], row["coverage"]): row["hours"] for row in (*result["hours"], *result["services"])}
    assert found == {key: hours * (2 if is_march else 4) for key, hours in table.hours.items()}
    past = answer("portfolio", "result.csv")
    assert (past["basis"], past["totals"]["cost"]) == (
        "bill",
        pytest.approx(table.cost * (2 if is_march else 4)),
    )
