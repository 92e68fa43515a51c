import io

import numpy as np
import pandas as pd
import pytest

import advisor
from helpers import (
    DAYTIME,
    EXAMPLES,
    HELD_HEADER,
    HOURS,
    OFFICE,
    PRICE_HEADER,
    answer,
    bought,
    few_quick,
    log,
    menu,
    refusal,
    reviewed,
    run,
    saved,
    write,
)

END = pd.Timestamp("2026-04-05", tz="UTC")


@pytest.mark.parametrize(
    ("machines", "quantity"),
    [(10, 10), (10 * OFFICE, 0), (4 + 6 * DAYTIME, 4), (10 * (HOURS < 83 * 24), 0)],
    ids=["always on", "office hours", "base with peaks", "stopped a week ago"],
)
def test_shapes(machines, quantity):
    result = advisor.recommend(log(machines), prices=menu("reserved-1y"))
    expected = [("reserved-1y", "m5.large", quantity)] if quantity else []
    assert bought(result) == expected
    assert not result.later
    assert ("Commit to nothing" in result.verdict) == (not quantity)


@pytest.mark.parametrize("plan", few_quick(["reserved-1y", "reserved-3y"]))
@pytest.mark.parametrize(("period", "busy"), [(30, 5), (30, 10), (45, 14)])
def test_a_recurring_batch_is_not_growth(plan, period, busy):
    for days in (2 * period - 1, 2 * period, 3 * period):
        usage = log(2 + 50 * (np.arange(24 * days) // 24 % period >= period - busy))
        result = advisor.recommend(usage, prices=menu(plan))
        assert (bought(result), result.later) == ([(plan, "m5.large", 2)], ())


def test_machines_on_a_timetable_are_covered_if_they_run_enough():
    for machines in (10 * (HOURS // 24 % 7 < 5), 10 * (HOURS % 24 < 18)):
        assert reviewed(log(machines), prices=menu("reserved-1y")).purchases[0].quantity == 10


def random_fleet(seed):
    draw = np.random.default_rng(seed)
    hours = np.arange(24 * draw.integers(30, 120))
    series = {}
    for sku in draw.choice(["m5.large", "m5.xlarge", "c5.large", "r5.large", "g5.xlarge"], 3, replace=False):
        size = draw.integers(1, 30)
        shapes = (
            np.full(len(hours), size),
            draw.poisson(size * (1 + 0.5 * np.sin(hours / 3.82))),
            size * ((hours // 24 + draw.integers(2)) % 2),
            size * ((hours + draw.integers(24)) % 24 < draw.integers(6, 22)),
            np.linspace(size, draw.integers(1, 30), len(hours)).round(),
            size * (hours > draw.integers(len(hours))),
        )
        series[str(sku)] = shapes[draw.integers(len(shapes))]
    return log(series, region="us-east-1")


@pytest.mark.parametrize("seed", few_quick(range(24), 6))
def test_at_real_prices_each_purchase_has_a_majority_and_pays(seed):
    settings = [{}, {"kinds": "savings-plan"}, {"max_upfront": 3000}][seed % 3]
    result = advisor.recommend(random_fleet(seed), **settings)
    assert result.purchases or result.later or result.passed
    for purchase in (*result.purchases, *result.later):
        assert purchase.votes >= 2
        assert purchase.expected_saving > 0


def test_the_money_of_ten_steady_machines():
    (purchase,) = advisor.recommend(log(10), prices=menu("reserved-1y")).purchases
    assert purchase.date == END
    assert purchase.total_commitment == purchase.worst_case_loss == pytest.approx(10 * 0.62 * 8760)
    assert purchase.saving_if_usage_holds == pytest.approx(10 * 0.38 * 8760)
    assert 0 < purchase.expected_saving < purchase.saving_if_usage_holds
    assert purchase.saving_if_usage_falls == pytest.approx(
        {"10": 2.8 * 8760, "30": 0.8 * 8760, "50": -1.2 * 8760}
    )
    assert purchase.break_even_date == END + pd.Timedelta(days=227)  # 0.62 x 365 = 226.3
    assert "3 of 3 forecasts" in purchase.evidence
    assert purchase.reason == "It covers m5.large. Last week that would have kept it 100% used."


def test_the_first_year_saves_most_since_risk_builds_up():
    (purchase,) = advisor.recommend(log(10), prices=menu("reserved-3y")).purchases
    assert purchase.expected_saving / 3 < purchase.expected_first_year_saving < 10 * 0.57 * 8760
    # Work of 90 days ends at 4% a year, which leaves ln(1 + 0.12) / 0.12 of the term. It is also cut back.
    lasting = 10 * np.log(1.12) / 0.12
    assert 0.95 * lasting < purchase.expected_saving / 26280 + 4.3 < lasting


def test_a_savings_plan_is_money_at_plan_rates():
    assert bought(reviewed(log(10), prices=menu("savings-1y"))) == [("savings-1y", None, 7.3)]


@pytest.mark.parametrize("seed", few_quick(range(8), 3))
def test_no_hour_is_saved_twice_and_advice_is_not_repeated(seed):
    draw = np.random.default_rng(seed)
    series = {f"s{n}": draw.integers(1, 30) + draw.poisson(5 * n, len(HOURS)) for n in range(seed % 4 + 1)}
    usage = saved(log(series))
    prices = menu()
    text = run("recommend", usage, "--prices", prices, "--format", "csv").stdout
    rows = pd.read_csv(io.StringIO(text))
    machines = np.where(
        rows["kind"] == "reserved", 1, rows["plan"].map({"savings-3y": 0.51, "savings-1y": 0.73})
    )
    total = sum(series.values())
    assert total.min() - 0.01 <= (rows["quantity"] / machines).sum() <= np.quantile(total, 0.6) + 0.01
    assert not rows.duplicated(["plan", "sku"]).any()
    again = answer("recommend", usage, "--prices", prices, "--commitments", write("held.csv", text))
    assert again["purchases"] == []


def test_held_commitments_reduce_the_advice():
    held = write("held.csv", HELD_HEADER, "2026-02-01,reserved-1y,,,m5.large,,6")
    result = advisor.recommend(log(10), prices=menu("reserved-1y"), commitments=held)
    assert bought(result) == [("reserved-1y", "m5.large", 4)]
    assert [(h.utilisation, h.end) for h in result.held] == [(1, pd.Timestamp("2027-02-01", tz="UTC"))]


def test_expiring_commitments_are_renewed_or_let_go():
    held = write(
        "held.csv", HELD_HEADER, "2025-04-20,reserved-1y,,,kept,,10", "2025-04-25,reserved-1y,,,gone,,5"
    )
    usage = log({"kept": 10, "gone": 5 * (HOURS < 500)})
    result = advisor.recommend(usage, prices=menu("reserved-1y"), commitments=held)
    assert not result.purchases
    assert [(h.covers, h.on_expiry) for h in result.held] == [("kept", "renew"), ("gone", "let go")]
    assert result.held[1].monthly_waste == pytest.approx(5 * 0.62 * 730)
    assert [(p.action, p.sku, p.quantity, f"{p.date:%F}") for p in result.later] == [
        ("renew", "kept", 10, "2026-04-20")
    ]


def test_new_machines_are_bought_on_the_day_that_was_promised():
    def advice(days):
        hours = np.arange(24 * days)
        return advisor.recommend(log(20 + 5 * (hours >= 80 * 24)), prices=menu("reserved-1y"))

    today = advice(88)
    assert bought(today) == [("reserved-1y", "m5.large", 20)]
    # Two of three voters back them, which takes three weeks of evidence from day 80.
    assert [(p.quantity, f"{p.date:%F}") for p in today.later] == [(5, "2026-04-16")]
    assert [advice(days).purchases[0].quantity for days in (100, 101)] == [20, 25]


@pytest.mark.parametrize(
    ("predictors", "threshold"),
    [(["weekly-profile"], 2716), (["weekly-profile", "recent-average"], 906)],
    ids=["Algorithm 2: ceil(0.5 B)", "Algorithm 4: ceil(0.5 B / 3)"],
)
def test_thresholds_are_the_papers(predictors, threshold):
    settings = {"prices": menu("reserved-1y"), "predictors": predictors, "caution": 0.5}
    assert not reviewed(log(1, threshold - 1), **settings).purchases
    assert reviewed(log(1, threshold), **settings).purchases


def test_the_default_is_a_cautious_vote_with_a_regression():
    result = advisor.recommend(log(1), prices=menu())
    voters = result.predictors
    assert len(voters) >= 3
    assert any("sklearn" in name for name in voters)
    assert result.purchases[0].caution > 0


@pytest.mark.slow
def test_randomized_advice_follows_its_seed():
    def buys(seed):
        settings = {"algorithm": "randomized", "caution": 1, "seed": seed}
        return bool(advisor.recommend(log(1, 800), prices=menu("reserved-1y"), **settings).purchases)

    outcomes = [buys(seed) for seed in range(8)]
    assert outcomes == [buys(seed) for seed in range(8)]
    assert set(outcomes) == {True, False}


def test_thirty_days_are_enough_and_ten_are_not():
    assert advisor.recommend(log(10, 30 * 24), prices=menu("reserved-1y")).purchases[0].quantity == 10
    short = advisor.recommend(log(10, 10 * 24), prices=menu("reserved-1y"))
    assert not short.purchases
    assert "11 more day" in short.verdict


def test_a_long_term_comes_with_the_best_shorter_one():
    result = advisor.recommend(log(10), prices=menu())
    assert {p.term_months for p in result.purchases} == {36}
    assert any("far longer" in warning for warning in result.warnings)
    capped = advisor.recommend(log(10), prices=menu(), max_term=12)
    assert [(p.plan, p.quantity) for p in result.shorter_term] == [("reserved-1y", 10)]
    assert bought(capped) == [("reserved-1y", "m5.large", 10)]


def test_an_unpriced_sku_is_listed_with_its_hours():
    result = answer("recommend", saved(log({"m5.large": 2, "zz9.large": 3})))
    assert [(gap["sku"], gap["hours"]) for gap in result["unpriced"]] == [("zz9.large", 3 * 2160)]
    assert any("advisor prices update" in warning for warning in result["warnings"])


def test_a_list_price_alone_gives_a_marked_estimate():
    (purchase,) = reviewed(log({"zz9.large": 3}, list_price=0.1)).purchases
    assert purchase.estimated


def test_a_real_quote_is_preferred_to_an_estimate():
    (purchase,) = reviewed(log(3, region="eu-west-1"), max_term=12, cost_of_capital=0).purchases
    assert (purchase.kind, purchase.estimated) == ("reserved", False)


def test_two_currencies_are_never_added():
    rows = [
        f"*,*,{sku},*,{plan},{currency},"
        for sku, currency in (("a", "USD"), ("b", "EUR"))
        for plan in ("on-demand,on_demand,,0,1", "r,reserved,12,0,0.6")
    ]
    arguments = (saved(log({"a": 1, "b": 2})), "--prices", write("p.csv", PRICE_HEADER, *rows))
    assert "--currency" in refusal("recommend", *arguments)
    result = answer("recommend", *arguments, "--currency", "EUR")
    assert (result["currency"], [p["sku"] for p in result["purchases"]]) == ("EUR", ["b"])


def test_the_example_shows_each_kind_of_workload():
    result = answer("recommend", EXAMPLES / "usage.csv")
    assert {p["provider"] for p in result["purchases"]} == {"aws", "azure"}
    reasons = {p["pool"].split()[0]: p["reason"] for p in result["passed"]}
    assert "stopped" in reasons["r4.large"]


@pytest.mark.slow
def test_five_hundred_pools_stay_short():
    usage = saved(log({f"sku{n}": 1 + n % 7 for n in range(500)}, 30 * 24))
    lines = run("recommend", usage, "--prices", menu("reserved-1y")).stdout.splitlines()
    assert len(lines) < 60
    assert max(map(len, lines)) <= 80


def test_real_demand_gets_advice(shared):
    result = answer(
        "recommend",
        shared / "data/demand/shavedice_forward.csv.gz",
        *("--prices", shared / "benchmark/prices/mixed.csv"),
    )
    assert result["purchases"]
    assert all(p["expected_saving"] > 0 and 2 * p["votes"] >= p["voters"] for p in result["purchases"])
