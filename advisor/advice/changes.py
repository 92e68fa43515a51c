"""Changes in a fleet that bend its advice, as notices. The stake of each is a year of the pool's usage."""

from collections.abc import Iterator

from advisor.forecast.snapshots import PoolForecast, Snapshot
from advisor.forecast.workloads import Workload
from advisor.notices import Notice
from advisor.periods import DAY, WEEK, YEAR
from advisor.planning.stepping import SAME_WORK, days_held_back
from advisor.plural import counted

#: A pool below this share of its fleet's cost is not worth a warning of its own.
NOTABLE_SHARE = 0.02
#: A decline of less than this share changes too little to mention.
NOTABLE_DECLINE = 0.1


def _is_mostly_new(workload: Workload) -> bool:
    """Work that is as old as the log may be of any age, so it is not new."""
    if not workload.usual or workload.has_moved_in:
        return False
    oldest_seen = max(workload.hour // DAY - 1, 0)
    old = workload.peaks[min(days_held_back(workload), oldest_seen)]
    return bool(old < workload.usual / SAME_WORK)


def _change(pool_forecast: PoolForecast, snapshot: Snapshot) -> Iterator[Notice]:
    workload = pool_forecast.workload
    risks = pool_forecast.risks
    name = snapshot.market.name_of(workload.pool)
    stake = float(workload.means[-1]) * YEAR
    if migration := risks.migration:
        yield Notice(
            "migration",
            f"{name} is moving to {snapshot.market.name_of(migration.target)}: {migration.moved:.0%} has "
            f"gone in {counted(migration.weeks, 'week')}. The forecasts have the rest follow at that pace.",
            stake,
        )
    elif risks.decline and risks.decline.left < 1 - NOTABLE_DECLINE:
        yield Notice(
            "decline",
            f"{name} is in decline. The forecasts have it fall by {1 - risks.decline.left:.0%} more within "
            f"{counted(round(risks.decline.hours / WEEK), 'week')}.",
            stake,
        )
    elif _is_mostly_new(workload):
        age = counted(workload.days_run(workload.usual / SAME_WORK), "day")
        message = f"Most of {name} is only {age} old, which says little about the years of a term."
        yield Notice("young-workload", message, stake)


def changes(snapshot: Snapshot) -> Iterator[Notice]:
    """For each pool that matters: a migration, or else a decline, or else its youth."""
    for pool in snapshot.active:
        if pool.breadth == "machine" and snapshot.workload(pool).share >= NOTABLE_SHARE:
            yield from _change(snapshot.pool_forecast(pool), snapshot)
