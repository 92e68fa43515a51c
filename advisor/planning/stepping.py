"""Buying in steps: how much of what the paper's rule allows is better bought now than waited for."""

import math

from advisor.forecast.risks import Risks
from advisor.forecast.weekly import HALF_YEAR
from advisor.forecast.workloads import Workload
from advisor.periods import WEEK, YEAR

#: How fast the share that is bought now shrinks with the risk. Chosen on the benchmark.
WAITING = 0.55
#: The part of its growth that is trusted to make good a wrong purchase.
GROWTH_TRUSTED = 0.3
#: At these monthly falls and beyond, last week says nothing that the last half year does not.
ERRATIC = 0.2


def novelty(workload: Workload, age: float) -> float:
    """What stands in for the falls of work that came within the last quarter, and has had no time to show
    any. It counts as far as that work is the fleet, whose record then says nothing about it."""
    return max(1 - age / workload.young_until, 0) * workload.share**2


def share_now(falls: float, risks: Risks, term: int, break_even: float, ahead: int) -> float:
    """exp(g - sqrt(g^2 + r^2)): how far the level may have fallen, r, or grown, g, by the break-even time.

    Waiting a week costs a week's discount and a wrong purchase costs the term, so this has the form of the
    price at which an option is best exercised. It is 1 for work that has never fallen. For a plan that pays
    after B years, r = WAITING x sqrt(falls / age x (B + B^2) / 2) / survival: falls may be a random walk,
    whose variance grows with B, or a trend, whose variance grows with its square.
    """
    age = risks.age + ahead
    years = break_even / YEAR
    variance = falls / (age / YEAR) * (years + years**2) / 2
    risk = WAITING * math.sqrt(variance) / risks.mean_survival(term)
    growth = GROWTH_TRUSTED * risks.growth * years
    return math.exp(growth - math.hypot(growth, risk))


def looked_back(workload: Workload, risks: Risks, share: float) -> float:
    """The level still in use for this share of the time. Where falls are common, it is drawn down towards
    the level that was in use for that share of the last half year."""
    now = workload.in_use(share)
    hours = min(HALF_YEAR * WEEK, workload.hour)
    usual = workload.evidence(hours).level_for(share * hours)
    return now - min(risks.falls / ERRATIC, 1) * max(now - usual, 0)
