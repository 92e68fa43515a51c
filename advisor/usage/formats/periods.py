"""How long each row of a log lasts, when the log gives only its start."""

import numpy as np
import pandas as pd

from advisor.arrays import Floats
from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.tables import Table
from advisor.usage.records import DAY, HOUR
from advisor_pricing import Machine

_FIX = "Say how many hours each row stands for with --period-hours, such as 1 or 24."


def _series(rows: pd.DataFrame) -> list[np.ndarray]:
    return [rows[name].cat.codes.to_numpy() for name in Machine._fields if name in rows]


def _usual_step(rows: pd.DataFrame, start: Floats) -> float:
    """The shortest of the machine types' usual gaps between rows, in seconds."""
    stamps = np.sort(pd.unique(start))
    if len(stamps) == 1 or (np.diff(stamps).min() == HOUR and not (np.diff(stamps) % HOUR).any()):
        return HOUR
    series = pd.Series(start).groupby(_series(rows)).ngroup()
    moments = (
        pd.DataFrame({"series": series, "start": start}).drop_duplicates().sort_values(["series", "start"])
    )
    gaps = (moments.groupby("series")["start"].diff() / 60).round() * 60
    usual = gaps[gaps > 0].groupby(moments["series"]).quantile(0.25, interpolation="lower")
    step = float(usual.min() if len(usual) else np.diff(stamps).min())
    return next((usual for usual in (HOUR, DAY) if abs(step / usual - 1) < 0.1), step)


def ends_of(table: Table, rows: pd.DataFrame, options: Options) -> tuple[Floats, Floats]:
    """The start and end of each row, in seconds."""
    table.refuse(rows["timestamp"] == "", "the date is empty", "Fill it in or remove the row.")
    dates = table.dates(rows["timestamp"])
    start = dates.seconds
    if dates.second_time.any():  # clocks went back: the later half of such an hour's rows is its second time
        repeated = np.flatnonzero(dates.second_time)
        same = pd.Series(repeated).groupby([start[repeated], *(codes[repeated] for codes in _series(rows))])
        later = repeated[2 * same.cumcount() >= same.transform("size")]
        start[later] += dates.second_time[later]
    if "end" in rows:
        end = table.dates(rows["end"]).seconds
        table.refuse(pd.Series(~(end > start), rows.index), "the end is not after the start", "Correct it.")
        return start, end
    if not len(rows):
        return start, start
    step = options.period_hours * HOUR if options.period_hours else _usual_step(rows, start)
    if (
        not options.period_hours
        and dates.at_midnight
        and len(pd.unique(start)) == 1
        and ":" not in rows["timestamp"].iloc[0]
    ):
        step = DAY
    if step <= HOUR:
        start = start if step < HOUR or not (start % 900).any() else (start + 300) // HOUR * HOUR
        return start, start + step
    return start, _long_ends(table, start, step, dates.at_midnight or bool(options.period_hours))


def _long_ends(table: Table, start: Floats, step: float, is_certain: bool) -> Floats:
    stamps, which = np.unique(start, return_inverse=True)
    if step >= DAY and not is_certain:
        raise AdvisorError(
            "rows are a day or more apart but not at midnight, so each could be one hour or a whole period",
            _FIX,
            table.name,
        )
    if (
        28 * DAY - HOUR <= step <= 31 * DAY + HOUR
        and (pd.to_datetime(stamps + DAY / 2, unit="s").day == 1).all()
    ):
        ends = stamps + pd.to_datetime(stamps + DAY / 2, unit="s").days_in_month.to_numpy() * DAY
    else:
        ends = stamps + step
    following = np.append(stamps[1:], np.inf)
    if step >= DAY:  # a clock change makes a day 23 or 25 hours long
        ends = np.where(np.abs(following - ends) <= HOUR, following, ends)
    return np.asarray(ends[which], dtype=float)
