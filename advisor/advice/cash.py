"""What is paid in each month, if usage holds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.advice.results import Month
from advisor.arrays import Floats, Ints
from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import bill
from advisor.market.offers import Holding
from advisor.market.steady import Steady


def _payments(holdings: Sequence[Holding], edges: Ints) -> Floats:
    """Between each two edges. An upfront payment falls due at the start."""
    paid = np.zeros(len(edges))
    for holding in holdings:
        hours = (edges - holding.start).clip(0, holding.end - holding.start)
        paid += holding.upfront * (hours > 0) + holding.hourly * hours
    return np.diff(paid)


def months_ahead(snapshot: Snapshot, held: Sequence[Holding], new: Sequence[Holding]) -> tuple[Month, ...]:
    """Calendar months, until the last of `new` ends. The first and the last may be part months."""
    if not new:
        return ()
    market, demand, last = snapshot.market, snapshot.market.demand, max(holding.end for holding in new)
    starts = pd.date_range(demand.time(snapshot.hour).normalize(), demand.time(last), freq="MS")
    edges = np.array(
        sorted({snapshot.hour, last, *(hour for hour in map(demand.hour, starts) if hour > snapshot.hour)})
    )
    steady = Steady.of(market, snapshot.week, held, new, snapshot.hour)
    listed = (market.rates + market.licences) @ steady.sample.usage
    full, covered = (
        np.diff(steady.accrued(money, edges))
        for money in (listed, bill(steady.sample, market.rates, [*held, *new]).covered)
    )
    columns = zip(
        edges[:-1].tolist(),
        full.tolist(),
        _payments(held, edges).tolist(),
        _payments(new, edges).tolist(),
        (full - covered).clip(min=0).tolist(),
        strict=True,
    )
    return tuple(
        Month(f"{demand.time(hour):%Y-%m}", whole, old, added, left + old + added, left)
        for hour, whole, old, added, left in columns
    )
