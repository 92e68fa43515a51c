"""The series behind a recommendation's charts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.arrays import Floats
from advisor.planning.board import Board
from advisor.planning.market import WEEK
from advisor.planning.pools import Pool
from advisor.planning.results import Advice, PoolPicture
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


def picture(board: Board, pool: Pool, currency: str) -> PoolPicture:
    """`board` holds what is held and what is advised."""
    moment, outlook = board.moment, board.moment.outlook(pool)
    market, end = moment.market, moment.market.demand.time(moment.hour)
    means = {
        name: pd.Series(forecast.mean()).groupby(forecast.hours // (3 * HOURS_PER_MONTH)).mean()
        for name, forecast in outlook.forecasts.items()
    }
    forecasts = pd.DataFrame(means)
    forecasts.index = end + pd.to_timedelta((forecasts.index + 0.5) * 3 * HOURS_PER_MONTH, unit="h")
    unit = (
        f"{market.machines[pool.rows[0]].sku} machines"
        if pool.scope == "machine"
        else f"{currency} an hour, on demand"
    )
    covered = float((outlook.week - pool.sizes @ board.left[pool.rows]).max())
    return PoolPicture(pool.label(), unit, bands(outlook.history.to_numpy(), end), forecasts, covered)


def money_over_time(purchases: Sequence[Advice], costs: Sequence[float], start: pd.Timestamp) -> pd.DataFrame:
    """Cumulative money by day. `costs` are the purchases' costs over their terms, capital included."""
    hours = np.arange(0, max((p.term_months for p in purchases), default=0) * HOURS_PER_MONTH + 1, 24)
    paid, avoided = np.zeros(len(hours)), np.zeros(len(hours))
    for purchase, cost in zip(purchases, costs, strict=True):
        elapsed = np.minimum(hours / (purchase.term_months * HOURS_PER_MONTH), 1)
        paid += purchase.upfront + (purchase.total_commitment - purchase.upfront) * elapsed
        avoided += (purchase.saving_if_usage_holds + cost) * elapsed
    return pd.DataFrame({"paid": paid, "avoided": avoided}, start + pd.to_timedelta(hours, unit="h"))
