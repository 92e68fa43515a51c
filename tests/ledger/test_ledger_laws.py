"""Laws of the ledger, on seeded companies that the tests bill themselves, and on real months."""

import json
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

import advisor
from company import Company
from helpers import answer, few_quick, saved, write

#: To 10 March, so that February is closed and March is open.
HOURS = 49 * 24
JANUARY = 12 * 24
seeds = pytest.mark.parametrize("seed", few_quick(range(4)))


def money(figures):
    return {name: getattr(figures, name) for name in ("on_demand_cost", "cost", "waste")}


def figures_of(result):
    """Under the same keys as a company's truth."""
    found = (
        {None: result.totals} | {m.month: m for m in result.months} | {c.id: c for c in result.commitments}
    )
    return {key: pytest.approx(money(figures), abs=1e-5) for key, figures in found.items()}


def advice_of(result):
    return [
        (p.date, p.plan, p.sku, p.quantity, round(p.expected_saving, 2))
        for p in (*result.purchases, *result.later)
    ]


@seeds
@pytest.mark.parametrize("form", ["cur", "focus"])
def test_the_portfolio_sums_to_the_bill(seed, form):
    company = Company.drawn(seed)
    result = advisor.portfolio(saved(getattr(company, form)(HOURS, counts_future=seed % 2 == 0)))
    assert company.truth(HOURS) == figures_of(result)
    assert result.basis == "bill"
    assert abs(result.model_error) < 0.005


@seeds
def test_a_later_month_or_a_list_that_repeats_the_bill_changes_no_earlier_figure(seed):
    company = Company.drawn(seed)
    january = advisor.portfolio(saved(company.cur(JANUARY), "january.csv"))
    whole = advisor.portfolio(bill := saved(company.cur(HOURS)))
    assert vars(whole.months[0]) == pytest.approx(vars(january.months[0]))
    described = write("described.json", json.dumps(company.described(HOURS)))
    purchases = saved(company.purchases(early=24 * seed), "purchases.csv")
    for lists in ([described], [purchases], [purchases, described]):
        listed = advisor.portfolio(bill, commitments=lists)
        assert (listed.totals, listed.months, len(listed.commitments)) == (whole.totals, whole.months, 5)


@seeds
def test_cur_and_focus_give_the_same_portfolio(seed):
    company = Company.drawn(seed)
    cur, focus = (advisor.portfolio(saved(form(HOURS))) for form in (company.cur, company.focus))
    assert figures_of(cur) == {key: value.expected for key, value in figures_of(focus).items()}
    described = [
        {
            c.id: (c.kind, c.covers, c.owner, c.state, round(c.quantity, 4), round(c.paid, 4))
            for c in result.commitments
        }
        for result in (cur, focus)
    ]
    assert described[0] == described[1]


@pytest.mark.parametrize("form", few_quick(["cur", "focus"]))
def test_advice_is_the_same_with_a_purchase_list_that_was_bought_late(form):
    company = Company.drawn(5)
    company.deals = company.deals[2::2]
    bill = saved(getattr(company, form)(HOURS))
    purchases = saved(company.purchases(early=72), "purchases.csv")
    without = advisor.recommend(bill)
    listed = advisor.recommend(bill, commitments=purchases)
    assert without.purchases
    assert (advice_of(listed), len(listed.held)) == (advice_of(without), 2)


@pytest.mark.parametrize("form", few_quick(["cur", "focus"]))
@pytest.mark.parametrize("name", few_quick(["log.csv.gz", "log.parquet"]))
def test_a_written_log_keeps_the_charges(form, name):
    answer("usage", saved(getattr(Company.drawn(1), form)(HOURS)), "--output", name)
    direct = advisor.portfolio("usage.csv")
    again = advisor.portfolio(name)
    assert again.basis == "bill"
    pd.testing.assert_frame_equal(again.to_frame(), direct.to_frame(), atol=1e-4)
    assert vars(again.totals) == pytest.approx(vars(direct.totals))


def test_the_order_of_a_bills_rows_changes_no_byte_of_its_log():
    bill = Company.drawn(1).cur(HOURS)
    answer("usage", saved(bill), "--output", "log.csv")
    answer("usage", saved(bill.sample(frac=1, random_state=0)), "--output", "shuffled.csv")
    assert Path("log.csv").read_bytes() == Path("shuffled.csv").read_bytes()


def test_a_querys_result_keeps_the_charges():
    company = Company.drawn(2)
    query = answer("sql", "--source=cur2", "--dialect=duckdb", "--table=bill")["sql"]
    with duckdb.connect() as database:
        database.execute(f"CREATE TABLE bill AS FROM '{saved(company.cur(HOURS))}'")
        database.execute(f"COPY ({query}) TO 'result.csv'")
        hourly = database.sql("FROM 'result.csv' WHERE grain = 'hour'").df()
    assert company.truth(HOURS) == figures_of(advisor.portfolio("result.csv"))
    assert hourly[["charge_account", "reservation", "savings_plan"]].isna().all(axis=None)


def test_rows_may_lie_in_any_of_a_deliverys_parts():
    company = Company.drawn(3)
    bill = company.cur(HOURS)
    parts = np.random.default_rng(0).integers(3, size=len(bill))
    files = [saved(bill[parts == part], f"export/bill-0000{part + 1}.csv") for part in range(3)]
    write("export/bill-Manifest.json", json.dumps({"dataFiles": files}))
    assert company.truth(HOURS) == figures_of(advisor.portfolio("export"))


@pytest.mark.parametrize("is_log", few_quick([False, True]))
def test_a_month_that_is_delivered_again_counts_once(is_log):
    company = Company.drawn(0)
    earlier = saved(company.cur(30 * 24), "earlier.csv")
    if is_log:
        answer("usage", earlier, "--output", earlier := "earlier.parquet")
    later = company.cur(HOURS)
    later = later[later["line_item_usage_start_date"] >= "2026-02"]
    assert company.truth(HOURS) == figures_of(advisor.portfolio([earlier, saved(later)]))


def test_a_bill_that_ends_within_a_day_is_charged_to_its_last_hour():
    company = Company.drawn(1)
    assert company.truth(HOURS + 7) == figures_of(advisor.portfolio(saved(company.cur(HOURS + 7))))


@pytest.mark.parametrize("month", few_quick(["Oct", "Nov"]))
def test_a_real_month_has_the_bills_own_waste_and_saving(shared, month):
    path = shared / f"data/billing/aws_cur_athena/{month}2018-WorkshopCUR-00001.snappy.parquet"
    waste, gain = duckdb.sql(f"""
        SELECT SUM(reservation_unused_recurring_fee
                + reservation_unused_amortized_upfront_fee_for_billing_period),
            SUM(pricing_public_on_demand_cost - reservation_effective_cost)
                FILTER (line_item_line_item_type = 'DiscountedUsage')
        FROM '{path}'""").fetchall()[0]
    result = advisor.portfolio(path)
    saving = result.totals.on_demand_cost - result.totals.cost
    assert (result.basis, result.totals.waste, saving) == pytest.approx(
        ("bill", waste, gain - waste), abs=0.005
    )
    assert abs(result.model_error) < 0.001


def test_times_with_an_offset_are_charged_to_their_month_in_utc():
    company = Company.drawn(2)
    bill = company.cur(HOURS)
    for name in ("line_item_usage_start_date", "line_item_usage_end_date"):
        bill[name] = pd.to_datetime(bill[name]).dt.tz_convert("Asia/Tokyo").astype(str)
    assert company.truth(HOURS) == figures_of(advisor.portfolio(saved(bill)))
