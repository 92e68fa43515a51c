"""One classifier reads AWS usage, whatever kind of bill it comes in."""

import json

import pandas as pd
import pytest

import advisor
import bills
from bills import AWS_FORMATS, aws, aws_row
from helpers import HELD_HEADER, PRICE_HEADER, TODAY, answer, bought, hours_of, reviewed, saved, write

every_format = pytest.mark.parametrize("form", AWS_FORMATS)
HOURS = 35 * 24


def reserved(bill, **settings):
    return advisor.recommend(saved(bill), kinds="standard", max_term=12, today=TODAY, **settings)


def test_the_same_usage_gives_the_same_advice_in_every_format():
    rows = (
        aws_row("BoxUsage:m5.2xl", 3, 0.384),
        aws_row("BoxUsage:m5.large", 2, 0.096, type="DiscountedUsage"),
        aws_row("EUC1-BoxUsage:c5.large", 4, 0.189, "RunInstances:0002", region="eu-central-1"),
        aws_row("SpotUsage:m5.large", 9, 0.03, "RunInstances:SV001"),
        aws_row("Multi-AZUsage:db.m5.large", 2, 0.342, "CreateDBInstance:0002", "AmazonRDS"),
        aws_row("USE1-Fargate-vCPU-Hours:perCPU", 20, 0.04048, "FargateTask", "AmazonECS"),
    )
    first, *others = (answer("recommend", saved(aws(form, *rows))) for form in AWS_FORMATS)
    assert {"vm", "rds"} <= {purchase["service"] for purchase in first["purchases"]}
    for other in others:
        assert (other["purchases"], other["totals"]) == (first["purchases"], first["totals"])


@every_format
@pytest.mark.parametrize(
    "row",
    [
        aws_row("BoxUsage:p4d.24xlarge", 2, 0, "RunInstances:CB"),
        aws_row("HostBoxUsage:m5.large", 10, 0),
        aws_row("Reservation:m5.large", 5, 0),
        aws_row("DedicatedRes:m5.large", 5, 0),
        aws_row("UnusedBox:m5.large", 2, 0.096),
        aws_row("BoxUsage:p4d.24xlarge", 2, 0),
    ],
    ids=lambda row: f"{row['usage_type']} {row['operation']}",
)
def test_rows_that_are_no_reason_to_buy(form, row):
    bill = saved(aws(form, aws_row("BoxUsage:m5.large", 3, 0.096), row))
    result = reviewed(bill, kinds="standard", max_term=12, today=TODAY)
    assert [(p.sku, p.quantity) for p in result.purchases] == [("m5.large", 3)]


@pytest.mark.parametrize(
    "words", ["Capacity Block Linux", "Reservation Linux", "Linux Dedicated Host", "Unused Reservation Linux"]
)
def test_with_no_usage_type_the_description_is_read_and_that_is_said(words):
    rows = (
        aws_row("", count, 0.096, "", description=f"$0.096 per {text} m5.large Instance Hour")
        for count, text in ((3, "On Demand Linux"), (5, words))
    )
    usage = advisor.read_usage(saved(aws("focus", *rows)))
    assert hours_of(usage)["m5.large", "on_demand"] == 3 * HOURS
    assert any("read from descriptions" in text for text in usage.warnings)


@every_format
def test_each_platform_is_a_pool_of_its_own(form):
    codes = {"0010": 4, "0210": 1, "1010": 2, "0004": 3, "00g0": 5}
    rows = (
        aws_row("BoxUsage:m5.xlarge", count, 0.3, f"RunInstances:{code}") for code, count in codes.items()
    )
    found = answer("usage", saved(aws(form, *rows)))["hours"]
    assert sorted(row["hours"] / HOURS for row in found) == [1, 2, 3, 4, 5]
    assert len({row["os"] for row in found}) == 5


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("0004", "Linux with SQL Server Standard"),
        ("0100", "Linux with SQL Server Enterprise (Amazon VPC)"),
        ("1010", "Red Hat Enterprise Linux with HA"),
        ("0202", "Windows with SQL Server Web"),
    ],
)
def test_a_described_reservation_matches_its_platform_in_the_bill(code, name):
    entry = {"InstanceType": "m5.xlarge", "InstanceCount": 10, "ProductDescription": name, "State": "active"}
    entry |= {"Start": "2026-04-05T00:00:00Z", "Duration": 31536000, "Scope": "Region"}
    held = write("held.json", json.dumps({"ReservedInstances": [entry]}))
    bill = aws("cur2", aws_row("BoxUsage:m5.xlarge", 10, 0.672, f"RunInstances:{code}"))
    assert reviewed(saved(bill)).purchases
    assert reviewed(saved(bill), commitments=held).purchases == ()


@every_format
def test_a_covered_row_has_the_machines_size_not_the_reservations(form):
    words = "Linux/UNIX (Amazon VPC), m5.large reserved instance applied"
    bill = aws(form, aws_row("BoxUsage:m5.2xlarge", 2, 0.384, type="DiscountedUsage", description=words))
    assert hours_of(advisor.read_usage(saved(bill))) == {("m5.2xlarge", "reserved"): 2 * HOURS}
    held = write(
        "held.csv", HELD_HEADER, "2026-01-01,ri-standard-3y-no-upfront,aws,us-east-1,m5.large,linux,8"
    )
    assert [state.utilisation for state in reserved(bill, commitments=held).held] == [1]


@pytest.mark.parametrize(("zone", "used"), [("us-east-1", 1), ("us-east-1a", 0)])
def test_only_a_zones_name_makes_a_reservation_zonal(zone, used):
    fee = bills.reserved_cur(reserved=4)[-1:].assign(**{"reservation/AvailabilityZone": zone})
    covered = bills.cur(24 * 40, 1, sku="m5.2xlarge", lineItem__LineItemType="DiscountedUsage")
    assert advisor.recommend(saved(pd.concat([covered, fee]))).held[0].utilisation == used


def test_cost_explorer_takes_the_region_from_the_usage_type():
    groups = [
        {"Keys": [key], "Metrics": {"UsageQuantity": {"Amount": amount, "Unit": "Hrs"}}}
        for key, amount in (("BoxUsage:m5.large", "48"), ("EUC1-BoxUsage:m5.2xl", "120"))
    ]
    document = {
        "GroupDefinitions": [{"Type": "DIMENSION", "Key": "USAGE_TYPE"}],
        "ResultsByTime": [{"TimePeriod": {"Start": "2026-09-01", "End": "2026-09-02"}, "Groups": groups}],
    }
    found = answer("usage", write("bill.json", json.dumps(document)))["hours"]
    assert {(row["region"], row["sku"], row["hours"]) for row in found} == {
        ("us-east-1", "m5.large", 48),
        ("eu-central-1", "m5.2xlarge", 120),
    }


def test_a_bill_that_contradicts_the_prices_is_the_first_warning():
    """Ten machines cost 645.12 in four weeks at 0.096, and 483.84 at the price file's 0.072."""
    bill = aws("cur", aws_row("BoxUsage:m5.large", 10, 0.096))
    prices = write("prices.csv", PRICE_HEADER, "aws,*,m5.large,*,on-demand,on_demand,,0,0.072,USD,")
    result = reserved(bill, prices=prices)
    assert (result.alerts, result.model_error) == (result.warnings[:1], pytest.approx(-0.25))
    assert all(part in result.alerts[0] for part in ("483.84", "645.12", "133%"))
    assert (reserved(bill).alerts, reserved(bill).model_error) == ((), 0)


def test_an_idle_commitment_beside_its_like_is_the_first_warning():
    held = write(
        "held.csv", HELD_HEADER, "2026-01-01,ri-standard-1y-no-upfront,aws,us-east-2,m5.large,linux,10"
    )
    result = reserved(aws("cur", aws_row("BoxUsage:m5.large", 10, 0.096)), commitments=held)
    assert bought(result)
    assert "buy its like" in result.warnings[0]


def test_rows_that_come_twice_are_refused():
    with pytest.raises(advisor.AdvisorError, match="repeat another"):
        advisor.read_usage(saved(pd.concat([bills.cur()] * 2)))

    assert not any("twice" in text for text in advisor.read_usage(saved(bills.cur())).warnings)
