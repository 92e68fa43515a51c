"""A backtest tells a good predictor from a bad one."""

import re

import numpy as np
import pytest

import advisor
from helpers import few_quick, log, menu

DAYS = 140


class Multiple:
    """So many times the peak so far."""

    def __init__(self, factor):
        self.factor = factor
        self.name = f"{factor:g}-times-peak"

    def predict(self, history, horizon):
        return np.full(horizon, self.factor * history.max())


class Oracle:
    name = "oracle"

    def __init__(self, series):
        self.series = series

    def predict(self, history, horizon):
        return np.resize(self.series[len(history) :], horizon)


def tried(series, *predictors):
    result = advisor.backtest(log(series), prices=menu("reserved-1y"), predictors=predictors, review_days=28)
    return result, {each.name: each for each in result.predictors}


def test_level_errors_by_hand():
    """Ten machines always run. Forecasting 15 adds five levels that never do, and 8 leaves out two."""
    _, by_name = tried(np.full(24 * DAYS, 10), Multiple(1), Multiple(1.5), Multiple(0.8))
    ranked = [by_name[f"{factor}-times-peak"] for factor in (1, 0.8, 1.5)]
    assert [each.level_error for each in ranked] == pytest.approx([0, 0.2, 0.5])
    assert ranked[0].rank < ranked[1].rank < ranked[2].rank


def test_the_right_mean_with_the_wrong_levels_is_a_miss():
    """Half the hours have 20 machines and half none. A flat 10 has each of 20 levels wrong half the time."""
    _, by_name = tried(20 * (np.arange(24 * DAYS) % 24 < 12), Multiple(0.5))
    flat = by_name["0.5-times-peak"]
    assert (flat.forecast_error, flat.level_error) == pytest.approx((0, 1))


@pytest.mark.parametrize("seed", few_quick(range(4)))
def test_ten_times_the_peak_is_last_and_the_truth_first(seed):
    draw = np.random.default_rng(seed)
    day = np.arange(24 * DAYS) / 24
    series = draw.poisson(30 + (-1) ** seed * day / 7 + 5 * np.sin(2 * np.pi * day))
    _, by_name = tried(series, "yearly-average", "seasonal", Multiple(10), Oracle(series))
    ranks = {name: each.rank for name, each in by_name.items()}
    assert ranks.pop("oracle") == 1
    assert ranks.pop("10-times-peak") > max(ranks.values())


def test_a_sentence_says_what_adding_a_predictor_would_have_done():
    """With two voters both must agree, so one that expects nothing stops every purchase."""
    series = np.full(24 * DAYS, 10)
    result, _ = tried(series, "seasonal", Multiple(0))
    without, _ = tried(series, "seasonal")
    lost = result.policy("advisor").cost - without.policy("advisor").cost
    (sentence,) = result.effects
    found = re.fullmatch(
        r"Adding 0-times-peak to the vote of seasonal would not have helped, costing (.+) USD more\.",
        sentence,
    )
    assert float(found[1].replace(",", "")) == pytest.approx(lost, abs=1)
    assert lost > 0
    assert without.effects == ()
