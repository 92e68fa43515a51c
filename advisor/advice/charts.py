"""The series behind a recommendation's charts."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.advice.projection import PERCENTILES, Projection
from advisor.advice.results import PoolPicture
from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.forecast.workloads import whole
from advisor.market.holdings import Holding
from advisor.market.pools import Pool
from advisor.periods import DAY, WEEK, YEAR
from advisor_pricing import HOURS_PER_MONTH

#: A chart is some hundreds of pixels wide, so more days than this are drawn by week.
MAX_POINTS = 400
#: Forecasts are drawn as the means of quarters.
QUARTER = 3 * HOURS_PER_MONTH
#: More of the past would leave little room for a three-year term.
PAST_DRAWN = 2 * YEAR


def bands(levels: Floats, end: pd.Timestamp) -> pd.DataFrame:
    """Low, mean and high by day or, for a long log, by week."""
    step = DAY if len(levels) <= DAY * MAX_POINTS else WEEK
    step = min(step, len(levels))
    blocks = levels[len(levels) % step :].reshape(-1, step)
    index = pd.date_range(end=end, periods=len(blocks), freq=f"{step}h")
    return pd.DataFrame(
        {"low": blocks.min(axis=1), "mean": blocks.mean(axis=1), "high": blocks.max(axis=1)}, index
    )


def picture(snapshot: Snapshot, pool: Pool, left: Floats, currency: str) -> PoolPicture:
    """`left` is what would have stayed on demand last week, with the advice held."""
    market = snapshot.market
    workload = snapshot.workload(pool)
    end = market.demand.time(snapshot.hour)
    means = {
        name: pd.Series(forecast.mean()).groupby(forecast.hours // QUARTER).mean()
        for name, forecast in snapshot.pool_forecast(pool).forecasts.items()
    }
    forecasts = pd.DataFrame(means)
    forecasts.index = end + pd.to_timedelta((forecasts.index + 1 / 2) * QUARTER, unit="h")
    unit = (
        f"{market.machines[pool.rows[0]].sku} machines"
        if pool.breadth == "machine"
        else f"{currency} an hour, on demand"
    )
    covered = float((workload.week - pool.sizes @ left[pool.rows]).max())
    return PoolPicture(
        pool=pool.label(), unit=unit, past=bands(workload.levels, end), forecasts=forecasts, level=covered
    )


def money_over_time(projection: Projection) -> pd.DataFrame:
    """Cumulative money by day: what the purchases cost, and the on-demand cost avoided if usage holds."""
    snapshot = projection.futures.snapshot
    hours = np.arange(0, max((new.offer.plan.hours for new in projection.new), default=0) + 1, DAY)
    paid = np.zeros(len(hours))
    for new in projection.new:
        plan = new.offer.plan
        paid += new.quantity * (plan.upfront + plan.hourly * hours.clip(max=plan.hours))
    index = snapshot.market.demand.time(snapshot.hour) + pd.to_timedelta(hours, unit="h")
    return pd.DataFrame({"paid": paid, "avoided": projection.avoided_by(snapshot.hour + hours)}, index)


def _past_usage(snapshot: Snapshot) -> pd.DataFrame:
    """By the hour at which each day ends, or each week of a log over half a year."""
    market = snapshot.market
    period = WEEK if snapshot.hour > YEAR // 2 else DAY
    periods = whole(market.rates @ market.demand.running[:, -PAST_DRAWN:], period)
    ends = snapshot.hour - period * np.arange(len(periods))[::-1]
    return pd.DataFrame({"usage": periods.mean(axis=1)}, ends)


def _future_usage(futures: Futures, fleets: Sequence[Pool], term: int) -> pd.DataFrame:
    """Last week's, and then the range and the mean of each year, placed in its middle."""
    snapshot = futures.snapshot
    levels = np.asarray(sum(futures.levels(fleet) for fleet in fleets))
    now = float((snapshot.market.rates @ snapshot.week).mean())
    rows = {snapshot.hour: (now, now, now)}
    for year in range(math.ceil(term / YEAR)):
        means = levels[futures.ahead // YEAR == year].reshape(futures.count, -1).mean(axis=1)
        low, _, high = np.percentile(means, PERCENTILES)
        rows[snapshot.hour + year * YEAR + YEAR // 2] = (low, high, means.mean())
    return pd.DataFrame.from_dict(rows, orient="index", columns=["low", "high", "forecast"])


def _committed(projection: Projection, first: int, last: int) -> pd.DataFrame:
    """What is held, and that with the advice, at each hour at which either changes."""
    snapshot = projection.futures.snapshot
    changes = [edge for holding in (*projection.held, *projection.new) for edge in holding.edges]
    hours = np.unique(np.clip([first, *changes, last], first, last))

    def could_cover(holdings: Sequence[Holding]) -> Floats:
        total = np.zeros(len(hours))
        for holding in holdings:
            if len(holding.offer.cover.rows):
                total += holding.quantity * snapshot.worth(holding.offer) * holding.in_force(hours)
        return total

    lines = {}
    if projection.held:
        lines["held"] = could_cover(projection.held)
    if projection.new:
        lines["advised"] = could_cover(projection.held) + could_cover(projection.new)
    return pd.DataFrame(lines, hours)


def cover_over_time(projection: Projection) -> pd.DataFrame:
    """On-demand money per hour: past usage, its futures by year, and what the commitments could cover."""
    snapshot = projection.futures.snapshot
    fleets = [pool for pool in snapshot.active if pool.breadth == "fleet"]
    if not fleets or snapshot.hour < WEEK:
        return pd.DataFrame()
    term = max((new.offer.plan.hours for new in projection.new), default=YEAR)
    past = _past_usage(snapshot)
    future = _future_usage(projection.futures, fleets, term)
    committed = _committed(projection, first=past.index[0], last=snapshot.hour + term)
    frame = pd.concat([past, future, committed], axis=1).sort_index()
    return frame.set_axis(snapshot.market.demand.start + pd.to_timedelta(frame.index, unit="h"))
