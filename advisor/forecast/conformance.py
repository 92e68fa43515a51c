"""The check that a predictor's author runs on it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.forecast.contract import PoolFacts, Predictor
from advisor.forecast.forecasts import PredictorError, forecast
from advisor_pricing import Machine

_FACTS = PoolFacts(
    "machine", (Machine(provider="aws", region="us-east-1", sku="m5.large", os="linux"),), (1.0,)
)


def _histories() -> Iterator[tuple[str, pd.Series]]:
    hours = np.arange(24 * 90)
    shapes = {
        "steady": np.full(len(hours), 10.0),
        "office hours": 8.0 * ((hours % 24 >= 9) & (hours % 24 < 17) & (hours // 24 % 7 < 5)),
        "falling": np.linspace(50, 1, len(hours)),
        "stopped": 5.0 * (hours < 1500),
        "all zero": np.zeros(len(hours)),
        "one week": np.random.default_rng(0).gamma(2, 3, 168),
    }
    for name, values in shapes.items():
        history = pd.Series(values, pd.date_range("2025-01-06", periods=len(values), freq="h", tz="UTC"))
        history.attrs["pool"] = _FACTS
        yield name, history


def check_predictor(predictor: Predictor) -> list[str]:
    """Raise AdvisorError at the first breach of the contract. Otherwise, return the cases that passed."""
    if not isinstance(getattr(predictor, "name", None), str) or not callable(
        getattr(predictor, "predict", None)
    ):
        raise AdvisorError(
            f"{predictor!r} is not a predictor", "Give it a name and predict(history, horizon)."
        )
    passed = []
    for case, history in _histories():
        try:
            for horizon in (24, 8760, 26280):
                first, second = (forecast(predictor, history, horizon) for _ in range(2))
                if not (
                    np.allclose(first.paths, second.paths) and np.allclose(first.weights, second.weights)
                ):
                    raise PredictorError(predictor.name, "gave two answers for one history")
        except PredictorError as error:
            fix = (
                "It must return `horizon` finite values of 0 or more, the same each time: seed any "
                "randomness."
            )
            raise AdvisorError(f"{error.cause} (history: {case})", fix) from error
        passed.append(case)
    return passed
