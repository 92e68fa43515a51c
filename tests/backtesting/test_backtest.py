import io

import numpy as np
import pandas as pd
import pytest

import advisor
from advisor.backtesting import hindsight
from advisor.backtesting.backtest import POLICIES
from advisor.backtesting.rules import RULES
from helpers import HELD_HEADER, RATES, START, answer, few_quick, log, menu, refusal, run, saved, write


def changing(days=500, seed=1):
    """Growth, a retirement and a seasonal load."""
    draw = np.random.default_rng(seed)
    day = np.arange(24 * days) / 24
    return {
        "a": draw.poisson(10 + day / 6),
        "b": draw.poisson(15, len(day)) * (day < 300),
        "c": 3 + draw.poisson(6 + 5 * np.sin(day / 30)),
    }


def naive_cost(series, purchases, first):
    """Hour by hour, with every machine at 1 on demand. Shares no code with the product."""
    terms = [((p.date.tz_localize(None) - START) // pd.Timedelta(hours=1), p) for p in purchases]
    total = 0.0
    for hour in range(first, len(series["a"])):
        active = [p for start, p in terms if start <= hour < start + 8760 * int(p.plan[-2])]
        left = 0.0
        for sku, machines in series.items():
            reserved = [p for p in active if p.sku == sku]
            left += max(machines[hour] - sum(p.quantity for p in reserved), 0)
            total += sum(p.quantity * RATES[p.plan] for p in reserved)
        for plan in (p for p in active if p.kind == "savings_plan"):
            left = max(left - plan.quantity / RATES[plan.plan], 0)
            total += plan.quantity
        total += left
    return total


def ledger(result, before=None):
    purchases = result.policy("advisor").purchases
    return [(p.date, p.plan, p.sku, p.quantity) for p in purchases if before is None or p.date <= before]


@pytest.mark.parametrize(
    "plans", few_quick([["reserved-1y"], ["savings-1y"], []]), ids=["reserved", "savings", "mixed"]
)
def test_a_naive_biller_agrees_with_every_ledger(plans):
    series = changing()
    result = advisor.backtest(log(series), prices=menu(*plans), policies=POLICIES)
    for policy in result.policies:
        assert policy.cost == pytest.approx(naive_cost(series, policy.purchases, 56 * 24), rel=1e-9)
        assert result.policy("hindsight").cost <= policy.cost + 1e-6
    assert result.policy("hindsight").is_bound is False


@pytest.mark.parametrize(
    "settings", few_quick([{}, {"caution": "auto"}, {"algorithm": "randomized", "seed": 3}])
)
def test_the_future_changes_no_earlier_purchase(settings):
    series = changing(240)
    cut = 140 * 24
    settings = settings | {
        "prices": menu("reserved-1y", "savings-1y"),
        "warmup_days": 56,
        "policies": "advisor",
    }
    date = (START + pd.Timedelta(hours=cut)).tz_localize("UTC")
    whole = ledger(advisor.backtest(log(series), **settings), date)
    future = np.arange(240 * 24) >= cut
    changed = {sku: np.where(future, values[::-1] * 3, values) for sku, values in series.items()}
    assert len(whole) > 1
    assert ledger(advisor.backtest(log(changed | {"new": 50 * future}), **settings), date) == whole
    shortened = {sku: values[: cut + 1] for sku, values in series.items()}
    assert ledger(advisor.backtest(log(shortened), **settings)) == whole


@pytest.mark.slow
@pytest.mark.parametrize("plans", [["reserved-1y"], []], ids=["reserved", "mixed"])
def test_recommend_is_the_replays_last_step(plans):
    usage = log(changing())
    prices = menu(*plans)
    result = advisor.backtest(usage, prices=prices, policies="advisor")
    purchases = result.policy("advisor").purchases
    busy = 0
    for date in pd.date_range(result.start, result.end, freq="7D")[::3]:
        earlier = [f"{p.date:%F},{p.plan},,,{p.sku or ''},,{p.quantity}" for p in purchases if p.date < date]
        past = usage[usage["timestamp"] < date.tz_localize(None)]
        advice = advisor.recommend(past, prices=prices, commitments=write("held.csv", HELD_HEADER, *earlier))
        expected = {(p.plan, p.sku, p.quantity) for p in purchases if p.date == date}
        assert {(p.plan, p.sku, p.quantity) for p in advice.purchases} == expected, date
        busy += bool(expected)
    assert busy > 2


def test_the_figures_of_a_policy_by_hand():
    """Ten machines for 100 days, then five for 20. Ten are reserved on day 56."""
    hours = np.arange(120 * 24)
    result = advisor.backtest(log(10 - 5 * (hours >= 2400)), prices=menu("reserved-1y"), warmup_days=56)
    ours = result.policy("advisor")
    used = (44 * 10 + 20 * 5) * 24
    assert result.policy("on-demand").cost == used
    assert (ours.cost, ours.waste) == pytest.approx((6.2 * 64 * 24, 3.1 * 20 * 24))
    assert (ours.coverage, ours.utilisation) == pytest.approx((1, used / (640 * 24)))
    assert ours.still_owed == pytest.approx(6.2 * (365 - 64) * 24)
    assert ours.savings_rate == pytest.approx(1 - ours.cost / used)
    assert any("cannot show" in warning for warning in result.warnings)


@pytest.mark.parametrize("plan", few_quick(RATES, 2))
def test_flat_demand_is_fully_covered(plan):
    ours = advisor.backtest(log(10, 800 * 24), prices=menu(plan)).policy("advisor")
    assert (ours.coverage, ours.capture) == pytest.approx((1, 1))


def test_a_rule_that_wins_is_named():
    result = advisor.backtest(log(10), prices=menu("reserved-1y"), predictors="weekly-profile", caution=1)
    assert "5 of 5 simple rules beat it" in result.verdict


def test_the_verdict_counts_the_rules_that_cost_less():
    result = advisor.backtest(log(changing(200)), prices=menu("reserved-1y"), policies=POLICIES)
    ahead = sum(result.policy(name).cost < result.policy("advisor").cost for name in RULES)
    assert 0 < ahead < len(RULES)
    assert f"{ahead} of 5 simple rules beat it" in result.verdict


def test_hindsight_on_a_sample_is_labelled_billed_on_all_hours_and_near_the_best(monkeypatch):
    series = changing(200)
    settings = {"prices": menu("reserved-1y", "savings-1y"), "policies": "hindsight", "warmup_days": 56}
    exact = advisor.backtest(log(series), **settings)
    monkeypatch.setattr(hindsight, "LARGEST", 1000)
    sampled = advisor.backtest(log(series), **settings)
    best, near = (result.policy("hindsight") for result in (exact, sampled))
    assert near.cost == pytest.approx(naive_cost(series, near.purchases, 56 * 24), rel=1e-9)
    assert 0.97 * best.savings_rate < near.savings_rate < best.savings_rate
    assert ["Hindsight is an estimate" in " ".join(each.notes) for each in (exact, sampled)] == [False, True]


@pytest.mark.slow
def test_the_command_reports_variants_and_a_ledger():
    arguments = (saved(log(changing(150))), "--prices", menu())
    result = answer("backtest", *arguments)
    assert [v["caution"] for v in result["cautions"]] == [0, 0.1, 0.2, 0.5, 1]
    assert len(result["predictors"]) == 4
    assert all(0 < v["forecast_error"] < 1 for v in result["predictors"])
    rows = pd.read_csv(io.StringIO(run("backtest", *arguments, "--format", "csv").stdout))
    assert len(rows) == sum(len(policy["purchases"]) for policy in result["policies"])


def test_a_log_too_short_to_replay():
    assert "more days" in refusal("backtest", saved(log(1, 10 * 24)))
