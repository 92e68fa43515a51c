"""Buying in steps: how much of what the paper's rule allows is better bought now than waited for."""

import math

from advisor.forecast.risks import Risks
from advisor.forecast.weekly import HALF_YEAR, QUARTER
from advisor.forecast.workloads import Workload
from advisor.periods import WEEK

#: How fast the share that is bought now shrinks with the risk. Chosen on the benchmark.
WAITING = 0.55
#: The part of a year's growth that is trusted to make good a wrong purchase.
GROWTH_TRUSTED = 0.4
#: At these monthly falls and beyond, last week says nothing that the last half year does not.
ERRATIC = 0.2


def _novelty(workload: Workload, age: float) -> float:
    """What stands in for the falls of work that came within the last quarter, and has had no time to show
    any. It counts as far as that work is the fleet, whose record then says nothing about it."""
    known = min(QUARTER * WEEK, workload.hour / 2)  # work as old as half of the log is not new to it
    return max(1 - age / known, 0) * workload.share**2


def share_now(workload: Workload, risks: Risks, ratio: float, horizon: int, ahead: int) -> float:
    """exp(g - sqrt(g^2 + r^2)), with r = WAITING x sqrt(falls x break-even time / age) / survival.

    Waiting a week costs a week's discount and a wrong purchase costs the term, so this has the form of the
    price at which an option is best exercised. It is 1 for work that has never fallen. Growth, g, offsets r.
    `ratio` is the plan's share of the on-demand price. Break-even and survival are over `horizon`, the
    longest term on offer, or a short plan would take each level that a deeper discount is waiting for.
    """
    age = risks.age + ahead
    falls = risks.falls + _novelty(workload, age)
    risk = WAITING * math.sqrt(falls * ratio * horizon / age) / risks.mean_survival(horizon)
    growth = GROWTH_TRUSTED * risks.growth
    return math.exp(growth - math.hypot(growth, risk))


def looked_back(workload: Workload, risks: Risks, share: float) -> float:
    """The level still in use for this share of the time. Where falls are common, it is drawn down towards
    the level that was in use for that share of the last half year."""
    now = workload.in_use(share)
    hours = min(HALF_YEAR * WEEK, workload.hour)
    usual = workload.evidence(hours).level_for(share * hours)
    return now - min(risks.falls / ERRATIC, 1) * max(now - usual, 0)
