"""`advisor budget`: the months of the whole plan, and their groups."""

import io

import pandas as pd
import pytest

import advisor
from helpers import (
    DAYTIME,
    EXAMPLES,
    HELD_HEADER,
    OFFICE,
    PRICE_HEADER,
    answer,
    few_quick,
    log,
    menu,
    refusal,
    run,
    saved,
    write,
)
from random_fleets import company

TODAY = "2026-04-05"
SHARES = ["coverage", "days", "planned", "group", "account_name"]


def assert_groups_sum(result):
    groups = result.to_frame().drop(columns=SHARES).groupby("month").sum()
    totals = result.to_frame("totals").set_index("month")
    assert result.to_frame()["group"].nunique(dropna=False) > 1
    pd.testing.assert_frame_equal(groups, totals[groups.columns], rtol=1e-9, atol=1e-6)


@pytest.mark.parametrize("seed", few_quick(range(8), 2))
def test_the_groups_sum_to_the_budget_which_is_that_of_the_advice(seed):
    usage, settings = company(seed)
    result = advisor.budget(usage, by="account", **settings)
    assert_groups_sum(result)
    advice = advisor.recommend(usage, **settings)
    assert (result.totals, result.year) == (advice.months, advice.year)


@pytest.mark.parametrize(
    ("source", "by"), [("company", "tag:team"), ("company", "account"), ("usage.csv", "provider")]
)
def test_so_do_those_of_a_bill(source, by):
    assert_groups_sum(advisor.budget(EXAMPLES / source, by=by, today="2026-12-08"))


def test_and_those_of_services():
    database = log({"db.m5.large": 2}, service="rds", engine="postgresql", region="us-east-1")
    assert_groups_sum(advisor.budget(pd.concat([log(3, region="us-east-1"), database]), by="service"))


def test_amortised_cost_and_cash_by_hand():
    """4 machines always run, and are reserved for 2,628 upfront and 0.3 an hour. 6 more run by day."""
    plans = ("on-demand,on_demand,,0,1", "part,reserved,12,2628,0.3")
    prices = write("p.csv", PRICE_HEADER, *(f"*,*,*,*,{plan},USD," for plan in plans))
    result = advisor.budget(log(4 + 6 * DAYTIME), prices=prices, today=TODAY)
    april, may, *_ = result.months
    assert (may.on_demand_cost, may.amortised_cost, may.cost) == pytest.approx(
        (6 * 744, 4.4 * 744, 3.2 * 744)
    )
    assert (april.days, april.cost) == (26, pytest.approx(4 * 2628 + 3.2 * 26 * 24))
    assert may.coverage == pytest.approx(4 / 6)
    assert may.amortised_low < may.amortised_cost < may.amortised_high
    year = result.year
    assert (year.cash, year.amortised_cost, year.saving) == pytest.approx(
        (4.4 * 8760, 4.4 * 8760, 1.6 * 8760)
    )


def test_each_month_has_its_own_working_days():
    """July 2026 has 23, and November 21."""
    months = (
        advisor.budget(log(10 * OFFICE), prices=menu("reserved-1y"), today=TODAY)
        .to_frame()
        .set_index("month")
    )
    assert months.loc[["2026-07", "2026-11"], "cost"].tolist() == pytest.approx([23 * 80, 21 * 80])


def test_an_account_bears_its_share_and_an_idle_commitment_is_its_owners():
    usage = pd.concat([log(6, account="web"), log(2, account="dev"), log({"c5.large": 1}, account="dev")])
    held = write("held.csv", f"{HELD_HEADER},owner", "2026-01-01,reserved-1y,aws,,r5.large,,1,old")
    prices = write(
        "p.csv",
        PRICE_HEADER,
        "*,*,*,*,on-demand,on_demand,,0,1,USD,",
        "*,*,*,*,reserved-1y,reserved,12,0,0.6,USD,",
    )
    result = advisor.budget(usage, prices=prices, commitments=held, by="account", today=TODAY)
    may = {month.group: month.amortised_cost / 744 for month in result.months if month.month == "2026-05"}
    assert may == pytest.approx({"web": 3.6, "dev": 1.8, "old": 0.6})


def test_an_automatic_renewal_and_an_exchange_pay_their_upfront():
    row = "2025-07-01,reserved-1y,,,m5.large,,10,yes,54312,54312"
    held = write("held.csv", f"{HELD_HEADER},renews,total_commitment,upfront", row)
    result = advisor.budget(log(10), prices=menu("reserved-1y"), commitments=held, today=TODAY)
    assert {m.month: m.cost for m in result.months if m.cost > 0.01} == {"2026-07": pytest.approx(54312)}
    assert (result.year.committed, result.year.automatic) == (0, pytest.approx(54312))


def test_the_csv_is_in_cents_that_add_up_and_names_stay_text():
    usage = saved(pd.concat([log(1 / 3, account=name) for name in ("=1+1", "b", "c")]))
    arguments = ("budget", usage, "--prices", menu("savings-1y"), "--today", TODAY)
    groups, whole = (
        pd.read_csv(io.StringIO(run(*arguments, *more, "--format=csv").stdout))
        for more in (("--by=account",), ())
    )
    assert set(groups["group"]) == {"'=1+1", "b", "c"}
    assert (groups["cost"].round(2) == groups["cost"]).all()
    assert groups.groupby("month")["cost"].sum().tolist() == pytest.approx(whole["cost"].tolist(), abs=1e-6)
    assert answer(*arguments, "--by=account", "--html=page.html")["by"] == "account"


def test_it_says_which_spend_it_covers():
    text = " ".join(run("budget", EXAMPLES / "company", "--today=2026-12-02").stdout.split())
    assert "It covers virtual machines" in text
    assert "It leaves out" in text


def test_the_table_of_groups_has_all_the_cash_of_the_months_above_it():
    """The upfront payment falls in a part month."""
    plans = ("on-demand,on_demand,,0,1", "prepaid,reserved,12,4380,0")
    prices = write("p.csv", PRICE_HEADER, *(f"*,*,*,*,{plan},USD," for plan in plans))
    text = run("budget", saved(log(10)), "--prices", prices, "--by=provider", "--today", TODAY).stdout
    assert "aws 3,720 3,600 43,800 43,800" in " ".join(text.split())


def test_a_budget_of_a_plan_of_your_own():
    plan = write("plan.csv", "plan,quantity", "reserved-1y,5")
    result = advisor.budget(log(10), prices=menu("reserved-1y"), plan=plan, today=TODAY)
    assert result.months[1].amortised_cost == pytest.approx((5 + 5 * 0.62) * 744)


@pytest.mark.parametrize(
    ("usage", "more", "cause"),
    [
        (log(1, 240), (), "too few for a budget"),
        (log({"zz9.large": 1}), (), "no priced usage"),
        (log(1), ("--by=account",), "no account column"),
        (log(1), ("--by=team",), "tag:KEY"),
    ],
)
def test_what_has_no_budget(usage, more, cause):
    assert cause in refusal("budget", saved(usage), *more)
