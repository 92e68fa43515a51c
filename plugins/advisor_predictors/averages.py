"""Historical averages."""

import numpy as np
import pandas as pd

from advisor import Scenarios
from advisor.arrays import Floats
from advisor.periods import WEEK
from advisor_predictors.weeks import RECENT_WEEKS, Weeks, in_order_of


class RecentAverage:
    """The mean of the last four weeks, as a flat line. It cannot see peaks."""

    name = "recent-average"
    is_stateless = True

    def predict(self, history: pd.Series, horizon: int) -> Floats:
        return np.full(horizon, history.to_numpy()[-RECENT_WEEKS * WEEK :].mean())


class WeeklyProfile:
    """Each hour of the week at its mean over the last four weeks."""

    name = "weekly-profile"
    is_stateless = True

    def predict(self, history: pd.Series, horizon: int) -> Floats:
        return np.resize(Weeks.of(history).hours[-RECENT_WEEKS:].mean(axis=0), horizon)


class WeeklyTrend:
    """The average recent week, following a fall from the log's first half to its second."""

    name = "weekly-trend"
    is_stateless = True

    def predict(self, history: pd.Series, horizon: int) -> Scenarios:
        weeks = Weeks.of(history)
        recent = weeks.recent
        means = weeks.means
        half = len(means) // 2
        size = means[-RECENT_WEEKS:].mean()
        change = (
            (means[-half:].mean() - means[:half].mean()) / (len(means) - half) / size
            if half and size
            else 0.0
        )
        # Averaging each hour would smooth troughs away, so the weeks are averaged rank by rank.
        profile = in_order_of(recent.mean(axis=0), np.sort(recent, axis=1).mean(axis=0))
        return weeks.carry_forward(profile, change, horizon)
