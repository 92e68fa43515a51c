"""Rows as Google, Microsoft and AWS write them. The money is worked by hand."""

import json

import pandas as pd
import pytest

import advisor
import bills
from advisor_pricing.gcp_types import type_for, type_named
from bills import credit, gcp_committed, gcp_days, gcp_fee
from helpers import codes, hours_of, reviewed, run, saved, write

DAYS = 30
HOURS = 24 * DAYS
TODAY = "2026-04-01"
THREE_YEAR_MODEL = {"consumption_model__id": "70D7-D1AB-12A4"}


def near(value):
    return pytest.approx(value, rel=1e-4)


def totals(*frames, **options):
    return advisor.portfolio(saved(pd.concat(frames)), today=TODAY, **options).totals


def flexible(fee):
    """Usage of 1.00 an hour at list draws 0.54 on a fee of 0.90."""
    usage = gcp_days(DAYS, 1, cost=24 * 0.54, cost_at_effective_price_default=24, **THREE_YEAR_MODEL)
    offset = credit("FEE_UTILIZATION_OFFSET", -24 * 0.54)
    return usage, gcp_days(DAYS, 1, **{"cost": 24 * 0.9, "credits": offset, "system_labels": "[]"} | fee)


@pytest.mark.parametrize(
    "fee",
    [
        {"sku__description": "Compute Flexible Committed Use Discounts - 3 Year"},
        {"sku__description": "Commitment - dollar based v1: GCE for 3 years"},
        {"sku__description": "A name of next year", "sku__id": "B22F-51BE-D599"},
        {"sku__description": "Another name, 3 year"},
    ],
    ids=["since 2026", "before", "by its id", "by its credit"],
)
def test_a_flexible_commitment_costs_its_fee(fee):
    result = advisor.portfolio(saved(pd.concat(flexible(fee))), today=TODAY)
    assert (result.totals.cost, result.totals.waste) == (near(HOURS * 0.9), near(HOURS * 0.36))
    assert [(held.plan, held.quantity) for held in result.commitments] == [("flex-cud-3y", near(0.9))]


def test_the_fee_of_another_products_flexible_plan_is_not_computes():
    other = {"service__description": "Vertex AI", "sku__description": "Flexible Savings Plans - 1 Year"}
    result = advisor.portfolio(saved(pd.concat([gcp_days(DAYS, 1, cost=3), flexible(other)[1]])), today=TODAY)
    assert (result.commitments, result.totals.cost) == ((), near(DAYS * 3))


def test_m_series_uses_up_a_year_of_flexible_commitment_at_no_discount():
    model = {"consumption_model__id": "D97B-0795-975B", "sku__description": "M3 Instance Core running in X"}
    usage = gcp_days(DAYS, 1, "m3-ultramem-32", 32, cost=24 * 2, **model)
    offset = credit("FEE_UTILIZATION_OFFSET", -24 * 2)
    fee = gcp_days(DAYS, 1, sku__id="5515-81A8-03A2", cost=24 * 2, credits=offset, system_labels="[]")
    found = totals(usage, fee)
    assert (found.on_demand_cost, found.cost, found.utilisation) == (near(HOURS * 2), near(HOURS * 2), 1)


@pytest.mark.parametrize("others", [[], [{"type": "SUSTAINED_USAGE_DISCOUNT", "amount": -0.5}]])
@pytest.mark.parametrize("is_restated", [True, False])
def test_a_correction_takes_back_a_row_with_its_credits(others, is_restated):
    bill = gcp_committed(DAYS, 10, 6)
    is_usage = bill["credits"] != "[]"
    bill.loc[is_usage, "credits"] = [
        json.dumps(json.loads(text) + others) for text in bill["credits"][is_usage]
    ]
    wrong = bill[is_usage].iloc[10:13]
    negated = wrong.assign(**{name: -wrong[name] for name in ("cost", "usage.amount")})
    negated["credits"] = negated["credits"].str.replace(": -", ": ")
    corrected = totals(bill, negated, *[wrong.assign(cost=wrong["cost"] + 1e-9)] * is_restated)
    expected = totals(bill if is_restated else bill.drop(wrong.index))
    assert (corrected.cost, corrected.coverage) == (near(expected.cost), near(expected.coverage))


def test_a_custom_types_premium_is_part_of_the_commitments_cost():
    words = "Committed Use Discount Premium for N2 Custom Instance Core running in Americas"
    premium = gcp_days(DAYS, 10, sku__description=words, cost=1.5, system_labels="[]")
    result = advisor.portfolio(saved(pd.concat([gcp_committed(DAYS, 10, 10), premium])), today=TODAY)
    assert result.totals.cost == near(HOURS * gcp_fee(10) + DAYS * 1.5)
    assert sorted(held.quantity for held in result.commitments) == [40, 160]


def test_a_gpu_is_part_of_its_machines_price():
    parts = {"G2 Instance Core running": 0.1, "G2 Instance Ram running": 0.05, "Nvidia L4 GPU running": 0.56}
    rows = [
        gcp_days(DAYS, 1, "g2-standard-4", sku__description=name, cost=24 * p) for name, p in parts.items()
    ]
    result = advisor.portfolio(saved(pd.concat(rows)), today=TODAY)
    assert result.totals.cost == near(HOURS * 0.71)
    assert abs(result.model_error) < 0.02


@pytest.mark.parametrize("is_array", [True, False])
def test_googles_focus_spells_its_labels_with_hyphens(is_array):
    labels = {"goog-compute-cores": "4", "goog-compute-machine-spec": "e2-standard-4"}
    row = {
        "ServiceName": "Compute Engine",
        "ChargeDescription": "E2 Instance Core running in Americas",
        "ChargePeriodEnd": "2026-03-02 00:00:00 UTC",
        "ChargePeriodStart": "2026-03-01 00:00:00 UTC",
        "ConsumedQuantity": 4 * 86400,
        "ConsumedUnit": "seconds",
        "x_SystemLabels": [{"Key": key, "Value": value} for key, value in labels.items()],
    }
    rows = [row | {"ResourceName": name} for name in "ab"]
    bill = write("bill.json", *([json.dumps(rows)] if is_array else map(json.dumps, rows)))
    assert hours_of(advisor.read_usage(bill)) == {("e2-standard-4", "on_demand"): 48}


@pytest.mark.parametrize(
    ("sku", "name", "option"),
    [
        ("m4n-megamem-56", "MEMORY_OPTIMIZED_M4N", "memory-optimized-m4n"),
        ("m4n-ultramem-224", "MEMORY_OPTIMIZED_M4N_6TB", "memory-optimized-m4n-6tb"),
        ("z4d-highmem-32", "STORAGE_OPTIMIZED_Z4D", "storage-optimized-z4d"),
        ("x4-480-6t-metal", "MEMORY_OPTIMIZED_X4_480_6T", "memory-optimized-x4-6t"),
    ],
)
def test_googles_types_of_commitment(sku, name, option):
    assert type_for(sku) == type_named(name)
    assert type_for(sku).option == option


def test_cover_that_stays_in_its_project_means_a_purchase_in_each_other():
    def on_demand(project):
        rows = gcp_committed(40, 10, 0).assign(credits="[]", **{"project.id": project})
        return rows[rows["cost"] > 0]

    bill = saved(pd.concat([gcp_committed(40, 10, 10), on_demand("web"), on_demand("batch")]))
    result = advisor.recommend(bill, kinds="reserved", today="2026-04-10")
    assert {purchase.account for purchase in result.purchases} == {"web", "batch"}
    assert "scope of Project" in codes(result)["not-shared"]
    shared = advisor.recommend(bill, kinds="reserved", today="2026-04-10", sharing="all")
    assert {purchase.account for purchase in shared.purchases} == {None}


def test_cover_that_is_spread_over_projects_is_shared():
    other = gcp_committed(40, 10, 5).assign(**{"project.id": "web"})
    fees = other["credits"] == "[]"
    other.loc[fees, "project.id"] = "shop"
    other.loc[fees, "cost"] += 1e-9
    result = advisor.recommend(saved(pd.concat([gcp_committed(40, 10, 5), other])), today="2026-04-10")
    assert result.purchases
    assert "not-shared" not in codes(result)
    assert result.before.coverage == near(0.5)


def azure_focus(size="Standard_D4s_v5", **changes):
    row = bills.focus(
        ProviderName="Microsoft",
        RegionId="eastus",
        ServiceName="Virtual Machines",
        ServiceCategory="Compute",
        x_SkuMeterCategory="Virtual Machines",
        x_SkuDetails=json.dumps({"ServiceType": size}),
        ConsumedQuantity=24,
        BillingCurrency="USD",
    ).drop(columns=["SkuPriceDetails", "ServiceSubcategory"])
    return bills.daily(row.assign(**changes), "ChargePeriodStart", "ChargePeriodEnd", DAYS)


RESERVED = {"PricingCategory": "Committed", "CommitmentDiscountId": "r1", "CommitmentDiscountStatus": "Used"}


@pytest.mark.parametrize(
    ("service", "category", "meter", "hours"),
    [
        ("Azure Machine Learning", "AI and Machine Learning", "Virtual Machines", HOURS),
        ("Azure Batch", "Compute", "Virtual Machines", HOURS),
        ("Azure Data Explorer", "Analytics", "Virtual Machines", HOURS),
        ("Azure Machine Learning", "AI and Machine Learning", "Machine Learning service", 0),
        ("Virtual Machines", "Compute", "Virtual Machines Licenses", 0),
    ],
)
def test_azures_meter_says_what_is_a_machine(service, category, meter, hours):
    bill = azure_focus(ServiceName=service, ServiceCategory=category, x_SkuMeterCategory=meter)
    assert sum(hours_of(advisor.read_usage(saved(bill))).values()) == hours


@pytest.mark.parametrize(("block", "contracted"), [(1, 3.6), (100, 3.6), (100, 0.036), (10, 0.36)])
def test_azures_contracted_cost_is_right_for_any_block(block, contracted):
    money = {"ContractedCost": contracted, "EffectiveCost": 2.4, "BilledCost": 0, "x_PricingBlockSize": block}
    assert totals(azure_focus(**RESERVED, **money)).on_demand_cost == near(DAYS * 3.6)


@pytest.mark.parametrize("term", ["36", "36.0", "36,0", "3Years", "P3Y"])
def test_azures_spellings_of_a_term(term):
    bill = saved(azure_focus(**RESERVED, EffectiveCost=2.4, BilledCost=0, x_SkuTerm=term))
    assert [held.plan for held in advisor.portfolio(bill).commitments] == ["reservation-3y"]


def in_euros(form):
    """One D4s_v5 is wholly reserved, with no price in the bill. Its list price is 0.192 USD."""
    if form == "focus":
        euros = {"BillingCurrency": "EUR", "x_PricingCurrency": "USD", "x_BillingExchangeRate": 0.8}
        reserved = azure_focus(**RESERVED, **euros, EffectiveCost=2.4, BilledCost=0, ListUnitPrice=0)
        other = azure_focus("Standard_D2s_v5", **euros, BilledCost=24 * 0.0768, ListUnitPrice=0.0768)
        return pd.concat([reserved, other])
    euros = {"billingCurrency": "EUR", "pricingCurrency": "USD", "exchangeRatePricingToBilling": 0.8}
    size = json.dumps({"ServiceType": "Standard_D4s_v5"})
    named = {"pricingModel": "Reservation", "reservationId": "r1", "additionalInfo": size, "payGPrice": 0}
    reserved = bills.azure(DAYS, **euros, **named, costInBillingCurrency=2.4)
    return pd.concat([reserved, bills.azure(DAYS, **euros, costInBillingCurrency=24 * 0.0768)])


@pytest.mark.parametrize("form", ["cost details", "focus"])
def test_a_type_with_no_price_in_a_euro_bill_gets_the_bills_exchange_rate(form):
    bill = saved(in_euros(form))
    run("usage", bill, "--output", "log.csv")
    for source in (bill, "log.csv"):
        result = advisor.portfolio(source, today=TODAY)
        assert (result.currency, result.totals.on_demand_cost) == ("EUR", near(HOURS * 0.8 * (0.192 + 0.096)))
        assert "estimated-on-demand" in codes(result)


@pytest.mark.parametrize(
    ("offer", "has_plans"),
    [
        ("MS-AZR-0003P", False),
        ("ms-azr-0063p", False),
        ("MS-AZR-0017P", True),
        ("MS-AZR-0017G", True),
        ("", True),
    ],
)
def test_a_savings_plan_takes_an_agreement(offer, has_plans):
    bill = saved(bills.azure(40, OfferId=offer, quantity=2400, cost=2400 * 0.096))
    run("usage", bill, "--output", "log.csv")
    for source in (bill, "log.csv"):
        result = advisor.recommend(source, kinds="savings-plan", today="2026-04-10")
        assert bool(result.purchases) == has_plans
        assert ("Agreement" in codes(result).get("provider-rule", "")) != has_plans


@pytest.mark.parametrize(
    "code", ["0002:box", "0x7q"], ids=["Windows with Optimize CPUs", "a code of next year"]
)
def test_a_platform_that_takes_no_reservation_gets_a_savings_plan(code):
    row = bills.aws_row("BoxUsage:r7i.4xlarge", 20, 1.0584, operation=f"RunInstances:{code}")
    result = reviewed(saved(bills.aws("cur", row)), today="2026-04-05")
    assert {purchase.kind for purchase in result.purchases} == {"savings_plan"}
