"""Forecasts that allow for the workload ending."""

import numpy as np
import pandas as pd

from advisor import Predictor, Scenarios
from advisor.arrays import Floats
from advisor.periods import DAY, YEAR
from advisor_predictors.weeks import RECENT_WEEKS, Weeks

#: Mean lives in hours. A fleet outlives its machine types, since work moves from one to the next.
FLEET_LIFE = 2500 * DAY
MACHINE_LIFE = 1800 * DAY
#: However old a pool is. At this life, an always-on machine still repays three years at 43% of on demand.
SHORTEST_LIFE = 550 * DAY
#: The age, in years, given to a workload that was already running when the log began.
UNKNOWN_AGE = 1.0
#: A pool whose daily low varies by this share counts as fully autoscaled.
ELASTIC = 0.08
#: Of the daily moves, the upper quartile counts: scaling on weekdays alone still shows in it.
USUAL_MOVE = 0.75


def _elasticity(recent: Floats) -> float:
    """From 0 for fixed machines, or ones on a weekly timetable, to 1 for autoscaled work."""
    lows = recent.reshape(-1, DAY).min(axis=1)
    # Day-to-day moves, so that one step or a steady climb does not count as scaling.
    daily = np.quantile(np.abs(np.diff(lows)), USUAL_MOVE) / lows.mean() if lows.any() else np.inf
    weekly = np.abs(np.diff(recent, axis=0)).mean() / recent.mean() if recent[1:].any() else np.inf
    return float(min(daily / ELASTIC, weekly / ELASTIC, 1))


def survival(weeks: Weeks, hours: Floats) -> Floats:
    """The chance that the workload still runs on these machines after each of these hours.

    Autoscaled work moves to a newer machine type by a change of template, and the older its type, the
    likelier that is: its risk grows by the base risk each year. Fixed machines keep the base risk.
    """
    if weeks.is_fleet:
        return np.exp(-hours / FLEET_LIFE)
    age = (weeks.hours.size + hours) / YEAR + (0 if weeks.born_in_log else UNKNOWN_AGE)
    risk = np.minimum((1 + _elasticity(weeks.hours[-RECENT_WEEKS:]) * age) / MACHINE_LIFE, 1 / SHORTEST_LIFE)
    return np.asarray(np.exp(-(risk * np.diff(hours, prepend=0)).cumsum()))


class WithRetirement:
    """Any predictor, with each hour weighted by the chance that the workload still exists."""

    def __init__(self, name: str, predictor: Predictor) -> None:
        self.name = name
        self.predictor = predictor
        self.__doc__ = f"{(predictor.__doc__ or predictor.name).splitlines()[0]} Allows for retirement."

    def predict(self, history: pd.Series, horizon: int) -> Scenarios:
        weeks = Weeks.of(history)
        answer = self.predictor.predict(history, horizon)
        given = answer if isinstance(answer, Scenarios) else Scenarios(answer)
        paths = np.array(given.paths, dtype=float, ndmin=2)
        hours = np.arange(horizon) if given.hours is None else np.asarray(given.hours)
        weights = np.full(len(paths), 1 / len(paths)) if given.weights is None else np.asarray(given.weights)
        return Scenarios(
            paths, weights.reshape(len(paths), -1) * survival(weeks, hours.astype(float)), given.hours
        )
