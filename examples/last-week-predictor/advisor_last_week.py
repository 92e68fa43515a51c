"""An example predictor."""

import numpy as np
import pandas as pd

import advisor


class LastWeek:
    """Every week will be like the last one."""

    name = "last-week"

    def predict(self, history: pd.Series, horizon: int) -> np.ndarray:
        return np.resize(history.to_numpy()[-168:], horizon)


@advisor.hookimpl
def advisor_predictors() -> list[advisor.Predictor]:
    return [LastWeek()]
