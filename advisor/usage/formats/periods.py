"""How long each row of a log lasts, when the log gives only its start."""

import numpy as np
import pandas as pd

from advisor.arrays import Floats, Ints, in_blocks
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Options
from advisor.tables import Table
from advisor.usage.records import DAY, HOUR, distinct
from advisor_pricing.machines import PARTS

_FIX = "Say how many hours each row stands for with --period-hours, such as 1 or 24."
MONTH = 30 * DAY
#: So many equal gaps in a row are a sampling step, and no pattern of machines being off.
STRETCH = 12


def _series(rows: pd.DataFrame) -> Ints:
    return distinct([rows[name] for name in PARTS if name in rows])[0]


def _snapped(gaps: Floats) -> Floats:
    """Without jitter, clock changes and the lengths of months."""
    gaps = np.where(gaps >= 60, (gaps / 60).round() * 60, gaps)
    for usual in (HOUR, DAY, 7 * DAY, MONTH):
        gaps[np.abs(gaps - usual) < min(0.1 * usual, 2.1 * DAY if usual == MONTH else 2.5 * HOUR)] = usual
    return gaps


def _steps(series: Ints, start: Floats, midnight: np.ndarray, stamps: Floats) -> Floats:
    """The seconds that each row stands for. The rows are distinct, and sorted by series and time.

    The shortest of the series' usual gaps is the log's step. A stretch of equal gaps within one series is a
    step of its own if it is shorter, or if it is too regular to be machines that were off.
    """
    gaps = np.append(np.where(np.diff(series) == 0, _snapped(np.diff(start)), np.nan), np.nan)
    usual = pd.Series(gaps).groupby(series).quantile(0.25, interpolation="lower").min()
    spacing = _snapped(np.diff(stamps))
    usual = HOUR if spacing.min() == HOUR else spacing.min() if np.isnan(usual) else usual
    first = np.flatnonzero(np.append(True, gaps[1:] != gaps[:-1]))
    length = np.diff(first, append=len(gaps))
    gap = gaps[first]
    last = np.minimum(first + length, len(gaps) - 1)
    is_alone = stamps.searchsorted(start[last]) - stamps.searchsorted(start[first]) == length
    is_whole = length == np.bincount(series)[series[first]] - 1
    is_daily = (
        midnight[first]
        & midnight[last]
        & ((gap == DAY) | (np.isin(gap, (7 * DAY, MONTH)) & is_alone & (length >= 4)))
    )
    # Amid rows of other series, a few days of gaps of some hours are a job that runs now and then.
    is_timetable = (DAY % np.maximum(gap, 1) == 0) & (is_alone | is_whole | (length * gap >= 7 * DAY))
    is_regular = (gap < DAY) & ((length >= STRETCH) | is_whole) & ((gap <= HOUR) | is_timetable)
    own = pd.Series(
        np.where((length >= 2) & ((gap <= usual) | is_daily | is_regular), gap, np.nan).repeat(length)
    )
    nearby = own.groupby(series).ffill().groupby(series).bfill().fillna(usual).to_numpy()
    beside = np.fmax(np.fmin(gaps, np.roll(gaps, 1)), usual)
    return np.asarray(
        own.fillna(
            pd.Series(np.where(np.isnan(gaps) & np.isnan(np.roll(gaps, 1)), nearby, np.fmin(nearby, beside)))
        )
    )


def _sampled(table: Table, rows: pd.DataFrame, start: Floats, midnight: np.ndarray) -> Floats | float:
    stamps = np.sort(pd.unique(start))
    if len(stamps) == 1:
        return HOUR if ":" in rows["timestamp"].iloc[0] or not midnight.all() else DAY
    series = _series(rows)
    spacing = np.unique(_snapped(np.diff(stamps)))
    if len(spacing) == 1 and pd.Series(series, copy=False).value_counts().min() > 0.9 * len(stamps):
        return float(spacing[0])
    series = series.astype(np.int64)
    _, one, which = np.unique(
        series * len(stamps) + stamps.searchsorted(start), return_index=True, return_inverse=True
    )
    steps = _steps(series[one], start[one], midnight[one], stamps)[which]
    if len(found := np.unique(steps)) > 1:
        names = [f"{step / HOUR:g} hours" if step > HOUR else f"{step / 60:g} minutes" for step in found[:4]]
        table.notices.append(
            Notice(
                "uneven-spacing",
                f"{table.name}: the spacing of rows varies, so they are taken to stand for "
                f"{' or '.join(names)}; the longest is for {rows['sku'].iloc[int(steps.argmax())]}. If "
                "machines were off in between, give --period-hours.",
            )
        )
    return steps


def _is_off_the_quarter(seconds: Floats) -> np.ndarray:
    quarters = seconds / (HOUR / 4)
    return np.asarray(quarters != np.floor(quarters))


def ends_of(
    table: Table, rows: pd.DataFrame, options: Options, period_hours: float | None = None
) -> tuple[Floats, Floats]:
    """The start and end of each row, in seconds."""
    table.refuse(rows["timestamp"] == "", "the date is empty", "Fill it in or remove the row.")
    dates = table.dates(rows["timestamp"])
    period_hours = options.period_hours or period_hours
    start = dates.seconds
    if dates.second_time.any():  # clocks went back: the later half of such an hour's rows is its second time
        repeated = np.flatnonzero(dates.second_time)
        same = pd.Series(repeated).groupby([start[repeated], _series(rows)[repeated]])
        later = repeated[2 * same.cumcount() >= same.transform("size")]
        start[later] += dates.second_time[later]
    if "end" in rows:
        end = table.dates(rows["end"]).seconds
        table.refuse(pd.Series(~(end > start), rows.index), "the end is not after the start", "Correct it.")
        return start, end
    if not len(rows):
        return start, start
    steps = np.broadcast_to(
        period_hours * HOUR if period_hours else _sampled(table, rows, start, dates.midnight), start.shape
    )
    if not period_hours and ((steps >= DAY) & ~dates.midnight).any():
        raise AdvisorError(
            "rows are a day or more apart but not at midnight, so each could be one hour or a whole period",
            _FIX,
            table.name,
        )
    if steps.max() >= DAY:
        return start, _long_ends(start, steps)
    if in_blocks(_is_off_the_quarter, start, dtype=bool).any():
        start = np.where(steps == HOUR, (start + 300) // HOUR * HOUR, start)
    return start, in_blocks(np.add, start, steps)


def _long_ends(start: Floats, steps: Floats) -> Floats:
    """Months differ in length, and a clock change makes a day 23 or 25 hours long."""
    stamps, which = np.unique(start, return_inverse=True)
    noons = pd.to_datetime(stamps + DAY / 2, unit="s")
    is_month = (np.abs(steps - MONTH) <= 2 * DAY + HOUR) & (noons.day == 1)[which]
    ends = start + np.where(is_month, noons.days_in_month.to_numpy()[which] * DAY, steps)
    known = np.append(stamps, np.inf)
    exact = known[stamps.searchsorted(ends)]
    near = known[stamps.searchsorted(ends - HOUR)]
    return np.asarray(
        np.where((steps >= DAY) & (exact != ends) & (np.abs(near - ends) <= HOUR), near, ends), dtype=float
    )
