"""Each format's money, worked by hand."""

import json

import pandas as pd
import pytest

import advisor
import bills
from company import ACCOUNTS, START, Company, Deal
from helpers import answer, codes, log, reviewed, saved, write

DAYS = 40
HOURS = 24 * DAYS
OURS, THEIRS = ACCOUNTS
END = START + pd.Timedelta(hours=HOURS)


def totals(result):
    return result.totals.on_demand_cost, result.totals.cost, result.totals.waste


def per_hour(*amounts):
    return pytest.approx([amount * HOURS for amount in amounts], abs=0.01)


def steady(machines, *deals, discount=0.0):
    return Company(lambda _: {(OURS, "m5.large"): machines}, deals, discount)


def test_a_plain_log_is_modelled():
    result = answer("portfolio", saved(log(1)))
    assert (result["basis"], result["model_error"]) == ("model", None)


@pytest.mark.parametrize("kind", ["Reservation", "SavingsPlan"])
def test_azures_unused_rows_are_waste(kind):
    result = advisor.portfolio(saved(bills.azure_amortized(DAYS, used=4, unused=6, kind=kind)))
    assert (result.basis, result.model_error, totals(result)) == ("bill", 0, per_hour(0.384, 0.6, 0.36))
    (held,) = result.commitments
    assert (held.id, held.utilisation) == ("r1", pytest.approx(0.4))
    assert held.quantity == (10 if kind == "Reservation" else 0.6)


def test_cover_that_has_lapsed_still_counts_for_its_days():
    lapsed = bills.azure_amortized(DAYS, on_demand=10)[30:]
    result = advisor.portfolio(saved(pd.concat([bills.azure_amortized(30, used=10), lapsed])))
    assert (result.totals.coverage, result.totals.cost) == pytest.approx(
        (0.75, 240 * (30 * 0.06 + 10 * 0.096))
    )
    assert [(f"{c.end:%F}", c.state) for c in result.commitments] == [("2026-03-31", "retired")]
    assert reviewed("usage.csv", kinds="reserved").purchases[0].quantity == 10


def actual_export(amortized):
    used = amortized[amortized["chargeType"] == "Usage"]
    return used.assign(
        costInBillingCurrency=used["costInBillingCurrency"].where(used["reservationId"].isna(), 0)
    )


def test_azures_actual_export_is_modelled_and_names_the_amortized_one():
    result = advisor.portfolio(saved(actual_export(bills.azure_amortized(DAYS, used=4, on_demand=6))))
    assert (result.basis, result.totals.coverage) == ("model", pytest.approx(0.4))
    assert "amortized export" in codes(result)["modelled-past"]
    assert "estimated" in result.verdict


@pytest.mark.parametrize("order", [1, -1])
def test_of_azures_two_exports_the_amortized_one_gives_the_money(order):
    amortized = bills.azure_amortized(DAYS, used=4, unused=6, on_demand=1)
    result = advisor.portfolio([saved(actual_export(amortized), "a.csv"), saved(amortized, "b.csv")][::order])
    assert (result.basis, totals(result)) == ("bill", per_hour(0.48, 0.696, 0.36))


def test_covered_rows_with_no_price_take_that_of_the_rows_on_demand():
    """Under a Microsoft Customer Agreement, a reservation's rows have neither price."""
    bill = bills.azure_amortized(DAYS, used=4, on_demand=1)
    bill.loc[bill["reservationId"].notna(), ["payGPrice", "unitPrice"]] = 0
    assert totals(advisor.portfolio(saved(bill))) == per_hour(0.48, 0.336, 0)
    alone = advisor.portfolio(saved(bill[bill["reservationId"].notna()]))
    assert (totals(alone), "estimated-on-demand" in codes(alone)) == (per_hour(0.384, 0.24, 0), True)


def test_a_commitment_for_a_service_that_is_not_weighed_is_in_the_figures_and_covers_no_machine():
    database = bills.azure_amortized(DAYS, used=4).assign(meterCategory="SQL Database")
    result = advisor.portfolio(saved(pd.concat([database, bills.azure_amortized(DAYS, on_demand=10)])))
    assert (totals(result), result.model_error) == (per_hour(0.384 + 0.96, 0.24 + 0.96, 0), 0)
    assert [(c.covers, c.cost) for c in result.commitments] == [("Azure SQL", pytest.approx(0.24 * HOURS))]
    assert reviewed("usage.csv", kinds="reserved").purchases[0].quantity == 10


def test_a_payment_with_an_unreadable_date_does_not_refuse_the_bill():
    payment = bills.focus(
        ChargeCategory="Purchase", CommitmentDiscountId="c", ChargePeriodEnd="2026-03-01T30:00:00Z"
    )
    usage = advisor.read_usage(saved(pd.concat([bills.focus(), payment])))
    assert (usage.demand.hours, "T30:00" in codes(usage)["money-aside"]) == (1, True)


def test_a_bill_beside_a_plain_log_is_read_and_only_the_log_is_modelled():
    files = [saved(bills.azure_amortized(DAYS, used=4, unused=6), "bill.csv"), saved(log(1, hours=HOURS))]
    result = advisor.portfolio(files)
    assert (result.basis, totals(result)) == ("model", per_hour(0.384 + 0.096, 0.6 + 0.096, 0.36))


def test_a_bill_in_another_currency_than_the_prices_keeps_its_own():
    bill = bills.gcp_committed(DAYS, machines=4, committed=20).assign(currency="EUR")
    result = advisor.portfolio(saved(bill))
    assert (result.currency, result.basis, result.model_error) == ("EUR", "bill", None)
    assert result.totals.cost == pytest.approx(bills.gcp_fee(20) * HOURS)
    assert "other-currency" in codes(result)


def test_googles_fee_is_shared_between_what_it_covers_and_waste():
    result = advisor.portfolio(saved(bills.gcp_committed(DAYS, machines=4, committed=20)))
    sustained = 0.8 * 4 * bills.GCP_MACHINE
    assert totals(result) == pytest.approx(
        [x * HOURS for x in (sustained, bills.gcp_fee(20), bills.gcp_fee(16))], rel=1e-3
    )
    assert sorted((c.quantity, c.id, round(c.utilisation, 6)) for c in result.commitments) == [
        (80, None, 0.2),
        (320, None, 0.2),
    ]
    assert (result.basis, abs(result.model_error) < 0.001) == ("bill", True)


def test_a_rise_in_googles_fee_is_a_second_commitment_and_a_list_gives_its_dates():
    before, after = (bills.gcp_committed(DAYS, machines=10, committed=count) for count in (4, 10))
    bill = saved(
        pd.concat(
            [
                before[before["usage_start_time"] < "2026-03-21"],
                after[after["usage_start_time"] >= "2026-03-21"],
            ]
        )
    )
    entries = [bills.gcp_entry("old", 4, "2025-06-01"), bills.gcp_entry("new", 6, "2026-03-21")]
    alone = advisor.portfolio(bill)
    listed = advisor.portfolio(bill, commitments=write("a.json", json.dumps(entries)))
    assert vars(listed.totals) == pytest.approx(vars(alone.totals))
    for result in (alone, listed):
        vcpus = {c.quantity: c for c in result.commitments if "vcpu" in c.covers}
        assert (f"{vcpus[24].start:%F}", len(result.commitments)) == ("2026-03-21", 4)
        assert vcpus[24].cost / vcpus[16].cost == pytest.approx(24 * 20 / (16 * 40))
    assert {(c.owner, c.end_is_assumed) for c in listed.commitments} == {("shop", False)}
    assert reviewed(bill).purchases == ()


@pytest.mark.parametrize("is_new_model", [False, True])
def test_a_flexible_commitment_in_either_of_googles_models(is_new_model):
    """A day's usage lists at 100. The commitment could cover 125 of it, and costs 28% less than that."""
    usage = {"cost": 100, "credits": bills.credit("COMMITTED_USAGE_DISCOUNT_DOLLAR_BASE", -100)}
    fee = {"cost": 90, "sku__description": "Commitment - dollar based v1: GCE for 1 year"}
    if is_new_model:
        usage = {"cost": 72, "consumption_model__id": "D97B-0795-975B"}
        fee["credits"] = bills.credit("FEE_UTILIZATION_OFFSET", -72)
    rows = [bills.gcp_days(DAYS, 31, "e2-standard-4", **usage), bills.gcp_days(DAYS, 1, **fee)]
    result = advisor.portfolio(saved(pd.concat(rows)))
    assert totals(result) == pytest.approx((100 * DAYS, 90 * DAYS, 18 * DAYS))
    assert [(c.plan, c.quantity) for c in result.commitments] == [("flex-cud-1y", 3.75)]
    assert reviewed("usage.csv").purchases == ()


def test_googles_rows_in_a_focus_bill_with_no_labels_name_the_export_to_use():
    row = bills.focus(ProviderName="Google Cloud", ServiceName="Compute Engine", ConsumedUnit="seconds")
    assert "standard usage cost export" in codes(advisor.read_usage(saved(row)))["google-rows-unread"]


@pytest.mark.parametrize("stated", [0, 20])
@pytest.mark.parametrize("form", ["cur", "focus"])
def test_a_private_discount_is_used_once_for_the_past_and_the_advice(form, stated):
    deal = Deal("r", "m5.large", 10, 0.625, -100)
    bill = saved(getattr(steady(15, deal, discount=0.2), form)(HOURS))
    result = advisor.portfolio(bill, discount=stated)
    assert (totals(result), result.model_error) == (per_hour(0.8 * 1.44, 0.8 * 1.08, 0), 0)
    assert "private-discount" in codes(result)
    net = advisor.recommend(bill, discount=stated, kinds="reserved").totals
    gross = advisor.recommend(saved(getattr(steady(15, deal), form)(HOURS)), kinds="reserved").totals
    assert net.total_commitment == pytest.approx(0.8 * gross.total_commitment)
    assert net.saving_if_usage_holds == pytest.approx(0.8 * gross.saving_if_usage_holds)


def test_a_reservation_with_no_net_effective_cost_gets_its_fees_discount():
    bill = steady(15, Deal("r", "m5.large", 10, 0.625, -100), discount=0.2).cur(HOURS)
    result = advisor.portfolio(saved(bill.drop(columns=bill.filter(like="reservation_net"))))
    assert totals(result) == per_hour(0.8 * 1.44, 0.8 * 1.08, 0)


def test_a_stated_discount_applies_to_a_bill_that_has_none():
    result = advisor.portfolio(
        saved(steady(15, Deal("r", "m5.large", 10, 0.625, -100)).cur(HOURS)), discount=10
    )
    assert (totals(result), result.model_error) == (per_hour(0.9 * 1.44, 0.9 * 1.08, 0), 0)


def test_a_stated_discount_that_the_bill_contradicts_is_the_first_warning():
    result = advisor.portfolio(saved(steady(15, discount=0.2).cur(HOURS)), discount=10, today=END)
    assert (result.totals.cost, result.model_error) == pytest.approx((0.8 * 1.44 * HOURS, 0.125))
    assert (result.notices[0].code, "not the one that the bill shows" in result.warnings[0]) == (
        "model-error",
        True,
    )


def test_money_that_no_figure_includes_is_named():
    refund = {"lineItem__LineItemType": "Refund", "lineItem__ProductCode": "ComputeSavingsPlans"}
    rows = bills.cur(2, 1, **refund, lineItem__UnblendedCost=-1.5)
    usage = advisor.read_usage(saved(pd.concat([bills.cur(lineItem__UnblendedCost=0.096), rows])))
    assert [notice.stake for notice in usage.notices if notice.code == "money-aside"] == [3]


@pytest.mark.parametrize("prepaid", [0, 0.5, 1])
@pytest.mark.parametrize("form", ["cur", "focus"])
def test_cash_has_only_what_is_still_to_pay(form, prepaid):
    deals = [Deal("r", "m5.large", 10, 0.625, -100, prepaid), Deal("p", "", 0.3, 0.7, -100, prepaid)]
    months = advisor.recommend(saved(getattr(steady(30, *deals), form)(HOURS))).months
    assert (months[1].month, months[1].held_payments) == (
        "2026-04",
        pytest.approx(0.9 * (1 - prepaid) * 720, abs=0.01),
    )


@pytest.mark.parametrize("lacks", [[], ["line_item_normalization_factor"], ["reservation_effective_cost"]])
@pytest.mark.parametrize("factor", ["8", "8.0E0"], ids=["plain", "as Athena casts it"])
def test_a_multi_az_reservation_is_one_commitment(lacks, factor):
    bill = (
        steady(4, Deal("r", "m5.large", 4, 0.625, -100))
        .cur(HOURS)
        .drop(columns="pricing_public_on_demand_rate")
    )
    names = {
        "BoxUsage:m5.large": "Multi-AZUsage:db.r6g.large",
        "HeavyUsage:m5.large": "HeavyUsage:db.r6g.large",
    }
    bill = bill.replace(names | {"AmazonEC2": "AmazonRDS", "RunInstances": "CreateDBInstance:0014"})
    result = advisor.portfolio(saved(bill.assign(line_item_normalization_factor=factor).drop(columns=lacks)))
    (held,) = result.commitments
    assert ("multi-az" in held.covers, held.quantity, held.utilisation) == (True, 4, pytest.approx(1))
    assert result.totals.cost == pytest.approx(0.24 * HOURS)


def test_what_a_plan_spends_on_another_service_is_not_free_for_machines():
    """The plan is wholly spent on Aurora Serverless, beside ten instances on demand."""
    bill = steady(10, Deal("d", "", 0.624, 0.65, -100)).cur(HOURS)
    names = {"AmazonEC2": "AmazonRDS", "ComputeSavingsPlans": "DatabaseSavingsPlans"}
    bill = bill.replace(names | {"BoxUsage:m5.large": "Aurora:ServerlessV2Usage"})
    instances = (
        steady(10).cur(HOURS).assign(pricing_public_on_demand_rate=0.478, line_item_unblended_cost=4.78)
    )
    names |= {"BoxUsage:m5.large": "InstanceUsage:db.r7g.xl", "RunInstances": "CreateDBInstance:0014"}
    result = advisor.portfolio(saved(pd.concat([bill, instances.replace(names)])))
    assert (totals(result), result.model_error) == (per_hour(0.96 + 4.78, 0.624 + 4.78, 0), 0)
    assert result.commitments[0].monthly_lapse_cost == pytest.approx((0.96 - 0.624) * 730)
    advice = advisor.recommend("usage.csv", kinds="reserved")
    assert (advice.purchases[0].quantity, advice.held[0].utilisation) == (10, pytest.approx(1))


def test_each_savings_plan_has_rates_of_its_own():
    deals = [Deal("old", "", 0.48, 0.75, -100), Deal("new", "", 0.48, 0.5, 12 * 24, years=3)]
    result = advisor.portfolio(saved(steady(30, *deals).cur(HOURS)))
    assert [c.savings_rate for c in result.commitments] == pytest.approx([0.25, 0.5])
    assert (result.months[0].coverage, result.model_error) == pytest.approx((0.48 / 0.072 / 30, 0))
    assert reviewed("usage.csv", kinds="reserved").purchases[0].quantity == 13  # of 30 - 6.7 - 10


def test_an_excluded_account_still_draws_on_a_shared_commitment():
    company = Company(
        lambda _: {(THEIRS, "m5.large"): 4, (OURS, "m5.large"): 10}, [Deal("r", "m5.large", 10, 0.625, -100)]
    )
    bill = saved(company.cur(HOURS))
    result = advisor.portfolio(bill, exclude_accounts=THEIRS)
    assert (totals(result), result.model_error) == (per_hour(0.96, 0.36 + 0.384, 0), 0)
    assert reviewed(bill, exclude_accounts=THEIRS, kinds="reserved").purchases[0].quantity == 4
