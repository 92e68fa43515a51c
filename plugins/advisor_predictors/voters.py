"""The three predictors that vote by default. Each holds a different view of where demand goes."""

import numpy as np
import pandas as pd

from advisor import Scenarios
from advisor.arrays import NOISE, TINY, Floats
from advisor.forecast.forecasts import STRIDE
from advisor.periods import WEEK
from advisor_predictors.weeks import PLACES, RECENT_WEEKS, Weeks, in_order_of

YEAR_WEEKS = 52
#: A season may come this many weeks earlier or later than it did last year.
SEASON_SHIFT = 3
#: A workload that was under this share of its size a year ago has no last year to go by.
TOO_NEW = 0.05
#: The regressor predicts the next quarter from the last half year.
LEAD_WEEKS = 13
USUAL_WEEKS = 26
#: A decline that it has learnt is carried on for about this many weeks.
DECLINE_WEEKS = 26
#: The lower two thirds of a week's hours are those that a commitment covers.
COVERED_HOURS = 2 * WEEK // 3
#: The inverse of the pull towards a flat line. A few weeks of log then move it little, and a year settles it.
TRUST = 3
#: The intercept, a steady trend, is pulled towards 0 a hundred times as hard as the slope: this, squared.
INTERCEPT_SCALE = 0.1
#: From a move that lasts to one that is undone. Some dozens of weeks tell no finer steps apart.
SLOPES = np.linspace(0, 1, 51)


def _ranked(weeks: Floats) -> Floats:
    """One week's worth of levels, ascending, spread as those of all these weeks are."""
    return np.sort(weeks, axis=None)[len(weeks) // 2 :: len(weeks)]


def _repeated(pattern: Floats, horizon: int, factors: Floats | float = 1.0, base: float = 0.0) -> Scenarios:
    """The pattern again and again, with all above `base` multiplied by the factors."""
    hours = np.arange(0, horizon, STRIDE)
    path = pattern[hours % len(pattern)]
    fixed = np.minimum(path, base)
    return Scenarios([(fixed + (path - fixed) * factors).round(PLACES)], hours=hours, open_ended=True)


class YearlyAverage:
    """Demand goes back to what it has been: each level is in use as often as over the last year."""

    name = "yearly-average"

    def predict(self, history: pd.Series, horizon: int) -> Scenarios:
        weeks = Weeks.of(history).hours
        return _repeated(in_order_of(weeks[-1], _ranked(weeks[-YEAR_WEEKS:])), horizon)


class Seasonal:
    """Next year is last year again, grown or shrunk as these weeks have. Failing that, recent weeks."""

    name = "seasonal"

    def predict(self, history: pd.Series, horizon: int) -> Scenarios:
        values = history.to_numpy(dtype=float)
        weeks = values[len(values) % WEEK :].reshape(-1, WEEK)
        means = weeks[-YEAR_WEEKS - SEASON_SHIFT - RECENT_WEEKS :].mean(axis=1)
        if len(means) > YEAR_WEEKS:
            now = means[-RECENT_WEEKS:].mean()
            then = len(means) - YEAR_WEEKS
            ends = range(max(then - SEASON_SHIFT, 1), then + SEASON_SHIFT + 1)
            before = [means[max(end - RECENT_WEEKS, 0) : end].mean() for end in ends]
            if max(before) > TOO_NEW * now:
                # No growth is needed to explain a level that the same season reached last year.
                growth = now / np.clip(now, min(before), max(before)) if now else 0.0
                year = weeks[-YEAR_WEEKS:].ravel()
                return _repeated(np.minimum(year * growth, year.max()), horizon)
        own = Weeks.of(history)
        return _repeated(in_order_of(own.hours[-1], _ranked(own.recent)), horizon)


def _gap(one: Floats, other: Floats) -> Floats:
    return np.asarray((one - other) / np.maximum(np.maximum(one, other), TINY))


def median_line(causes: Floats, effects: Floats) -> tuple[float, float]:
    """The slope, among `SLOPES`, and the intercept that minimise

        (slope^2 + (intercept / INTERCEPT_SCALE)^2) / 2 + TRUST x the sum of |effect - line|

    That is scikit-learn's `LinearSVR` with no margin, whose import takes as long as the rest of a small run.
    For one slope, the best intercept is the median of the residuals and of some evenly spaced pulls (Li and
    Osher, "A new median formula with applications to PDE based denoising", 2009).
    """
    count = len(causes)
    residuals = effects - SLOPES[:, None] * causes
    pulls = np.tile(TRUST * INTERCEPT_SCALE**2 * np.arange(-count, count + 1, 2), (len(SLOPES), 1))
    intercepts = np.sort(np.hstack([residuals, pulls]))[:, count]
    misses = np.abs(residuals - intercepts[:, None]).sum(axis=1)
    best = np.argmin((SLOPES**2 + (intercepts / INTERCEPT_SCALE) ** 2) / 2 + TRUST * misses)
    return float(SLOPES[best]), float(intercepts[best])


def _learn(levels: Floats) -> tuple[float, float]:
    """From weekly levels: how far the next quarter goes back from the last month to the last half year, and
    by what share it drifts. Both are medians, so that one spike or dip teaches nothing."""
    count = len(levels)
    totals = np.append(0, levels.cumsum())
    now = np.arange(1, count)

    def mean(first: np.ndarray, last: np.ndarray) -> Floats:
        first = first.clip(min=0)
        last = last.clip(max=count)
        return np.asarray((totals[last] - totals[first]) / (last - first))

    recent = mean(now - RECENT_WEEKS, now)
    pull = _gap(mean(now - USUAL_WEEKS, now), recent)
    change = _gap(mean(now, now + LEAD_WEEKS), recent)
    if count < RECENT_WEEKS or change.min() > -NOISE:  # nothing has ever come back down
        return 0.0, 0.0
    return median_line(pull.round(PLACES), change.round(PLACES))


class MedianRegression:
    """A median regression learns whether the pool's moves last, and any decline."""

    name = "sklearn-median"

    def predict(self, history: pd.Series, horizon: int) -> Scenarios:
        weeks = Weeks.of(history)
        past = weeks.hours[-2 * YEAR_WEEKS :]
        pull, drift = _learn(np.sort(past, axis=1)[:, :COVERED_HOURS].mean(axis=1))
        ranked = (1 - pull) * _ranked(weeks.recent) + pull * _ranked(past[-USUAL_WEEKS:])
        carried = DECLINE_WEEKS * -np.expm1(-np.arange(0, horizon, STRIDE) / WEEK / DECLINE_WEEKS)
        factors = np.exp(min(drift, 0) / (LEAD_WEEKS / 2) * carried)
        return _repeated(in_order_of(past[-1], ranked), horizon, factors, weeks.fixed_base)
