"""scikit-learn regressors as predictors. scikit-learn is imported on first use, as it is slow to load."""

from typing import Any

import numpy as np
import pandas as pd

from advisor import Scenarios
from advisor.arrays import Floats, Ints
from advisor.periods import WEEK
from advisor_predictors.weeks import Weeks, in_order_of

EXAMPLES = 2000
MAX_LEAD_WEEKS = 52


def ridge() -> Any:
    from sklearn.linear_model import Ridge

    return Ridge(alpha=1e-3, solver="cholesky")


def boosting() -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor

    return HistGradientBoostingRegressor(max_iter=40, learning_rate=0.25, random_state=0)


def _features(past: Floats, week: Ints, hour: Ints, lead: Floats, first_hour: int) -> Floats:
    """To predict `hour` of the week, `lead` weeks after `week`: calendar, lags and trend."""
    of_week = (first_hour + hour) % WEEK
    angle = 2 * np.pi * of_week / 24
    lag = past[week, hour]
    size = past.mean(axis=1)[week]
    calendar = [np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle), of_week >= 5 * 24]
    return np.column_stack([*(column * size for column in calendar), lag, size, lead * lag / MAX_LEAD_WEEKS])


class SklearnPredictor:
    """A scikit-learn regressor fitted on calendar, trend and lag features.

    `SklearnPredictor("forest", RandomForestRegressor(random_state=0))` is a predictor. The regressor, or a
    function that makes one, learns how each week led to later ones. The change that it predicts between its
    nearest and furthest lead is carried on beyond them.
    """

    def __init__(self, name: str, regressor: Any) -> None:
        self.name = name
        self.regressor = regressor

    def predict(self, history: pd.Series, horizon: int) -> Scenarios:
        from sklearn import clone, config_context

        weeks = Weeks.of(history)
        scale = weeks.means[-4:].mean()
        count = len(weeks.hours)
        if count < 3 or scale <= 0:
            return weeks.carry_forward(weeks.hours[-1], 0, horizon)
        past = weeks.hours / scale
        furthest = min(max(count // 2, 2), MAX_LEAD_WEEKS)
        now = history.index[-1]
        first_hour = 24 * now.weekday() + now.hour + 1
        draw = np.random.default_rng(0)
        hour = draw.integers(WEEK, size=EXAMPLES)
        lead = draw.integers(1, furthest + 1, size=EXAMPLES)
        week = draw.integers(count - lead)
        recent = np.arange(count - len(weeks.recent), count)
        origins = np.repeat(recent, WEEK)
        hours = np.tile(np.arange(WEEK), len(recent))
        with config_context(assume_finite=True, skip_parameter_validation=True):
            model = clone(self.regressor) if hasattr(self.regressor, "fit") else self.regressor()
            model.fit(
                _features(past=past, week=week, hour=hour, lead=lead.astype(float), first_hour=first_hour),
                past[week + lead, hour],
            )
            asked = [
                _features(
                    past=past,
                    week=origins,
                    hour=hours,
                    lead=np.full(len(hours), float(k)),
                    first_hour=first_hour,
                )
                for k in (1, furthest)
            ]
            near, far = model.predict(np.vstack(asked)).reshape(2, -1)
        # A regression gives means, which are smoother than usage. The model says when usage is high and how
        # it changes, and the recent weeks say how widely it spreads.
        profile = in_order_of(near, np.sort(weeks.recent.ravel()))
        change = (far.mean() - near.mean()) / (furthest - 1)
        return weeks.carry_forward(profile, change, horizon)
