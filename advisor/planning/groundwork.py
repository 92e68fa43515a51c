"""Where there are many pools, forecast and vote on them on every core, before a review asks.

A worker sends back what its copies of the workloads, prospects and ballots have found. A review that lacks
any of that works it out itself, so this changes no answer.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

from advisor import progress
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Prospect
from advisor.forecast.workloads import Workload
from advisor.market.pools import Pool
from advisor.planning.bounds import Bounds
from advisor.planning.term_rule import Ballot
from advisor.workers import Task, working_on

#: This many pools take about a tenth of a second, which is long beside sending their findings.
POOLS_A_TASK = 40
#: With fewer tasks, the work is over before workers would repay their start.
FEWEST_TASKS = 4
_Finder: TypeAlias = Workload | Prospect | Ballot


def _finders(bounds: Bounds, pools: Sequence[Pool]) -> list[_Finder]:
    snapshot = bounds.snapshot
    ballots = [bounds.ballots[offer] for pool in pools for offer in bounds.offers[pool]]
    return [*map(snapshot.workload, pools), *map(snapshot.prospect, pools), *ballots]


def _findings(bounds: Bounds, pools: Sequence[Pool], aheads: Sequence[int]) -> list[dict[str, Any]]:
    futures = Futures.for_choosing(bounds.snapshot, bounds.strategy.voters)
    for pool in pools:
        for offer in bounds.offers[pool]:
            mosts = [bounds.most_of(offer, ahead) for ahead in aheads]
            if any(mosts):
                futures.kept(pool, offer.plan.hours, offer.plan.hours)
        bounds.snapshot.prospect(pool).forget_curves()
    return [
        {name: found for name, found in vars(finder).items() if name in finder.FINDINGS}
        for finder in _finders(bounds, pools)
    ]


def lay_groundwork(bounds: Bounds, aheads: Sequence[int]) -> None:
    """For reviews so many hours ahead."""
    snapshot = bounds.snapshot
    pools = [pool for pool, offers in bounds.offers.items() if offers and pool.scope != "fleet"]
    shares = [pools[first : first + POOLS_A_TASK] for first in range(0, len(pools), POOLS_A_TASK)]
    if len(shares) < FEWEST_TASKS:
        return
    tasks = [Task(partial(_findings, bounds, share, aheads)) for share in shares]
    with working_on(tasks, snapshot.forecaster.cores - 1, known=snapshot.market.pools):
        # The workers begin at the first, and this process at the last.
        for done, (share, get_findings) in enumerate(zip(shares[::-1], tasks[::-1], strict=True)):
            progress.report("Forecasting", done / len(tasks))
            for finder, found in zip(_finders(bounds, share), get_findings(), strict=True):
                vars(finder).update(found)
