"""The series behind a recommendation's charts."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.advice.outcome import Outcome
from advisor.advice.results import PERCENTILES, PoolPicture
from advisor.arrays import Floats
from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.forecast.workloads import whole
from advisor.market.holdings import Holding
from advisor.market.pools import Pool
from advisor.periods import DAY, WEEK, YEAR
from advisor.planning.plan import BuyingPlan
from advisor_pricing import HOURS_PER_MONTH

#: A chart is some hundreds of pixels wide, so more days than this are drawn by week.
MAX_POINTS = 400
#: Forecasts are drawn as the means of quarters.
QUARTER = 3 * HOURS_PER_MONTH
#: More of the past would leave little room for a three-year term.
PAST_DRAWN = 2 * YEAR
#: The report draws this many of the pools that are bought for, the largest first.
PICTURES = 4
#: The multiples of today's purchases whose saving is drawn.
MULTIPLES = (0.5, 0.75, 1.0, 1.25, 1.5)


def bands(levels: Floats, end: pd.Timestamp) -> pd.DataFrame:
    """Low, mean and high by day or, for a long log, by week."""
    step = DAY if len(levels) <= DAY * MAX_POINTS else WEEK
    step = min(step, len(levels))
    blocks = levels[len(levels) % step :].reshape(-1, step)
    index = pd.date_range(end=end, periods=len(blocks), freq=f"{step}h")
    return pd.DataFrame(
        {"low": blocks.min(axis=1), "mean": blocks.mean(axis=1), "high": blocks.max(axis=1)}, index
    )


def _picture(snapshot: Snapshot, pool: Pool, left: Floats, currency: str) -> PoolPicture:
    """`left` is what would have stayed on demand last week, with the advice held."""
    market = snapshot.market
    workload = snapshot.workload(pool)
    end = market.demand.time(snapshot.hour)
    means = {
        voter.name: pd.Series(forecast.mean()).groupby(forecast.hours // QUARTER).mean()
        for voter, forecast in snapshot.pool_forecast(pool).forecasts(snapshot.forecaster.voters).items()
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


def pictures(plan: BuyingPlan, left: Floats, currency: str) -> tuple[PoolPicture, ...]:
    """Of the pools with the largest purchases."""
    snapshot = plan.today.choice.bounds.snapshot
    largest = sorted(plan.purchases, key=lambda new: -new.fees)
    pools = list(dict.fromkeys(new.offer.pool for new in largest if new.offer.pool))
    return tuple(_picture(snapshot, pool, left, currency) for pool in pools[:PICTURES])


def saving_by_amount(outcome: Outcome) -> pd.DataFrame:
    """By total commitment: the low, expected and high saving of more or less of today's purchases. From the
    plan's amount on, `with_later` counts only what more would add to the whole plan, with its later steps."""
    rows = {0.0: (0.0, 0.0, 0.0, math.nan)}  # buying nothing saves nothing
    commitment = outcome.plan.today.total_commitment
    of_later = float(outcome.savings[outcome.today.stop :].sum(axis=0).mean())
    for multiple in MULTIPLES if commitment else ():
        has_later = multiple >= 1 and bool(outcome.plan.later)
        scaled = outcome if multiple == 1 else outcome.scaled(multiple, with_later=has_later)
        savings = scaled.todays_saving
        with_later = scaled.whole_saving - of_later if has_later else math.nan
        likely = scaled.risk(scaled.today).saving_range
        rows[multiple * commitment] = (likely.low, float(savings.mean()), likely.high, with_later)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["low", "expected", "high", "with_later"])


def money_over_time(outcome: Outcome) -> pd.DataFrame:
    """Cumulative money by day: what today's purchases cost, and the on-demand cost avoided if usage holds."""
    today = outcome.plan.today
    hours = np.arange(0, max((new.offer.plan.hours for new in today.purchases), default=0) + 1, DAY)
    paid = np.zeros(len(hours))
    for new in today.purchases:
        plan = new.offer.plan
        paid += new.quantity * (plan.upfront + plan.hourly * hours.clip(max=plan.hours))
    index = outcome.market.demand.time(today.hour) + pd.to_timedelta(hours, unit="h")
    return pd.DataFrame({"paid": paid, "avoided": outcome.avoided_by(today.hour + hours)}, index)


def _past_usage(snapshot: Snapshot) -> pd.DataFrame:
    """By the hour at which each day ends, or each week of a log over half a year."""
    market = snapshot.market
    period = WEEK if snapshot.hour > YEAR // 2 else DAY
    periods = whole(market.rates @ market.demand.running[:, -PAST_DRAWN:], period)
    ends = snapshot.hour - period * np.arange(len(periods))[::-1]
    return pd.DataFrame({"usage": periods.mean(axis=1)}, ends)


def _future_usage(futures: Futures, term: int) -> pd.DataFrame:
    """Last week's, and then the range and the mean of each year, placed in its middle."""
    snapshot = futures.snapshot
    levels = futures.levels("fleet").sum(axis=0)
    now = float((snapshot.market.rates @ snapshot.week).mean())
    rows = {snapshot.hour: (now, now, now)}
    for year in range(math.ceil(term / YEAR)):
        means = levels[futures.ahead // YEAR == year].reshape(futures.count, -1).mean(axis=1)
        low, _, high = np.percentile(means, PERCENTILES)
        rows[futures.start + year * YEAR + YEAR // 2] = (low, high, means.mean())
    return pd.DataFrame.from_dict(rows, orient="index", columns=["low", "high", "forecast"])


def _committed(plan: BuyingPlan, snapshot: Snapshot, first: int, last: int) -> pd.DataFrame:
    """What is held, and that with every step of the plan, at each hour at which either changes."""
    changes = [edge for holding in (*plan.held, *plan.purchases) for edge in holding.edges]
    hours = np.unique(np.clip([first, *changes, last], first, last))

    def could_cover(holdings: Sequence[Holding]) -> Floats:
        total = np.zeros(len(hours))
        for holding in holdings:
            if len(holding.offer.cover.rows):
                total += holding.quantity * snapshot.worth(holding.offer) * holding.in_force(hours)
        return total

    lines = {}
    if plan.held:
        lines["held"] = could_cover(plan.held)
    if plan.purchases:
        lines["advised"] = could_cover([*plan.held, *plan.purchases])
    return pd.DataFrame(lines, hours)


def cover_over_time(outcome: Outcome) -> pd.DataFrame:
    """On-demand money per hour: past usage, its futures by year, and what the commitments could cover."""
    snapshot = outcome.futures.snapshot
    today = outcome.plan.today
    if not snapshot.active or snapshot.hour < WEEK:
        return pd.DataFrame()
    term = max((new.offer.plan.hours for new in today.purchases), default=YEAR)
    past = _past_usage(snapshot)
    future = _future_usage(outcome.futures, term)
    committed = _committed(outcome.plan, snapshot, first=past.index[0], last=today.hour + term - 1)
    frame = pd.concat([past, future, committed], axis=1).sort_index()
    return frame.set_axis(snapshot.market.demand.start + pd.to_timedelta(frame.index, unit="h"))
