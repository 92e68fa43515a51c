"""Add the parts up into hourly demand."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from advisor.arrays import NO_MACHINES, Floats, Ints, blocks
from advisor.errors import AdvisorError
from advisor.periods import FOUR_WEEKS, HOUR_SECONDS
from advisor.usage.accounts import EVERYONE, Group, Place
from advisor.usage.day_shapes import office_hours
from advisor.usage.demand import Demand
from advisor.usage.limits import MAX_CELLS, MAX_SPAN_YEARS
from advisor.usage.parts import Part
from advisor.usage.records import COVERAGES, DEMAND
from advisor.usage.sharing import check_size_apart
from advisor.usage.spans import Spans
from advisor_pricing import Machine

#: What a long sum of floats may be off by, as a share of its largest value.
FLOAT_NOISE = 1e-12
_NUMBERS = ("machine", "sharer", "coverage", "hour", "span", "hours")
#: Machines are kept to this many places, which takes off the noise of spreading hours over a period.
PLACES = 8
#: In hours. Longer periods than a leap year are counted with it.
LONGEST_PERIOD = 8784
MEAN_YEAR = 8766
#: A share is kept to this many places, so that all of a log is exactly 1.
SHARE_PLACES = 6


def _in_blocks(frames: Iterable[pd.DataFrame]) -> Iterator[dict[str, np.ndarray]]:
    """The columns of numbers of some cells, a block at a time."""
    for cells in (frame for frame in frames if len(frame)):
        columns = {name: cells[name].to_numpy() for name in _NUMBERS}
        for block in blocks(len(cells)):
            yield {name: column[block] for name, column in columns.items()}


def _cells(parts: Sequence[Part]) -> Iterator[dict[str, np.ndarray]]:
    return _in_blocks(part.cells for part in parts)


def hours_by_coverage(parts: Sequence[Part], machines: Sequence[Machine]) -> dict[tuple[Machine, str], float]:
    """Over all parts, by machine type and coverage, whether it is demand or not."""
    size = len(machines) * len(COVERAGES)
    totals = np.zeros(size)
    for cells in _cells(parts):
        totals += np.bincount(cells["machine"] * len(COVERAGES) + cells["coverage"], cells["hours"], size)
    found = {divmod(index, len(COVERAGES)): float(totals[index]) for index in np.flatnonzero(totals).tolist()}
    return dict(sorted(((machines[m], COVERAGES[c]), hours) for (m, c), hours in found.items()))


def rows_left_out(parts: Sequence[Part]) -> dict[str, int]:
    """By reason, the commonest first. Spot and the like count here too."""
    total = sum((part.left_out for part in parts), Counter[str]())
    for code, coverage in enumerate(COVERAGES[len(DEMAND) :], len(DEMAND)):
        total[coverage.replace("_", " ")] += sum(
            int(p.cells["rows"][p.cells["coverage"] == code].sum()) for p in parts
        )
    return dict((+total).most_common())


def _spread(
    frames: Sequence[pd.DataFrame], codes: Sequence[int], rows: Ints, first: int, shape: tuple[int, int]
) -> Floats:
    """Each cell's hours, shared evenly over its period. `rows` is by machine type and sharer."""
    steps = np.zeros((shape[0] + 1, shape[1] + 1))  # the extra row takes machine types with no demand
    for cells in _in_blocks(frames):
        rate = np.where(np.isin(cells["coverage"], codes), cells["hours"] / cells["span"], 0)
        row_starts = rows[cells["machine"], cells["sharer"]] * steps.shape[1]
        begins = cells["hour"] - first  # a stray correction lies before the log, and so takes no hour of it
        np.add.at(steps.ravel(), row_starts + begins.clip(0, shape[1]), rate)
        np.subtract.at(steps.ravel(), row_starts + (begins + cells["span"]).clip(0, shape[1]), rate)
    np.cumsum(steps, axis=1, out=steps)
    for levels in steps:  # adding and taking away billions of requests leaves some noise behind
        levels[np.abs(levels) < FLOAT_NOISE * levels.max()] = 0
    return steps.round(PLACES, out=steps)[:-1, :-1]


def _usual_period(parts: Sequence[Part]) -> int:
    """The period, in hours, of the rows that hold most of the usage."""
    hours = np.zeros(LONGEST_PERIOD + 1)
    for cells in _cells(parts):
        hours += np.bincount(cells["span"].clip(max=LONGEST_PERIOD), np.abs(cells["hours"]), len(hours))
    return max(
        int(np.searchsorted(hours.cumsum(), hours.sum() / 2)), 1, *(part.period_hours for part in parts)
    )


def _with_demand(parts: Sequence[Part], shape: tuple[int, int]) -> list[tuple[int, int]]:
    """The machine types and sharers that have hours of demand."""
    totals = np.zeros(math.prod(shape))
    for cells in _cells(parts):
        hours = np.where(cells["coverage"] < len(DEMAND), cells["hours"], 0)
        np.add.at(totals, cells["machine"] * np.int64(shape[1]) + cells["sharer"], hours)
    return [(machine, sharer) for machine, sharer in np.argwhere(totals.reshape(shape)).tolist()]


def _averaged(parts: Sequence[Part], rows: Ints, places: Sequence[Place], last: int) -> dict[Place, float]:
    """Of each place's last four weeks, the share that is means over machines that are not named."""
    if not any("averaged" in part.cells for part in parts):
        return {}
    every = np.zeros(len(places) + 1)
    averaged = np.zeros(len(places) + 1)
    for cells in (part.cells for part in parts):
        cells = cells[(cells["hour"] + cells["span"] > last - FOUR_WEEKS) & (cells["coverage"] < len(DEMAND))]
        at = rows[cells["machine"], cells["sharer"]]
        every += np.bincount(at, cells["hours"], len(every))
        averaged += np.bincount(at, cells["hours"] * cells.get("averaged", 0), len(every))
    shares = (averaged / np.where(every > 0, every, np.inf)).clip(0, 1).round(SHARE_PLACES)
    return {place: float(share) for place, share in zip(places, shares, strict=False) if share}


def _check_size(parts: Sequence[Part], spans: Spans, types: int) -> None:
    """Refuse a log that is too long for so many machine types."""
    hours = spans.last - spans.first
    if hours > MAX_SPAN_YEARS * MEAN_YEAR or types * hours > MAX_CELLS:
        longest = max(parts, key=lambda part: (part.last or 0) - (part.first or 0))
        start, end = (pd.Timestamp(hour * HOUR_SECONDS, unit="s") for hour in (spans.first, spans.last))
        raise AdvisorError(
            f"the usage runs from {start:%Y-%m-%d} to {end:%Y-%m-%d} for {types:,} machine types, and the "
            f"limits are {MAX_SPAN_YEARS} years and {MAX_CELLS:,} type-hours",
            "Correct any stray date, or give a shorter period.",
            longest.name,
        )


def assemble(
    parts: Sequence[Part], machines: Sequence[Machine], groups: Sequence[Group], spans: Spans
) -> tuple[Demand, int]:
    """The demand of each group, and the number of its hours that corrections made negative. `groups` has
    that of each sharer."""
    pairs = _with_demand(parts, (len(machines), len(groups)))
    places = sorted({(groups[sharer], machines[machine]) for machine, sharer in pairs})
    hours = spans.last - spans.first
    _check_size(parts, spans, types=len({machine for _, machine in places}))
    if any(group.title for group, _ in places):
        check_size_apart(groups=len({group for group, _ in places}), types=len(places), hours=hours)
    position = {place: row for row, place in enumerate(places)}
    rows = np.full((len(machines), len(groups)), len(places))
    unknown = {}
    for machine, sharer in pairs:
        place = (groups[sharer], machines[machine])
        rows[machine, sharer] = position[place]
        if blanks := spans.unknown.get((machine, sharer)):
            unknown[place] = tuple(range(first - spans.first, last - spans.first) for first, last in blanks)
    cells = [part.cells for part in parts]
    frames = [*cells, *(part.shapes for part in parts), office_hours(cells)]

    def spread(*codes: int) -> Floats:
        return _spread(frames, codes=codes, rows=rows, first=spans.first, shape=(len(places), hours))

    running = spread(*range(len(DEMAND)))
    negative = int((running < -NO_MACHINES).sum())
    covers = [name for name in DEMAND[1:] if any(_has(each, DEMAND.index(name)) for each in cells)]
    demand = Demand(
        start=pd.Timestamp(spans.first * HOUR_SECONDS, unit="s", tz="UTC"),
        machines=tuple(machine for _, machine in places),
        running=running.clip(min=0, out=running),
        covered={name: spread(DEMAND.index(name)).clip(min=0) for name in covers},
        period_hours=_usual_period(parts),
        groups=() if set(groups) == {EVERYONE} else tuple(group for group, _ in places),
        unknown=unknown,
        averaged=_averaged(parts, rows, places, spans.last),
    )
    return demand, negative


def _has(cells: pd.DataFrame, coverage: int) -> bool:
    return bool(cells["hours"][cells["coverage"] == coverage].any())
