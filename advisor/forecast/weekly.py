"""What a pool's weekly levels show: its age, falls, booms, decline and growth. The last level is now.

`levels` has one for each week. `rolling` has one for the week that ends on each day, so that what is read
from it does not jump with the weekday on which a log ends.
"""

import math
from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.periods import WEEK

#: Spans of time, in weeks.
MONTH = 4
QUARTER = 13
HALF_YEAR = 26
YEAR_WEEKS = 52
DAYS_A_WEEK = 7
#: Work of which more than this share came in one month is booming.
BOOM = 0.2
#: A decline is looked for in three blocks of each of these lengths: from three weeks to a year. The lengths
#: are odd, so that the median of a block with one step in it is the level on one side of that step.
BLOCKS = (1, 3, 5, 9, 17)
#: Three blocks show two falls, the fewest that recur.
BLOCKS_SEEN = 3
#: A change is clear of the noise at this many times the usual one.
CLEAR = 2
#: Growth is steady at the pace that this share of its months fall short of. A step is in too few to count.
SLOW_MONTHS = 0.25


@dataclass(frozen=True)
class Decline:
    """The level falls evenly to the share `left` of today's within `hours`, and stays there."""

    left: float
    hours: float

    def factors(self, ahead: Ints) -> Floats:
        """The share of today's level that is left after each of these hours."""
        return np.asarray(1 - (1 - self.left) * np.minimum(ahead / self.hours, 1))


def median(values: Floats) -> float:
    """numpy's own takes ten times as long on so few values."""
    ranked = np.sort(values)
    return float(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2


def _life(levels: Floats, count: int) -> Floats:
    """The last so many, without those before the work first ran."""
    return levels[int(np.argmax(levels > 0)) :][-count:]


def age(means: Floats) -> float:
    """For how many weeks today's levels have run, on average. Work that doubled lately is young again."""
    now = means[-MONTH:].mean()
    now = max(now, min(means[-2:]))  # the month's mean would age work that began within it
    return float(np.minimum(means, now).sum() / now) if now else 0.0


def usual_change(levels: Floats) -> float:
    """From one week to the next, apart from any trend. Steps and spikes do not move it."""
    changes = np.diff(levels)
    return median(np.abs(changes - median(changes))) if len(changes) > 1 else 0.0


def noise(levels: Floats) -> float:
    """The usual change over the last year of the work's life."""
    return usual_change(_life(levels, YEAR_WEEKS))


def falls(rolling: Floats) -> float:
    """The share of the level that was gone a month later, or sooner in a shorter life, on average over the
    last half year. Rises count for nothing."""
    life = _life(rolling, (HALF_YEAR + MONTH) * DAYS_A_WEEK)
    lag = min(MONTH * DAYS_A_WEEK, len(life) // 2)
    later = life[lag:]
    earlier = life[: len(life) - lag]
    size = np.maximum(later, earlier).sum()
    return float((earlier - later).clip(min=0).sum() / size) if size else 0.0


def booms(levels: Floats, machine: float) -> float:
    """The share of the level that came faster than `BOOM` a month, on average over the last half year. Only
    new highs count, so a return from a dip is no boom. Nor is one more `machine`, or a single step."""
    life = _life(levels, HALF_YEAR + MONTH)
    lag = min(MONTH, len(life) // 2)
    if not lag or not life.any():
        return 0.0
    highs = np.maximum.accumulate(levels)[-len(life) :]
    steps = np.diff(highs, prepend=highs[0])
    steps[steps.argmax()] = 0
    without_step = steps.cumsum()
    rises = without_step[lag:] - without_step[:-lag]
    too_fast = (rises - BOOM * life[lag:] - machine).clip(min=0)
    return float(too_fast.sum() / np.maximum(life[lag:], life[:-lag]).sum())


def plateau(levels: Floats) -> float:
    """The level of its fixed machines: the highest at which it has stood exactly, for a quarter of the last
    half year or most of a shorter log. Fixed machines that were cut back, and stand still again, count."""
    recent = levels[-HALF_YEAR:]
    values, weeks = np.unique(recent, return_counts=True)
    stood = values[weeks >= min(QUARTER, len(recent) // 2 + 1)]
    now = recent[-1]
    stands_still = np.ptp(recent[-2:]) == 0
    remaining = np.minimum(stood, now) if stands_still else stood[stood <= now]
    return float(remaining.max(initial=0))


def _decline_over(levels: Floats, block: int, margin: float, per_week: int = 1) -> Decline:
    """At the pace of the smaller of the two falls between three blocks, less a margin for noise.

    `levels` has `per_week` values for each week, and a block has `block` of them. The margin is a share.
    """
    seen = BLOCKS_SEEN * block
    lasting = max(seen, QUARTER * per_week)
    first, second, third = map(median, levels[-seen:].reshape(BLOCKS_SEEN, block))
    pace = max(second / first, third / second) + margin if first and second else 1.0
    left = min(pace, 1.0) ** (lasting / block)
    earlier = levels[:-seen][-YEAR_WEEKS * per_week :]
    if len(earlier) and median(earlier) <= levels[-1]:
        left = max(left, median(earlier) / levels[-1])
    return Decline(left=float(left), hours=lasting / per_week * WEEK)


def _relative_noise(levels: Floats) -> float:
    """The usual weekly change as a share of the level, so that a fade at an even pace has none."""
    life = _life(levels, YEAR_WEEKS)
    return usual_change(np.log(life[life > 0]))


def decline(levels: Floats, rolling: Floats) -> Decline | None:
    """Falls that recur, in steps of any size and spacing, go on for as long again as they were seen, and at
    least a quarter. They end at any level that usage rose from, as after a season or a launch. One step is no
    decline.

    Besides the blocks of whole weeks, the days since the highest level are cut in three. So a fall is seen
    however long it has lasted.
    """
    if not levels[-1]:
        return None
    margin = CLEAR * _relative_noise(levels)
    blocks = [block for block in BLOCKS if BLOCKS_SEEN * block <= len(levels)]
    found = [_decline_over(levels, block, margin / math.sqrt(block)) for block in blocks]
    days = (int(rolling[::-1].argmax()) + 1) // BLOCKS_SEEN
    if days >= DAYS_A_WEEK:
        margin_over_days = margin / math.sqrt(days / DAYS_A_WEEK)
        found.append(_decline_over(rolling, days, margin_over_days, per_week=DAYS_A_WEEK))
    return min((each for each in found if each.left < 1), key=lambda each: each.left, default=None)


def without_steady_growth(levels: Floats) -> Floats:
    """The last half year of the work's life, with each week lifted by the steady growth since then."""
    life = _life(levels, HALF_YEAR)
    lag = min(MONTH, len(life) // MONTH) or 1
    rises = (life[lag:] - life[:-lag]) / lag
    pace = max(float(np.quantile(rises, SLOW_MONTHS)), 0.0) if len(rises) else 0.0
    return np.asarray(life + pace * np.arange(len(life))[::-1])


def growth(rolling: Floats, weeks: float) -> float:
    """The yearly rise as a share of today's level, from the first half of these last weeks to the second."""
    half = min(int(weeks * DAYS_A_WEEK), len(rolling)) // 2
    if weeks < MONTH or not rolling[-1]:
        return 0.0
    rise = median(rolling[-half:]) - median(rolling[-2 * half : -half])
    return max(rise, 0) / float(rolling[-1]) * YEAR_WEEKS * DAYS_A_WEEK / half
