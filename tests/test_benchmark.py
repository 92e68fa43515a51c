"""Three years of real demand, against costs worked out independently."""

import numpy as np
import pandas as pd
import pytest

import advisor
from helpers import RATES

LOGS = ("forward", "backward")


def replay(shared, log, menu):
    usage = shared / f"data/demand/shavedice_{log}.csv.gz"
    return advisor.backtest(usage, prices=shared / f"benchmark/prices/{menu}.csv")


def test_reference_costs_and_required_capture(shared):
    reference = pd.read_csv(shared / "benchmark/reference.csv", index_col=["log", "menu"])
    captures = {log: [] for log in LOGS}
    for log in LOGS:
        for menu in RATES:
            result = replay(shared, log, menu)
            for name, cost in reference.loc[log, menu].items():
                tolerance = 1e-3 if name == "hindsight" else 1e-6
                assert result.policy(name).cost == pytest.approx(cost, rel=tolerance), (log, menu, name)
            captures[log].append(result.policy("advisor").capture)
    assert np.mean(captures["forward"]) >= 0.84
    assert np.mean(captures["backward"]) >= 0.64
    assert np.mean(list(captures.values())) >= 0.75
    assert np.min(list(captures.values())) >= 0.30


def test_the_mixed_menu_saves_a_third(shared):
    assert np.mean([replay(shared, log, "mixed").policy("advisor").savings_rate for log in LOGS]) >= 0.33
