"""Buying in steps: how much of what the paper's rule allows is better bought now than waited for."""

import math

from advisor.forecast.risks import Risks
from advisor.forecast.weekly import QUARTER
from advisor.forecast.workloads import Workload
from advisor.periods import WEEK

#: How fast the share that is bought now shrinks with the risk. Chosen on the benchmark.
WAITING = 0.55
#: The part of a year's growth that makes good a wrong purchase before the next steps are due.
GROWTH_COUNTED = 0.25
#: At these monthly falls and beyond, last week says nothing that the last quarter does not.
ERRATIC = 0.2


def _novelty(workload: Workload, age: float) -> float:
    """What stands in for the falls of work that came within the last quarter, and has had no time to show
    any. It counts as far as that work is the fleet, whose record then says nothing about it."""
    known = min(QUARTER * WEEK, workload.hour / 2)  # work as old as half of the log is not new to it
    return max(1 - age / known, 0) * workload.share**2


def share_now(workload: Workload, risks: Risks, break_even: float, ahead: int) -> float:
    """exp(g - sqrt(g^2 + r^2)), where r = WAITING x sqrt(falls x break-even time / age) and g is growth.

    Waiting a week costs a week's discount, and a wrong purchase costs the term. So this has the form of the
    price at which an option is best exercised. It is 1 for work that has never fallen.
    """
    age = risks.age + ahead
    risk = WAITING * math.sqrt((risks.falls + _novelty(workload, age)) * break_even / age)
    growth = GROWTH_COUNTED * risks.growth
    return math.exp(growth - math.hypot(growth, risk))


def looked_back(workload: Workload, risks: Risks, share: float) -> float:
    """The level still in use for this share of the time. Where falls are common, it is drawn down towards
    the level that was in use for that share of the last quarter."""
    now = workload.in_use(share)
    hours = min(QUARTER * WEEK, workload.hour)
    quarter = workload.evidence(hours).level_for(share * hours)
    return now - min(risks.falls / ERRATIC, 1) * max(now - quarter, 0)
