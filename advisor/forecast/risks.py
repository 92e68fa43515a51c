"""How far a workload may stray from any forecast: it can drift, move to another machine type, or end."""

from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.forecast.workloads import Workload
from advisor.periods import YEAR

#: The yearly risk that a whole fleet ends.
ENDING = 0.04
#: The yearly risk that work moves to another machine type, before its fleet has shown how often it does.
MOVING = 0.04
#: What is added to that for autoscaled work, which moves by a change of template.
AUTOSCALED = 0.2
#: Work moves when its machine type has grown old. These risks are for one that has been used for so many
#: years,
#: which is also the age assumed of one that was there before the log.
GENERATION_YEARS = 2
#: A year's drift in the logarithm is this times the square root of the monthly movement.
DRIFT = 0.7
#: A level in use for this share of the time stands for a pool whose plan is not yet known.
TYPICAL_SHARE = 0.6


def _turnover(fleet: Workload) -> float:
    """The share of the fleet's cost that went to other machine types in the last two years."""
    market, first = fleet.market, max(fleet.hour - 2 * YEAR, 0)
    width, running = len(fleet.recent), market.demand.running
    then, now = (
        running[fleet.pool.rows, at : at + width].sum(axis=1) * fleet.pool.sizes
        for at in (first, fleet.hour - width)
    )
    return float(np.abs(now / now.sum() - then / then.sum()).sum() / 2) if then.any() and now.any() else 0.0


def fleet_churn(fleet: Workload) -> float:
    """The yearly risk that a fleet's work changes machine type. The assumed risk counts as one year seen."""
    return (MOVING + _turnover(fleet)) / (1 + min(fleet.hour / YEAR, 2))


@dataclass(frozen=True)
class Risks:
    moving: float  # a year
    drift: float  # the spread of the level's logarithm after a year

    @classmethod
    def of(cls, workload: Workload, churn: float) -> "Risks":
        """A pool that is nearly all of its fleet has shown nowhere to move to."""
        scaling = float((np.abs(np.diff(workload.week)) > 1e-9).mean()) if workload.hour > 1 else 0.0
        seen, is_older = workload.years_here
        # The risk grows with age. Work that is seen to outlast a generation is of a kind that stays.
        ageing = min(0.25 + seen / GENERATION_YEARS + is_older, 1.75) / max(seen / GENERATION_YEARS, 1) ** 2
        moving = (1 - workload.share**4) * (churn + AUTOSCALED * scaling) * ageing
        youth = 1 + YEAR / max(workload.age, 1) / 4
        return cls(round(moving, 9), DRIFT * float(np.sqrt(workload.movement(TYPICAL_SHARE) * youth)))

    def survival(self, hours: Ints) -> Floats:
        """The chance that the work still runs in this pool after each of these hours."""
        return np.asarray(np.exp(-(ENDING + self.moving) * hours / YEAR))

    def mean_survival(self, term: int) -> float:
        risk = (ENDING + self.moving) * term / YEAR
        return float(-np.expm1(-risk) / risk)
