"""Real demand, against costs worked out independently."""

import pandas as pd
import pytest

import advisor
from helpers import RATES

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("benchmark")]
#: The logs that have a least capture of their own.
FLEETS = {"firefox_ci": 0.79, "jenkins_bill": 0.68}


@pytest.fixture(scope="module")
def reference(shared):
    files = (
        pd.read_csv(shared / f"benchmark/{name}.csv")
        for name in ("reference", "reference_more", "reference_fleets")
    )
    costs = pd.concat(files).replace({"log": {name: f"shavedice_{name}" for name in ("forward", "backward")}})
    return costs.set_index(["log", "menu"]).sort_index()


def replay(shared, log, menu, policies):
    usage = shared / f"data/demand/{log}.csv.gz"
    prices = shared / f"benchmark/prices/{menu}.csv"
    return advisor.backtest(usage, prices=prices, policies=policies)


def test_reference_costs_and_required_capture(shared, reference):
    captures = {}
    for (log, menu), costs in reference.query("menu in @RATES").iterrows():
        result = replay(shared, log, menu, ["advisor", *costs.index])
        for name, cost in costs.items():
            tolerance = 1e-3 if name == "hindsight" else 1e-6
            assert result.policy(name).cost == pytest.approx(cost, rel=tolerance), (log, menu, name)
        captures[log, menu] = {name: result.policy(name).capture for name in ("advisor", "lookback-60")}
    cases = pd.DataFrame(captures).T
    logs = cases.groupby(level=0).mean()
    assert len(cases) == 10 * len(RATES)
    assert logs["advisor"].drop(list(FLEETS)).mean() >= 0.87
    assert logs["advisor"].filter(like="shavedice").mean() >= 0.80
    assert all(logs["advisor"][log] >= least for log, least in FLEETS.items())
    assert cases["advisor"].min() >= 0.30
    assert (logs["lookback-60"] - logs["advisor"]).max() <= 0.06


def test_hindsight_and_capture_on_the_mixed_menu(shared):
    """The reference's hindsight is planned on a sample too, so the two agree only closely."""
    expected = pd.read_csv(shared / "benchmark/reference_mixed.csv", index_col="log")
    saved = pd.DataFrame(
        {p.name: p.savings_rate for p in replay(shared, log, "mixed", ["advisor", "hindsight"]).policies}
        for log in expected.index
    ).set_axis(expected.index)
    assert saved["hindsight"].tolist() == pytest.approx(expected["hindsight"].tolist(), rel=0.02)
    assert saved["advisor"].drop(list(FLEETS)).mean() >= 0.38
    assert (saved["advisor"] / saved["hindsight"])[expected["cloud"]].mean() >= 0.83
