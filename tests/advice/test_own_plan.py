"""A plan that a person has edited: `recommend --plan`, and `what_if` on a result's purchases."""

import io
import json
from dataclasses import replace

import pandas as pd
import pytest

import advisor
from helpers import (
    EXAMPLES,
    HELD_HEADER,
    answer,
    bought,
    codes,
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
FIGURES = (
    "purchases",
    "later",
    "totals",
    "months",
    "year",
    "actions",
    "choices",
    "held",
    "after",
    "due_soon",
)


def flags(settings):
    return [word for name, value in settings.items() for word in (f"--{name}", value)]


def assert_comes_back_the_same(*arguments):
    ours = answer("recommend", *arguments)
    assert ours["purchases"] or ours["later"]
    write("plan.json", json.dumps(ours))
    write("plan.csv", run("recommend", *arguments, "--format=csv").stdout)
    for more in (("plan.csv",), ("plan.json", "--fill")):
        again = answer("recommend", *arguments, "--plan", *more)
        assert {name: again[name] for name in FIGURES} == {name: ours[name] for name in FIGURES}
        assert again["against_advice"]["saving_forgone"] == 0
        assert set(again["warnings"]) <= set(ours["warnings"])  # less what a quota did to our choice


@pytest.mark.parametrize("seed", few_quick(range(8)))
def test_our_own_plan_given_back_has_the_same_figures(seed):
    usage, settings = company(seed)
    assert_comes_back_the_same(usage, *flags(settings))


@pytest.mark.parametrize(
    "arguments",
    few_quick(
        [
            (EXAMPLES / "company", "--today=2026-12-02"),
            (EXAMPLES / "company", "--today=2026-12-02", "--sharing=none", "--kind=reserved"),
            (EXAMPLES / "usage.csv", "--today=2026-12-24", "--kind=reserved", "--quota=ec2=5"),
            (EXAMPLES / "usage.csv", "--today=2026-12-24", "--max-upfront=9000", "--kind=family"),
        ]
    ),
)
def test_that_holds_at_real_prices_with_actions_accounts_and_limits(arguments):
    assert_comes_back_the_same(*arguments)


def two_types():
    return log({"a": 10, "b": 4}), {"prices": menu("reserved-1y"), "today": TODAY}


def own(*rows, header="plan,sku,quantity"):
    return write("plan.csv", header, *rows)


def test_a_halved_line_has_its_money_afresh_its_range_and_its_cost_against_the_advice():
    usage, settings = two_types()
    ours = advisor.recommend(usage, **settings)
    edited = ours.to_frame().assign(quantity=[5, 4])
    yours = advisor.recommend(
        usage, plan=edited[["date", "plan", "sku", "quantity", "total_commitment"]], **settings
    )
    halved = yours.purchases[0]
    assert (halved.total_commitment, halved.saving_if_usage_holds) == pytest.approx((5 * 5431.2, 5 * 3328.8))
    assert halved.saving_range.low < halved.saving_range.high == pytest.approx(5 * 3328.8)
    forgone = ours.totals.expected_saving - yours.totals.expected_saving
    assert yours.against_advice.saving_forgone == pytest.approx(forgone)
    assert (
        f"commits 27,156 less than our advice, and is expected to save {forgone:,.0f} less" in yours.verdict
    )
    assert [choice.name for choice in yours.choices[:2]] == ["your plan", "advised"]
    assert yours.later == ()  # the other half was declined


def test_a_dropped_line_stays_dropped_unless_the_plan_is_filled():
    usage, settings = two_types()
    plan = own("reserved-1y,a,7", "reserved-1y,b,0")
    dropped = advisor.recommend(usage, plan=plan, **settings)
    assert (bought(dropped), dropped.later) == ([("reserved-1y", "a", 7)], ())
    assert dropped.passed[0].reason == "your plan leaves out what we advise for it"
    filled = advisor.recommend(usage, plan=plan, fill=True, **settings)
    assert bought(filled) == [("reserved-1y", "a", 10), ("reserved-1y", "b", 4)]


def test_too_much_is_weighed_as_a_loss_and_past_a_limit():
    usage, settings = two_types()
    result = advisor.recommend(usage, plan=own("reserved-1y,b,10"), max_commitment=20_000, **settings)
    assert result.purchases[0].saving_if_usage_holds == pytest.approx((4 - 6.2) * 8760)
    assert (result.totals.withstands, result.purchases[0].votes) == (None, 0)
    assert result.verdict.startswith("Your plan commits 54,312 USD now to lose an expected")
    assert "--max-commitment" in codes(result)["own-plan"]


def test_renewals_are_planned_round_it_and_a_dated_line_is_a_later_step():
    usage, settings = two_types()
    settings["commitments"] = write("held.csv", HELD_HEADER, "2025-08-01,reserved-1y,,,a,,10")
    plan = own(",reserved-1y,b,4", "2026-08-01,reserved-1y,a,3", header="date,plan,sku,quantity")
    result = advisor.recommend(usage, plan=plan, **settings)
    assert sorted((f"{p.date:%F}", p.quantity) for p in result.later) == [
        ("2026-08-01", 3),
        ("2026-08-01", 7),
    ]
    assert sum(m.later_payments for m in result.months) == pytest.approx(10 * 5431.2)


def test_an_added_line_may_be_for_a_size_or_a_family_that_never_ran():
    plan = own("ri-standard-1y-no-upfront,m5.2xlarge,1", "ri-standard-1y-no-upfront,c5.large,1")
    arguments = (saved(log(4, region="us-east-1")), "--plan", plan, "--html", "page.html", "--details")
    larger, idle = answer("recommend", *arguments)["purchases"]
    assert larger["saving_if_usage_holds"] == pytest.approx(4 * 0.096 * 8760 - larger["total_commitment"])
    assert (idle["expected_saving"], idle["chance_of_loss"]) == (pytest.approx(-idle["total_commitment"]), 1)


def test_a_savings_plan_is_not_sold_for_a_service_that_it_cannot_cover():
    database = log({"db.m5.large": 2}, service="rds", engine="postgresql", region="us-east-1")
    usage = saved(pd.concat([log(3, region="us-east-1"), database]))
    plan = own("compute-sp-1y-no-upfront,db.m5.large,2,rds", header="plan,sku,quantity,service")
    cause, _, others = refusal("recommend", usage, "--plan", plan).partition("Use one of")
    assert ("not known to be sold" in cause, "compute-sp" in others, "ri-1y" in others) == (True, False, True)


@pytest.mark.parametrize("row", ["savings-1y;1.787;15654.12", "savings-1y;1,787;15654,12"])
def test_the_totals_settle_the_decimal_mark_of_a_quantity(row):
    plan = own(row, header="plan;quantity;total_commitment")
    result = advisor.recommend(log(10), prices=menu("savings-1y"), plan=plan)
    assert bought(result) == [("savings-1y", None, 1.787)]


def test_an_empty_plan_buys_nothing():
    usage, settings = two_types()
    result = advisor.recommend(usage, plan=own(), **settings)
    assert (result.purchases, result.verdict.startswith("Your plan commits to nothing")) == ((), True)


def test_what_the_file_says_and_is_not_used_is_pointed_out():
    usage, settings = two_types()
    content = json.loads(advisor.recommend(usage, **settings).to_json())
    content["purchases"][0]["term_months"] = 36
    content["later"] = [content["purchases"].pop()]
    result = advisor.recommend(usage, plan=write("plan.json", json.dumps(content)), **settings)
    said = " ".join(notice.message for notice in result.notices if notice.code == "own-plan")
    assert ("whatever its term_months says" in said, "planned afresh" in said) == (True, True)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",ri-standard-5y,m5.large,,1,", "not known to be sold for m5.large"),
        (",ri-standard-1y-no-upfront,m5.lrage,,1,", "not known to be sold for m5.lrage"),
        (",ri-standard-1y-no-upfront,,,1,", "could be for any of"),
        (",ec2-sp-1y-no-upfront,,,1,", "could be for any of"),
        (",ri-standard-1y-no-upfront,m5.large,,2.5,", "part of a machine"),
        (",ri-standard-1y-no-upfront,m5.large,,half,", "half"),
        (",ri-standard-1y-no-upfront,m5.large,,-1,", "negative"),
        (",ri-standard-1y-no-upfront,m5.large,,,", "no quantity"),
        (",ri-standard-1y-no-upfront,m5.large,,1,web", "scope 'web'"),
        ("2027-04-05,ri-standard-1y-no-upfront,m5.large,,1,", "twelve months"),
        ("soon,ri-standard-1y-no-upfront,m5.large,,1,", "soon"),
        (",,m5.large,,1,", "plan is empty"),
    ],
)
def test_a_line_that_is_not_sold_or_cannot_be_read(row, cause):
    usage = saved(log({"m5.large": 2, "c5.large": 2}, 24 * 8, region="us-east-1"))
    plan = own(",compute-sp-1y-no-upfront,,,1,", row, header="date,plan,sku,region,quantity,scope")
    message = refusal("recommend", usage, "--plan", plan, "--today=2026-01-13")
    assert ("plan.csv, line 3" in message, cause in message) == (True, True)


def test_a_reservation_that_is_withdrawn_is_refused():
    usage = saved(log({"Standard_D2s_v3": 2}, 24 * 8, region="eastus"))
    plan = own("reservation-3y-monthly,Standard_D2s_v3,1")
    assert "is not sold" in refusal("recommend", usage, "--plan", plan, "--today=2026-12-01")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"hours": []}, "no list of purchases"),
        ({"schema": 2, "purchases": []}, "later version"),
        ({"purchases": [3]}, "purchase 1: it names no plan"),
        ({"purchases": [{"plan": "reserved-1y", "quantity": "many"}]}, "purchase 1: its quantity is 'many'"),
        ({"purchases": [{"plan": "reserved-1y", "quantity": [1]}]}, "its quantity"),
        ({"purchases": [{"plan": "reserved-1y", "quantity": 1}] * 4001}, "at most 4,000"),
    ],
)
def test_json_that_is_no_plan(content, cause):
    plan = write("plan.json", json.dumps(content))
    assert cause in refusal("recommend", saved(log(1, 200)), "--prices", menu(), "--plan", plan)


def test_the_page_is_never_written_over_the_plan_and_fill_needs_one():
    usage = saved(log(1, 200))
    plan = write("plan.html", "plan,quantity")
    assert "input" in refusal("recommend", usage, "--plan", plan, "--html", plan)
    assert "--plan" in refusal("recommend", usage, "--fill")


def test_a_plan_that_a_spreadsheet_saved_is_the_same():
    arguments = (saved(log(10)), "--prices", menu("savings-1y"), "--today", TODAY)
    rows = pd.read_csv(io.StringIO(run("recommend", *arguments, "--format=csv").stdout))
    rows.assign(quantity=3.65, date="05.04.2026").rename(columns=str.upper).to_csv(
        "plan.csv", sep=";", decimal=",", index=False, encoding="utf-16"
    )
    result = answer("recommend", *arguments, "--plan", "plan.csv", "--date-order=dmy")
    assert result["totals"]["total_commitment"] == pytest.approx(3.65 * 8760)


def test_what_if_takes_a_results_purchases():
    usage, settings = two_types()
    first, second = advisor.recommend(usage, **settings).purchases
    same = advisor.what_if(usage, [first, second], **settings)
    assert all(vars(case.yours) == pytest.approx(vars(case.ours)) for case in same.cases)
    halved = advisor.what_if(usage, replace(first, quantity=5), **settings)
    assert halved.cases[0].yours.yearly_saving == pytest.approx(5 * 0.38 * 8760)
