"""Call a predictor and check its answer."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from advisor.arrays import Floats, Ints
from advisor.errors import AdvisorError
from advisor.forecast.contract import Predictor, Scenarios
from advisor.forecast.curves import Curve

MAX_SAMPLES = 100_000
THINNING = 13  # shares no factor with a day or a week, so every hour of the week is still met


class PredictorError(AdvisorError):
    def __init__(self, name: str, cause: str) -> None:
        super().__init__(
            f"the predictor {name} {cause}", f"Fix it, and test it with `advisor plugins check {name}`."
        )


@dataclass(frozen=True)
class Forecast:
    hours: Ints  # ahead of now
    paths: Floats  # scenarios x hours
    weights: Floats  # the same shape

    def curve(self, term: int) -> Curve:
        count = max(int(self.hours.searchsorted(term)), 1)
        return Curve(self.paths[:, :count].ravel(), self.weights[:, :count].ravel() * (term / count))

    def mean(self) -> Floats:
        return np.asarray((self.paths * self.weights).sum(axis=0))

    def mean_over(self, hours: int) -> float:
        return float(self.mean()[: max(int(self.hours.searchsorted(hours)), 1)].mean())

    def times(self, factors: Floats) -> "Forecast":
        return replace(self, paths=self.paths * factors[self.hours])


def _checked(answer: object, horizon: int) -> Forecast:
    given = answer if isinstance(answer, Scenarios) else Scenarios(answer)  # type: ignore[arg-type]
    paths = np.array(given.paths, dtype=float, ndmin=2)
    hours = np.arange(horizon) if given.hours is None else np.asarray(given.hours, dtype=np.int64)
    if paths.shape[1:] != hours.shape or not len(paths) or (len(paths) > 1 and given is not answer):
        raise ValueError(f"{paths.size:,} values in the shape {np.shape(given.paths)}, not {len(hours):,}")
    if given.hours is not None:
        steps = np.diff(hours, append=horizon)
        if hours[0] != 0 or steps.min() < 1 or (steps[:-1] != steps[0]).any() or steps[-1] > steps[0]:
            raise ValueError("hours that are not evenly spaced from 0 to the horizon")
    if not np.isfinite(paths).all():
        raise ValueError("NaN or infinite values")
    if paths.min() < 0:
        raise ValueError("negative values")
    weights = (
        np.full(len(paths), 1 / len(paths)) if given.weights is None else np.array(given.weights, dtype=float)
    )
    weights = np.broadcast_to(weights[:, None] if weights.shape == (len(paths),) else weights, paths.shape)
    if not (weights.min() >= 0 and weights.sum(axis=0).max() <= 1 + 1e-6):
        raise ValueError("weights that are negative, NaN or sum to more than 1")
    step = THINNING if paths.size > MAX_SAMPLES and given.hours is None else 1
    return Forecast(hours[::step], paths[:, ::step], weights[:, ::step])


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
