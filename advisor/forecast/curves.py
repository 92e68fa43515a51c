"""How many hours each level of a pool is in use."""

from functools import lru_cache

import numpy as np

from advisor.arrays import Floats

SLACK = 1e-7


@lru_cache(maxsize=8)
def _counting(count: int) -> Floats:
    return np.arange(count + 1.0)


class Curve:
    """Made from values that each stand for `weights` hours (by default one)."""

    def __init__(self, values: Floats, weights: Floats | None = None) -> None:
        if weights is None:
            self._depths = np.sort(-values)
            self._hours = _counting(len(values))
        else:
            order = np.argsort(-values)
            self._depths = -values[order]
            self._hours = np.append(0.0, weights[order].cumsum())

    def level_for(self, hours: float) -> float:
        """The highest level in use for at least this many hours."""
        index = max(int(self._hours.searchsorted(hours - SLACK)), 1)
        return -float(self._depths[index - 1]) if index < len(self._hours) else 0.0

    def hours_of(self, levels: Floats) -> Floats:
        return self._hours[self._depths.searchsorted(SLACK - levels, "right")]

    def hours_at(self, level: float) -> float:
        return float(self.hours_of(np.array([level]))[0])


def paying_levels(periods: Floats, share: float) -> Floats:
    """For each row of hourly levels, the highest that is in use for at least this share of it."""
    width = periods.shape[-1]
    rank = min(max(width - int(np.ceil(share * width - 1e-9)), 0), width - 1)
    return np.partition(periods, rank, axis=-1)[..., rank].copy()  # a view would keep every hour in memory
