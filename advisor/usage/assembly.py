"""Add the parts up into hourly demand."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.arrays import NO_MACHINES, Floats, Ints, blocks
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.tables.limits import MAX_CELLS, MAX_SPAN_YEARS
from advisor.usage.accounts import Group
from advisor.usage.demand import Demand
from advisor.usage.parts import Part, Register
from advisor.usage.records import COVERAGES, DEMAND, HOUR
from advisor.usage.sharing import check_size_apart
from advisor_pricing import Machine

#: What a long sum of floats may be off by, as a share of its largest value.
FLOAT_NOISE = 1e-12
_NUMBERS = ("machine", "sharer", "coverage", "hour", "span", "hours")
#: Machines are kept to this many places, which takes off the noise of spreading hours over a period.
PLACES = 8
#: In hours. Longer periods than a leap year are counted with it.
LONGEST_PERIOD = 8784
MEAN_YEAR = 8766


def _cells(parts: Sequence[Part]) -> Iterator[dict[str, np.ndarray]]:
    """Their columns of numbers, a block at a time."""
    for part in parts:
        columns = {name: part.cells[name].to_numpy() for name in _NUMBERS}
        for block in blocks(len(part.cells)):
            yield {name: column[block] for name, column in columns.items()}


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
    parts: Sequence[Part], codes: Sequence[int], rows: Ints, first: int, shape: tuple[int, int]
) -> Floats:
    """Each record's hours, shared evenly over its period. `rows` is by machine type and sharer."""
    steps = np.zeros((shape[0] + 1, shape[1] + 1))  # the extra row takes machine types with no demand
    for cells in _cells(parts):
        rate = np.where(np.isin(cells["coverage"], codes), cells["hours"] / cells["span"], 0)
        at = rows[cells["machine"], cells["sharer"]] * steps.shape[1] + (cells["hour"] - first)
        np.add.at(steps.ravel(), at, rate)
        np.subtract.at(steps.ravel(), at + cells["span"], rate)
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
    totals = np.zeros(shape)
    for cells in _cells(parts):
        hours = np.where(cells["coverage"] < len(DEMAND), cells["hours"], 0)
        np.add.at(totals, (cells["machine"], cells["sharer"]), hours)
    return [(machine, sharer) for machine, sharer in np.argwhere(totals).tolist()]


def by_group(
    parts: Sequence[Part], machines: Sequence[Machine], groups: Sequence[Group], whole: Demand
) -> Demand:
    """The same demand as `whole`. `groups` has that of each sharer."""
    pairs = _with_demand(parts, (len(machines), len(groups)))
    places = sorted({(groups[sharer], machines[machine]) for machine, sharer in pairs})
    if any(group.scope for group, _ in places):
        check_size_apart(groups=len({group for group, _ in places}), types=len(places), hours=whole.hours)
    position = {place: row for row, place in enumerate(places)}
    rows = np.full((len(machines), len(groups)), len(places))
    for machine, sharer in pairs:
        rows[machine, sharer] = position[groups[sharer], machines[machine]]

    def spread(*codes: int) -> Floats:
        first = int(whole.start.timestamp()) // HOUR
        levels = _spread(parts=parts, codes=codes, rows=rows, first=first, shape=(len(places), whole.hours))
        return levels.clip(min=0, out=levels)

    return replace(
        whole,
        machines=tuple(machine for _, machine in places),
        groups=tuple(group for group, _ in places),
        running=spread(*range(len(DEMAND))),
        covered={name: spread(DEMAND.index(name)) for name in whole.covered},
    )


def _span(parts: Sequence[Part], types: int) -> tuple[pd.Timestamp, int]:
    """The start of the usage and its hours, if they are within the limits for so many machine types."""
    spans = [
        (part.first, part.last, part.name)
        for part in parts
        if part.first is not None and part.last is not None
    ]
    first = min((first for first, _, _ in spans), default=0)
    hours = max((last for _, last, _ in spans), default=0) - first
    start = pd.Timestamp(first * HOUR, unit="s", tz="UTC")
    if hours > MAX_SPAN_YEARS * MEAN_YEAR or types * hours > MAX_CELLS:
        _, _, longest = max(spans, key=lambda span: span[1] - span[0])
        end = start + pd.Timedelta(hours=hours)
        raise AdvisorError(
            f"the usage runs from {start:%Y-%m-%d} to {end:%Y-%m-%d} for {types:,} machine types, and the "
            f"limits are {MAX_SPAN_YEARS} years and {MAX_CELLS:,} type-hours",
            "Correct any stray date, or give a shorter period.",
            longest,
        )
    return start, hours


def assemble(
    parts: Sequence[Part], register: Register, hours: dict[tuple[Machine, str], float], notices: list[Notice]
) -> Demand:
    """With all accounts together."""
    machines = register.machines
    wanted = sorted({machine for machine, coverage in hours if coverage in DEMAND})
    start, length = _span(parts, len(wanted))
    first = int(start.timestamp()) // HOUR
    shape = (len(wanted), length)
    position = {machine: row for row, machine in enumerate(wanted)}
    rows = np.array([position.get(machine, len(wanted)) for machine in machines], np.int64)
    rows = np.broadcast_to(rows[:, None], (len(machines), len(register.sharers)))
    running = _spread(parts=parts, codes=range(len(DEMAND)), rows=rows, first=first, shape=shape)
    if negative := int((running < -NO_MACHINES).sum()):
        notices.append(
            Notice(
                "negative-usage",
                f"Corrections make usage negative in {negative:,} hours, which count as zero.",
            )
        )
    covered = {
        name: _spread(parts=parts, codes=[code], rows=rows, first=first, shape=shape).clip(min=0)
        for code, name in enumerate(DEMAND)
        if name != "on_demand" and any(coverage == name for _, coverage in hours)
    }
    return Demand(
        start=start,
        machines=tuple(wanted),
        running=running.clip(min=0, out=running),
        covered=covered,
        period_hours=_usual_period(parts),
    )
