"""A history seen as whole weeks, and how a weekly profile is carried forward."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor import Scenarios
from advisor.arrays import Floats, Ints

WEEK = 168
#: Long forecasts give every 53rd hour. That meets nearly every hour of the week once a year.
STRIDE = 53
#: A workload is born in the first week that reaches this share of its present size.
BIRTH_SHARE = 0.25
#: Growth is believed only for a whole fleet, and only in part: more can be bought later, but none returned.
FLEET_GROWTH_BELIEVED = 0.3
SETTLED_WEEKS = 8


@dataclass(frozen=True)
class Weeks:
    hours: Floats  # weeks x 168, since the workload was born; the last ends now
    born_in_log: bool
    is_fleet: bool

    @classmethod
    def of(cls, history: pd.Series) -> "Weeks":
        values = history.to_numpy(dtype=float)
        if len(values) < WEEK:
            values = np.resize(values, WEEK)
        weeks = values[len(values) % WEEK :].reshape(-1, WEEK)
        means = weeks.mean(axis=1)
        first = int(np.argmax(means > BIRTH_SHARE * means[-4:].mean()))
        scope = getattr(history.attrs.get("pool"), "scope", "machine")
        # The week of birth is only partly filled, and would look like growth.
        return cls(weeks[min(first + 1, len(weeks) - 1) if first else 0 :], first > 0, scope == "fleet")

    @property
    def means(self) -> Floats:
        return np.asarray(self.hours.mean(axis=1))

    def carry_forward(self, profile: Floats, weekly_change: float, horizon: int) -> Scenarios:
        """Repeat the profile, shrinking by `weekly_change` unless the latest weeks have plainly settled."""
        if len(self.hours) >= SETTLED_WEEKS:
            recent, error = trend(self.means[-SETTLED_WEEKS:])
            weekly_change = max(weekly_change, min(recent - 4 * error, 0))
        hours = sampled_hours(horizon)
        if weekly_change > 0:
            factors = 1 + self.is_fleet * FLEET_GROWTH_BELIEVED * min(weekly_change, 0.02) * hours / WEEK
        else:
            factors = np.exp(weekly_change * hours / WEEK)
        return Scenarios([(profile[hours % WEEK] * factors).round(9)], hours=hours)


def sampled_hours(horizon: int) -> Ints:
    return np.arange(0, horizon, STRIDE if horizon >= 8760 else 1)


def trend(means: Floats) -> tuple[float, float]:
    """The slope of a line through weekly means, and its standard error, as shares of the present size."""
    size = means[-4:].mean()
    if len(means) < 3 or size <= 0:
        return 0.0, 0.0
    weeks = np.arange(len(means)) - (len(means) - 1) / 2
    slope = weeks @ means / (weeks @ weeks)
    misses = means - means.mean() - slope * weeks
    return float(slope / size), float(np.sqrt(misses @ misses / (len(means) - 2) / (weeks @ weeks)) / size)
