"""The middle future: each pool follows the forecast that carries its vote, and grows as it has."""

from collections import defaultdict

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import Sample
from advisor.market.pools import Pool


def _levels(futures: Futures, pool: Pool, hours: Ints) -> Floats:
    """Of a predictor's scenarios it takes the median, and of two middle voters the mean."""
    pool_forecast = futures.snapshot.pool_forecast(pool)
    grown = pool_forecast.risks.grown((hours - futures.start).clip(min=0))
    paths = [
        pool_forecast.changed(
            name,
            ahead=hours - futures.snapshot.hour,
            chances=np.full(len(hours), 1 / 2),
            factors=grown if pool_forecast.forecasts[name].open_ended else 1.0,
        )
        for name in pool_forecast.middle(futures.voters)
    ]
    return np.asarray(np.mean(paths, axis=0))


def _destinations(snapshot: Snapshot, fleet: Pool) -> dict[Pool, float]:
    """The pools to which the fleet's work is seen to be moving, each with its share of that work."""
    moving = defaultdict[Pool, float](float)
    for pool in (pool for pool in snapshot.active if pool.breadth == "machine" and pool.fleet is fleet):
        migration = snapshot.pool_forecast(pool).risks.migration
        if migration and migration.target in snapshot.active:
            moving[migration.target] += float(snapshot.mix[pool.rows] @ snapshot.market.rates[pool.rows])
    return {pool: money / sum(moving.values()) for pool, money in moving.items()}


def middle_future(futures: Futures, edges: Ints) -> Sample:
    """With a point for the time between each two edges.

    What a fleet's forecast has beyond its machines' is work that moves, as that of a retired type does. It
    goes where work is seen to be going, or else to a type that is not yet in the log.
    """
    snapshot = futures.snapshot
    market = snapshot.market
    hours = edges[:-1]
    usage = np.zeros((len(snapshot.mix), len(hours)))
    for pool in (pool for pool in snapshot.active if pool.breadth == "machine"):
        usage[pool.rows] = snapshot.machines_at(pool, _levels(futures, pool, hours))
    usage = market.until_retired(usage, hours, snapshot.hour)
    moved = {}
    for fleet in (pool for pool in snapshot.active if pool.breadth == "fleet"):
        excess = (_levels(futures, fleet, hours) - market.rates[fleet.rows] @ usage[fleet.rows]).clip(min=0)
        destinations = _destinations(snapshot, fleet)
        for pool, share in destinations.items():
            usage[pool.rows] += snapshot.machines_at(pool, excess * share / pool.value)
        if not destinations:
            moved[fleet.place] = excess
    return Sample(usage=usage, hours=hours, weights=np.diff(edges).astype(float), moved=moved)
