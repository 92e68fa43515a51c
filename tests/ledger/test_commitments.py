"""One record for each commitment: its views, its scope, its state and its renewal."""

import json

import pandas as pd
import pytest

import advisor
import bills
from company import ACCOUNTS, START, Company, Deal, stamp
from helpers import HELD_HEADER, TODAY, answer, bought, codes, log, menu, refusal, reviewed, run, saved, write

DAYS = 40
HOURS = 24 * DAYS
OURS, THEIRS = ACCOUNTS
RESERVED = {"kinds": "reserved"}
AZURE_LOG = {"provider": "azure", "region": "eastus"}
END = START + pd.Timedelta(hours=HOURS)


def listed(*entries, name="list.json"):
    return write(name, json.dumps(entries))


def azure_entry(sku="Standard_D2s_v5", **changes):
    properties = {"quantity": 10, "term": "P1Y", "provisioningState": "Succeeded", "billingPlan": "Monthly"}
    properties |= {"benefitStartTime": "2025-04-20T00:00:00Z", "expiryDateTime": "2026-04-20T00:00:00Z"}
    identity = "/providers/microsoft.capacity/reservationOrders/o1/reservations/r1"
    return {"id": identity, "location": "eastus", "sku": {"name": sku}, "properties": properties | changes}


def azure_plan(sku, currency="USD"):
    return azure_entry(sku, commitment={"amount": 2, "currencyCode": currency}, expiryDateTime="2027-01-01")


def ec2_entry(**changes):
    entry = {"ReservedInstancesId": "r", "InstanceType": "m5.large", "InstanceCount": 10, "State": "active"}
    entry |= {"ProductDescription": "Linux/UNIX", "RecurringCharges": [{"Amount": 0.06}], "FixedPrice": 0}
    return entry | {"Start": "2025-09-01T00:00:00Z", "End": "2026-09-01T00:00:00Z"} | changes


def company(*deals, ours=10, theirs=0):
    return Company(lambda _: {(OURS, "m5.large"): ours, (THEIRS, "m5.large"): theirs}, deals)


def reservation(quantity=10, start=-100, **more):
    return Deal("r", "m5.large", quantity, 0.625, start, **more)


def purchase(hour, quantity, sku="m5.large"):
    return f"{stamp(hour)},ri-standard-1y-no-upfront,aws,us-east-1,{sku},linux,{quantity}"


@pytest.mark.parametrize(
    ("rows", "notice"),
    [
        ([purchase(0, 10)], None),
        ([purchase(0, 6), purchase(24, 4)], None),
        ([purchase(0, 5, "m5.xlarge")], None),
        ([purchase(0, 14)], "bought-in-part"),
    ],
    ids=["as advised", "two rows as one", "in another size", "fewer"],
)
def test_a_purchase_that_was_made_late_counts_once(rows, notice):
    bill = saved(company(reservation(start=20 * 24), ours=20).cur(HOURS))
    result = advisor.portfolio(bill, commitments=write("bought.csv", HELD_HEADER, *rows))
    assert [(c.quantity, f"{c.start:%F}", c.waste) for c in result.commitments] == [(10, "2026-02-09", 0)]
    assert set(codes(result)) & {"bought-in-part", "not-in-bill", "model-error"} == {notice} - {None}


def test_todays_advice_is_not_taken_for_last_weeks_purchase():
    bill = saved(company(reservation(start=HOURS - 24), ours=20).cur(HOURS))
    result = advisor.recommend(bill, commitments=write("bought.csv", HELD_HEADER, purchase(HOURS, 10)))
    assert (len(result.held), result.purchases) == (2, ())


def test_a_purchase_that_the_bill_denies_changes_no_figure_and_is_warned_of():
    bill = saved(company().cur(HOURS))
    rows = write("bought.csv", HELD_HEADER, purchase(0, 10))
    result = advisor.portfolio(bill, commitments=rows, today=END)
    assert (result.totals, result.basis) == (advisor.portfolio(bill).totals, "bill")
    assert [notice.code for notice in result.notices[:2]] == ["model-error", "not-in-bill"]


def test_a_listed_commitment_that_fits_nothing_is_waste_at_todays_price():
    bill = saved(bills.azure_amortized(DAYS, on_demand=10))
    result = advisor.portfolio(bill, commitments=listed(azure_entry("Standard_E8s_v5")))
    plans = answer("prices", "show", "--sku", "Standard_E8s_v5", "--region", "eastus")["plans"]
    rate = next(plan["effective_hourly"] for plan in plans if plan["plan"] == "reservation-1y-monthly")
    assert result.totals.waste == pytest.approx(10 * rate * HOURS)
    assert (result.basis, result.commitments[0].estimated, "not-in-bill" in codes(result)) == (
        "model",
        True,
        True,
    )


def test_a_list_takes_its_regions_and_its_prices_from_the_bill():
    """AWS's list names no region, and gives a modified reservation a fixed price of 0."""
    east = company(reservation(prepaid=0.5)).cur(HOURS)
    west = east.replace("us-east-1", "us-west-2").replace("instances/r$", "instances/w", regex=True)
    entries = [ec2_entry(ReservedInstancesId=name, OfferingType="Partial Upfront") for name in "rw"]
    files = [listed(entry, name=f"{index}.json") for index, entry in enumerate(entries)]
    result = advisor.portfolio(saved(pd.concat([east, west])), commitments=files, region="us-east-1")
    assert (result.totals.cost, result.model_error) == pytest.approx((20 * 0.06 * HOURS, 0))
    assert {c.covers for c in result.commitments} == {
        f"m5.large ({r}, linux)" for r in ("us-east-1", "us-west-2")
    }


def test_with_no_bill_a_modified_reservations_price_is_an_estimate():
    entry = ec2_entry(OfferingType="Partial Upfront", RecurringCharges=[{"Amount": 0.029}])
    (held,) = advisor.portfolio(log(10, region="us-east-1"), commitments=listed(entry)).commitments
    assert (held.estimated, held.savings_rate) == (True, pytest.approx(0.4, abs=0.02))


def test_a_listed_price_gets_the_stated_discount():
    result = advisor.portfolio(log(10, region="us-east-1"), commitments=listed(ec2_entry()), discount=20)
    assert result.totals.cost == pytest.approx(0.8 * 10 * 0.06 * 90 * 24)


@pytest.mark.parametrize("is_listed", [False, True])
def test_a_returned_plan_is_not_held(is_listed):
    plan = Deal("p", "", 9.8, 0.5, 5 * 24, years=3)
    with_plan = company(plan).cur(9 * 24)
    without = company().cur(HOURS)
    bill = saved(pd.concat([with_plan, without[without["line_item_usage_start_date"] >= stamp(9 * 24)]]))
    entry = company(plan).described(HOURS)["savingsPlans"][0] | {"state": "returned"}
    lists = [listed(entry)] if is_listed else []
    (held,) = advisor.portfolio(bill, commitments=lists).commitments
    assert (held.cost, f"{held.end:%F}") == (pytest.approx(9.8 * 96), "2026-01-29")
    assert held.state == ("returned" if is_listed else "retired")
    assert reviewed(bill, commitments=lists, **RESERVED).purchases[0].quantity == 10


def test_a_retired_reservation_counts_for_the_days_on_which_it_was_in_force():
    old = ec2_entry(ReservedInstancesId="old", State="retired", Start="2025-03-01", End="2026-03-01")
    new = ec2_entry(Start="2026-03-01", End="2027-03-01")
    result = advisor.portfolio(log(10, region="us-east-1"), commitments=listed(old, new))
    assert (result.totals.coverage, result.totals.cost) == pytest.approx((1, 0.6 * 90 * 24))


@pytest.mark.parametrize(
    ("state", "is_held", "notice"),
    [
        ("pending-payment", True, None),
        ("payment-pending", True, None),
        ("exchanging", True, None),
        ("hibernating", True, "unknown-state"),
        ("retired", False, None),
        ("payment-failed", False, "entry-skipped"),
    ],
)
def test_the_providers_words_for_a_state(state, is_held, notice):
    entry = {
        "StartTime": "2026-04-04T10:00:00Z",
        "Duration": 94608000,
        "NodeType": "ra3.xlplus",
        "NodeCount": 4,
    }
    usage = log({"ra3.xlplus": 4}, service="redshift", region="us-east-1")
    result = advisor.recommend(usage, commitments=listed(entry | {"State": state}))
    assert (bool(result.held), bool(result.purchases)) == (is_held, not is_held)
    assert set(codes(result)) & {"unknown-state", "entry-skipped"} == {notice} - {None}


def test_a_split_reservation_is_not_counted_beside_its_parts():
    parts = [azure_entry(quantity=5) | {"id": name} for name in ("a", "b")]
    entries = listed(azure_entry(provisioningState="Split"), *parts)
    result = advisor.portfolio(log({"Standard_D2s_v5": 10}, **AZURE_LOG), commitments=entries)
    assert (result.totals.utilisation, "modified" in codes(result)["entry-skipped"]) == (1, True)


@pytest.mark.parametrize(
    ("entry", "name"),
    [
        (azure_plan("Other_Savings_Plan"), "Other_Savings_Plan"),
        (
            {"properties": {"reservedResourceType": "SqlDatabases", "provisioningState": "Succeeded"}},
            "SqlDatabases",
        ),
        ({"savingsPlanType": "Other", "state": "active"}, "Other"),
        ({"category": "LICENSE", "licenseResource": {}, "status": "ACTIVE"}, "LICENSE"),
        ({"resources": [{"type": "ACCELERATOR", "amount": "1"}], "status": "ACTIVE"}, "ACCELERATOR"),
    ],
)
def test_an_entry_of_a_kind_that_is_not_weighed_is_named_and_skipped(entry, name):
    usage = log({"Standard_D2s_v5": 14}, **AZURE_LOG)
    result = advisor.recommend(usage, commitments=listed(entry, azure_entry()), **RESERVED)
    assert (result.purchases[0].quantity, name in codes(result)["entry-skipped"]) == (4, True)


def test_a_plan_in_another_currency_is_refused_unless_a_currency_is_chosen():
    usage = saved(log({"Standard_D2s_v5": 10}, **AZURE_LOG))
    plans = listed(azure_plan("Compute_Savings_Plan", "JPY"))
    assert "is in JPY, and the prices are in USD" in refusal("recommend", usage, "--commitments", plans)
    result = advisor.recommend(usage, commitments=plans, currency="USD")
    assert (result.held, "JPY" in codes(result)["other-currency"]) == ((), True)


@pytest.mark.parametrize(
    ("columns", "cells", "to_buy"),
    [
        ("location", "eu-west-1", 20),
        ("platform", "Windows", 20),
        ("tenancy", "dedicated", 20),
        ("state", "retired", 20),
        ("expiry", "2026-03-01", 20),
        ("status,notes", "active,for the web", 10),
    ],
)
def test_a_column_that_changes_a_rows_meaning_is_read(columns, cells, to_buy):
    held = write(
        "held.csv", f"date,plan,sku,quantity,{columns}", f"2025-06-01,reserved-3y,m5.large,10,{cells}"
    )
    result = advisor.recommend(log(20, region="us-east-1"), commitments=held, prices=menu("reserved-3y"))
    assert (result.purchases[0].quantity, "unread-column" in codes(result)) == (to_buy, False)


def test_a_column_that_is_not_read_is_warned_of():
    held = write(
        "held.csv", "date,plan,sku,quantity,sold_on", "2025-06-01,reserved-3y,m5.large,10,2026-01-01"
    )
    assert "'sold_on'" in codes(advisor.portfolio(log(20), commitments=held, prices=menu()))["unread-column"]


@pytest.mark.parametrize(
    ("plan", "sku", "quantity"), [("reserved-1y", "m5.large", 10), ("savings-1y", "", 0.6)]
)
def test_a_total_gives_the_price_with_no_end_column(plan, sku, quantity):
    held = write(
        "held.csv", "date,plan,sku,quantity,total_commitment", f"2025-06-01,{plan},{sku},{quantity},5000"
    )
    result = advisor.portfolio(log(20), commitments=held, prices=menu(), discount=10)
    assert result.commitments[0].cost == pytest.approx(5000 * 90 / 365)


@pytest.mark.parametrize(
    "deal", [reservation(is_shared=False), Deal("r", "", 0.6, 0.625, -100, is_shared=False)]
)
@pytest.mark.parametrize("ours", [0, 4])
def test_hours_on_demand_beside_an_idle_commitment_mean_that_it_is_not_shared(deal, ours):
    bill = saved(company(deal, ours=ours, theirs=10).cur(HOURS))
    past = advisor.portfolio(bill)
    advice = advisor.recommend(bill, today=END, **RESERVED)
    assert past.totals.cost == pytest.approx((0.6 + 0.96) * HOURS)
    assert (past.commitments[0].scope, abs(past.model_error) < 1e-4) == (OURS, True)
    assert (advice.purchases[0].quantity, advice.held[0].utilisation) == (10, pytest.approx(ours / 10))
    assert (advice.notices[0].code, f"limited to {OURS}" in advice.alerts[0]) == ("idle-commitment", True)


def test_of_many_idle_commitments_one_stands_at_the_top_and_each_has_its_notice():
    deals = [Deal(f"r{count}", "m5.large", count, 0.625, -100, is_shared=False) for count in range(1, 6)]
    bill = saved(company(*deals, ours=0, theirs=10).cur(HOURS))
    notices = answer("recommend", bill)["notices"]
    assert sum(notice["code"] == "idle-commitment" for notice in notices) == 5
    assert run("recommend", bill, "--today", END.date()).stdout.count("Warning:") == 1


def test_a_shared_commitment_that_idles_at_night_is_not_taken_for_a_limited_one():
    swinging = Company(
        lambda hour: {(OURS, "m5.large"): 2 + 8 * (hour % 24 > 8), (THEIRS, "m5.large"): 9 * (hour % 24 > 8)},
        [reservation()],
    )
    result = advisor.portfolio(saved(swinging.cur(HOURS)))
    assert (result.commitments[0].scope, result.model_error) == ("shared", 0)


@pytest.mark.parametrize("used", [0, 4])
@pytest.mark.parametrize(
    ("scope", "shown"), [("/subscriptions/a", "a"), ("/subscriptions/a/resourceGroups/b",) * 2]
)
def test_a_reservation_with_a_single_scope_covers_only_that(scope, shown, used):
    bill = saved(bills.azure_amortized(DAYS, used=used, unused=10 - used, on_demand=10))
    entries = listed(
        azure_entry(appliedScopeType="Single", appliedScopes=[scope], expiryDateTime="2027-01-01")
    )
    result = answer("portfolio", bill, "--commitments", entries)
    (held,) = result["commitments"]
    assert (held["scope"], held["quantity"], held["renews"]) == (shown, 10, False)
    assert (result["totals"]["cost"], result["model_error"]) == pytest.approx((1.56 * HOURS, 0), abs=1e-4)
    assert reviewed(bill, commitments=entries, without_actions=True, **RESERVED).purchases[0].quantity == 10


def test_a_scope_is_kept_to_in_a_log_with_accounts_and_warned_of_in_one_without():
    held = write("held.csv", "date,plan,sku,quantity,scope", *["2025-06-01,reserved-3y,m5.large,3,a"] * 2)
    settings = {"commitments": held, "prices": menu("reserved-3y")}
    usage = pd.concat([log(4, account="a"), log(10, account="b")])
    assert advisor.recommend(usage, without_actions=True, **settings).purchases[0].quantity == 10
    assert advisor.portfolio(usage, **settings).totals.utilisation == pytest.approx(4 / 6)
    assert "scope-unknown" in codes(advisor.recommend(log(14), **settings))


def test_one_that_renews_itself_is_not_bought_again():
    bill = saved(bills.azure_amortized(DAYS, used=10, on_demand=2))
    entries = listed(azure_entry(renew=True))
    result = advisor.recommend(bill, commitments=entries, today=TODAY, **RESERVED)
    assert ([p.quantity for p in (*result.purchases, *result.later)], result.alerts) == ([2], ())
    assert (result.held[0].on_expiry, result.held[0].renews) == ("renew", True)
    assert result.months[-2].held_payments == pytest.approx(0.6 * 31 * 24)
    run("recommend", bill, "--commitments", entries, "--fail-if-expiring", 30)


def test_googles_automatic_renewal():
    entry = bills.gcp_entry("one", 10, "2025-05-01") | {"autoRenew": True}
    usage = log({"n2-standard-4": 10}, provider="gcp", region="us-central1")
    result = advisor.recommend(usage, commitments=listed(entry))
    assert (bought(result), result.later) == ([], ())


def test_a_renewal_that_would_lose_money_is_to_be_turned_off():
    bill = saved(bills.azure_amortized(DAYS, used=4, unused=6))
    entries = listed(azure_entry(renew=True))
    advice = advisor.recommend(bill, commitments=entries, **RESERVED)
    past = advisor.portfolio(bill, commitments=entries, today=TODAY)
    for result in (advice, past):
        assert "off by 2026-04-19" in codes(result)["stop-renewal"]
    assert past.notices[0].stake == pytest.approx((0.6 - 0.384) * 8760)
    assert [(f"{p.date:%F}", p.quantity) for p in advice.later] == [("2026-04-20", 4)]
