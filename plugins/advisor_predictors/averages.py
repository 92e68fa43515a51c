"""Historical averages."""

import numpy as np
import pandas as pd

from advisor import Scenarios
from advisor.arrays import Floats
from advisor_predictors.weeks import WEEK, Weeks, trend

RECENT_WEEKS = 4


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


class WeeklyTrend:
    """The weekly profile at last week's size, following a fall from the log's first half to its second."""

    name = "weekly-trend"

    def predict(self, history: pd.Series, horizon: int) -> Scenarios:
        weeks = Weeks.of(history)
        profile, means = np.median(weeks.hours[-RECENT_WEEKS:], axis=0), weeks.means
        half, size = len(means) // 2, means[-RECENT_WEEKS:].mean()
        change = (means[-half:].mean() - means[:half].mean()) / (len(means) - half) / size if half and size else 0.0
        scale = means[-1] / profile.mean() if profile.any() else 0.0
        # Only a size that has moved clear of the usual weeks is news. A burst is not.
        scale = scale if np.median(weeks.hours[-1]) != np.median(profile) else min(scale, 1.0)
        return weeks.carry_forward(profile * scale, change - trend(means)[1], horizon)
