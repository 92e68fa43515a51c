"""DynamoDB's reserved capacity, SageMaker, and Google's Autopilot, Cloud Run and Spanner, worked by hand."""

import pandas as pd
import pytest

import advisor
import bills
from helpers import answer, bought, codes, log, reviewed, run, saved, write
from shell_stubs import calls, option

YEAR = 8760
DAYS = 70


def near(value):
    return pytest.approx(value, rel=2e-3)


def in_every_command(bill, hourly, saving):
    """For steady usage that costs `hourly` on demand, of which the advice takes `saving` off."""
    assert {each["group"] for each in answer("usage", bill)["money"]} == {"weighed"}
    assert advisor.portfolio(bill).totals.on_demand_cost == near(hourly * 24 * DAYS)
    assert answer("budget", bill)["year"]["amortised_cost"] == near((hourly - saving) * YEAR)
    policies = {policy["name"]: policy["cost"] for policy in answer("backtest", bill)["policies"]}
    assert policies["on-demand"] - policies["advisor"] == near(saving * (DAYS - 28) * 24)
    held = write("held.csv", run("recommend", bill, "--format=csv").stdout)
    assert advisor.recommend(bill, commitments=held).purchases == ()


def aws(*rows, form="cur"):
    return saved(bills.aws(form, *rows, days=DAYS))


# DynamoDB. A write unit is 0.00065 an hour, or 1.50 and 0.000128 an hour for a year.

ONE_YEAR = 1.5 / YEAR + 0.000128


def units(usage_type, count, price=0.00065, **changes):
    return bills.aws_row(usage_type, count, price, "CommittedThroughput", "AmazonDynamoDB", **changes)


@pytest.mark.parametrize("form", ["cur", "focus"])
def test_standard_units_are_reserved_in_hundreds_and_the_plan_takes_the_others(form):
    """12% off 50 standard and 5,000 replicated units."""
    bill = aws(units("WriteCapacityUnit-Hrs", 10_050), units("ReplWriteCapacityUnit-Hrs", 5000), form=form)
    reserved, plan = advisor.recommend(bill, max_term=12).purchases
    assert (reserved.plan, reserved.quantity, reserved.upfront) == ("reserved-capacity-1y", 10_000, 15_000)
    assert reserved.saving_if_usage_holds == near(10_000 * (0.00065 - ONE_YEAR) * YEAR)
    assert (plan.plan, plan.quantity) == ("database-sp-1y-no-upfront", near(0.88 * 5050 * 0.00065))
    assert (reserved.form["Provisioned capacity type"], reserved.commands) == ("Write", ())


def test_reserved_capacity_is_in_every_command():
    """Three years are 1.80 and 0.000081 an hour."""
    saving = 0.00065 - 1.8 / (3 * YEAR) - 0.000081
    in_every_command(aws(units("WriteCapacityUnit-Hrs", 10_000)), 6.5, 10_000 * saving)


def test_three_years_are_not_advised_where_they_are_not_sold():
    bill = aws(units("AFS1-WriteCapacityUnit-Hrs", 1000, 0.00087465, region="af-south-1"))
    assert bought(reviewed(bill)) == [("reserved-capacity-1y", "writecapacityunit-hrs", 1000)]


def test_held_capacity_is_sized_by_its_hours_and_counts_against_the_usage():
    arn = {"reservation/ReservationARN": "arn:aws:dynamodb:us-east-1:111:reserved-instances/a"}
    fee = arn | {"reservation/NumberOfReservations": 1, "pricing/LeaseContractLength": "1yr"}
    fee |= {"pricing/PurchaseOption": "Heavy Utilization", "reservation/EndTime": "2027-02-01T00:00:00Z"}
    fee |= {"reservation/AmortizedUpfrontFeeForBillingPeriod": 6000 * 1.5 / 365}
    covered = arn | {"reservation/EffectiveCost": 24 * 6000 * ONE_YEAR}
    bill = aws(
        units("WriteCapacityUnit-Hrs", 4000),
        units("WriteCapacityUnit-Hrs", 6000, type="DiscountedUsage", cost=0, **covered),
        units("HeavyUsage:dynamodb.write", 6000, 0.000128, type="RIFee", **fee),
    )
    result = advisor.recommend(bill, max_term=12)
    assert [(each.plan, each.quantity, each.utilisation) for each in result.held] == [
        ("reserved-capacity-1y", 6000, 1)
    ]
    assert [(each.quantity, each.upfront) for each in result.purchases] == [(4000, near(6000))]


# The Database Savings Plan since 2026


@pytest.mark.parametrize("region", ["ap-south-2", "eu-west-1"])
def test_the_database_plan_covers_opensearch_serverless_and_the_newest_families(region):
    """20% off 5.86, 13.20 and 12 an hour. Only ap-south-2 has quotes."""
    rows = [
        bills.aws_row("ESInstance:or1.2xlarge", 10, 0.586, "ESDomain", "AmazonES"),
        bills.aws_row("IndexingOCU", 20, 0.33, "IndexingOCU", "AmazonES"),
        bills.aws_row("SearchOCU", 20, 0.33, "SearchOCU", "AmazonES"),
        bills.aws_row("InstanceUsage:db.r8i.2xl", 10, 1.2, "CreateDBInstance:0005", "AmazonRDS"),
    ]
    bill = aws(*(row | {"region": region} for row in rows))
    (purchase,) = reviewed(bill, kinds="savings-plan").purchases
    assert (purchase.quantity, purchase.estimated) == (near(24.85), region != "ap-south-2")


@pytest.mark.parametrize(
    ("service", "usage_type", "region", "price", "hourly"),
    [
        ("AWSDatabaseMigrationSvc", "APS5-InstanceUsg:dms.r7i.large", "ap-south-2", 0.28, 2.24),
        ("AmazonTimestream", "USE1-InstanceUsage-Db.influx.large", "us-east-1", 0.239, 1.912),
    ],
)
def test_it_takes_a_fifth_off_ten_instances_of(service, usage_type, region, price, hourly):
    row = bills.aws_row(usage_type, 10, price, "", service)
    (purchase,) = reviewed(aws(row | {"region": region})).purchases
    assert (purchase.quantity, purchase.estimated) == (hourly, False)


# SageMaker


def hosting(count, **changes):
    return bills.aws_row("USE1-Host:ml.g5.xlarge", count, 1.4, "RunInstance", "AmazonSageMaker", **changes)


def test_without_its_rates_sagemaker_gets_no_plan_and_the_way_to_get_them():
    result = advisor.recommend(
        aws(hosting(10), bills.aws_row("BoxUsage:m5.large", 1, 0.096)), kinds="compute"
    )
    assert [each.quantity for each in result.purchases] == [pytest.approx(0.045, abs=0.005)]
    assert "advisor prices update --provider aws --region us-east-1" in codes(result)["no-price"]
    assert "estimate" not in codes(result)["no-price"]


def test_with_aws_s_list_sagemaker_gets_its_own_plan():
    header = "RateCode,DiscountedRate,Currency,DiscountedServiceCode,DiscountedUsageType,DiscountedOperation,"
    header += "PurchaseOption,LeaseContractLength,Product Family,DiscountedRegionCode"
    rate = "a,0.56,USD,AmazonSageMaker,USE1-Host:ml.g5.xlarge,RunInstance,No Upfront,3,SageMakerSavingsPlans"
    run("prices", "import", write("rates.csv", "Publication Date,2026-12-01", header, f"{rate},us-east-1"))
    bill = aws(hosting(10))
    (purchase,) = advisor.recommend(bill).purchases
    assert (purchase.plan, purchase.quantity, purchase.estimated) == (
        "sagemaker-sp-3y-no-upfront",
        5.6,
        False,
    )
    assert option(calls(purchase)[0], "--plan-types") == "SageMaker"
    in_every_command(bill, 14, 8.4)


def test_a_held_sagemaker_plan_gives_its_rates():
    plan = {"savingsPlan/SavingsPlanARN": "arn:aws:savingsplans::111:savingsplan/a"}
    plan |= {"savingsPlan/OfferingType": "SageMakerSavingsPlans", "savingsPlan/PurchaseTerm": "1yr"}
    plan |= {"savingsPlan/PaymentOption": "No Upfront", "savingsPlan/EndTime": "2027-02-01T00:00:00Z"}
    covered = {"savingsPlan/SavingsPlanRate": 1.05, "savingsPlan/SavingsPlanEffectiveCost": 24 * 6.3}
    fee = {"savingsPlan/TotalCommitmentToDate": 24 * 6.3, "savingsPlan/UsedCommitment": 24 * 6.3}
    fee_row = bills.aws_row("SageMakerSP:1yrNoUpfront", 1, 6.3, "", "MachineLearningSavingsPlans")
    bill = aws(
        hosting(4),
        hosting(6, type="SavingsPlanCoveredUsage", **plan, **covered),
        fee_row | {"type": "SavingsPlanRecurringFee"} | plan | fee,
    )
    result = advisor.recommend(bill)
    assert [(each.quantity, each.utilisation) for each in result.held] == [(6.3, 1)]
    assert (bought(result), result.totals.estimated) == ([("sagemaker-sp-1y-no-upfront", None, 4.2)], False)
    assert "not-weighed" not in codes(result)


# Google


def google(service, description, count, hourly, **changes):
    """So many units of one SKU all the time, which cost `hourly` together."""
    is_memory = "Memory" in description
    row = {
        "service__description": service,
        "sku__description": description,
        "usage__amount": count * 86400.0 * (2**30 if is_memory else 1),
        "usage__unit": "byte-seconds" if is_memory else "seconds",
        "system_labels": "[]",
        "cost": 24 * hourly,
        "currency": "USD",
    }
    return bills.gcp_days(DAYS, 1, **row | changes)


def pods(vcpus=100, hourly=4.45, **changes):
    return google(
        "Kubernetes Engine", "Autopilot Pod mCPU Requests (us-west1)", 1000 * vcpus, hourly, **changes
    )


def serverless():
    """10 an hour gets 46% off for three years, and 10 more gets 17%."""
    return pd.concat(
        [
            pods(),
            google("Kubernetes Engine", "Autopilot Pod Memory Requests (us-west1)", 400, 1.55),
            google("Cloud Run", "Services CPU (Instance-based billing) in us-east1", 50, 3),
            google("Cloud Run", "Jobs Memory in us-east1", 100, 1),
            google("Cloud Run", "Services CPU (Request-based billing)", 100, 10),
        ]
    )


def test_a_flexible_commitment_covers_autopilot_and_cloud_run_the_deepest_first():
    bill = saved(serverless())
    hours = {each["sku"]: each["hours"] for each in answer("usage", bill)["services"]}
    assert hours["autopilot-vcpu-hour"] == near(100 * 24 * DAYS)
    three_years = advisor.what_if(bill, ["flex-cud-3y:5.4"]).cases[0].yours
    assert three_years.yearly_saving == near(4.6 * YEAR)
    result = advisor.recommend(bill, max_term=12)
    assert bought(result) == [("flex-cud-1y", None, 7.2 + 8.3)]
    assert (result.totals.saving_if_usage_holds, result.totals.estimated) == (near(4.5 * YEAR), False)


def test_autopilot_is_in_every_command():
    in_every_command(saved(pods(hourly=10)), 10, 4.6)


def test_one_commitment_serves_them_and_machines():
    bill = saved(pd.concat([pods(), bills.gcp_days(DAYS, 10, "e2-standard-4")]))
    assert bought(reviewed(bill, kinds="savings-plan")) == [("flex-cud-3y", None, 3.12)]


def test_a_held_flexible_commitment_counts_against_autopilot():
    """3.60 an hour covers 5 of the 9."""
    offset = bills.credit("FEE_UTILIZATION_OFFSET", -24 * 3.6)
    words = "Compute Flexible Committed Use Discounts - 1 Year"
    fee = google("Compute Engine", words, 1, 3.6, sku__id="5515-81A8-03A2", credits=offset)
    bill = saved(pd.concat([pods(100, 3.6, consumption_model__id="D97B-0795-975B"), pods(80, 4), fee]))
    result = advisor.recommend(bill, max_term=12)
    assert [(each.quantity, each.utilisation) for each in result.held] == [(3.6, 1)]
    assert bought(result) == [("flex-cud-1y", None, 2.88)]


def test_usage_under_autopilots_own_commitment_is_not_bought_for():
    offset = bills.credit("FEE_UTILIZATION_OFFSET", -24 * 4)
    fee = google(
        "Kubernetes Engine", "Commitment - dollar based v1: GKE Autopilot 1 year", 1, 4, credits=offset
    )
    bill = saved(pd.concat([pods(100, 4, consumption_model__id="2F93-FEF4-BD6E"), pods(20, 1), fee]))
    result = advisor.recommend(bill, max_term=12)
    assert (bought(result), result.held) == ([("flex-cud-1y", None, 0.72)], ())


def nodes(count, hourly, description="Server Node", **changes):
    return google("Cloud Spanner", description, count, hourly, **changes)


def test_one_spanner_commitment_covers_every_region():
    multi_region = nodes(2, 6, "Read-write replica Enterprise Plus (nam3)", location__region="")
    bill = saved(pd.concat([nodes(10, 9), multi_region]))
    result = advisor.recommend(bill)
    assert (bought(result), result.purchases[0].form["Type"]) == (
        [("spanner-cud-3y", None, 9)],
        "Spanner commitment",
    )
    assert "assumes that the region" not in result.verdict
    in_every_command(bill, 15, 6)


def test_a_held_spanner_commitment_counts_against_its_nodes():
    offset = bills.credit("FEE_UTILIZATION_OFFSET", -24 * 7.2)
    fee = nodes(1, 7.2, "Commitment - dollar based v1: Cloud Spanner for 1 year", credits=offset)
    bill = saved(pd.concat([nodes(10, 7.2, consumption_model__id="558C-892D-2291"), nodes(5, 4.5), fee]))
    result = advisor.recommend(bill, max_term=12)
    assert [(each.plan, each.quantity, each.utilisation) for each in result.held] == [
        ("spanner-cud-1y", 7.2, 1)
    ]
    assert bought(result) == [("spanner-cud-1y", None, 3.6)]


@pytest.mark.parametrize(
    ("service", "description"),
    [
        ("Kubernetes Engine", "Regional Kubernetes Clusters"),
        ("Kubernetes Engine", "Autopilot NVIDIA L4 Pod mCPU Requests (us-west1)"),
        ("Cloud Run", "CPU Allocation Time"),
        ("Cloud Run", "NVIDIA L4 GPU with zonal redundancy in us-east1"),
        ("Cloud Spanner", "Data Boost serverless processing units"),
    ],
)
def test_a_google_row_that_does_not_fit_is_not_weighed(service, description):
    usage = answer("usage", saved(google(service, description, 10, 1)))
    assert (usage["services"], [each["group"] for each in usage["money"]]) == ([], ["coverable"])


def test_no_commitment_covers_spot_pods():
    bill = google("Kubernetes Engine", "Autopilot Spot Pod mCPU Requests (us-west1)", 10, 1)
    assert [each["group"] for each in answer("usage", saved(bill))["money"]] == ["other"]


def test_a_plain_log_of_dynamodb_needs_no_price_file():
    usage = log({"ReadCapacityUnit-Hrs": 5000}, service="dynamodb", region="us-east-1")
    assert bought(reviewed(usage)) == [("reserved-capacity-3y", "readcapacityunit-hrs", 5000)]
