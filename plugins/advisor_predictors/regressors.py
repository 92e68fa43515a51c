"""scikit-learn regressors as predictors. scikit-learn is imported on first use, as it is slow to load."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from advisor import Scenarios
from advisor.arrays import Floats, Ints
from advisor.periods import DAY, WEEK
from advisor_predictors.weeks import RECENT_WEEKS, Weeks, in_order_of

#: Hours drawn to learn from: a dozen for each hour of the week, which keeps a fit to milliseconds.
EXAMPLES = 2000
MAX_LEAD_WEEKS = 52
#: A lead of two weeks, the least that shows a change, needs this many.
FEWEST_WEEKS = 3
SATURDAY = 5 * DAY


def ridge() -> Any:
    """All but unpenalised: the penalty only keeps the fit defined when features repeat each other."""
    from sklearn.linear_model import Ridge

    return Ridge(alpha=1e-3, solver="cholesky")


def boosting() -> Any:
    """A few large steps, as a backtest fits it thousands of times."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    return HistGradientBoostingRegressor(max_iter=40, learning_rate=0.25, random_state=0)


def _features(past: Floats, week: Ints, hour: Ints, lead: Floats, first_hour: int) -> Floats:
    """To predict `hour` of the week, `lead` weeks after `week`: calendar, lags and trend."""
    of_week = (first_hour + hour) % WEEK
    angle = 2 * np.pi * of_week / DAY
    lag = past[week, hour]
    size = past.mean(axis=1)[week]
    calendar = [np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle), of_week >= SATURDAY]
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

    def _near_and_far(self, past: Floats, recent: int, furthest: int, first_hour: int) -> Floats:
        """Fit, and predict the `recent` last weeks one week on, and `furthest` weeks on."""
        from sklearn import clone, config_context

        count = len(past)
        features = partial(_features, past, first_hour=first_hour)
        draw = np.random.default_rng(0)
        hour = draw.integers(WEEK, size=EXAMPLES)
        lead = draw.integers(1, furthest + 1, size=EXAMPLES)
        week = draw.integers(count - lead)
        origins = np.repeat(np.arange(count - recent, count), WEEK)
        hours = np.tile(np.arange(WEEK), recent)
        asked = [features(origins, hours, np.full(len(hours), float(weeks))) for weeks in (1, furthest)]
        with config_context(assume_finite=True, skip_parameter_validation=True):
            model = clone(self.regressor) if hasattr(self.regressor, "fit") else self.regressor()
            model.fit(features(week, hour, lead.astype(float)), past[week + lead, hour])
            return np.asarray(model.predict(np.vstack(asked)).reshape(2, -1))

    def predict(self, history: pd.Series, horizon: int) -> Scenarios:
        weeks = Weeks.of(history)
        scale = weeks.means[-RECENT_WEEKS:].mean()
        count = len(weeks.hours)
        if count < FEWEST_WEEKS or scale <= 0:
            return weeks.carry_forward(weeks.hours[-1], 0, horizon)
        furthest = min(max(count // 2, 2), MAX_LEAD_WEEKS)
        now = history.index[-1]
        first_hour = DAY * now.weekday() + now.hour + 1
        near, far = self._near_and_far(weeks.hours / scale, len(weeks.recent), furthest, first_hour)
        # A regression gives means, which are smoother than usage. The model says when usage is high and how
        # it changes, and the recent weeks say how widely it spreads.
        profile = in_order_of(near, np.sort(weeks.recent.ravel()))
        change = (far.mean() - near.mean()) / (furthest - 1)
        return weeks.carry_forward(profile, change, horizon)
