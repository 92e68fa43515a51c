"""Hooks, the built-in predictors, and plugins that misbehave."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import advisor
from advisor.usage.records import checked
from advisor_predictors import SklearnPredictor, WithRetirement
from helpers import DAYTIME, EXAMPLES, HOURS, answer, bought, log, menu, refusal, reviewed, saved, write

LAST_WEEK = EXAMPLES / "last-week-predictor/advisor_last_week.py"


def plugin(body, hook="advisor_predictors"):
    header = (
        "import numpy as np, pandas as pd, advisor, advisor_pricing",
        "class Mine:",
        "    name = 'mine'",
    )
    footer = ("@advisor.hookimpl", f"def {hook}(): return [Mine()]")
    return write("mine.py", *header, *(f"    {line}" for line in body.splitlines()), *footer)


def test_every_built_in_predictor_conforms():
    names = [item["name"] for item in answer("plugins")["plugins"] if "predictor" in item["kind"]]
    assert len(names) >= 10
    assert all(answer("plugins", "check", name)["passed"] for name in names)


def test_a_plugin_file_is_listed_checked_and_used():
    assert "last-week" in [item["name"] for item in answer("plugins", "--plugin", LAST_WEEK)["plugins"]]
    assert answer("plugins", "check", "last-week", "--plugin", LAST_WEEK)["passed"]
    result = advisor.recommend(log(3), prices=menu("reserved-1y"), plugins=LAST_WEEK, predictors="last-week")
    assert result.purchases[0].saving_range.high == pytest.approx(3 * 0.38 * 8760)


@pytest.mark.parametrize(
    ("forecast", "cause"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("np.full(horizon, np.nan)", "NaN"),
        ("-np.ones(horizon)", "negative"),
        ("np.ones(5)", "5 values"),
        ("None", "unusable"),
        ("advisor.Scenarios(np.ones((2, horizon)), [1, 1])", "weights"),
    ],
)
def test_a_broken_predictor_is_named_or_dropped(forecast, cause):
    mine = ("--plugin", plugin(f"def predict(self, history, horizon): return {forecast}"))
    arguments = (saved(log(2)), "--prices", menu("reserved-1y"), *mine, "--predictor", "mine")
    for message in (refusal("recommend", *arguments), refusal("plugins", "check", "mine", *mine)):
        assert "mine" in message
        assert cause in message
    result = answer("recommend", *arguments, "--predictor", "weekly-profile")
    assert result["purchases"][0]["voters"] == 1
    assert any("Dropped" in warning and "mine" in warning for warning in result["warnings"])


def test_a_predictor_can_neither_alter_the_past_nor_spoil_the_json():
    mine = plugin(
        "def predict(self, history, horizon): print('hi'); history[:] = 0; return np.zeros(horizon)"
    )
    voters = [f"--predictor={name}" for name in ("mine", "weekly-profile", "recent-average")]
    result = answer("recommend", saved(log(2)), "--prices", menu("reserved-1y"), "--plugin", mine, *voters)
    assert [(p["quantity"], p["votes"]) for p in result["purchases"]] == [(2, 2)]


def test_a_misspelt_hook_or_name_fails_at_load():
    assert "advisor_predictors" in refusal("plugins", "--plugin", plugin("pass", "advisor_predicters"))
    assert "weekly-profile" in refusal("recommend", saved(log(1)), "--predictor", "weekly")


def test_weighted_scenarios():
    """The upper five machines run in one scenario, of chance 0.6, which is under the break-even of 0.62."""

    class Either:
        name = "either"

        def predict(self, history, horizon):
            return advisor.Scenarios([np.full(horizon, 10), np.full(horizon, 5)], [0.6, 0.4])

    assert reviewed(log(10), prices=menu("reserved-1y"), predictors=Either()).purchases[0].quantity == 5


def test_any_regressor_is_a_predictor_that_learns():
    line = SklearnPredictor("line", LinearRegression())
    assert advisor.check_predictor(WithRetirement("retiring-line", line))
    times = pd.date_range("2026-01-05", periods=len(HOURS), freq="h")
    cycle = line.predict(pd.Series(4.0 + 6 * DAYTIME, times), 48).paths[0]
    assert cycle == pytest.approx(4 + 6 * DAYTIME[:48])
    falling = line.predict(pd.Series(np.linspace(100, 50, len(HOURS)), times), 2000).paths[0]
    assert falling[-168:].mean() < 0.7 * falling[:168].mean()


@pytest.mark.parametrize(
    ("line", "quantities"),
    [
        ("m5.large ends 2026-08-31", {"c5.large": 10}),
        ("M5.* ends 31 August 2026", {"c5.large": 10}),
        ("m5.large ends 2029-01-01", {"m5.large": 10, "c5.large": 10}),
        ("-50% from May", {"m5.large": 5, "c5.large": 5}),
        ("+30% from May", {"m5.large": 10, "c5.large": 10}),
    ],
)
def test_a_schedule_is_never_outvoted(line, quantities):
    usage = log({"m5.large": 10, "c5.large": 10})
    schedule = write("s.txt", line)
    for caution in (None, 0, 1):
        result = reviewed(usage, prices=menu("reserved-1y"), schedule=schedule, caution=caution)
        assert {p.sku: p.quantity for p in result.purchases} == quantities


def test_a_retirement_also_shrinks_a_savings_plan():
    schedule = write("s.txt", "m5.large ends 2026-06-30")
    result = reviewed(log({"m5.large": 10, "c5.large": 10}), prices=menu("savings-1y"), schedule=schedule)
    assert bought(result) == [("savings-1y", None, 7.3)]


def test_schedule_mistakes_are_named():
    usage = saved(log(1))
    assert "line 2" in refusal("recommend", usage, "--schedule", write("s.txt", "# plans", "shrink soon"))
    warnings = answer("recommend", usage, "--schedule", write("s.txt", "c5.large ends June"))["warnings"]
    assert any("matches no machine" in warning for warning in warnings)


def test_a_reader_plugin():
    body = """\
def matches(self, table): return bool(table.find('box'))
def read(self, table, options):
    rows = table.read({'sku': 'box', 'hours': 'used'}, numbers=['hours'])
    return rows.assign(start=pd.Timestamp('2026-01-01'), end=pd.Timestamp('2026-01-02'))"""
    result = answer(
        "usage", write("u.csv", "box,used", "big,48"), "--plugin", plugin(body, "advisor_readers")
    )
    assert (result["formats"], result["hours"][0]["hours"]) == (["mine"], 48)


def test_a_readers_numbers_and_gaps_become_text():
    given = pd.DataFrame({"start": 0, "end": 3600, "sku": ["big", None], "hours": 1, "account": [7, 8]})
    records = checked(given, "mine")
    assert (list(records["sku"]), list(records["account"])) == (["big", ""], ["7", "8"])


def test_a_price_source_plugin():
    body = """\
def plans(self, machine):
    Plan = advisor_pricing.Plan
    return [Plan('od', 'on_demand', hourly=2), Plan('lease', 'reserved', 12, hourly=1)]"""
    result = reviewed(log(3), plugins=plugin(body, "advisor_price_sources"))
    assert bought(result) == [("lease", "m5.large", 3)]


def test_an_episode_predictor_plugin():
    mine = plugin("def predict(self, history, season): return 0", "advisor_episode_predictors")
    result = advisor.backtest(
        EXAMPLES / "viewing.csv", stores=EXAMPLES / "stores.csv", plugins=mine, predictors="mine"
    )
    assert result.policy("advisor").cost == result.policy("always-rent").cost


@pytest.mark.parametrize("method", ["warnings", "known_changes"])
@pytest.mark.parametrize("body", ["1 / 0", "None", "7", "[object()]"])
def test_any_method_of_a_predictor_that_goes_wrong_gets_one_message(method, body):
    code = f"""import advisor, numpy
class Odd:
    name = "odd"
    def predict(self, history, horizon): return numpy.ones(horizon)
    def {method}(self, *arguments): return {body}
@advisor.hookimpl
def advisor_predictors(): return [Odd()]"""
    command = ("recommend", saved(log(1)), "--plugin", write("odd.py", code), "--predictor=odd")
    if (method, body) == ("warnings", "None"):  # it has nothing to say
        assert answer(*command)["purchases"]
    else:
        assert "odd" in refusal(*command)
