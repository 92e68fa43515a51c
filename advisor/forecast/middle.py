"""The middle future: each pool follows the forecast that carries its vote, and grows as it has."""

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.forecast.futures import Futures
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


def middle_future(futures: Futures, edges: Ints) -> Sample:
    """With a point for the time between each two edges. The work of a retired machine type moves on."""
    snapshot = futures.snapshot
    market = snapshot.market
    hours = edges[:-1]
    usage = np.zeros((len(snapshot.mix), len(hours)))
    for pool in (pool for pool in snapshot.active if pool.breadth == "machine"):
        usage[pool.rows] = snapshot.machines_at(pool, _levels(futures, pool, hours))
    usage = market.until_retired(usage, hours, snapshot.hour)
    moved = {}
    for fleet in (pool for pool in snapshot.active if pool.breadth == "fleet"):
        on_known_types = market.rates[fleet.rows] @ usage[fleet.rows]
        moved[fleet.place] = (_levels(futures, fleet, hours) - on_known_types).clip(min=0)
    return Sample(usage=usage, hours=hours, weights=np.diff(edges).astype(float), moved=moved)
