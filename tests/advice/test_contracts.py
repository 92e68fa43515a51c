"""Spend contracts, against arithmetic on ten machines at 1 an hour and storage at 2."""

import subprocess
import sys

import pandas as pd
import pytest

import advisor
from bills import azure_amortized, cur, focus, gcp
from helpers import answer, codes, few_quick, log, menu, refusal, run, saved, write
from random_fleets import company

#: The bill runs from 1 January to the end of February, which is 1,416 hours.
TODAY = "2026-03-01"
HOURS = 59 * 24
SPENT = 12 * HOURS


def rows(cost, machines=1, hours=HOURS, start="2026-01-01", **changes):
    money = {"lineItem__UnblendedCost": cost, "pricing__publicOnDemandRate": 1.0}
    return cur(hours, machines, start, **money | changes)


def bill(*more, **changes):
    storage = {"lineItem__ProductCode": "AmazonS3", "lineItem__UsageType": "TimedStorage-ByteHrs"}
    tax = {"lineItem__LineItemType": "Tax", "lineItem__UsageType": ""}
    return pd.concat([rows(1.0, 10, **changes), rows(2.0, **storage), rows(999.0, hours=1, **tax), *more])


def advice(amount, end="2029-02-27", usage=None, plan_name="reserved-3y", **settings):
    """The contract's last day is that of a 3-year term from today."""
    usage = bill() if usage is None else usage
    contract = f"aws:{amount}:2026-01-01:{end}"
    return advisor.recommend(usage, prices=menu(plan_name), contracts=contract, today=TODAY, **settings)


WITH_NOTHING = SPENT + 12 * 26280
EACH_SAVES = 0.57 * 26280


def test_the_whole_bill_counts_less_tax():
    result = advice(1000)
    (state,) = result.contracts
    assert (state.spent, state.shortfall, state.shortfall_without_plan) == pytest.approx((SPENT, 0, 0))
    assert state.expected_without_plan == pytest.approx(WITH_NOTHING)
    assert state.expected == pytest.approx(WITH_NOTHING - 10 * EACH_SAVES)
    assert "less tax" in state.counted
    plain = advisor.recommend(bill(), prices=menu("reserved-3y"), today=TODAY)
    assert (result.purchases, result.totals, result.year) == (plain.purchases, plain.totals, plain.year)


@pytest.mark.parametrize(("room", "machines"), [(-50_000, 0), (0.5 * EACH_SAVES, 0), (4.5 * EACH_SAVES, 4)])
def test_nothing_is_bought_to_save_into_a_shortfall(room, machines):
    result = advice(round(WITH_NOTHING - room))
    (state,) = result.contracts
    assert sum(each.quantity for each in (*result.purchases, *result.later)) == machines
    assert (state.shortfall, state.shortfall_without_plan) == pytest.approx([max(-room, 0)] * 2, abs=1)
    assert ("shortfall" in codes(result), "contract limits" in result.verdict) == (room < 0, True)


def test_what_a_plan_saves_into_a_shortfall_is_not_saved():
    plan = write("plan.csv", "plan,sku,quantity", "reserved-3y,m5.large,10")
    result = advice(round(WITH_NOTHING - 4 * EACH_SAVES), plan=plan)
    totals = result.totals
    assert result.contracts[0].shortfall == pytest.approx(6 * EACH_SAVES, abs=1)
    assert totals.saving_if_usage_holds == pytest.approx(4 * EACH_SAVES, abs=1)
    assert totals.saving_range.middle < 4.5 * EACH_SAVES
    gross = advisor.recommend(bill(), prices=menu("reserved-3y"), today=TODAY)
    assert totals.expected_saving + totals.lost_to_shortfall == pytest.approx(gross.totals.expected_saving)
    assert result.year.saving == pytest.approx(4 * EACH_SAVES / 3, abs=1)
    first_year = gross.totals.expected_first_year_saving - totals.lost_to_shortfall / 3
    assert totals.expected_first_year_saving == pytest.approx(first_year)


def test_a_purchase_waits_for_the_contract_to_end():
    result = advice(1_000_000, end="2026-08-31")
    assert (result.purchases, [(f"{each.date:%F}", each.quantity) for each in result.later]) == (
        (),
        [("2026-09-01", 10)],
    )


def test_a_prepayment_counts_on_its_day_and_is_no_gain():
    prices = write(
        "prepaid.csv",
        "sku,plan,kind,term_months,upfront,hourly",
        "*,on-demand,on_demand,,0,1",
        "*,reserved-3y,reserved,36,10000,0",
    )
    settings = {"prices": prices, "today": TODAY}
    result = advisor.recommend(bill(), contracts="aws:1000000:2026-01-01:2026-03-31", **settings)
    (state,) = result.contracts
    assert state.expected == pytest.approx(SPENT + 2 * 744 + 100_000)
    assert result.totals.expected_saving == advisor.recommend(bill(), **settings).totals.expected_saving


@pytest.mark.parametrize("has_net_column", [False, True])
def test_a_discount_is_taken_off_once(has_net_column):
    """The catalogue's price is a tenth of this bill's, so the machines are held back. They still count."""
    usage = bill(
        rows(-1.2, lineItem__LineItemType="EdpDiscount", lineItem__UsageType="", lineItem__ProductCode="")
    )
    if has_net_column:
        is_usage = usage["lineItem/LineItemType"] == "Usage"
        usage["lineItem/NetUnblendedCost"] = (0.9 * usage["lineItem/UnblendedCost"]).where(is_usage, 0)
    (state,) = advisor.budget(usage, contracts="aws:1:2026-01-01:2026-03-31", today=TODAY).contracts
    assert (state.spent, state.expected_without_plan) == pytest.approx(
        (0.9 * SPENT, 0.9 * 12 * (HOURS + 744)), rel=1e-3
    )


def test_usage_with_no_price_still_counts():
    unknown = rows(3.0, sku="z9.large", pricing__publicOnDemandRate=None, lineItem__ResourceId="i-z")
    prices = write(
        "some.csv", "sku,plan,kind,term_months,upfront,hourly", "m5.large,on-demand,on_demand,,0,1"
    )
    result = advisor.budget(
        bill(unknown), prices=prices, contracts="aws:1:2026-01-01:2026-03-31", today=TODAY
    )
    assert result.contracts[0].expected_without_plan == pytest.approx(15 * (HOURS + 744))


def test_one_large_charge_does_not_set_the_pace():
    december = {"start": "2025-12-01", "hours": 744}
    earlier = [
        rows(1.0, 10, **december),
        rows(2.0, **december, lineItem__ProductCode="AmazonS3", lineItem__UsageType="Bytes"),
    ]
    once = rows(
        50_000.0,
        hours=1,
        start="2026-02-10",
        lineItem__LineItemType="Fee",
        lineItem__ProductCode="software",
        lineItem__UsageType="",
    )
    (state,) = advice(1, end="2026-03-31", usage=bill(once, *earlier)).contracts
    assert (state.spent, state.expected_without_plan) == pytest.approx(
        (SPENT + 50_000, SPENT + 50_000 + 12 * 744)
    )


def test_each_provider_has_its_own_bill():
    days = pd.date_range("2026-03-01", periods=30)
    google = [
        gcp(
            usage_start_time=f"{day:%FT%TZ}", usage_end_time=f"{day + pd.Timedelta(hours=1):%FT%TZ}", cost=5.0
        )
        for day in days
    ]
    google.append(gcp(cost_type="tax", cost=77.0))
    other = [focus(BilledCost=3.0), focus(BilledCost=55.0, ChargeCategory="Tax")]
    usage = [azure_amortized(30, used=2, on_demand=1), pd.concat(google), pd.concat(other)]
    contracts = [f"{name}:1:2026-03-01:2026-03-30" for name in ("azure", "gcp", "aws")]
    result = advisor.portfolio(usage, contracts=contracts, today="2026-04-01")
    assert [state.spent for state in result.contracts] == pytest.approx([720 * (2 * 0.06 + 0.096), 150, 3])
    assert ["spreads past purchases" in state.counted for state in result.contracts] == [True, False, False]


def test_every_command_and_a_written_log_agree():
    usage = saved(bill(), "bill.csv")
    run("usage", usage, "--output", "log.parquet")
    arguments = (
        "--prices",
        menu(),
        "--today",
        TODAY,
        "--contract",
        "aws:300,000:2025-07-01:2028-06-30:70000",
    )
    first, *others = (
        answer(command, source, *arguments)["contracts"]
        for command, source in (
            ("recommend", usage),
            ("budget", usage),
            ("portfolio", usage),
            ("budget", "log.parquet"),
        )
    )
    assert first[0]["spent"] == 70_000 + SPENT
    assert others == [first] * 3


def test_a_log_with_no_money_is_counted_as_an_estimate():
    result = advisor.recommend(
        log(10), prices=menu(), contracts="aws:900000:2026-01-05:2029-06-30", today="2026-04-05"
    )
    (state,) = result.contracts
    assert (state.spent, state.estimated) == (10 * 90 * 24, True)
    assert "only the usage in the log" in result.alerts[0]
    assert "to be the whole bill" in result.verdict


@pytest.mark.parametrize(
    ("contracts", "words"),
    [
        (["aws:1000:2025-12-01:2026-12-31"], "starts before the aws bill does, on 2026-01-01"),
        (["aws:1000:2026-02-01:2026-12-31:5"], "Leave SPENT out"),
        (["azure:1000:2026-01-01:2026-12-31"], "no azure spend"),
        (["aws:1.500:2026-01-01:2026-12-31"], "'1.500' is no amount"),
        (["aws:nan:2026-01-01:2026-12-31"], "is no amount"),
        (["aws:1000:01/02/2026:2026-12-31"], "is no date"),
        (["aws:1000:2026-12-31:2026-01-01"], "ends before it starts"),
        (["aws:1000:2026-01-01:2062-12-31"], "over 10 years"),
        (["aws:1000:9999-01-01:9999-12-31"], "not within the years"),
        (["aws:1000"], "PROVIDER:AMOUNT:START:END"),
        (["aws:1:2026-01-01:2027-01-01", "aws:1:2027-01-01:2028-01-01"], "Give each its own days"),
    ],
)
def test_what_cannot_be_counted_is_refused(contracts, words):
    arguments = [word for contract in contracts for word in ("--contract", contract)]
    assert words in refusal("recommend", saved(rows(1.0, hours=30 * 24)), "--today", TODAY, *arguments)


def test_a_missing_month_is_not_a_month_of_no_spend():
    months = [
        saved(rows(1.0, hours=744, start=start), f"{start}.csv") for start in ("2026-01-01", "2026-03-01")
    ]
    assert "2026-02-01 to 2026-02-28" in refusal(
        "recommend", *months, "--contract", "aws:1:2026-01-01:2026-12-31"
    )


@pytest.mark.parametrize("seed", few_quick(range(8)))
def test_our_purchases_never_add_to_a_shortfall(seed):
    usage, settings = company(seed)
    window = f"2026-01-05:{2026 + seed % 4}-12-31"
    (free,) = advisor.budget(usage, contracts=f"aws:1:{window}", **settings).contracts
    amount = round(free.expected_without_plan * (0.8 + seed % 3 / 8))
    result = advisor.recommend(usage, contracts=f"aws:{amount}:{window}", without_actions=True, **settings)
    (state,) = result.contracts
    assert state.shortfall <= state.shortfall_without_plan + 1e-6 * amount
    assert all(each.expected_saving > 0 for each in (*result.purchases, *result.later))


@pytest.mark.slow
def test_what_is_expected_is_what_the_company_then_spends(shared):
    for folder, end in (("now", "2026-12-20"), ("later", "2027-07-01")):
        subprocess.run([sys.executable, shared / "company/company.py", folder, "--end", end], check=True)
    contract = "aws:1:2026-07-20:2027-06-30"
    now, later = (
        advisor.portfolio(f"{name}/cur", contracts=contract, today="2026-12-22") for name in ("now", "later")
    )
    assert now.contracts[0].expected_without_plan == pytest.approx(later.contracts[0].spent, rel=0.02)
