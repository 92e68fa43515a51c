"""Plans for metered spend, from bills to each command, with money worked by hand."""

import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from helpers import HOURS, answer, bought, codes, log, reviewed, run, saved, write

YEAR = 8760
DAYS = 70
#: On demand in us-central1: an n2-standard-4 at list, and an e2-standard-4, which has no sustained use.
N2 = 0.194236
E2 = 0.134023


def yearly(usage, *purchases, **settings):
    """What these would have saved on the past."""
    return advisor.what_if(usage, purchases, **settings).cases[0].yours.yearly_saving


def near(value):
    return pytest.approx(value, rel=1e-4)


def ours_in_backtest(usage, *options):
    policies = {p["name"]: p for p in answer("backtest", usage, "--warmup-days=56", *options)["policies"]}
    return policies["advisor"], policies["on-demand"]


# Google's Compute flexible commitment


def two_series():
    rows = [bills.gcp_days(DAYS, 10, size) for size in ("n2-standard-4", "e2-standard-4")]
    return saved(pd.concat(rows))


def test_a_flexible_commitment_takes_its_share_off_list_in_place_of_sustained_use():
    """It costs 54% of list, 1.7726 an hour. N2 would have cost 80% of list."""
    result = advisor.recommend(two_series(), kinds="savings-plan")
    (purchase,) = result.purchases
    assert (purchase.plan, purchase.kind, purchase.quantity) == ("flex-cud-3y", "savings_plan", 1.77)
    assert (purchase.region, purchase.sku, purchase.estimated) == (None, None, False)
    covered = 1.77 / 0.54 / (N2 + E2) * (0.8 * N2 + E2)
    assert purchase.saving_if_usage_holds == pytest.approx((covered - 1.77) * 3 * YEAR, rel=2e-3)
    assert (purchase.form["Type"], purchase.form["Hourly commitment"]) == (
        "Compute flexible commitment",
        "1.77",
    )
    ours, on_demand = ours_in_backtest("usage.csv", "--kind", "savings-plan")
    assert on_demand["cost"] - ours["cost"] == pytest.approx((covered - 1.77) * 14 * 24, rel=2e-3)


def test_it_is_spread_over_series_with_the_same_discount():
    """Half of what would cover all of both covers half of each, and not E2 first."""
    half = 0.54 * 5 * (N2 + E2)
    assert yearly(two_series(), f"flex-cud-3y:{half:.6f}") == pytest.approx(
        (5 * (0.8 * N2 + E2) - half) * YEAR, rel=2e-3
    )


def test_it_applies_after_resource_commitments():
    rest = 0.54 * 10 * E2
    both = yearly(two_series(), "cud-3y:10:n2-standard-4", f"flex-cud-3y:{rest:.6f}")
    assert both - yearly("usage.csv", "cud-3y:10:n2-standard-4") == near(0.46 * 10 * E2 * YEAR)


def test_it_follows_work_across_regions_and_series():
    turns = HOURS // 12 % 2
    places = (("e2-standard-4", "us-central1", turns), ("c3-standard-4", "europe-west4", 1 - turns))
    usage = pd.concat(log({sku: 10 * share}, region=region) for sku, region, share in places)
    assert "flex-cud-3y" in {p.plan for p in reviewed(usage).purchases}


@pytest.mark.parametrize(
    ("sku", "shares"),
    [
        ("c3d-standard-8-lssd", [0.72, 0.54]),
        ("h3-standard-88", [0.83, 0.62]),
        ("g2-standard-4", [0.79, 0.57]),
        ("m3-ultramem-32", [1, 0.37]),
        ("t2d-standard-4", []),
        ("a2-highgpu-1g", []),
        ("g1-small", []),
    ],
)
def test_each_series_has_googles_discount(sku, shares):
    plans = {p["plan"]: p["hourly"] for p in answer("prices", "show", "--sku", sku)["plans"]}
    assert [rate / plans["on-demand"] for name, rate in plans.items() if "flex" in name] == near(shares)


def test_one_that_was_advised_is_held_next_month():
    held = write("held.csv", run("recommend", two_series(), "--kind=savings-plan", "--format=csv").stdout)
    assert reviewed("usage.csv", commitments=held).purchases == ()
    brief = write("held.csv", "date,plan,provider,quantity", "2026-01-01,flex-cud-1y,gcp,0.72")
    assert advisor.portfolio(log({"e2-standard-4": 10}), commitments=brief).totals.cost == near(
        (10 * E2 - 0.28) * len(HOURS)
    )


def test_the_google_part_of_the_firefox_fleet_is_mostly_flexible(shared):
    result = reviewed(shared / "data/fleets/firefox_ci_by_type.csv.gz")
    google = [p for p in result.purchases if p.provider == "gcp"]
    flexible = sum(p.total_commitment for p in google if p.plan.startswith("flex-cud"))
    assert flexible > 0.8 * sum(p.total_commitment for p in google)


# Google's Cloud SQL commitment


def sql(what, count, price, region="us-central1", **changes):
    """So many units of one SKU, all the time."""
    is_memory = what.endswith("RAM")
    row = {
        "service__description": "Cloud SQL",
        "sku__description": f"Cloud SQL for PostgreSQL: {what} in Americas",
        "location__region": region,
        "usage__amount": count * 86400.0 * (2**30 if is_memory else 1),
        "usage__unit": "byte-seconds" if is_memory else "seconds",
        "system_labels": "[]",
        "cost": 24 * count * price,
        "currency": "USD",
    }
    return bills.gcp_days(DAYS, 1, **row | changes)


def databases():
    """Iowa has 100 x 0.0826 + 410 x 0.014 = 14 an hour, and Belgium 2. The rest is not eligible."""
    return pd.concat(
        [
            sql("Regional - vCPU", 100, 0.0826),
            sql("Regional - RAM", 410, 0.014),
            sql("Zonal - Enterprise Plus N vCPU", 40, 0.05, "europe-west1"),
            sql("Zonal - Micro instance", 9, 0.01),
            sql("Regional - Standard storage", 900, 0.01),
            sql("Zonal - Extended support vCPU v11", 100, 0.07),
        ]
    )


def test_cloud_sql_is_read_in_vcpus_and_memory():
    result = answer("usage", saved(databases()))
    found = {(row["service"], row["sku"], row["deployment"]): row["hours"] for row in result["services"]}
    assert found == {
        ("cloud-sql", "vcpu-hour", "regional"): near(100 * 24 * DAYS),
        ("cloud-sql", "gb-hour", "regional"): near(410 * 24 * DAYS),
        ("cloud-sql", "enterprise-plus-n-vcpu-hour", "zonal"): near(40 * 24 * DAYS),
    }
    assert result["not_weighed"] == []


def test_a_cloud_sql_commitment_is_advised_for_each_region():
    result = advisor.recommend(saved(databases()))
    assert [(p.plan, p.service, p.region, p.quantity) for p in result.purchases] == [
        ("cloud-sql-cud-3y", "cloud-sql", "us-central1", 6.72),
        ("cloud-sql-cud-3y", "cloud-sql", "europe-west1", 0.96),
    ]
    assert result.totals.saving_if_usage_holds == near(0.52 * 16 * 3 * YEAR)
    assert (result.totals.estimated, result.model_error) == (False, 0)
    ours, on_demand = ours_in_backtest("usage.csv")
    assert (ours["cost"], on_demand["cost"]) == (near(0.48 * 16 * 14 * 24), near(16 * 14 * 24))
    run("usage", "usage.csv", "--output", "log.csv")
    assert bought(advisor.recommend("log.csv")) == bought(result)
    held = write("held.csv", run("recommend", "usage.csv", "--format=csv").stdout)
    assert advisor.recommend("usage.csv", commitments=held).purchases == ()


def test_it_keeps_to_its_region():
    assert yearly(saved(databases()), "cloud-sql-cud-1y:3:europe-west1") == near((2 - 3) * YEAR)


@pytest.mark.parametrize("is_new_model", [False, True])
def test_a_cloud_sql_commitment_in_the_bill(is_new_model):
    """3 an hour covers 4 of the 10 that Iowa's vCPUs cost, and none of Belgium's 2."""
    fee = {"sku__description": "Commitment - dollar based v1: Cloud SQL database us-central1 for 1 year"}
    covered = sql("Zonal - vCPU", 80, 0.05, credits=bills.credit("COMMITTED_USAGE_DISCOUNT_DOLLAR_BASE", -96))
    if is_new_model:
        covered = sql("Zonal - vCPU", 80, 0.0375, consumption_model__id="61F8-639B-D89C")
        fee["credits"] = bills.credit("FEE_UTILIZATION_OFFSET", -72)
    rest = [sql("Zonal - vCPU", 120, 0.05), sql("Zonal - vCPU", 40, 0.05, "europe-west1")]
    bill = saved(pd.concat([covered, *rest, sql("", 1, 3, "global", **fee)]))
    result = advisor.portfolio(bill)
    assert (result.totals.on_demand_cost, result.totals.cost) == (near(12 * 24 * DAYS), near(11 * 24 * DAYS))
    assert [(c.plan, c.quantity, c.utilisation) for c in result.commitments] == [("cloud-sql-cud-1y", 3, 1)]
    assert (result.basis, result.model_error) == ("bill", 0)
    advice = reviewed(bill, max_term=12)
    assert {p.region: p.quantity for p in advice.purchases} == {"us-central1": 4.5, "europe-west1": 1.5}


@pytest.mark.parametrize(
    "discount", [{"cost": 216, "cost_at_list": 240}, {"credits": bills.credit("DISCOUNT", -24)}]
)
def test_a_private_discount_is_not_taken_to_lower_the_commitment_too(discount):
    """10 an hour at list is billed at 9, and 7.50 covers it."""
    result = advisor.recommend(saved(sql("Zonal - vCPU", 200, 0.05, **discount)), max_term=12)
    assert (bought(result), result.model_error) == ([("cloud-sql-cud-1y", None, 7.5)], 0)
    assert result.totals.saving_if_usage_holds == near(1.5 * YEAR)


def test_a_bill_in_another_currency_still_gets_advice_on_each_part():
    bill = saved(pd.concat([databases(), bills.gcp_days(DAYS, 10, cost=40)]).assign(currency="EUR"))
    result = advisor.recommend(bill)
    assert ({p.service for p in result.purchases}, result.currency) == ({"vm"}, "USD")
    assert "cloud-sql" in codes(result)["no-price"]
    assert {p.service for p in advisor.recommend(bill, currency="EUR").purchases} == {"cloud-sql"}


# AWS's Database Savings Plan

#: Product code, usage type, units an hour, the public price and the plan's rate in us-east-1.
METERS = [
    ("AmazonRDS", "Aurora:ServerlessV2Usage", 100, 0.12, 0.078),
    ("AmazonDynamoDB", "WriteRequestUnits", 2e7, 6.25e-7, 5.125e-7),
    ("AmazonDynamoDB", "ReadCapacityUnit-Hrs", 1e5, 0.00013, 0.0001144),
    ("AmazonDocDB", "DocumentDB:ServerlessUsage", 100, 0.0822, 0.05754),
    ("AmazonDocDB", "InstanceUsage:db.r8g.xl", 10, 0.5521, 0.44167096),
    ("AmazonNeptune", "InstanceUsage:db.r7g.large", 10, 0.276, 0.2208),
    ("AmazonNeptune", "Neptune:ServerlessUsage", 100, 0.1608, 0.1126),
    ("AmazonElastiCache", "USE1-CachedData:Valkey", 100, 0.084, 0.0588),
    ("AmazonElastiCache", "USE1-ElastiCacheProcessingUnits:Valkey", 1e11, 2.3e-9, 1.6e-9),
    ("AmazonMCS", "ReadRequestUnits", 1e8, 1.25e-7, 1.025e-7),
    ("AuroraDSQL", "USE1-DSQL-DistributedProcessingUnits", 1e6, 8e-6, 6.56e-6),
]


def metered(*meters, form="cur", **changes):
    rows = (bills.aws_row(kind, n, price, "", code, **changes) for code, kind, n, price, _ in meters)
    bill = bills.aws(form, *rows, days=DAYS)
    return bill.assign(ConsumedUnit="Units") if form == "focus" else bill


@pytest.mark.parametrize("form", ["cur", "focus"])
@pytest.mark.parametrize("meter", METERS, ids=lambda meter: f"{meter[0]} {meter[1]}")
def test_each_meter_is_covered_at_its_quoted_rate(meter, form):
    _, _, units, price, rate = meter
    result = advisor.recommend(saved(metered(meter, form=form)), kinds="savings-plan")
    (purchase,) = result.purchases
    assert (purchase.plan, purchase.estimated) == ("database-sp-1y-no-upfront", False)
    assert purchase.quantity == pytest.approx(units * rate, abs=0.001)
    assert purchase.saving_if_usage_holds == pytest.approx(units * (price - rate) * YEAR, rel=1e-3)
    assert (result.model_error, "not-weighed" in codes(result)) == (0, False)


def test_one_plan_serves_them_all_the_deepest_discount_first():
    """7.80 covers Aurora's 12.00. The other 5.125 covers half of DynamoDB's 12.50 of writes."""
    bill = saved(metered(*METERS[:3]))
    assert yearly(bill, "database-sp-1y-no-upfront:12.925") == near((12 + 6.25 - 12.925) * YEAR)
    assert answer("usage", bill)["verdict"].startswith("Metered usage that a commitment could cover")
    assert advisor.portfolio(bill).totals.on_demand_cost == near(37.5 * 24 * DAYS)
    ours, on_demand = ours_in_backtest(bill, "--kind=savings-plan")
    assert (ours["cost"], on_demand["cost"]) == (near((7.8 + 10.25 + 11.44) * 14 * 24), near(37.5 * 14 * 24))
    run("usage", bill, "--output", "log.csv")
    assert bought(reviewed("log.csv")) == bought(reviewed(bill))


def test_a_database_plan_in_the_bill_counts_against_the_metered_usage_that_it_covers():
    """5.125 an hour covers 1e7 writes, and as many again are on demand."""
    names = {"AmazonEC2": "AmazonDynamoDB", "ComputeSavingsPlans": "DatabaseSavingsPlans"}
    bill = bills.savings_plan_cur().replace(names | {"BoxUsage:m5.large": "WriteRequestUnits"})
    is_on_demand = bill["lineItem/LineItemType"] == "Usage"
    bill["lineItem/UsageAmount"] = np.where(is_on_demand, 1e7 / 4, 1e7 / 6)
    bill["pricing/publicOnDemandRate"] = 6.25e-7
    bill["savingsPlan/SavingsPlanRate"] = np.where(is_on_demand, np.nan, 5.125e-7)
    result = advisor.recommend(saved(bill))
    assert [(h.quantity, h.utilisation) for h in result.held] == [(near(5.125), None)]  # it has no fee row
    assert bought(result) == [("database-sp-1y-no-upfront", None, pytest.approx(5.125, abs=0.001))]


def test_billions_of_units_that_stop_leave_nothing_behind():
    bill = metered(METERS[8])
    bill["lineItem/UsageAmount"] *= np.random.default_rng(0).uniform(0.1, 3, DAYS)
    usage = advisor.read_usage(saved(pd.concat([bill[:40], metered(METERS[0])])))
    assert not usage.demand.running[usage.demand.running.max(axis=1).argmax(), 40 * 24 :].any()
    assert "negative-usage" not in codes(usage)


def test_what_the_plan_does_not_cover_is_no_demand():
    others = [
        ("AmazonRDS", "Aurora:ServerlessUsage"),
        ("AmazonDocDB", "InstanceUsage:db.r5.large"),
        ("AmazonElastiCache", "USE1-CachedData:Redis"),
        ("AmazonDynamoDB", "TimedStorage-ByteHrs"),
        ("AmazonDynamoDB", "Streams-ReadRequestUnits"),
    ]
    assert answer("usage", saved(metered(*((*other, 10, 1, 0) for other in others))))["services"] == []


def test_the_free_tier_and_what_is_reserved_get_no_plan():
    units = METERS[2]
    paid = metered(units, description="$0.00013 per hour for units of read capacity beyond the free tier")
    free = metered(units, description="$0.00 per hour for 25 units of read capacity (free tier)", cost=0)
    bill = saved(pd.concat([paid, free, metered(units, type="DiscountedUsage", cost=0)]))
    result = reviewed(bill, kinds="savings-plan")
    assert [p.quantity for p in result.purchases] == [11.44]


@pytest.mark.parametrize("changes", [{"region": "xx-new-1"}, {"price": 1.2, "cost": 2880}])
def test_with_no_believable_rate_the_published_discount_is_an_estimate(changes):
    row = bills.aws_row("Aurora:ServerlessV2Usage", 100, 0.12, "", "AmazonRDS") | changes
    (purchase,) = reviewed(saved(bills.aws("cur", row))).purchases
    assert (purchase.quantity, purchase.estimated) == (near(65 * row["price"]), True)


@pytest.mark.parametrize(
    ("service", "sku", "units", "price", "quantity"),
    [("dynamodb", "ReadRequestUnits", 1e8, 1.25e-7, 10.25), ("neptune", "db.r7g.large", 10, 0.276, 2.208)],
)
def test_a_plain_log_of_a_meter_takes_its_price_from_a_file(service, sku, units, price, quantity):
    usage = log({sku: units}, service=service, region="us-east-1")
    assert "no-price" in codes(advisor.recommend(usage))
    prices = write("p.csv", "service,sku,plan,kind,hourly", f"{service},{sku},od,on_demand,{price}")
    assert [p.quantity for p in advisor.recommend(usage, prices=prices).purchases] == [quantity]


def test_a_bill_that_does_not_name_the_meters_still_names_the_service():
    row = bills.focus(ServiceName="Amazon DynamoDB", ServiceSubcategory="", SkuPriceDetails="", BilledCost=9)
    assert advisor.read_usage(saved(row)).unweighed == {"DynamoDB": 9}
