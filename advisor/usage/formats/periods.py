"""How long each row of a log lasts, when the log gives only its start."""

import numpy as np
import pandas as pd

from advisor.arrays import Floats, Ints, in_blocks
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Scanning
from advisor.periods import DAY_SECONDS, HOUR_SECONDS, MINUTE_SECONDS, WEEK_SECONDS
from advisor.plural import FEW
from advisor.tables import Table
from advisor.usage.records import distinct
from advisor_pricing.plans import PARTS

_FIX = "Say how many hours each row stands for with --period-hours, such as 1 or 24."
MONTH = 30 * DAY_SECONDS
#: So many equal gaps in a row are a sampling step, and no pattern of machines being off.
STRETCH = 12
#: Weeks or months that follow each other this many times are a step too.
LONG_STRETCH = 4
#: How far a gap may be from each usual step, and still be that step. A tenth allows for jitter, and is capped
#: at a clock change with some to spare. February is two days short.
_LEEWAY = {
    HOUR_SECONDS: 0.1 * HOUR_SECONDS,
    DAY_SECONDS: 0.1 * DAY_SECONDS,
    WEEK_SECONDS: 2.5 * HOUR_SECONDS,
    MONTH: 2.1 * DAY_SECONDS,
}
#: A series' usual gap is its lower quartile, since machines that are off only lengthen gaps.
USUAL_GAP = 0.25
#: A series that has this share of all the log's times is as evenly spaced as they are.
NEARLY_ALL = 0.9
#: An hourly sample that is taken up to this much early belongs to the coming hour.
EARLY = 5 * MINUTE_SECONDS
#: Time zones differ by whole quarters of an hour.
QUARTER = HOUR_SECONDS / 4


def _series(rows: pd.DataFrame) -> Ints:
    return distinct([rows[name] for name in PARTS if name in rows])[0]


def _snapped(gaps: Floats) -> Floats:
    """Without jitter, clock changes and the lengths of months."""
    gaps = np.where(gaps >= MINUTE_SECONDS, (gaps / MINUTE_SECONDS).round() * MINUTE_SECONDS, gaps)
    for usual, leeway in _LEEWAY.items():
        gaps[np.abs(gaps - usual) < leeway] = usual
    return gaps


def _usual_step(series: Ints, gaps: Floats, stamps: Floats) -> float:
    """The shortest of the series' usual gaps, unless the log's times are an hour apart at their closest."""
    closest = _snapped(np.diff(stamps)).min()
    usual = pd.Series(gaps).groupby(series).quantile(USUAL_GAP, interpolation="lower").min()
    return float(closest if closest == HOUR_SECONDS or np.isnan(usual) else usual)


def _own_steps(
    series: Ints, start: Floats, midnight: np.ndarray, stamps: Floats, gaps: Floats, usual: float
) -> pd.Series:
    """NaN, but in a stretch of equal gaps that is a step of its own: one that is no longer than the usual, or
    too regular to be machines that were off."""
    first = np.flatnonzero(np.append(True, gaps[1:] != gaps[:-1]))
    length = np.diff(first, append=len(gaps))
    gap = gaps[first]
    last = np.minimum(first + length, len(gaps) - 1)
    is_alone = stamps.searchsorted(start[last]) - stamps.searchsorted(start[first]) == length
    is_whole = length == np.bincount(series)[series[first]] - 1
    is_weekly_or_monthly = np.isin(gap, (WEEK_SECONDS, MONTH)) & is_alone & (length >= LONG_STRETCH)
    is_calendar = midnight[first] & midnight[last] & ((gap == DAY_SECONDS) | is_weekly_or_monthly)
    # Amid rows of other series, a few days of gaps of some hours are a job that runs now and then.
    is_timetable = (DAY_SECONDS % np.maximum(gap, 1) == 0) & (
        is_alone | is_whole | (length * gap >= WEEK_SECONDS)
    )
    is_regular = (
        (gap < DAY_SECONDS) & ((length >= STRETCH) | is_whole) & ((gap <= HOUR_SECONDS) | is_timetable)
    )
    is_step = (length >= 2) & ((gap <= usual) | is_calendar | is_regular)
    return pd.Series(np.where(is_step, gap, np.nan).repeat(length))


def _steps(series: Ints, start: Floats, midnight: np.ndarray, stamps: Floats) -> Floats:
    """The seconds that each row stands for. The rows are distinct, and sorted by series and time.

    A row outside any stretch takes the step of the nearest in its series, if the rows beside it leave room.
    """
    gaps = np.append(np.where(np.diff(series) == 0, _snapped(np.diff(start)), np.nan), np.nan)
    usual = _usual_step(series, gaps, stamps)
    own = _own_steps(series, start, midnight, stamps=stamps, gaps=gaps, usual=usual)
    nearby = own.groupby(series).ffill().groupby(series).bfill().fillna(usual).to_numpy()
    gaps_before = np.roll(gaps, 1)
    room = np.fmax(np.fmin(gaps, gaps_before), usual)
    is_only_row = np.isnan(gaps) & np.isnan(gaps_before)
    return np.asarray(own.fillna(pd.Series(np.where(is_only_row, nearby, np.fmin(nearby, room)))))


def _sampled(table: Table, rows: pd.DataFrame, start: Floats, midnight: np.ndarray) -> Floats | float:
    stamps = np.sort(pd.unique(start))
    if len(stamps) == 1:
        return HOUR_SECONDS if ":" in rows["timestamp"].iloc[0] or not midnight.all() else DAY_SECONDS
    series = _series(rows)
    spacing = np.unique(_snapped(np.diff(stamps)))
    if len(spacing) == 1 and pd.Series(series, copy=False).value_counts().min() > NEARLY_ALL * len(stamps):
        return float(spacing[0])
    series = series.astype(np.int64)
    _, one, which = np.unique(
        series * len(stamps) + stamps.searchsorted(start), return_index=True, return_inverse=True
    )
    steps = _steps(series[one], start[one], midnight[one], stamps)[which]
    if len(found := np.unique(steps)) > 1:
        names = [
            f"{step / HOUR_SECONDS:g} hours" if step > HOUR_SECONDS else f"{step / MINUTE_SECONDS:g} minutes"
            for step in found[:FEW]
        ]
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
    quarters = seconds / QUARTER
    return np.asarray(quarters != np.floor(quarters))


def ends_of(
    table: Table, rows: pd.DataFrame, options: Scanning, period_hours: float | None = None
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
        period_hours * HOUR_SECONDS if period_hours else _sampled(table, rows, start, dates.midnight),
        start.shape,
    )
    if not period_hours and ((steps >= DAY_SECONDS) & ~dates.midnight).any():
        raise AdvisorError(
            "rows are a day or more apart but not at midnight, so each could be one hour or a whole period",
            _FIX,
            table.name,
        )
    if steps.max() >= DAY_SECONDS:
        return start, _long_ends(start, steps)
    if in_blocks(_is_off_the_quarter, start, dtype=bool).any():
        start = np.where(steps == HOUR_SECONDS, (start + EARLY) // HOUR_SECONDS * HOUR_SECONDS, start)
    return start, in_blocks(np.add, start, steps)


def _long_ends(start: Floats, steps: Floats) -> Floats:
    """Months differ in length, and a clock change makes a day 23 or 25 hours long."""
    stamps, which = np.unique(start, return_inverse=True)
    noons = pd.to_datetime(stamps + DAY_SECONDS / 2, unit="s")
    is_month = (np.abs(steps - MONTH) <= 2 * DAY_SECONDS + HOUR_SECONDS) & (noons.day == 1)[which]
    ends = start + np.where(is_month, noons.days_in_month.to_numpy()[which] * DAY_SECONDS, steps)
    known = np.append(stamps, np.inf)
    exact = known[stamps.searchsorted(ends)]
    near = known[stamps.searchsorted(ends - HOUR_SECONDS)]
    return np.asarray(
        np.where(
            (steps >= DAY_SECONDS) & (exact != ends) & (np.abs(near - ends) <= HOUR_SECONDS), near, ends
        ),
        dtype=float,
    )
