"""What a pool's weekly levels show: its age, falls, booms, decline and growth. The last level is now."""

from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.periods import WEEK

#: Spans of time, in weeks.
MONTH, QUARTER, HALF_YEAR, YEAR_WEEKS = 4, 13, 26, 52
#: Work of which more than this share came in one month is booming.
BOOM = 0.2
#: A decline is looked for in three blocks of each of these lengths: from three weeks to a year. The lengths
#: are odd, so that the median of a block with one step in it is the level on one side of that step.
BLOCKS = (1, 3, 5, 9, 17)
#: A change is clear of the noise at this many times the usual one.
CLEAR = 2


@dataclass(frozen=True)
class Decline:
    """The level falls evenly to the share `left` of today's within `hours`, and stays there."""

    left: float
    hours: float

    def factors(self, ahead: Ints) -> Floats:
        return np.asarray(1 - (1 - self.left) * np.minimum(ahead / self.hours, 1))


def _median(values: Floats) -> float:
    """numpy's own takes ten times as long on so few values."""
    ranked = np.sort(values)
    return float(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2


def _life(levels: Floats, weeks: int) -> Floats:
    """The last so many weeks, without those before the work first ran."""
    return levels[int(np.argmax(levels > 0)) :][-weeks:]


def age(means: Floats) -> float:
    """For how many weeks today's levels have run, on average. Work that doubled lately is young again."""
    now = means[-MONTH:].mean()
    now = max(now, min(means[-2:]))  # the month's mean would age work that began within it
    return float(np.minimum(means, now).sum() / now) if now else 0.0


def noise(levels: Floats) -> float:
    """The usual change from one week to the next, apart from any trend. Steps and spikes do not move it."""
    changes = np.diff(_life(levels, YEAR_WEEKS))
    return _median(np.abs(changes - _median(changes))) if len(changes) > 1 else 0.0


def _monthly_changes(levels: Floats) -> tuple[Floats, Floats]:
    """Each level of the last half year, and the one a month before it, or less in a shorter life."""
    life = _life(levels, HALF_YEAR + MONTH)
    lag = min(MONTH, len(life) // 2)
    return life[lag:], life[: len(life) - lag]


def falls(levels: Floats) -> float:
    """The share of the level that was gone a month later, on average. Rises count for nothing."""
    later, earlier = _monthly_changes(levels)
    size = np.maximum(later, earlier).sum()
    return float((earlier - later).clip(min=0).sum() / size) if size else 0.0


def booms(levels: Floats, machine: float) -> float:
    """The share of the level that came faster than `BOOM` a month, on average. One more `machine` is no
    boom, and neither is a single step, however high."""
    later, earlier = _monthly_changes(levels)
    size = np.maximum(later, earlier).sum()
    life = _life(levels, HALF_YEAR + MONTH)
    if not size or len(life) < 2:
        return 0.0
    steps = np.diff(life, prepend=life[0])
    steps[steps.argmax()] = 0
    without_step = steps.cumsum()
    rises = without_step[-len(later) :] - without_step[: len(later)]
    return float((rises - BOOM * later - machine).clip(min=0).sum() / size)


def plateau(levels: Floats) -> float:
    """The highest level at which the pool has stood exactly, for a quarter of the last half year or most
    of a shorter log: that of its fixed machines."""
    recent = levels[-HALF_YEAR:]
    values, weeks = np.unique(recent, return_counts=True)
    return float(values[weeks >= min(QUARTER, len(recent) // 2 + 1)].max(initial=0))


def _decline_over(levels: Floats, block: int, margin: float) -> float:
    """The share that is left if the smaller of the two falls between three blocks comes three more times."""
    first, second, third = map(_median, levels[-3 * block :].reshape(3, block))
    if not first or not second:
        return 1.0
    left = max((second + margin) / first, (third + margin) / second) ** 3
    earlier = levels[: -3 * block][-YEAR_WEEKS:]
    rose_from = _median(earlier) / levels[-1] if len(earlier) else 0.0
    return max(left, rose_from) if rose_from <= 1 else left


def decline(levels: Floats) -> Decline | None:
    """Falls that recur, in steps of any size and spacing, go on for as long again as they were seen. They
    end at any level that usage rose from, as after a season or a launch. One step is no decline."""
    if not levels[-1]:
        return None
    margin = CLEAR * noise(levels)
    found = [
        Decline(left=_decline_over(levels, block, margin / np.sqrt(block)), hours=3 * block * WEEK)
        for block in BLOCKS
        if 3 * block <= len(levels)
    ]
    return min((each for each in found if each.left < 1), key=lambda each: each.left, default=None)


def growth(levels: Floats, weeks: float) -> float:
    """The yearly rise as a share of today's level, from the first half of these last weeks to the second."""
    half = min(int(weeks), len(levels), YEAR_WEEKS) // 2
    if half < MONTH or not levels[-1]:
        return 0.0
    rise = _median(levels[-half:]) - _median(levels[-2 * half : -half])
    return max(rise, 0) / float(levels[-1]) * YEAR_WEEKS / half
