"""A daily bill's hours are rebuilt from its machines' own rows, and judged on the true hours."""

import duckdb
import numpy as np
import pandas as pd
import pytest

import advisor
import bills
import fleets
from helpers import answer, codes, few_quick, reviewed, saved, write

FLEETS = [
    fleets.shut_down_at_night,
    fleets.scaled_out_by_day,
    fleets.nodes_replaced,
    fleets.scaled_out_over_midnight,
    fleets.nodes_replaced_daily,
]


def advised(usage):
    return advisor.recommend(usage, kinds="reserved", today=fleets.TODAY)


def running(usage, **settings):
    return advisor.read_usage(usage, **settings).demand.running[0]


def result_of(bill, source="azure"):
    query = answer("sql", "--source", source, "--dialect", "duckdb", "--table", "bill")["sql"]
    with duckdb.connect() as database:
        database.execute(f"CREATE TABLE bill AS FROM read_csv('{bill}', all_varchar = true)")
        database.sql(query).write_csv("result.csv")
    return "result.csv"


@pytest.mark.parametrize("seed", few_quick(range(3)))
@pytest.mark.parametrize("fleet", FLEETS)
def test_on_the_true_hours_it_saves_nearly_what_hourly_advice_does(fleet, seed):
    runs = fleet(np.random.default_rng(seed))
    hours = fleets.true_hours(runs)
    daily = advised(saved(fleets.daily_bill(runs, in_scale_set=seed == 1)))
    saving = fleets.true_saving(daily.purchases, hours)
    assert saving >= 0.85 * fleets.true_saving(advised(fleets.hourly_log(runs)).purchases, hours) > 0
    assert saving >= daily.totals.saving_range.low


@pytest.mark.parametrize("fleet", few_quick(FLEETS[::-1], 2))
def test_rows_that_a_reservation_splits_are_one_machine(fleet):
    draw = np.random.default_rng(0)
    runs = fleet(draw)
    bill = saved(fleets.daily_bill(runs, reserved=4, draw=draw), "split.csv")
    assert running(bill) == pytest.approx(running(saved(fleets.daily_bill(runs))), abs=1e-3)
    assert "held-back" not in codes(advised(bill))


def test_a_successor_follows_on_and_other_machines_run_together():
    runs = [("old", 0, 58.5), ("new", 58.5, 24 * fleets.DAYS), ("a", 74, 82), ("b", 86, 90)]
    days = running(saved(fleets.daily_bill(runs))).reshape(-1, 24)
    assert days[2] == pytest.approx(np.ones(24))
    assert days[3].tolist() == [1] * 8 + [2] * 2 + [3] * 4 + [2] * 2 + [1] * 8


def test_machines_that_live_for_three_office_days_are_not_three_shifts():
    starts = [(n, 24 * day + 8) for n in range(fleets.DAYS) for day in range(n, min(n + 3, fleets.DAYS))]
    runs = [(f"m{n}-{k}", start, start + 8) for n, start in starts for k in range(10)]
    assert advised(saved(fleets.daily_bill(runs))).purchases == ()


def test_thirty_machines_that_are_shut_down_at_night_get_no_purchase():
    runs = [(f"vm{n}", 24 * day + 9, 24 * day + 17) for day in range(fleets.DAYS) for n in range(30)]
    assert reviewed(saved(fleets.daily_bill(runs)), today=fleets.TODAY).purchases == ()


def test_the_printed_query_a_written_log_and_other_dates_give_the_same_hours():
    draw = np.random.default_rng(0)
    bill = fleets.daily_bill(fleets.nodes_replaced(draw) + fleets.scaled_out_by_day(draw))
    expected = running(saved(bill))
    assert running(result_of("usage.csv")) == pytest.approx(expected)
    answer("usage", "usage.csv", "--output", "log.csv")
    assert running("log.csv") == pytest.approx(expected)
    spelt = bill.assign(Date=pd.to_datetime(bill["Date"]).dt.strftime("%d %b %Y"))
    assert running(saved(spelt.sample(frac=1, random_state=0))) == pytest.approx(expected)


def test_overlapping_exports_are_shaped_once():
    bill = fleets.daily_bill(fleets.shut_down_at_night(np.random.default_rng(0)))
    early = bill[pd.to_datetime(bill["Date"]) < "2026-10-20"]
    assert running([saved(early, "early.csv"), saved(bill)]) == pytest.approx(running("usage.csv"))


@pytest.mark.parametrize("form", bills.AWS_FORMATS)
def test_a_daily_aws_bill_with_resource_ids(form):
    column = {"cur": "lineItem/ResourceId", "cur2": "line_item_resource_id", "focus": "ResourceId"}[form]
    rows = (bills.aws_row("BoxUsage:m5.large", 1 / 3, 0.096, **{column: f"i-{n}"}) for n in range(6))
    assert running(saved(bills.aws(form, *rows, days=5)))[48:72].tolist() == [0] * 8 + [6] * 8 + [0] * 8


def weekdays_add(column, per_machine):
    days = pd.date_range(fleets.START, periods=28)
    lines = (f"{day:%F},m5.large,{per_machine * (10 + 5 * (day.weekday() < 5))}" for day in days)
    return write("log.csv", f"date,sku,{column}", *lines)


def test_with_no_names_what_weekdays_add_runs_in_office_hours():
    days = running(weekdays_add("hours", 24)).reshape(-1, 24)
    assert days[8].tolist() == [10] * 7 + [22] * 10 + [10] * 7
    assert days[12].tolist() == [10] * 24


def test_a_quantity_is_taken_at_its_word():
    assert set(running(weekdays_add("quantity", 1))[8 * 24 : 9 * 24]) == {15}


def test_with_no_names_the_range_allows_for_a_daily_cycle():
    def low(column, value):
        days = pd.date_range(fleets.START, periods=fleets.DAYS)
        log = pd.DataFrame({"date": days, "sku": fleets.SKU, column: value})
        return advised(log).totals.saving_range.low

    assert low("hours", 24 * 20.5) < 0.95 * low("quantity", 20.5)
