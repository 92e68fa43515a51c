"""Historical averages."""

import numpy as np
import pandas as pd

from advisor.arrays import Floats
from advisor.periods import WEEK
from advisor_predictors.weeks import RECENT_WEEKS, Weeks


class RecentAverage:
    """The mean of the last four weeks, as a flat line. It cannot see peaks."""

    name = "recent-average"

    def predict(self, history: pd.Series, horizon: int) -> Floats:
        return np.full(horizon, history.to_numpy()[-RECENT_WEEKS * WEEK :].mean())


class WeeklyProfile:
    """Each hour of the week at its mean over the last four weeks."""

    name = "weekly-profile"

    def predict(self, history: pd.Series, horizon: int) -> Floats:
        return np.resize(Weeks.of(history).hours[-RECENT_WEEKS:].mean(axis=0), horizon)


class Scheduled(WeeklyProfile):
    """The weekly profile, changed as the --schedule file says. The changes bind every predictor."""

    name = "schedule"
