"""Each format's rules, on bills written from its documentation."""

import json

import pandas as pd
import pytest

import advisor
import bills
from helpers import HELD_HEADER, answer, bought, few_quick, hours_of, log, refusal, reviewed, saved, write

ONE_YEAR = {"kinds": "reserved", "max_term": 12}


def read(*frames, **settings):
    return advisor.read_usage(saved(pd.concat(frames), "bill.csv"), **settings)


def test_only_machine_hours_of_a_cur_are_demand():
    others = [
        {"lineItem__LineItemType": "Credit"},
        {"lineItem__LineItemType": "SavingsPlanNegation"},
        {"lineItem__UsageType": "EBSOptimized:m5.large"},
        {"lineItem__UsageType": "USW2-SpotUsage:m5.large"},
        {"lineItem__UsageType": "UnusedBox:m5.large"},
        {"lineItem__LineItemDescription": "$0.00 under monthly free tier"},
        {"lineItem__ProductCode": "AmazonRDS"},
    ]
    usage = read(bills.cur(), *(bills.cur(1, 1, **change) for change in others))
    assert usage.demand.running.tolist() == [[2] * 24]
    assert sum(usage.left_out.values()) == len(others)


def test_azure_rows():
    usage = read(
        bills.azure(),
        bills.azure(pricingModel="Reservation", resourceId="/vm/two"),
        bills.azure(1, pricingModel="Spot"),
        bills.azure(1, chargeType="Purchase"),
        bills.azure(1, chargeType="UnusedReservation"),
        bills.azure(1, meterCategory="Virtual Machines Licenses"),
    )
    sku = "Standard_D2s_v5"
    assert hours_of(usage) == {(sku, "on_demand"): 72, (sku, "reserved"): 72, (sku, "spot"): 24}
    assert (usage.demand.machines[0].region, usage.demand.hours) == ("eastus", 72)


def test_focus_rows():
    usage = read(
        bills.focus(),
        bills.focus(PricingCategory="Committed", CommitmentDiscountType="Savings Plan"),
        bills.focus(PricingCategory="Committed", CommitmentDiscountStatus="Unused"),
        bills.focus(ServiceSubcategory="Relational Databases"),
    )
    assert hours_of(usage) == {("m5.large", "on_demand"): 1, ("m5.large", "savings_plan"): 1}
    assert usage.demand.machines[0].os == "windows"


def test_gcp_rows():
    usage = read(
        bills.gcp(),
        bills.gcp(credits='[{"type": "COMMITTED_USAGE_DISCOUNT"}]'),
        bills.gcp(sku__description="N2 Instance Ram running in Americas"),
        bills.gcp(sku__description="Spot Preemptible N2 Instance Core running in Americas"),
    )
    assert hours_of(usage) == {("n2-standard-4", kind): 1 for kind in ("on_demand", "reserved", "spot")}


def test_cost_explorer_csv():
    lines = (
        "Instance type,m5.large($),m5.large(Hrs),No instance type(Hrs),Total costs($),Total usage(Hrs)",
        "Instance type total,6.9,72,5,6.9,77",
        "2026-03-01,4.6,48,5,4.6,53",
        "2026-03-02,2.3,24,,2.3,24",
    )
    assert hours_of(advisor.read_usage(write("ce.csv", *lines))) == {("m5.large", "on_demand"): 72}
    money = write("money.csv", "Instance type,m5.large($),Total costs($)", "2026-03-01,4,4")
    assert "no hours" in refusal("usage", money)


def test_cost_explorer_json():
    groups = [
        {"Keys": ["m5.large", bought], "Metrics": {"UsageQuantity": {"Amount": "48", "Unit": "Hrs"}}}
        for bought in ("On Demand Instances", "Spot Instances", "Standard Reserved Instances")
    ]
    content = {
        "GroupDefinitions": [{"Key": "INSTANCE_TYPE"}, {"Key": "PURCHASE_TYPE"}],
        "ResultsByTime": [{"TimePeriod": {"Start": "2026-03-01", "End": "2026-03-02"}, "Groups": groups}],
    }
    assert advisor.read_usage(write("ce.json", json.dumps(content))).demand.running.tolist() == [[4] * 24]
    assert "NextPageToken" in refusal("usage", write("ce.json", json.dumps(content | {"NextPageToken": "x"})))


def test_a_reservation_is_recovered_with_its_end():
    result = advisor.recommend(saved(bills.reserved_cur()), **ONE_YEAR)
    assert result.purchases[0].quantity == 4
    assert [(h.quantity, f"{h.end:%F}", h.end_is_assumed) for h in result.held] == [(6, "2027-01-15", False)]


def test_a_missing_end_is_assumed_and_can_be_corrected():
    bill = saved(bills.reserved_cur(end=None))
    result = advisor.recommend(bill, **ONE_YEAR)
    assert (result.purchases[0].quantity, result.held[0].end_is_assumed) == (4, True)
    assert any("assumed" in warning and "--commitments" in warning for warning in result.warnings)
    held = write(
        "held.csv", HELD_HEADER, "2025-05-01,ri-standard-1y-no-upfront,aws,us-east-1,m5.large,linux,6"
    )
    result = advisor.recommend(bill, commitments=held, **ONE_YEAR)
    assert result.purchases[0].quantity == 4
    assert [(h.quantity, h.on_expiry) for h in result.held] == [(6, "renew")]


def test_a_savings_plan_is_recovered_at_the_bills_rates():
    result = advisor.recommend(saved(bills.savings_plan_cur()), **ONE_YEAR)
    assert result.purchases[0].quantity == 4
    assert [(h.plan, h.quantity, f"{h.end:%F}") for h in result.held] == [
        ("compute-sp-1y-no-upfront", 0.426, "2027-02-01")
    ]


@pytest.mark.parametrize(("kind", "quantity"), [("Savings Plan", 0.42), ("Reservation", 6)])
def test_a_focus_upfront_payment_gives_the_end_date(kind, quantity):
    times = pd.date_range("2026-03-01", periods=24 * 30, freq="h")
    named = {"CommitmentDiscountId": "c-1", "CommitmentDiscountType": kind}
    usage = [
        pd.concat([bills.focus(SkuPriceDetails='{"InstanceType": "m5.large"}', **row)] * len(times)).assign(
            ChargePeriodStart=times, ChargePeriodEnd=times + pd.Timedelta(hours=1)
        )
        for row in ({"ConsumedQuantity": 4}, {"ConsumedQuantity": 6, "EffectiveCost": 0.42, **named})
    ]
    payment = bills.focus(ChargeCategory="Purchase", ChargeFrequency="One-Time", **named)
    for end, is_assumed in (("2027-03-01", False), ("2026-03-02", True)):
        result = advisor.recommend(
            saved(pd.concat([*usage, payment.assign(ChargePeriodEnd=end)])), **ONE_YEAR
        )
        (held,) = result.held
        assert (result.purchases[0].quantity, held.end_is_assumed) == (4, is_assumed)
        assert is_assumed or (held.quantity, f"{held.end:%F}") == (quantity, end)


@pytest.mark.parametrize("name", few_quick(["log.csv", "log.csv.gz", "log.parquet"]))
@pytest.mark.parametrize("bill", [bills.reserved_cur, bills.savings_plan_cur])
def test_the_written_log_gives_the_bills_advice(bill, name):
    answer("usage", saved(bill()), "--output", name)
    direct = answer("recommend", "usage.csv")
    again = answer("recommend", name)
    assert (again["purchases"], again["held"]) == (direct["purchases"], direct["held"])


def test_the_json_of_aws_describe_commands():
    reservation = {
        "ReservedInstancesId": "abc",
        "InstanceType": "m5.xlarge",
        "InstanceCount": 2,
        "ProductDescription": "Linux/UNIX",
        "State": "active",
        "Start": "2026-01-01T00:00:00+00:00",
        "End": "2027-01-01T00:00:00+00:00",
    }
    plan = {
        "savingsPlanType": "Compute",
        "commitment": "0.142",
        "state": "active",
        "start": "2026-01-01T00:00:00.000Z",
        "end": "2027-01-01T00:00:00.000Z",
    }
    retired = reservation | {"State": "retired", "ReservedInstancesId": "old"}
    files = [
        write("ri.json", json.dumps({"ReservedInstances": [reservation, retired]})),
        write("sp.json", json.dumps({"savingsPlans": [plan]})),
    ]
    # Of ten m5.large, two m5.xlarge cover four, and 0.142 an hour covers two at 0.071.
    result = reviewed(log(10, region="us-east-1"), commitments=files, **ONE_YEAR)
    assert result.purchases[0].quantity == 4


def test_a_listed_reservation_that_the_bill_names_counts_once():
    held = write(
        "held.csv", HELD_HEADER, "2026-01-15,ri-standard-1y-no-upfront,aws,us-east-1,m5.large,linux,6"
    )
    assert reviewed(saved(bills.reserved_cur()), commitments=held, **ONE_YEAR).purchases[0].quantity == 4


def test_the_bills_own_price_and_currency_are_used():
    bill = bills.cur(24 * 30, 1, pricing__publicOnDemandRate=0.5, lineItem__CurrencyCode="EUR")
    result = advisor.recommend(saved(bill), **ONE_YEAR)
    (purchase,) = result.purchases
    assert (result.currency, purchase.estimated) == ("EUR", True)
    assert purchase.saving_if_usage_holds + purchase.total_commitment == pytest.approx(0.5 * 8760)


@pytest.mark.parametrize(
    "bill",
    [
        pd.concat([bills.cur(24 * 30, 10), bills.cur(7, 3, start="2026-03-31")]),
        bills.azure(31, quantity=[240] * 30 + [90]),
    ],
    ids=["hourly", "daily"],
)
def test_a_partly_reported_last_day_is_no_drop(bill):
    result = advisor.recommend(saved(bill), **ONE_YEAR)
    assert [quantity for *_, quantity in bought(result)] == [10]
    assert any("partly reported" in warning for warning in result.warnings)


@pytest.mark.parametrize(("amount", "mark"), [("1,200.5", "."), ("1.200,5", ","), ("1\xa0200,5", ",")])
def test_thousands_marks_are_read_where_they_show_the_decimal_mark(amount, mark):
    bill = saved(bills.azure(1, quantity=amount).drop(columns="payGPrice"))
    assert answer("usage", bill)["hours"][0]["hours"] == 1200.5
    assert answer("usage", bill, "--decimal", mark)["hours"][0]["hours"] == 1200.5


@pytest.mark.parametrize("amount", ["n/a", "NaN", "inf"])
def test_an_unreadable_amount_is_refused_by_line(amount):
    bill = bills.cur().astype({"lineItem/UsageAmount": str})
    bill.loc[5, "lineItem/UsageAmount"] = amount
    assert "line 7" in refusal("usage", saved(bill))


@pytest.mark.parametrize(
    ("bill", "column", "known"),
    [
        (bills.cur, "lineItem/LineItemType", "EdpDiscount"),
        (bills.azure, "chargeType", "RoundingAdjustment"),
        (bills.focus, "ChargeCategory", "Tax"),
        (bills.gcp, "cost_type", "rounding_error"),
    ],
)
def test_an_unknown_charge_type_is_left_out_with_a_warning(bill, column, known):
    usual = bill()
    for charge_type, warned in ((known, False), ("Consumption", True)):
        usage = read(usual, usual.assign(**{column: charge_type}))
        assert hours_of(usage) == hours_of(read(usual))
        assert any(f"unknown charge type '{charge_type}'" in warning for warning in usage.warnings) == warned


@pytest.mark.parametrize("null", ["NULL", "null", "\\N"])
@pytest.mark.parametrize(
    ("rows", "ids", "hours"),
    [
        (bills.focus, ("CommitmentDiscountId", "ResourceId"), 2),
        (bills.azure, ("reservationId", "benefitId", "reservationName", "resourceId"), 144),
        (bills.cur, ("reservation/ReservationARN", "lineItem/ResourceId", "identity/LineItemId"), 96),
    ],
)
def test_an_id_that_spells_a_null_names_no_commitment_and_no_machine(rows, ids, hours, null):
    bill = pd.concat([rows(), rows()]).assign(**dict.fromkeys(ids, null))
    found = answer("usage", saved(bill))["hours"]
    assert [(row["coverage"], row["hours"]) for row in found] == [("on_demand", hours)]
