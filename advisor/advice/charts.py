"""The series behind a recommendation's charts."""

import numpy as np
import pandas as pd

from advisor.advice.appraisal import Appraisal
from advisor.advice.results import PoolPicture
from advisor.arrays import Floats
from advisor.forecast.snapshots import Snapshot
from advisor.forecast.workloads import whole
from advisor.market.pools import Pool
from advisor.periods import DAY, WEEK, YEAR
from advisor_pricing import HOURS_PER_MONTH

MAX_POINTS = 400


def bands(levels: Floats, end: pd.Timestamp) -> pd.DataFrame:
    """Low, mean and high by day or, for a long log, by week."""
    step = 24 if len(levels) <= 24 * MAX_POINTS else WEEK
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
        name: pd.Series(forecast.mean()).groupby(forecast.hours // (3 * HOURS_PER_MONTH)).mean()
        for name, forecast in snapshot.prospect(pool).forecasts.items()
    }
    forecasts = pd.DataFrame(means)
    forecasts.index = end + pd.to_timedelta((forecasts.index + 0.5) * 3 * HOURS_PER_MONTH, unit="h")
    unit = (
        f"{market.machines[pool.rows[0]].sku} machines"
        if pool.scope == "machine"
        else f"{currency} an hour, on demand"
    )
    covered = float((workload.week - pool.sizes @ left[pool.rows]).max())
    return PoolPicture(
        pool=pool.label(), unit=unit, past=bands(workload.levels, end), forecasts=forecasts, level=covered
    )


def money_over_time(appraisal: Appraisal) -> pd.DataFrame:
    """Cumulative money by day: what the purchases cost, and the on-demand cost avoided if usage holds."""
    snapshot = appraisal.futures.snapshot
    hours = np.arange(0, max((new.offer.plan.hours for new in appraisal.new), default=0) + 1, DAY)
    paid = np.zeros(len(hours))
    for new in appraisal.new:
        plan = new.offer.plan
        paid += new.quantity * (plan.upfront + plan.hourly * hours.clip(max=plan.hours))
    index = snapshot.market.demand.time(snapshot.hour) + pd.to_timedelta(hours, unit="h")
    return pd.DataFrame({"paid": paid, "avoided": appraisal.avoided_by(snapshot.hour + hours)}, index)


def cover_over_time(appraisal: Appraisal) -> pd.DataFrame:
    """On-demand money per hour: past usage, its futures by year, and what the commitments could cover."""
    futures = appraisal.futures
    snapshot = appraisal.futures.snapshot
    market = snapshot.market
    demand = snapshot.market.demand
    fleets = [pool for pool in snapshot.active if pool.scope == "fleet"]
    if not fleets or snapshot.hour < WEEK:
        return pd.DataFrame()
    last = max((new.offer.plan.hours for new in appraisal.new), default=YEAR)
    past = whole(market.rates @ demand.running[:, -2 * YEAR :], WEEK if snapshot.hour > YEAR // 2 else DAY)
    hours = snapshot.hour - past.shape[1] * np.arange(len(past))[::-1]
    levels = sum(futures.levels(fleet) for fleet in fleets)
    rows = {snapshot.hour: [float((market.rates @ snapshot.week).mean())] * 3}
    for year in range(-(-last // YEAR)):
        means = np.asarray(levels)[futures.ahead // YEAR == year].reshape(futures.count, -1).mean(axis=1)
        rows[snapshot.hour + year * YEAR + YEAR // 2] = [*np.percentile(means, [10, 90]), means.mean()]
    edges = np.unique(
        [
            hours[0],
            *(edge for h in (*appraisal.held, *appraisal.new) for edge in h.edges),
            snapshot.hour + last,
        ]
    )
    edges = edges[(edges >= hours[0]) & (edges <= snapshot.hour + last)]
    held, new = (
        sum(
            (
                h.quantity * h.offer.worth(market.rates, snapshot.mix) * h.in_force(edges)
                for h in side
                if len(h.offer.cover.rows)
            ),
            np.zeros(len(edges)),
        )
        for side in (appraisal.held, appraisal.new)
    )
    parts = [
        pd.DataFrame({"usage": past.mean(axis=1)}, hours),
        pd.DataFrame.from_dict(rows, orient="index", columns=["low", "high", "forecast"]),
        pd.DataFrame({"held": held, "advised": held + new}, edges).drop(
            columns=["held"] * (not appraisal.held) + ["advised"] * (not appraisal.new)
        ),
    ]
    frame = pd.concat(parts, axis=1).sort_index()
    return frame.set_axis(demand.start + pd.to_timedelta(frame.index, unit="h"))
