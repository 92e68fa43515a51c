"""Seasons, dips, spikes and launches; steps; and ranges."""

import numpy as np
import pandas as pd
import pytest

import advisor
from helpers import DAYTIME, START, answer, few_quick, log, menu, run, saved


def days(count):
    return np.arange(24 * count) / 24


def advised(series, plan="reserved-1y", **settings):
    return advisor.recommend(log(np.asarray(series)), prices=menu(plan), **settings)


def total(purchases):
    return sum(purchase.quantity for purchase in purchases)


def noisy(count, seed=0, size=200):
    draw = np.random.default_rng(seed)
    weather = np.repeat(np.exp(draw.normal(0, 0.08, count)), 24)
    return draw.poisson(size * weather * (1 + 0.3 * np.sin(2 * np.pi * days(count))))


@pytest.mark.parametrize(("count", "first"), [(1080, 270), (520, 100), (760, 0), (430, 20)])
@pytest.mark.parametrize("plan", few_quick(["reserved-1y", "reserved-3y"], 2))
def test_a_yearly_season_is_not_bought_at_its_peak(count, first, plan):
    result = advised(20 + 80 * ((days(count) - first) % 365 < 92), plan)
    assert total(result.purchases) + total(result.later) == 20


def test_a_step_that_stayed_is_no_season():
    assert total(advised(20 + 40 * (days(520) > 80) + 40 * (days(520) > 330)).purchases) == 100


def test_a_log_under_a_year_says_once_that_no_season_can_be_seen():
    counts = [sum("season" in text for text in advised(10 + 0 * days(n)).warnings) for n in (200, 400)]
    assert counts == [1, 0]


def test_a_dip_that_has_recovered_is_no_decline():
    assert total(advised(100 - 40 * (abs(days(120) - 106) < 7)).purchases) == 100


def test_a_spike_that_has_ended_is_never_bought():
    result = advised(20 + 80 * (abs(days(120) - 110) < 7), "reserved-3y")
    assert (total(result.purchases), result.later) == (20, ())


def test_a_launch_that_is_fading_is_not_bought():
    series = np.round(20 + 200 * np.exp(-(days(160) - 120) / 40) * (days(160) > 120))
    result = advised(series, "reserved-3y")
    assert series[-1] > 90
    assert total(result.purchases) + total(result.later) <= 30


def test_a_boom_is_not_bought_at_its_top():
    series = np.round(30 + 170 * np.exp((days(140) - 140) / 30))
    assert total(advised(series, "reserved-3y").purchases) < series[-24 * 14] * 0.6


def test_a_partly_reported_tail_is_named():
    result = advised(100 - 70 * (days(60) >= 59.75))
    assert any("partly reported" in text for text in result.warnings)


@pytest.mark.parametrize("machines", [1, 10])
def test_a_fixed_set_of_machines_is_bought_in_full(machines):
    result = advised(machines + 0 * days(31))
    assert (total(result.purchases), result.later) == (machines, ())


def test_a_young_moving_workload_is_bought_in_steps():
    young, old = (advised(noisy(count), "reserved-3y") for count in (45, 700))
    assert 0 < total(young.purchases) < 0.9 * total(old.purchases)
    assert len({step.date for step in young.later}) > 1
    assert "waits" in young.purchases[0].reason
    assert total(advised(noisy(45), "reserved-3y", caution=0.05).purchases) > total(young.purchases)


@pytest.mark.parametrize("seed", few_quick(range(3)))
@pytest.mark.parametrize("count", [60, 200, 420])
def test_a_day_or_two_more_moves_the_advice_by_under_four_percent(seed, count):
    series = noisy(count + 2, seed)
    amounts = [total(advised(series[: 24 * (count + more)]).purchases) for more in range(3)]
    assert amounts[1:] == pytest.approx([amounts[0]] * 2, rel=0.04)


def test_the_voters_can_disagree():
    (picture,) = advised(50 + 50 * (days(500) > 440)).pictures
    means = picture.forecasts[:300].mean()
    assert means.max() > 1.5 * means.min()


def test_ranges_are_in_every_output():
    arguments = (
        saved(log({"a": noisy(90), "b": 3 + 5 * DAYTIME})),
        "--prices",
        menu(),
        "--today",
        "2026-04-10",
    )
    result = answer("recommend", *arguments)
    for part in (result["totals"], *result["purchases"], *result["later"]):
        low, middle, high = (part["saving_range"][name] for name in ("low", "middle", "high"))
        assert low <= middle <= high
        assert low < part["expected_saving"] <= high
        assert (part["chance_of_loss"] > 0.105) <= (low < 0) <= (part["chance_of_loss"] > 0.095)
    assert result["totals"]["expected_saving"] == pytest.approx(
        sum(p["expected_saving"] for p in result["purchases"]), abs=0.1
    )
    assert f"{result['totals']['saving_range']['high']:,.0f}" in run("recommend", *arguments).stdout[:200]
    assert "saving_range_low" in run("recommend", *arguments, "--format=csv").stdout.partition("\n")[0]


def test_a_plugin_with_one_path_gets_a_range():
    class Same:
        name = "same"

        def predict(self, history, horizon):
            return np.resize(history.to_numpy()[-168:], horizon)

    found = advised(noisy(90), predictors=Same()).totals.saving_range
    assert found.low < found.middle < found.high


def test_a_backtest_bills_old_ranges_on_what_followed():
    """10 machines stop after 500 days. The advice of day 182 was used for the 318 days that were left."""
    result = advisor.backtest(log(10 * (days(600) < 500) + 1e-9), prices=menu("reserved-1y"))
    first = result.ranges[0]
    used = (START + pd.Timedelta(days=500) - first.date.tz_localize(None)) / pd.Timedelta(hours=1)
    assert first.real_saving == pytest.approx(10 * (min(used, 8760) - 0.62 * 8760))
