"""A fleet's own history: what commitments would have done there before, and what is moving now."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from advisor.arrays import Floats
from advisor.forecast import weekly
from advisor.forecast.workloads import Workload
from advisor.market.pools import Pool
from advisor.memo import remembered
from advisor.periods import WEEK

#: A pool is being left once it has lost this share of its level...
LEAST_MOVED = 0.1
#: ...and this many times its usual weekly change, which a quarter's noise seldom adds up to.
MOVED_PAST_NOISE = 8
#: Other pools must take up this share of the fall. Newer machine types do the same work for less.
TAKEN_UP = 0.5
#: Work can be split among this many: general, compute and memory types. More would be the fleet's growth.
MOST_TAKERS = 3
#: A rise is new work if all the fleet's falls come to less than this share of it: no new type is so dear.
LEAST_FROM_FALLS = 0.1


@dataclass(frozen=True)
class Migration:
    """Work is leaving a pool for `target`. In `weeks` weeks, the share `moved` of it has gone."""

    target: Pool
    moved: float
    weeks: int

    @property
    def decline(self) -> weekly.Decline:
        """The rest goes at the same pace."""
        return weekly.Decline(left=0.0, hours=max((1 / self.moved - 1) * self.weeks * WEEK, 1))


def _yearly_loss(levels: Floats) -> float:
    """Commit to each row's level in every past month, and look again half a year later, or now if that is
    sooner. This is the money that had fallen idle, for each year of money that had not."""
    if levels.shape[1] <= weekly.MONTH:
        return 0.0
    monthly = sliding_window_view(levels, weekly.MONTH, axis=1).mean(axis=2)
    bought = np.arange(monthly.shape[1] - 1)
    seen = np.minimum(bought + weekly.HALF_YEAR, monthly.shape[1] - 1)
    kept = np.minimum(monthly[:, bought], monthly[:, seen]).sum(axis=0)
    idle = monthly[:, bought].sum() - kept.sum()
    years_kept = kept @ (seen - bought) / weekly.YEAR_WEEKS
    return float(idle / years_kept) if years_kept else 0.0


class FleetHistory:
    """`members` are all the fleet's narrower pools, those that have stopped too."""

    def __init__(self, fleet: Workload, members: Sequence[Workload]) -> None:
        self.fleet = fleet
        self._machines = [member for member in members if member.pool.breadth == "machine"]
        self._members = members

    @cached_property
    def falls(self) -> float:
        """The mean of its pools' own falls, by what each costs today."""
        return sum(member.share * member.falls for member in self._machines if member.share)

    @cached_property
    def moving(self) -> float:
        """The yearly rate at which reservations would have fallen idle and a plan for the whole fleet not."""
        if len(self._machines) < 2:
            return 0.0
        pools = np.array([member.paying * member.pool.value for member in self._machines])
        return max(_yearly_loss(pools) - _yearly_loss(self.fleet.paying[None]), 0.0)

    @cached_property
    def years(self) -> float:
        """How much of a record it is: its years, times the number of equal pools that the fleet is worth."""
        concentration = sum(member.share**2 for member in self._machines)
        return len(self.fleet.paying) / weekly.YEAR_WEEKS / (concentration or 1)

    @remembered
    def _last_quarter(self, breadth: str) -> tuple[list[Pool], Floats]:
        """The pools of this breadth that still run, and the money of each, week by week."""
        alike = [member for member in self._members if member.pool.breadth == breadth and member.share]
        money = np.array([member.means[-weekly.QUARTER - 1 :] for member in alike])
        return [member.pool for member in alike], money

    def migration(self, workload: Workload) -> Migration | None:
        """If the pool has fallen within the last quarter, in the weeks in which others rose. A rise that
        dwarfs all the fleet's falls is new work."""
        own = workload.means[-weekly.QUARTER - 1 :]
        peak = len(own) - 1 - int(own[::-1].argmax())
        fall = own[peak] - own[-1]
        if workload is self.fleet or not own[-1] or fall < LEAST_MOVED * own[peak]:
            return None
        if fall < MOVED_PAST_NOISE * weekly.noise(workload.means):
            return None
        pools, money = self._last_quarter(workload.pool.breadth)
        changes = np.diff(money[:, peak:])
        rises = money[:, -1] - money[:, peak]
        in_step = np.minimum(changes, -np.diff(own[peak:])).clip(min=0).sum(axis=1)
        all_falls = -rises.clip(max=0).sum()
        could_have_moved = LEAST_FROM_FALLS * rises <= all_falls
        taken = np.minimum(in_step, rises).clip(min=0) * could_have_moved
        largest = np.argsort(-taken, kind="stable")[:MOST_TAKERS]
        if taken[largest].sum() < TAKEN_UP * fall:
            return None
        takers = [pools[index] for index in largest if taken[index] >= TAKEN_UP * taken.max()]
        target = next((pool for pool in takers if pool.key.region == workload.pool.key.region), takers[0])
        return Migration(target=target, moved=float(fall / own[peak]), weeks=len(own) - 1 - peak)
