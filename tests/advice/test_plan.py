"""One plan from today: its free actions, its steps in order, its quotas, and the laws that it keeps."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from helpers import (
    EXAMPLES,
    HELD_HEADER,
    HOURS,
    PRICE_HEADER,
    answer,
    bought,
    codes,
    few_quick,
    log,
    menu,
    refusal,
    reviewed,
    run,
    saved,
    write,
)
from random_fleets import company

#: A log of 90 days ends on this day.
END = pd.Timestamp("2026-04-05", tz="UTC")
seeds = pytest.mark.parametrize("seed", few_quick(range(10), 2))


def held(*rows, more=""):
    return write("held.csv", HELD_HEADER + more, *rows)


def ending_on(day, count=10, sku="m5.large"):
    return f"{pd.Timestamp(day) - pd.Timedelta(days=365):%F},reserved-1y,,,{sku},,{count}"


def steps(result):
    return [(f"{p.date:%F}", p.action, p.quantity) for p in (*result.purchases, *result.later)]


def screen(*arguments):
    return " ".join(run("recommend", *arguments).stdout.split())


# Free actions


def zonal():
    """Five reservations are tied to a size that does not run, beside ten machines that they would fit."""
    usage = saved(log({"m5.xlarge": 10}, region="us-east-1", os="linux"))
    row = "2026-02-01,ri-standard-1y-no-upfront,aws,us-east-1,m5.2xlarge,linux,5,us-east-1a"
    return usage, "--commitments", held(row, more=",zone"), "--today", "2026-04-07"


def test_a_free_action_leaves_nothing_to_buy():
    result = answer("recommend", *zonal())
    assert ([action["kind"] for action in result["actions"]], result["purchases"]) == (["modify"], [])
    assert "Take 1 free action now" in result["verdict"]
    assert result["after"]["coverage"] == result["months"][1]["coverage"] == 1
    assert {p["date"][:10] for p in result["later"]} == {"2027-02-01"}

    without = answer("recommend", *zonal(), "--without-actions")
    assert (without["actions"], without["totals"]["total_commitment"] > 0) == ([], True)


def test_the_examples_exchange_halves_its_purchase_and_comes_first_in_the_commands():
    settings = {"today": "2026-12-02"}
    result = advisor.recommend(EXAMPLES / "company", **settings)
    whole = advisor.recommend(EXAMPLES / "company", without_actions=True, **settings).totals.total_commitment
    assert result.totals.total_commitment == pytest.approx(whole / 2, rel=0.05)
    (exchange,) = result.actions
    assert all(exchange.summary in p.first[0] and p.commands[0].startswith("# ") for p in result.purchases)


def test_an_exchange_for_work_that_is_about_to_end_is_not_taken():
    result = advisor.recommend(EXAMPLES / "company", today="2026-12-02", schedule="r6i ends 2026-12-03")
    assert result.actions == ()


# Each step on its own term


def test_nothing_is_renewed_for_work_that_ends_soon_after():
    settings = {"prices": menu("reserved-1y"), "commitments": held(ending_on("2027-01-15")), "today": END}
    assert steps(advisor.recommend(log(10), **settings)) == [("2027-01-15", "renew", 10)]
    result = advisor.recommend(log(10), schedule="all ends 2027-04-15", **settings)
    assert (steps(result), result.held[0].on_expiry) == ([], "let go")


def test_a_renewal_follows_the_schedule_and_is_in_the_months():
    """10 machines are held until 1 August, and 8 run from July."""
    result = advisor.recommend(
        log(10),
        prices=menu("reserved-1y"),
        commitments=held(ending_on("2026-08-01")),
        schedule="-20% from 2026-07-01",
        today=END,
    )
    assert steps(result) == [("2026-08-01", "renew", 8)]
    months = result.to_frame("months").set_index("month")
    figures = ["on_demand_cost", "held_payments", "later_payments", "amortised_cost", "cost"]
    assert months.loc["2026-05", figures].tolist() == pytest.approx(np.array([10, 6.2, 0, 6.2, 6.2]) * 744)
    assert months.loc["2026-10", figures].tolist() == pytest.approx(np.array([8, 0, 4.96, 4.96, 4.96]) * 744)


def test_a_renewal_is_sized_for_the_season_of_its_own_term():
    """A three-month plan that starts in the quiet half of the year is for the quiet level."""
    days = np.arange(24 * 800) // 24
    usage = log(np.where(days % 365 < 180, 20, 6))  # busy from January to June, and it ends in March
    prices = write(
        "p.csv",
        PRICE_HEADER,
        "*,*,*,*,on-demand,on_demand,,0,1,USD,",
        "*,*,*,*,quarter,reserved,3,0,0.6,USD,",
    )
    later = advisor.recommend(usage, prices=prices).to_frame("later")
    by_month = later.groupby(later["date"].dt.month)["quantity"].sum()
    assert by_month[[6, 9, 12]].tolist() == [6, 6, 20]


def test_work_that_the_schedule_ends_does_not_grow_back_in_any_future():
    growing = log(np.linspace(10, 30, len(HOURS)).round())
    result = advisor.budget(growing, prices=menu("reserved-1y"), schedule="all ends 2026-06-01", today=END)
    assert {(m.on_demand_cost, m.amortised_high) for m in result.months if m.month > "2026-06"} == {(0, 0)}


# Today


def test_what_lapsed_since_the_log_ended_is_due_today():
    settings = {"prices": menu("reserved-1y"), "commitments": held(ending_on("2026-04-15"))}
    result = advisor.recommend(log(10), today="2026-04-25", **settings)
    assert (steps(result), result.as_of) == ([("2026-04-25", "renew", 10)], END)
    assert re.match("Commit 54,312 USD now.* overdue renewal .* since 2026-04-15", result.verdict)
    april = result.months[0]
    assert (april.days, april.left_on_demand) == (26, pytest.approx(10 * 10 * 24))


def test_days_since_the_log_ended_are_no_evidence():
    usage = log(20 + 5 * (HOURS >= 80 * 24))
    early, late = (
        advisor.recommend(usage, prices=menu("reserved-1y"), today=day) for day in (END, "2026-05-01")
    )
    assert bought(early) == bought(late) == [("reserved-1y", "m5.large", 20)]
    assert steps(late)[1] == ("2026-05-09", "buy", 5)


def test_an_old_log_is_advised_as_of_its_end_and_the_verdict_begins_so():
    result = advisor.recommend(log(10), prices=menu("reserved-1y"), today="2026-05-05")
    assert (result.today, result.verdict.startswith("As of 2026-04-05")) == (END, True)


def test_a_run_on_the_next_day_cannot_buy_the_same_plan_again():
    usage = log(4, region="us-east-1", os="linux")
    days = ("2026-04-06", "2026-04-07")
    first, second = (advisor.recommend(usage, kinds="compute", today=day).purchases[0] for day in days)
    assert (first.date < second.date, first.commands) == (True, second.commands)


@pytest.mark.parametrize("command", ["recommend", "portfolio"])
def test_the_gates_count_from_today_and_expiry_wins(command):
    """Of 14 reservations at 0.62, 4 stand idle."""
    arguments = (command, saved(log(10)), "--prices", menu("reserved-1y"), "--today", "2026-04-30")
    arguments += ("--commitments", held(ending_on("2026-05-02", 14)))
    waste = 4 * 0.62 * 730
    assert answer(*arguments)["monthly_waste"] == pytest.approx(waste)
    run(*arguments, "--fail-if-expiring", 1, "--fail-if-waste", waste + 0.01)
    assert "wastes 1,810.40 USD" in run(*arguments, "--fail-if-waste", waste - 1, code=5).stderr
    assert "ends on 2026-05-02" in run(*arguments, "--fail-if-expiring=2", "--fail-if-waste=0", code=4).stderr
    assert "ended on" in run(*arguments, "--today=2026-05-03", "--fail-if-expiring=0", code=4).stderr


def test_waste_wins_over_a_saving_that_is_left():
    arguments = (saved(log({"a": 5, "b": 1})), "--prices", menu("reserved-1y"), "--fail-if-saving=0")
    arguments += ("--commitments", held(ending_on("2027-01-01", 3, "b")))
    run("recommend", *arguments, code=3)
    run("recommend", *arguments, "--fail-if-waste=0", code=5)


# Quotas and the floor


def windows(machines):
    """No other size serves them."""
    return log(machines, region="us-east-1", os="windows")


def test_what_a_monthly_quota_leaves_out_waits_for_the_next_months():
    result = advisor.recommend(windows(50), prices=menu("reserved-1y"), today=END)
    assert steps(result) == [("2026-04-05", "buy", 20), ("2026-05-01", "buy", 20), ("2026-06-01", "buy", 10)]
    assert "--quota ec2=COUNT" in codes(result)["quota"]
    raised = advisor.recommend(windows(50), prices=menu("reserved-1y"), today=END, quotas={"ec2": 50})
    assert (steps(raised), "quota" in codes(raised)) == ([("2026-04-05", "buy", 50)], False)


def test_a_ladder_and_the_later_steps_share_a_months_quota():
    """The ladder's second step takes 10 of May's 20, so the other 30 machines are 10 then and 20 in June."""
    result = advisor.recommend(windows(50), prices=menu("reserved-1y"), ladder=2, today=END)
    assert steps(result) == [
        ("2026-04-05", "buy", 10),
        ("2026-05-01", "buy", 10),
        ("2026-05-05", "buy", 10),
        ("2026-06-01", "buy", 20),
    ]
    assert not any("go past it" in warning for warning in result.warnings)


def test_a_part_of_a_ladder_does_not_wait_for_a_month_that_is_full():
    queued = held("2026-05-20,reserved-1y,aws,us-east-1,m5.large,windows,18")
    result = advisor.recommend(
        windows(30), prices=menu("reserved-1y"), commitments=queued, ladder=3, today=END
    )
    assert steps(result) == [("2026-04-05", "buy", 8), ("2026-06-05", "buy", 4)]


def test_or_goes_to_a_plan_that_has_no_quota():
    result = reviewed(windows(50), prices=menu("reserved-1y", "savings-1y"), today=END)
    assert sorted(bought(result)) == [("reserved-1y", "m5.large", 20), ("savings-1y", None, 30 * 0.73)]


@pytest.mark.parametrize(("day", "count", "today"), [("04-02", 15, 5), ("03-02", 15, 20), ("03-02", 25, 25)])
def test_this_months_purchases_count_and_a_larger_one_shows_a_raised_quota(day, count, today):
    listed = held(f"2026-{day},reserved-1y,aws,us-east-1,m5.large,windows,{count}")
    result = reviewed(windows(60), prices=menu("reserved-1y"), commitments=listed, today=END)
    assert bought(result) == [("reserved-1y", "m5.large", today)]


def test_usage_with_no_region_is_not_cut_but_warned_of():
    result = advisor.recommend(log(50), prices=menu("reserved-1y"))
    assert (bought(result), "go past it" in codes(result)["quota"]) == (
        [("reserved-1y", "m5.large", 50)],
        True,
    )


def test_rds_reservations_are_named_in_larger_sizes_to_stay_within_forty():
    rows = [
        bills.aws_row(f"InstanceUsage:{size}", count, price, "CreateDBInstance:0014", "AmazonRDS")
        for size, count, price in (("db.r6g.4xl", 10, 1.798), ("db.r6g.large", 1, 0.225))
    ]
    result = reviewed(bills.aws("cur", *rows))
    assert {p.sku: p.quantity for p in result.purchases} == {"db.r6g.4xlarge": 10, "db.r6g.large": 1}


def test_the_rds_quota_counts_all_that_is_held_and_does_not_wait():
    usage = log({"db.m5.large": 60}, region="us-east-1", service="rds", engine="sqlserver-web-li")
    prices = write(
        "p.csv",
        f"service,{PRICE_HEADER}",
        *(f"rds,*,*,*,*,{plan},USD," for plan in ("on-demand,on_demand,,0,1", "r3,reserved,36,0,0.5")),
    )
    listed = held("2026-01-01,r3,aws,us-east-1,db.m5.large,,30,rds,sqlserver-web-li", more=",service,engine")
    assert steps(advisor.recommend(usage, prices=prices, commitments=listed, today=END)) == [
        ("2026-04-05", "buy", 10)
    ]


def test_a_line_that_saves_under_the_floor_is_not_advised():
    """One small machine saves 0.004 x 8,760 = 35 in its year."""
    rows = [
        f"*,*,{sku},*,{plan},USD,"
        for sku, price in (("small", 0.01), ("large", 1))
        for plan in (f"on-demand,on_demand,,0,{price}", f"r,reserved,12,0,{0.6 * price}")
    ]
    arguments = (saved(log({"small": 1, "large": 1})), "--prices", write("p.csv", PRICE_HEADER, *rows))
    result = answer("recommend", *arguments)
    assert ([p["sku"] for p in result["purchases"]], result["min_saving"]) == (["large"], 50)
    assert result["passed"][0]["reason"] == "a purchase would save under the floor of 50"
    assert "would save under 50 over its term" in screen(*arguments, "--details")
    assert len(answer("recommend", *arguments, "--min-saving", 20)["purchases"]) == 2


@pytest.mark.parametrize("quota", ["ec2", "s3=4", "ec2=-1", "ec2=1.5"])
def test_a_quota_that_cannot_be_read(quota):
    result = run("recommend", saved(log(1)), "--quota", quota, code=1 if "=" in quota else 2)
    assert "--quota" in result.stderr


# The first screen and the page


def test_the_verdict_has_its_period_and_the_next_line_the_year():
    arguments = (saved(log(10)), "--prices", menu("reserved-3y"), "--today", END.date())
    text = screen(*arguments, "--commitments", held("2023-08-01,reserved-3y,,,m5.large,,6"))
    now, year = (f"{count * 0.43 * 26280:,.0f} USD" for count in (4, 10))
    assert re.match(
        rf"Commit {now} now to save an expected \S+ over 36 months .*plan commits {year} in all", text
    )


def test_the_riskiest_line_is_never_folded_away():
    series = {f"steady{n}": 20 + n for n in range(12)}
    series["fickle"] = np.random.default_rng(0).poisson(5, 13).repeat(168)[: len(HOURS)] + 2
    arguments = (saved(log(series)), "--prices", menu("reserved-3y"), "--html", "page.html")
    purchases = answer("recommend", *arguments)["purchases"]
    assert max(purchases, key=lambda p: p["chance_of_loss"])["sku"] == purchases[-1]["sku"] == "fickle"
    assert "x fickle: reserved-3y" in screen(*arguments)
    assert "x fickle</td>" in Path("page.html").read_text("utf-8").partition("Saving against")[0]


def test_a_reason_names_workloads_and_the_votes_are_under_details():
    frames = [log({"m5.large": 9, "c5.large": 2}, account="web"), log({"m5.large": 1}, account="dev")]
    arguments = (saved(pd.concat(frames)), "--prices", menu("savings-1y"), "--html", "page.html")
    (purchase,) = answer("recommend", *arguments)["purchases"]
    assert purchase["reason"].startswith("It covers m5.large and c5.large, in web and dev.")
    assert "forecasts expect" not in screen(*arguments) + Path("page.html").read_text("utf-8")
    assert "forecasts expect" in screen(*arguments, "--details")


@pytest.mark.parametrize(
    ("rows", "more", "label"),
    [
        ((), (), "it would stand idle"),
        ((), ("--max-coverage", 50), "past your limits"),
        ((ending_on("2026-06-01", 6),), (), "left to later steps"),
    ],
)
def test_the_chart_of_amounts_says_what_holds_the_advice_back(rows, more, label):
    arguments = (saved(log(10)), "--prices", menu("reserved-1y", "reserved-3y"), "--commitments", held(*rows))
    run("recommend", *arguments, *more, "--html", "page.html")
    page = Path("page.html").read_text("utf-8")
    assert label in page.partition("Saving against")[2].partition("</figure>")[0]
    if rows:
        assert re.search(
            r"6 x m5.large.*?2026-06-01.*?renewed.*?then 6 x m5.large.*?from 2026-06-01", page, re.S
        )


def test_the_timeline_does_not_let_go_what_no_price_can_judge():
    usage = log({"m5.large": 4, "zz9.large": 3}, region="us-east-1")
    row = "2025-08-01,ri-standard-1y-no-upfront,aws,us-east-1,zz9.large,linux,3"
    result = advisor.recommend(usage, commitments=held(row), today=END)
    assert [state.on_expiry for state in result.held] == [None]
    assert [term.then for term in result.timeline if term.part == "held"] == [""]


def test_the_portfolios_page_leads_with_figures():
    page = advisor.portfolio(EXAMPLES / "company", today="2026-12-02").to_html()
    assert page.index('class="tiles"') < page.index("<figure") < page.index("<details") < page.index("<pre>")


def test_results_give_the_json_and_the_page_of_their_commands():
    usage = saved(log(10))
    prices = menu("reserved-1y")
    for command in ("recommend", "budget", "portfolio"):
        result = getattr(advisor, command)(usage, prices=prices)
        printed = run(command, usage, "--prices", prices, "--format=json", "--html=page.html").stdout
        assert (result.to_json(), result.to_html()) == (printed, Path("page.html").read_text("utf-8"))
    assert '"hours"' in advisor.read_usage(usage).to_json()


def test_a_schedule_that_is_neither_lines_nor_a_file():
    assert "No such file" in refusal("recommend", saved(log(1)), "--schedule", "my schedule.txt")
    assert "the schedule, line 2" in refusal(
        "recommend", saved(log(1)), "--schedule", "all ends 2027-01-01\nsoon"
    )


# Laws


@seeds
def test_the_months_hold_every_steps_payments(seed):
    usage, settings = company(seed)
    result = advisor.recommend(usage, **settings)
    months = result.to_frame("months")
    assert result.purchases or result.later
    for part, purchases in (("new", result.purchases), ("later", result.later)):
        assert months[f"{part}_payments"].sum() == pytest.approx(sum(p.total_commitment for p in purchases))
        upfront = dict.fromkeys(months["month"], 0.0)
        for purchase in purchases:
            upfront[f"{purchase.date:%Y-%m}"] += purchase.upfront
        assert months[f"{part}_upfront"].tolist() == pytest.approx(list(upfront.values()))
    parts = ["left_on_demand", "held_payments", "new_payments", "later_payments"]
    assert months["cost"].tolist() == pytest.approx(months[parts].sum(axis=1).tolist())
    assert (months["amortised_low"] <= months["amortised_cost"]).all()
    assert (months["amortised_cost"] <= months["amortised_high"]).all()
    assert result.year.committed == pytest.approx(months[["new_payments", "later_payments"]].sum().sum())


@seeds
def test_every_step_is_expected_to_pay_and_comes_in_its_turn(seed):
    usage, settings = company(seed)
    result = advisor.recommend(usage, **settings)
    assert all(p.expected_saving > result.min_saving for p in (*result.purchases, *result.later))
    assert {p.date for p in result.purchases} <= {result.today}
    assert all(result.today < p.date < result.today + pd.Timedelta(days=365) for p in result.later)
    assert all(a.date <= b.date for a, b in pairwise(result.later))
    reserved = pd.DataFrame(
        [(f"{p.date:%Y-%m}", p.quantity) for p in (*result.purchases, *result.later) if p.sku]
    )
    assert reserved.empty or reserved.groupby(0)[1].sum().max() <= 20
