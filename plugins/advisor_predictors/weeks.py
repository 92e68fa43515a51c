"""A history seen as whole weeks, and how a weekly profile is carried forward."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor import Scenarios
from advisor.arrays import NOISE, Floats, Ints
from advisor.forecast.weekly import usual_change
from advisor.periods import WEEK, YEAR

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
#: A month: what "now" means, since a single week can be a holiday.
RECENT_WEEKS = 4
QUARTER_WEEKS = 13
#: A week may dip for this many hours, as in a restart, and keep its low.
RESTART_HOURS = 8
#: Usage has moved once it differs by this many of its usual weekly changes, or by this share of itself.
MOVED_CHANGES = 30
MOVED_SHARE = 0.5
#: No fleet is believed to go on growing by more than this share a week.
FASTEST_GROWTH = 0.02
#: A line through fewer weeks has no error to measure.
FEWEST_FOR_TREND = 3
#: Forecasts are rounded to this many places, so that a level that holds is exactly that level.
PLACES = 9


@dataclass(frozen=True)
class Weeks:
    """A history in whole weeks, from the one in which its workload was born."""

    hours: Floats  # weeks x 168, since the workload was born; the last ends now
    born_in_log: bool
    is_fleet: bool

    @classmethod
    def of(cls, history: pd.Series) -> "Weeks":
        """A history of under a week is repeated to fill one."""
        values = history.to_numpy(dtype=float)
        if len(values) < WEEK:
            values = np.resize(values, WEEK)
        weeks = values[len(values) % WEEK :].reshape(-1, WEEK)
        means = weeks.mean(axis=1)
        first = int(np.argmax(means > BIRTH_SHARE * means[-RECENT_WEEKS:].mean()))
        # Work that comes and goes was as quiet before it first came as it has been since.
        first = max(first - int((means[first:] <= means[:first].max(initial=0) + NOISE).sum()), 0)
        scope = getattr(history.attrs.get("pool"), "scope", "machine")
        # A week of birth that is only partly filled would look like growth.
        is_partial = 0 < first < len(weeks) - 1 and means[first] < means[first + 1]
        start = first + 1 if is_partial else first
        return cls(hours=weeks[start:], born_in_log=first > 0, is_fleet=scope == "fleet")

    @property
    def means(self) -> Floats:
        return np.asarray(self.hours.mean(axis=1))

    @property
    def recent(self) -> Floats:
        """The last four weeks, or fewer if usage has since moved clear of its usual noise.

        A rise like one that has come and gone before is a burst, so the whole cycle since that one counts. A
        rise back to what was usual is the end of a dip, so the whole quarter counts.
        """
        means = self.means[-QUARTER_WEEKS - 1 :]
        usual = min(MOVED_CHANGES * usual_change(means), MOVED_SHARE * means[-1])
        alike = np.abs(means[::-1][:RECENT_WEEKS] - means[-1]) <= usual + NOISE
        count = int(alike.cumprod().sum())
        if count < min(RECENT_WEEKS, len(means)):
            count = _whole_cycle(means, count)
        return self.hours[-count:]

    @property
    def fixed_base(self) -> float:
        """The weekly low, if it has held for a month and fell at most once in a quarter.

        Neither a fall in the peaks, nor one step, nor the odd hour of a restart is a trend in the base.
        """
        lows = np.partition(self.hours[-QUARTER_WEEKS:], RESTART_HOURS, axis=1)[:, RESTART_HOURS]
        falls = np.diff(lows) < -NOISE
        fell_this_month = falls[1 - RECENT_WEEKS :].any()
        has_held = len(lows) >= FEWEST_FOR_TREND and falls.sum() <= 1 and not fell_this_month
        return float(lows[-1]) if has_held else 0.0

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
            believed = FLEET_GROWTH_BELIEVED if self.is_fleet else 0.0
            factors = 1 + believed * min(weekly_change, FASTEST_GROWTH) * weeks
        else:
            factors = np.exp(weekly_change * weeks)
        path = profile[hours % len(profile)]
        base = np.minimum(path, self.fixed_base) if weekly_change < 0 else 0
        return Scenarios([(base + (path - base) * factors).round(PLACES)], hours=hours)


def _whole_cycle(means: Floats, count: int) -> int:
    """The weeks that count, where only the last `count` are alike. Those stand, unless they are a rise that a
    fall of some size came before."""
    earlier = means[:-count]
    rise = means[-1] - earlier[-RECENT_WEEKS:].min()
    falls = earlier - np.minimum.accumulate(earlier[::-1])[::-1]
    bursts = np.flatnonzero(falls >= BURST_SHARE * rise)
    if means[-1] <= earlier[-1] or not len(bursts):
        return count
    was_dip = abs(np.median(earlier) - means[-1]) < BURST_SHARE * rise
    return len(means) if was_dip else max(len(means) - 1 - int(bursts[-1]), RECENT_WEEKS)


def sampled_hours(horizon: int) -> Ints:
    """Every hour of a short horizon, and every STRIDE-th of a long one."""
    return np.arange(0, horizon, STRIDE if horizon >= YEAR else 1)


def in_order_of(pattern: Floats, ascending: Floats) -> Floats:
    """Ascending values, rearranged to rise and fall with the pattern."""
    return ascending[pattern.argsort(kind="stable").argsort()]


def trend(means: Floats) -> tuple[float, float]:
    """The slope of a line through weekly means, and its standard error, as shares of the present size."""
    size = means[-RECENT_WEEKS:].mean()
    if len(means) < FEWEST_FOR_TREND or size <= 0:
        return 0.0, 0.0
    weeks = np.arange(len(means)) - (len(means) - 1) / 2
    slope = weeks @ means / (weeks @ weeks)
    misses = means - means.mean() - slope * weeks
    return float(slope / size), float(np.sqrt(misses @ misses / (len(means) - 2) / (weeks @ weeks)) / size)
