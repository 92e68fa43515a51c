"""A history seen as whole weeks, and how a weekly profile is carried forward."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor import Scenarios
from advisor.arrays import Floats, Ints
from advisor.forecast.weekly import median
from advisor.periods import WEEK

#: A workload is born in the first week that reaches this share of its present size.
BIRTH_SHARE = 0.25
#: Long forecasts give every 53rd hour. That meets nearly every hour of the week once a year.
STRIDE = 53
#: Growth is believed only for a whole fleet, and only in part: more can be bought later, but none returned.
FLEET_GROWTH_BELIEVED = 0.3
#: An old fall is over once this many weeks are level, by this many standard errors.
SETTLED_WEEKS = 8
SETTLED_ERRORS = 40
#: A trend is lowered by two standard errors, up to this share a week. Otherwise the most hopeful of many
#: noisy reviews would set the purchase.
MOST_DOUBT = 0.01
#: A trend fades over this many times the span in which it was seen.
TREND_PERSISTS = 3
#: An earlier fall by this share of the latest rise marks that rise as a burst.
BURST_SHARE = 0.4
RECENT_WEEKS = 4
RESTART_HOURS = 8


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
        first = int(np.argmax(means > BIRTH_SHARE * means[-RECENT_WEEKS:].mean()))
        # Work that comes and goes was as quiet before it first came as it has been since.
        first = max(first - int((means[first:] <= means[:first].max(initial=0) + 1e-9).sum()), 0)
        scope = getattr(history.attrs.get("pool"), "scope", "machine")
        # A week of birth that is only partly filled would look like growth.
        is_partial = 0 < first < len(weeks) - 1 and means[first] < means[first + 1]
        return cls(weeks[first + is_partial :], first > 0, scope == "fleet")

    @property
    def means(self) -> Floats:
        return np.asarray(self.hours.mean(axis=1))

    @property
    def recent(self) -> Floats:
        """The last four weeks, or fewer if usage has since moved clear of its usual noise.

        A rise like one that has come and gone before is a burst, so the whole cycle since that one counts. A
        rise back to what was usual is the end of a dip, so the whole quarter counts.
        """
        means = self.means[-14:]
        moves = np.diff(means) if len(means) > 1 else np.zeros(1)
        noise = median(np.abs(moves - median(moves)))
        alike = np.abs(means[::-1][:RECENT_WEEKS] - means[-1]) <= min(30 * noise, 0.5 * means[-1]) + 1e-9
        count = int(alike.cumprod().sum())
        earlier = means[:-count]
        if count < RECENT_WEEKS and len(earlier) and (rise := means[-1] - earlier[-RECENT_WEEKS:].min()) > 0:
            falls = earlier - np.minimum.accumulate(earlier[::-1])[::-1]
            if means[-1] > earlier[-1] and len(bursts := np.flatnonzero(falls >= BURST_SHARE * rise)):
                was_dip = abs(np.median(earlier) - means[-1]) < BURST_SHARE * rise
                count = len(means) if was_dip else max(len(means) - 1 - int(bursts[-1]), RECENT_WEEKS)
        return self.hours[-count:]

    @property
    def fixed_base(self) -> float:
        """The weekly low, if it has held for a month and fell at most once in a quarter.

        Neither a fall in the peaks, nor one step, nor the odd hour of a restart is a trend in the base.
        """
        lows = np.partition(self.hours[-13:], RESTART_HOURS, axis=1)[:, RESTART_HOURS]
        falls = np.diff(lows) < -1e-9
        return float(lows[-1]) if len(lows) > 2 and falls.sum() <= 1 and not falls[-3:].any() else 0.0

    def carry_forward(self, profile: Floats, weekly_change: float, horizon: int) -> Scenarios:
        """Repeat the profile, shrinking by `weekly_change` unless the latest weeks have plainly settled."""
        weekly_change -= min(2 * trend(self.means)[1], MOST_DOUBT)
        if len(self.hours) >= SETTLED_WEEKS:
            recent, error = trend(self.means[-SETTLED_WEEKS:])
            weekly_change = max(weekly_change, min(recent - SETTLED_ERRORS * error, 0))
        hours = sampled_hours(horizon)
        span = TREND_PERSISTS * len(self.hours)
        weeks = span * -np.expm1(-hours / WEEK / span) + (len(profile) / WEEK - 1) / 2
        if weekly_change > 0:
            factors = 1 + self.is_fleet * FLEET_GROWTH_BELIEVED * min(weekly_change, 0.02) * weeks
        else:
            factors = np.exp(weekly_change * weeks)
        path = profile[hours % len(profile)]
        base = np.minimum(path, self.fixed_base) if weekly_change < 0 else 0
        return Scenarios([(base + (path - base) * factors).round(9)], hours=hours)


def sampled_hours(horizon: int) -> Ints:
    return np.arange(0, horizon, STRIDE if horizon >= 8760 else 1)


def in_order_of(pattern: Floats, ascending: Floats) -> Floats:
    """Ascending values, rearranged to rise and fall with the pattern."""
    return ascending[pattern.argsort(kind="stable").argsort()]


def trend(means: Floats) -> tuple[float, float]:
    """The slope of a line through weekly means, and its standard error, as shares of the present size."""
    size = means[-4:].mean()
    if len(means) < 3 or size <= 0:
        return 0.0, 0.0
    weeks = np.arange(len(means)) - (len(means) - 1) / 2
    slope = weeks @ means / (weeks @ weeks)
    misses = means - means.mean() - slope * weeks
    return float(slope / size), float(np.sqrt(misses @ misses / (len(means) - 2) / (weeks @ weeks)) / size)
