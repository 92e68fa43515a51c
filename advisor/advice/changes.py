"""Changes in a fleet that bend its advice, as notices. The stake of each is a year of the pool's usage."""

from collections.abc import Iterator

from advisor.advice.caveats import NOTABLE_SHARE
from advisor.forecast.snapshots import Prospect, Snapshot
from advisor.forecast.weekly import QUARTER
from advisor.notices import Notice
from advisor.periods import DAY, WEEK, YEAR
from advisor.plural import counted

#: A decline of less than this share changes too little to mention.
NOTABLE_DECLINE = 0.1


def _change(prospect: Prospect, snapshot: Snapshot) -> tuple[str, str] | None:
    """A notice's code and message."""
    workload, risks = prospect.workload, prospect.risks
    name = snapshot.market.name_of(workload.pool)
    if migration := risks.migration:
        target = snapshot.market.name_of(migration.target)
        return "migration", (
            f"{name} is moving to {target}: {migration.moved:.0%} has gone in "
            f"{counted(migration.weeks, 'week')}. The forecasts have the rest follow at that pace."
        )
    if risks.decline and risks.decline.left < 1 - NOTABLE_DECLINE:
        return "decline", (
            f"{name} is in decline. The forecasts have it fall by {1 - risks.decline.left:.0%} more within "
            f"{counted(round(risks.decline.hours / WEEK), 'week')}."
        )
    if workload.usual and risks.age < min(QUARTER * WEEK, snapshot.hour / 2):
        days = workload.hours_since_reaching(workload.usual / 2) // DAY
        if days * DAY < QUARTER * WEEK:
            return "young-workload", (
                f"Most of {name} is only {counted(days, 'day')} old, which says little about the years of a "
                "term."
            )
    return None


def changes(snapshot: Snapshot) -> Iterator[Notice]:
    for pool in (pool for pool in snapshot.active if pool.scope == "machine"):
        workload = snapshot.workload(pool)
        if workload.share >= NOTABLE_SHARE and (found := _change(snapshot.prospect(pool), snapshot)):
            yield Notice(*found, stake=float(workload.means[-1]) * YEAR)
