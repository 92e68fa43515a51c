"""A made-up company with many accounts, billed by a generator that is not ours, for two months running."""

import json
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import advisor
from helpers import answer, reviewed, run

pytestmark = pytest.mark.slow
FIGURES = ("on_demand_cost", "cost", "utilisation", "waste")


def bill_of(shared, folder, *options):
    subprocess.run([sys.executable, shared / "company/company.py", folder, *options], check=True)
    return Path(folder, "cur")


def assert_is_true(bill, **options):
    truth = json.loads(bill.with_name("truth.json").read_text())["aws"]
    result = advisor.portfolio(bill, **options)
    expected = {"all": truth["total"]} | truth["months"] | truth["total"]["commitments"]
    found = {"all": result.totals} | {month.month: month for month in result.months}
    found |= {held.id.replace(":", "/").rpartition("/")[2]: held for held in result.commitments}
    assert found.keys() == expected.keys()
    for key, figures in found.items():
        for name in FIGURES:
            assert getattr(figures, name) == pytest.approx(expected[key][name], abs=0.005), (key, name)
    assert (result.basis, abs(result.model_error) < 0.02) == ("bill", True)


def test_decembers_advice_bought_three_days_late_counts_once_in_january(shared):
    december = bill_of(shared, "december")
    assert_is_true(december)
    Path("bought.csv").write_text(run("recommend", december, "--format", "csv").stdout)

    january = bill_of(shared, "january", "--end", "2027-01-20", "--bought", "bought.csv", "--delay", "3")
    assert_is_true(january)
    assert_is_true(january, commitments="bought.csv")
    with_list = reviewed(january, commitments="bought.csv")
    without = reviewed(january)
    assert with_list.purchases == without.purchases


def test_in_the_month_after_a_plan_is_bought_more_of_it_is_no_estimate(shared):
    first = advisor.recommend(bill_of(shared, "december"), today="2026-12-22")
    first.to_frame("purchases").to_csv("bought.csv", index=False)
    bought = max(first.purchases, key=lambda purchase: purchase.total_commitment)
    assert (bought.kind, bought.estimated) == ("savings_plan", True)

    january = bill_of(shared, "january", "--end", "2027-01-19", "--bought", "bought.csv")
    (more,) = advisor.recommend(january, today="2027-01-20").purchases
    compared = advisor.what_if(january, more, today="2027-01-20")
    for purchase in (more, *compared.yours, *compared.ours):
        assert (purchase.plan, purchase.estimated) == (bought.plan, False)


def test_each_account_its_idle_convertible_and_its_azure_reservation(shared):
    bill = bill_of(shared, "company")
    result = advisor.portfolio(bill, by="account", today="2026-12-22")
    truth = json.loads(bill.with_name("truth.json").read_text())["aws"]["accounts"]
    for group in result.groups:
        assert {name: getattr(group, name) for name in truth[group.name]} == pytest.approx(
            truth.pop(group.name), abs=0.01
        )
    assert not truth

    (exchange,) = result.actions
    assert (exchange.kind, exchange.commitment.endswith("/c5-under-used")) == ("exchange", True)
    assert exchange.monthly_saving == pytest.approx(saving_by_its_own_biller(shared, exchange), rel=0.01)

    azure = advisor.portfolio("company/azure_amortized.csv", commitments="company/azure_reservations.json")
    (share,) = azure.actions
    assert (share.kind, share.monthly_saving) == ("share", pytest.approx(12 * 0.192 * 0.92 * 730, rel=0.001))


def saving_by_its_own_biller(shared, exchange):
    """A month like the last four weeks, with the exchange made at the catalogue's price."""
    company = SimpleNamespace(**runpy.run_path(shared / "company/company.py"))
    plans = answer("prices", "show", "--sku", exchange.new_sku, "--region", "us-west-2")["plans"]
    rate = next(p["effective_hourly"] for p in plans if p["plan"] == "ri-convertible-3y-partial-upfront")
    before = company.holdings()
    (old,) = (held for held in before if held.name == "c5-under-used")
    assert (
        (exchange.new_quantity - 1) * rate < exchange.quantity * old.fee / 20 <= exchange.new_quantity * rate
    )
    kept = 1 - exchange.quantity / 20
    rest = replace(old, quantity=20 * kept, hourly=old.hourly * kept, upfront=old.upfront * kept)
    new = {"quantity": exchange.new_quantity, "hourly": exchange.new_quantity * rate, "sku": exchange.new_sku}
    after = [*(held for held in before if held is not old), rest, replace(old, name="new", upfront=0, **new)]
    loads = company.workloads()
    times = company.HOURS[company.HOURS < "2026-12-21"]

    def hourly_cost(held):
        left = company.bill(loads, held, times)[0]
        on_demand = sum(amounts[-672:].mean() * load.price for load, amounts in zip(loads, left, strict=True))
        return on_demand + sum(each.fee for each in held)

    return (hourly_cost(before) - hourly_cost(after)) * (1 - company.EDP) * 730


def test_with_the_plan_bought_each_of_six_months_is_within_five_percent_of_the_budget(shared):
    """The generator cannot make an exchange, so the plan takes no action."""
    settings = {"today": "2026-12-22", "without_actions": True}
    bill = bill_of(shared, "december")
    plan = advisor.recommend(bill, **settings)
    pd.concat([plan.to_frame("purchases"), plan.to_frame("later")]).to_csv("plan.csv", index=False)
    june = bill_of(shared, "june", "--end", "2027-06-30", "--bought", "plan.csv")
    truth = json.loads(june.with_name("truth.json").read_text())["aws"]["months"]
    for month in advisor.budget(bill, **settings).months[1:7]:
        billed = truth[month.month]
        assert (month.amortised_cost, month.cost) == pytest.approx((billed["cost"], billed["cash"]), rel=0.05)
        assert month.amortised_low < billed["cost"] < month.amortised_high


def test_its_own_plan_comes_back_the_same_and_its_groups_sum(shared):
    inputs = [bill_of(shared, "company"), "company/azure_amortized.csv"]
    settings = {"commitments": "company/azure_reservations.json", "today": "2026-12-22"}
    ours = advisor.recommend(inputs, **settings)
    Path("plan.json").write_text(ours.to_json())
    again = advisor.recommend(inputs, plan="plan.json", **settings)
    assert (again.purchases, again.later, again.months) == (ours.purchases, ours.later, ours.months)
    by_team = advisor.budget(inputs, by="tag:team", **settings).to_frame().groupby("month")["cost"].sum()
    assert by_team.tolist() == pytest.approx([month.cost for month in ours.months])
