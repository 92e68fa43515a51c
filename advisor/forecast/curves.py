"""How many hours each level of a pool is in use."""

import numpy as np

from advisor.arrays import Floats

SLACK = 1e-7


class Curve:
    """Made from hourly values, each standing for `weights` hours (by default one)."""

    def __init__(self, values: Floats, weights: Floats | None = None) -> None:
        if weights is None:
            self._depths, weights = np.sort(-values), np.ones(len(values))
        else:
            order = np.argsort(-values)
            self._depths, weights = -values[order], weights[order]
        self._hours = np.concatenate([[0.0], weights.cumsum()])
        self._areas = np.concatenate([[0.0], (-self._depths * weights).cumsum()])

    def level_for(self, hours: float) -> float:
        """The highest level in use for at least this many hours."""
        index = max(int(self._hours.searchsorted(hours - SLACK)), 1)
        return -float(self._depths[index - 1]) if index < len(self._hours) else 0.0

    def hours_at(self, level: float) -> float:
        return float(self._hours[self._depths.searchsorted(SLACK - level, "right")])

    def _area_above(self, level: float) -> float:
        index = self._depths.searchsorted(-level)
        return float(self._areas[index] - level * self._hours[index])

    def mean_hours(self, low: float, high: float) -> float:
        """The average over the levels between these two."""
        return (self._area_above(max(low, 0)) - self._area_above(max(high, 0))) / (high - low)
