"""The middle future: each pool follows the forecast that carries its vote, and grows as it has."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from advisor.arrays import NOISE, Floats, Ints
from advisor.forecast.forecasts import STRIDE
from advisor.forecast.futures import Futures
from advisor.forecast.luck import grown, risked_levels
from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import Sample
from advisor.market.pools import Pool

#: Only a period of a few days, or a rare peak, would be scaled by more than this, and neither says much.
MOST_SCALED = 2


@dataclass(frozen=True)
class _Points:
    """One for the time between each two `edges`. `periods` has the first point of each period."""

    edges: Ints  # in hours after the log's end
    periods: Ints

    def means(self, values: Floats) -> Floats:
        """At each point, the mean of its period."""
        hours = np.diff(self.edges)
        return self.spread(
            np.add.reduceat(values * hours, self.periods) / np.add.reduceat(hours, self.periods)
        )

    def spread(self, of_periods: Floats) -> Floats:
        """Each period's value, at each of its points."""
        return np.repeat(of_periods, np.diff(self.periods, append=len(self.edges) - 1))


def _for_every_hour(levels: Floats, week: Floats, points: _Points) -> Floats:
    """A forecast has every 13th hour, and a month of those may meet more or fewer of a week's peaks than its
    share. Last week shows by how much, and what lies above each month's lowest level is scaled to match."""
    peaks = week - week.min()
    accrued = np.append(0, peaks.cumsum())
    weeks, rest = np.divmod(points.edges, len(week))
    in_every_hour = points.means(np.diff(weeks * accrued[-1] + accrued[rest]) / np.diff(points.edges))
    in_those_met = points.means(peaks[points.edges[:-1] // STRIDE * STRIDE % len(week)])
    scale = np.divide(in_every_hour, in_those_met, out=np.ones(len(levels)), where=in_those_met > NOISE)
    lowest = points.spread(np.minimum.reduceat(levels, points.periods))
    return np.asarray(lowest + (levels - lowest) * scale.clip(1 / MOST_SCALED, MOST_SCALED))


def _levels(futures: Futures, breadth: str, points: _Points) -> Floats:
    """A row for each active pool of this breadth. Of a predictor's scenarios it takes the median, and of two
    middle voters the mean."""
    pool_forecasts = list(map(futures.snapshot.pool_forecast, futures.snapshot.active_of(breadth)))
    ahead = points.edges[:-1]
    levels = np.zeros((len(pool_forecasts), len(ahead)))
    for own, pool_forecast in zip(levels, pool_forecasts, strict=True):
        answers = pool_forecast.middle(futures.voters)
        growth = np.array([pool_forecast.growth * answer.open_ended for answer in answers])
        paths = risked_levels(
            [pool_forecast] * len(answers),
            answers,
            ahead=ahead[None],
            ranks=np.full((len(answers), 1), 1 / 2),
            factors=grown(growth[:, None, None], (ahead - futures.first).clip(min=0)),
        )
        own[:] = _for_every_hour(paths.mean(axis=(0, 1)), pool_forecast.workload.week, points)
    return levels


def _destinations(snapshot: Snapshot, fleet: Pool) -> dict[Pool, float]:
    """The pools to which the fleet's work is seen to be moving, each with its share of that work."""
    moving = defaultdict[Pool, float](float)
    for pool in (pool for pool in snapshot.active_of("machine") if pool.fleet is fleet):
        migration = snapshot.pool_forecast(pool).risks.migration
        if migration and migration.target in snapshot.active:
            moving[migration.target] += float(snapshot.mix[pool.rows] @ snapshot.market.rates[pool.rows])
    return {pool: money / sum(moving.values()) for pool, money in moving.items()}


def middle_future(futures: Futures, edges: Ints, periods: Ints) -> Sample:
    """With a point for the time between each two edges. `periods` are those at which totals are taken.

    What a fleet's forecast has beyond its machines' is work that moves, as that of a retired type does. It
    goes where work is seen to be going, or else to a type that is not yet in the log.
    """
    snapshot = futures.snapshot
    market = snapshot.market
    hours = edges[:-1]
    points = _Points(edges - snapshot.hour, edges.searchsorted(periods[:-1]))
    usage = snapshot.machines_at(snapshot.active_of("machine"), _levels(futures, "machine", points))
    usage = market.until_retired(usage, hours, snapshot.hour)
    moved = {}
    for fleet, levels in zip(snapshot.active_of("fleet"), _levels(futures, "fleet", points), strict=True):
        excess = (levels - market.rates[fleet.rows] @ usage[fleet.rows]).clip(min=0)
        destinations = _destinations(snapshot, fleet)
        levels_per_money = [share / pool.value for pool, share in destinations.items()]
        usage += snapshot.machines_at(destinations, np.outer(levels_per_money, excess))
        if not destinations:
            moved[fleet.place] = excess
    return Sample(usage=usage, hours=hours, weights=np.diff(edges).astype(float), moved=moved)
