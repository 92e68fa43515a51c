"""What a predictor is given, and what it may return."""

from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd
from numpy.typing import ArrayLike

from advisor_pricing import Machine


@dataclass(frozen=True)
class Scenarios:
    """Several possible futures.

    `paths` has one row for each. `weights` holds each one's chance, or its chance in each hour; by default
    they are equal. Chances may sum to less than 1: the rest is the chance that the workload is gone.
    With `hours`, the paths hold only those evenly spaced hours of the horizon, which is faster.
    `open_ended` says that the paths show where demand is heading but not how far it may stray. Advisor
    then adds the pool's own risks of drifting and of ending before it chooses, and not only in its ranges.
    """

    paths: ArrayLike
    weights: ArrayLike | None = None
    hours: ArrayLike | None = None
    open_ended: bool = False


@dataclass(frozen=True)
class PoolFacts:
    """What a history is the history of. A predictor finds this in `history.attrs["pool"]`."""

    scope: str  # machine (history counts machines), family or fleet (it counts on-demand money per hour)
    machines: tuple[Machine, ...] = ()
    shares: tuple[float, ...] = ()  # each machine type's part of the last week

    def __deepcopy__(self, memo: Any) -> "PoolFacts":  # pandas copies attrs on every operation
        return self


class Predictor(Protocol):
    """A predictor may also have these methods:

    - `known_changes(history, horizon)` returns factors that multiply every other predictor's forecast;
    - `warnings(machines)` returns messages for the user.
    """

    name: str

    def predict(self, history: pd.Series, horizon: int) -> ArrayLike | Scenarios:
        """`horizon` hourly values that follow the history, or several such paths."""
