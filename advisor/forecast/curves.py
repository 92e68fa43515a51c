"""How many hours each level of a pool is in use."""

from functools import lru_cache

import numpy as np

from advisor.arrays import NOISE, Floats

#: A sum of many weights can miss its true number of hours, or a level its true height, by this much.
SLACK = 1e-7


@lru_cache(maxsize=8)  # a review's curves have only a few lengths: a week, and each term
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
        """For each of these levels, the hours in which it is in use."""
        return self._hours[self._depths.searchsorted(SLACK - levels, "right")]

    def hours_at(self, level: float) -> float:
        """The same, for one level."""
        return float(self.hours_of(np.array([level]))[0])


def paying_levels(periods: Floats, share: float) -> Floats:
    """For each row of hourly levels, the highest that is in use for at least this share of it."""
    width = periods.shape[-1]
    hours_needed = int(np.ceil(share * width - NOISE))
    rank = min(max(width - hours_needed, 0), width - 1)
    return np.partition(periods, rank, axis=-1)[..., rank].copy()  # a view would keep every hour in memory
