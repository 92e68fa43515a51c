"""The check that a predictor's author runs on it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.forecast.contract import PoolFacts, Predictor
from advisor.forecast.forecasts import PredictorError, forecast
from advisor.periods import DAY, WEEK, YEAR
from advisor_pricing import Machine

_FACTS = PoolFacts("machine", (Machine("aws", "us-east-1", "m5.large", "linux"),), (1.0,))


def _histories() -> Iterator[tuple[str, pd.Series]]:
    hours = np.arange(90 * DAY)
    is_daytime = (hours % DAY >= 9) & (hours % DAY < 17)
    is_weekday = hours % WEEK < 5 * DAY
    shapes = {
        "steady": np.full(len(hours), 10.0),
        "office hours": 8.0 * (is_daytime & is_weekday),
        "falling": np.linspace(50, 1, len(hours)),
        "stopped": 5.0 * (hours < 1500),
        "all zero": np.zeros(len(hours)),
        "one week": np.random.default_rng(0).gamma(2, 3, WEEK),
    }
    for name, values in shapes.items():
        history = pd.Series(values, pd.date_range("2025-01-06", periods=len(values), freq="h", tz="UTC"))
        history.attrs["pool"] = _FACTS
        yield name, history


def _check_repeatable(predictor: Predictor, history: pd.Series, horizon: int) -> None:
    first = forecast(predictor, history, horizon)
    second = forecast(predictor, history, horizon)
    if not (np.allclose(first.paths, second.paths) and np.allclose(first.weights, second.weights)):
        raise PredictorError(predictor.name, "gave two answers for one history")


def check_predictor(predictor: Predictor) -> list[str]:
    """Raise AdvisorError at the first breach of the contract. Otherwise, return the cases that passed."""
    has_name = isinstance(getattr(predictor, "name", None), str)
    if not has_name or not callable(getattr(predictor, "predict", None)):
        raise AdvisorError(
            f"{predictor!r} is not a predictor", "Give it a name and predict(history, horizon)."
        )
    passed = []
    for case, history in _histories():
        try:
            for horizon in (DAY, YEAR, 3 * YEAR):
                _check_repeatable(predictor, history, horizon)
        except PredictorError as error:
            fix = (
                "It must return `horizon` finite values of 0 or more, the same each time: seed any "
                "randomness."
            )
            raise AdvisorError(f"{error.cause} (history: {case})", fix) from error
        passed.append(case)
    return passed
