"""Call a predictor and check its answer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from advisor.arrays import TINY, Floats, Ints
from advisor.errors import AdvisorError
from advisor.forecast.contract import Predictor, Scenarios
from advisor.forecast.curves import SLACK
from advisor_pricing import Machine

#: A forecast is kept for every 13th hour. That shares no factor with a week, so each of its hours is met.
STRIDE = 13
#: Chances that a predictor worked out in single precision can miss a sum of 1 by this much.
CHANCE_SLACK = 1e-6


class PredictorError(AdvisorError):
    """A predictor broke its contract."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(
            f"the predictor {name} {cause}", f"Fix it, and test it with `advisor plugins check {name}`."
        )


@dataclass(frozen=True, eq=False)
class Forecast:
    """A predictor's answer, once it has been checked."""

    spacing: int  # between its hours, of which the first is now
    paths: Floats  # scenarios x hours
    weights: Floats  # the same shape
    open_ended: bool = False

    @property
    def hours(self) -> Ints:
        """Those that it has values for, counted from now."""
        return _spaced(self.spacing, self.paths.shape[1])

    @cached_property
    def allows_for_ending(self) -> bool:
        """Whether its own chances leave room for the work to be gone."""
        return bool(self.weights[:, -1].sum() < 1 - CHANCE_SLACK)

    @cached_property
    def _highest_first(self) -> Ints:
        """The positions of all its values, in the smallest type: a large fleet keeps thousands of these."""
        return np.argsort(-self.paths, axis=None).astype(np.min_scalar_type(self.paths.size))

    def levels_for(
        self, hours: Floats | float, first: int, term: int, survival: Callable[[Ints], Floats] | None = None
    ) -> Floats:
        """The highest level that is in use for each of these numbers of hours, in a term that begins `first`
        hours on. `survival` gives the chance that an hour of the term counts."""
        count = self.paths.shape[1]
        start = min(math.ceil(first / self.spacing), count - 1)
        stop = min(max(math.ceil((first + term) / self.spacing), start + 1), count)
        chances = np.zeros(self.paths.shape)
        chances[:, start:stop] = self.weights[:, start:stop]
        if survival:
            chances[:, start:stop] *= survival(np.maximum(self.hours[start:stop] - first, 0))
        points_in_use = chances.take(self._highest_first).cumsum()
        points_needed = np.maximum(hours - SLACK, TINY) * (stop - start) / term
        ranks = points_in_use.searchsorted(points_needed)
        return np.asarray(
            self.paths.take(self._highest_first.take(ranks, mode="clip")) * (ranks < chances.size)
        )

    def draw(self, hours: Ints, chances: Floats | float) -> Floats:
        """The level at each point. Its chance, from 0 to 1, picks the scenario: the higher, the lower."""
        at = hours // self.spacing
        if len(self.paths) == 1:
            return np.asarray(
                self.paths.take(at, mode="clip") * (chances < self.weights.take(at, mode="clip"))
            )
        at = np.minimum(at, len(self.hours) - 1)
        order = np.argsort(-self.paths.mean(axis=1), kind="stable")
        picked = (self.weights[order].cumsum(axis=0)[:, at] <= chances).sum(axis=0)
        is_running = picked < len(order)
        scenarios = order[picked.clip(max=len(order) - 1)]
        return np.asarray(self.paths[scenarios, at] * is_running)

    def mean(self) -> Floats:
        """The expected level in each of `hours`."""
        return np.asarray((self.paths * self.weights).sum(axis=0))

    def mean_over(self, hours: int) -> float:
        """The expected level over this many hours from now."""
        return float(self.mean()[: max(int(self.hours.searchsorted(hours)), 1)].mean())

    def times(self, factors: "Forecast") -> "Forecast":
        """With each path multiplied by the highest path of `factors`."""
        return replace(self, paths=self.paths * factors.draw(self.hours, 0.0))


@lru_cache(maxsize=16)  # a run has one horizon, and each predictor one spacing
def _spaced(spacing: int, count: int) -> Ints:
    """One array for all the forecasts that have these hours."""
    return spacing * np.arange(count)


def _check_spacing(hours: Ints, horizon: int) -> None:
    steps = np.diff(hours, append=horizon)
    is_even = (steps[:-1] == steps[0]).all() and steps[-1] <= steps[0]
    if hours[0] != 0 or steps.min() < 1 or not is_even:
        raise ValueError("hours that are not evenly spaced from 0 to the horizon")


def _checked_weights(given: Scenarios, paths: Floats) -> Floats:
    """A row for each path, and one column or one for each hour."""
    if given.weights is None:
        weights = np.full(len(paths), 1 / len(paths))
    else:
        weights = np.array(given.weights, dtype=float)
    if weights.shape == (len(paths),):
        weights = weights[:, None]
    is_by_hour = np.atleast_1d(weights).shape[-1] > 1
    weights = np.broadcast_to(weights, (len(paths), paths.shape[1] if is_by_hour else 1))
    if not (weights.min() >= 0 and weights.sum(axis=0).max() <= 1 + CHANCE_SLACK):
        raise ValueError("weights that are negative, NaN or sum to more than 1")
    return weights


def _checked(answer: object, horizon: int) -> Forecast:
    given = answer if isinstance(answer, Scenarios) else Scenarios(answer)  # type: ignore[arg-type]
    paths = np.array(given.paths, dtype=float, ndmin=2)
    hours = np.arange(horizon) if given.hours is None else np.asarray(given.hours, dtype=np.int64)
    is_bare_table = len(paths) > 1 and given is not answer
    if paths.shape[1:] != hours.shape or not len(paths) or is_bare_table:
        raise ValueError(f"{paths.size:,} values in the shape {np.shape(given.paths)}, not {len(hours):,}")
    if given.hours is not None:
        _check_spacing(hours, horizon)
    if not np.isfinite(paths).all():
        raise ValueError("NaN or infinite values")
    if paths.min() < 0:
        raise ValueError("negative values")
    weights = _checked_weights(given, paths)
    kept = slice(None, None, STRIDE if len(hours) == horizon else 1)
    spacing = hours[kept][1] if len(hours[kept]) > 1 else horizon
    paths = paths[:, kept].copy()
    return Forecast(
        spacing=int(spacing),
        paths=paths,
        weights=np.broadcast_to(weights[:, kept].copy(), paths.shape),
        open_ended=bool(given.open_ended),
    )


def forecast(predictor: Predictor, history: pd.Series, horizon: int, method: str = "predict") -> Forecast:
    """The predictor gets its own copy of the history, so it cannot alter anyone else's."""
    try:
        answer = getattr(predictor, method)(history.copy(), horizon)
    except AdvisorError:
        raise
    except (Exception, SystemExit) as error:
        raise PredictorError(predictor.name, f"raised {error!r}") from error
    try:
        return _checked(answer, horizon)
    except (ValueError, TypeError, IndexError) as error:
        raise PredictorError(predictor.name, f"returned an unusable forecast: {error}") from None


def warnings_of(predictor: Predictor, machines: Sequence[Machine]) -> list[str]:
    """What the predictor has to say about these machine types, if it says anything."""
    try:
        given: Any = getattr(predictor, "warnings", lambda _: [])(machines)
        found = [given] if isinstance(given, str) else list(given or ())
    except AdvisorError:
        raise
    except (Exception, SystemExit) as error:
        raise PredictorError(predictor.name, f"raised {error!r} in warnings()") from error
    if not all(isinstance(warning, str) for warning in found):
        raise PredictorError(predictor.name, "returned something other than text from warnings()")
    return found
