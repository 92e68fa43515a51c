"""What is known at one moment about each pool: its past, and each predictor's forecast."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from advisor.arrays import Floats
from advisor.errors import AdvisorError
from advisor.forecast.contract import PoolFacts, Predictor
from advisor.forecast.curves import Curve
from advisor.forecast.forecasts import Forecast, PredictorError, forecast
from advisor.planning.market import WEEK, YEAR, Market
from advisor.planning.pools import Pool

MONTH = 4 * WEEK
DROP_SPANS = (6, 24, 72)


class Forecaster:
    """The predictors of a run. One that fails on a pool is left out of that pool's vote."""

    def __init__(self, market: Market, predictors: Sequence[Predictor], facts: Sequence[Predictor]) -> None:
        self.market, self.predictors, self.facts = market, predictors, facts
        self.names = tuple(predictor.name for predictor in predictors)
        self.horizon = max(market.longest_term, YEAR)
        self.times = pd.date_range(market.demand.start, periods=market.demand.hours, freq="h")
        self.failures: dict[str, str] = {}
        self._month_ahead: dict[tuple[Pool, int], dict[str, float]] = {}

    def fail(self, name: str, error: PredictorError) -> None:
        if len(self.predictors) == 1:
            raise error
        self.failures.setdefault(name, f"Dropped from the vote: {error}")

    def month_ahead(self, pool: Pool, hour: int, known: "Outlook | None" = None) -> dict[str, float]:
        """Each predictor's mean level over the four weeks after `hour`."""
        if (pool, hour) not in self._month_ahead:
            forecasts = (known or Outlook(self, pool, hour)).forecasts
            self._month_ahead[pool, hour] = {name: f.mean_over(MONTH) for name, f in forecasts.items()}
        return self._month_ahead[pool, hour]

    def kept_forecasts(self) -> dict[tuple[Pool, int], dict[str, float]]:
        return dict(self._month_ahead)


class Outlook:
    """Everything here comes from the hours before `hour`, and is worked out only when asked for."""

    def __init__(self, forecaster: Forecaster, pool: Pool, hour: int) -> None:
        self.forecaster, self.pool, self.hour = forecaster, pool, hour
        self._recent = forecaster.market.levels(pool, hour - MONTH, hour)
        self.week = self._recent[-WEEK:]
        self._curves: dict[tuple[str, int], Curve] = {}

    @cached_property
    def history(self) -> pd.Series:
        market, pool = self.forecaster.market, self.pool
        history = pd.Series(market.levels(pool, 0, self.hour), self.forecaster.times[: self.hour])
        parts = (
            market.demand.running[pool.rows, max(self.hour - WEEK, 0) : self.hour].sum(axis=1) * pool.sizes
        )
        running = np.flatnonzero(parts)
        machines = tuple(market.machines[row] for row in pool.rows[running])
        history.attrs["pool"] = PoolFacts(pool.scope, machines, tuple(parts[running] / (parts.sum() or 1)))
        return history

    @cached_property
    def factors(self) -> Floats | None:
        """What the user has stated about the future, as a factor for each hour."""
        horizon = self.forecaster.horizon
        stated = [forecast(p, self.history, horizon, "known_changes").paths[0] for p in self.forecaster.facts]
        return np.prod(stated, axis=0) if stated else None

    @cached_property
    def forecasts(self) -> dict[str, Forecast]:
        found = {}
        for name, predictor in zip(self.forecaster.names, self.forecaster.predictors, strict=True):
            try:
                found[name] = forecast(predictor, self.history, self.forecaster.horizon)
            except PredictorError as error:
                self.forecaster.fail(name, error)
                continue
            if self.factors is not None and not hasattr(predictor, "known_changes"):
                found[name] = found[name].times(self.factors)
        if not found:
            raise AdvisorError(f"every predictor failed. {' '.join(self.forecaster.failures.values())}")
        return found

    def predicted(self, name: str, term: int) -> Curve:
        if (name, term) not in self._curves:
            self._curves[name, term] = self.forecasts[name].curve(term)
        return self._curves[name, term]

    def evidence(self, term: int) -> Curve:
        """The trailing term, whether it was covered or not."""
        if ("", term) not in self._curves:
            self._curves["", term] = Curve(self.history.to_numpy()[-term:])
        return self._curves["", term]

    def ceiling(self, term: int, hours: float) -> float:
        """The highest level that what the user has stated leaves in use for this many hours."""
        return (
            np.inf if self.factors is None else Curve(self.week.max() * self.factors[:term]).level_for(hours)
        )

    @cached_property
    def week_curve(self) -> Curve:
        return Curve(self.week)

    @cached_property
    def _drop(self) -> float:
        """How far the latest hours fall short of the same hours in each earlier week."""
        share = 1.0
        for span in DROP_SPANS:
            ends = range(len(self._recent), span - 1, -WEEK)
            now, *earlier = (self._recent[end - span : end].max() for end in ends)
            if earlier and now < min(earlier):
                share = min(share, now / min(earlier))
        return share

    def in_use(self, share: float) -> float:
        """The highest level that is still in use for this share of the time."""
        level = self.week_curve.level_for(share * len(self.week))
        if self._drop == 1:
            return level
        # The drop may already show in the last week's level, so it is taken off the level before it.
        before = Curve(self._recent[-2 * WEEK : -WEEK]).level_for(share * WEEK)
        return min(level, max(level, before) * self._drop)

    @cached_property
    def overshoot(self) -> float:
        """By what share the forecasts of the last three months were too high."""
        predicted = actual = 0.0
        for hour in range(self.hour - MONTH, max(self.hour - 4 * MONTH, 2 * WEEK), -MONTH):
            real = float(self.forecaster.market.levels(self.pool, hour, hour + MONTH).mean())
            predicted += max(
                float(np.median(list(self.forecaster.month_ahead(self.pool, hour).values()))), real
            )
            actual += real
        return 1 - actual / predicted if predicted else np.nan


class Moment:
    """The outlooks of one hour, shared by every policy that reviews then."""

    def __init__(self, forecaster: Forecaster, hour: int) -> None:
        self.forecaster, self.market, self.hour = forecaster, forecaster.market, hour
        self.week = self.market.demand.running[:, max(hour - WEEK, 0) : hour]
        self._outlooks: dict[Pool, Outlook] = {}

    def outlook(self, pool: Pool) -> Outlook:
        if pool not in self._outlooks:
            self._outlooks[pool] = Outlook(self.forecaster, pool, self.hour)
        return self._outlooks[pool]
