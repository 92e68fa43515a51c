"""What is paid in each month, if usage holds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.advice.results import Month
from advisor.arrays import Floats, Ints
from advisor.forecast.snapshots import Snapshot
from advisor.market.biller import bill
from advisor.market.holdings import Holding
from advisor.market.repeated_week import RepeatedWeek


def _payments(holdings: Sequence[Holding], edges: Ints) -> tuple[Floats, Floats]:
    """Between each two edges: all that is paid, and the part paid upfront, which falls due at a start."""
    upfront = np.zeros(len(edges))
    hourly = np.zeros(len(edges))
    for holding in holdings:
        hours = (edges - holding.start).clip(0, holding.end - holding.start)
        upfront += holding.upfront * (hours > 0)
        hourly += holding.hourly * hours
    return np.diff(upfront + hourly), np.diff(upfront)


def months_ahead(snapshot: Snapshot, held: Sequence[Holding], new: Sequence[Holding]) -> tuple[Month, ...]:
    """Calendar months, until the last of `new` ends. The first and the last may be part months."""
    if not new:
        return ()
    market = snapshot.market
    demand = snapshot.market.demand
    last = max(holding.end for holding in new)
    starts = pd.date_range(demand.time(snapshot.hour).normalize(), demand.time(last), freq="MS")
    month_starts = [hour for hour in map(demand.hour, starts) if hour > snapshot.hour]
    edges = np.array(sorted({snapshot.hour, *month_starts, last}))
    repeated = RepeatedWeek.of(market=market, week=snapshot.week, held=held, new=new, hour=snapshot.hour)
    listed = (market.rates + market.licences) @ repeated.sample.usage
    billed = bill(repeated.sample, market.rates, [*held, *new])
    full = np.diff(repeated.accrued(listed, edges))
    covered = np.diff(repeated.accrued(billed.covered, edges))
    left = (full - covered).clip(min=0)
    held_paid, held_upfront = _payments(held, edges)
    new_paid, new_upfront = _payments(new, edges)
    return tuple(
        Month(
            month=f"{demand.time(hour):%Y-%m}",
            on_demand_cost=float(full[index]),
            held_payments=float(held_paid[index]),
            new_payments=float(new_paid[index]),
            cost=float(left[index] + held_paid[index] + new_paid[index]),
            left_on_demand=float(left[index]),
            held_upfront=float(held_upfront[index]),
            new_upfront=float(new_upfront[index]),
        )
        for index, hour in enumerate(edges[:-1].tolist())
    )
