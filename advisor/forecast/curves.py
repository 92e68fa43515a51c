"""How many hours each level of a pool is in use."""

import math

import numpy as np

from advisor.arrays import NOISE, Floats, Ints

#: A sum of many weights can miss its true number of hours, or a level its true height, by this much.
SLACK = 1e-7


class Curve:
    """Made from a level for each hour."""

    def __init__(self, levels: Floats) -> None:
        self._depths = np.sort(-levels)

    def level_for(self, hours: float) -> float:
        """The highest level in use for at least this many hours."""
        if hours - SLACK > len(self._depths):
            return 0.0
        return -float(self._depths[max(math.ceil(hours - SLACK), 1) - 1])

    def hours_of(self, levels: Floats) -> Ints:
        """For each of these levels, the hours in which it is in use."""
        return self._depths.searchsorted(SLACK - levels, "right")

    def hours_at(self, level: float) -> float:
        """The same, for one level."""
        return float(self.hours_of(np.array([level]))[0])


def paying_levels(periods: Floats, share: float) -> Floats:
    """For each row of hourly levels, the highest that is in use for at least this share of it."""
    width = periods.shape[-1]
    hours_needed = int(np.ceil(share * width - NOISE))
    rank = min(max(width - hours_needed, 0), width - 1)
    return np.partition(periods, rank, axis=-1)[..., rank].copy()  # a view would keep every hour in memory
