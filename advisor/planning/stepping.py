"""Buying in steps: how much of what the paper's rule allows is better bought now than waited for."""

import math

import numpy as np

from advisor.forecast.risks import Risks
from advisor.forecast.weekly import HALF_YEAR, without_steady_growth
from advisor.forecast.workloads import Workload
from advisor.memo import remembered
from advisor.periods import DAY, WEEK, YEAR

#: How fast the share that is bought now shrinks with the risk. Chosen on the benchmark.
WAITING = 0.55
#: The part of its growth that is trusted to make good a wrong purchase.
GROWTH_TRUSTED = 0.3
#: At these monthly falls and beyond, last week says nothing that the last half year does not.
ERRATIC = 0.2
#: By default, nothing is bought for a level before this day of its life, nor on a shorter log.
MIN_DAYS = 21
#: A level's age on that day.
DAYS_WAITED = MIN_DAYS - 1
#: Work that has grown to at most this many times its size, within its young days, is still the same work.
SAME_WORK = 2
#: Up to this many times the lowest week of a half year, a level is usual. Above it, it may be a season.
USUAL_RISE = 1.3
#: So many of the lowest weeks may be holidays, and the return from those is no rise.
HOLIDAY_WEEKS = 2


def days_held_back(workload: Workload) -> int:
    """The age from which all of a level may be bought."""
    return max(workload.young_days, DAYS_WAITED)


@remembered
def matured(workload: Workload, ahead: int) -> float:
    """The highest level that is old enough, `ahead` hours from now. Each level waits for its `MIN_DAYS`th
    day. From then, new work is let in evenly until it is no longer young. Work that mostly moved in
    from another machine type is old."""
    if workload.has_moved_in:
        return math.inf
    ages = np.arange(DAYS_WAITED, days_held_back(workload) + 1)
    ages_today = (ages - ahead // DAY).clip(min=0)
    peaks = workload.peaks[ages_today]
    waited = peaks[0]
    old = peaks[-1]
    let_in = np.maximum(peaks, SAME_WORK * old).mean()
    return float(min(let_in, waited))


@remembered
def share_settled(workload: Workload, ahead: int) -> float:
    """The share of today's level that may be bought `ahead` hours from now, if it has lately risen.

        share = mean over half a year's weeks of max(level, usual) / today's level
        usual = USUAL_RISE x the lowest week, holidays aside, + one machine

    So a rise is let in evenly over half a year, by when a yearly peak has passed. Steady growth is no rise,
    and nor is work that moved in from another machine type.
    """
    now = workload.paying[-1]
    if workload.has_moved_in or not now:
        return 1.0
    seen = np.minimum(without_steady_growth(workload.paying), now)
    unseen = np.full(HALF_YEAR, seen[0])
    to_come = np.full(ahead // WEEK, now)
    weeks = np.concatenate([unseen, seen, to_come])[-HALF_YEAR:]
    usual = USUAL_RISE * np.sort(weeks)[HOLIDAY_WEEKS] + workload.machine
    return min(float(np.maximum(weeks, usual).mean() / now), 1.0)


def share_now(falls: float, risks: Risks, break_even: float, ahead: int) -> float:
    """exp(g - sqrt(g^2 + r^2)): how far the level may have fallen, r, or grown, g, by the break-even time.

    Waiting a week costs a week's discount and a wrong purchase costs the term, so this has the form of the
    price at which an option is best exercised. It is 1 for work that has never fallen. For a plan that pays
    after B years, r = WAITING x sqrt(falls / age x (B + B^2) / 2): falls may be a random walk, whose
    variance grows with B, or a trend, whose variance grows with its square.
    """
    age = risks.age + ahead
    years = break_even / YEAR
    variance = falls / (age / YEAR) * (years + years**2) / 2
    risk = WAITING * math.sqrt(variance)
    growth = GROWTH_TRUSTED * risks.growth * years
    return math.exp(growth - math.hypot(growth, risk))


def looked_back(workload: Workload, risks: Risks, share: float) -> float:
    """The level still in use for this share of the time. Where falls are common, it is drawn down towards
    the level that was in use for that share of the last half year."""
    now = workload.in_use(share)
    hours = min(HALF_YEAR * WEEK, workload.hour)
    usual = workload.evidence(hours).level_for(share * hours)
    return now - min(risks.falls / ERRATIC, 1) * max(now - usual, 0)
