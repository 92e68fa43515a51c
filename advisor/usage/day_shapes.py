"""Put a day's hours at their time of day. A day's hours are a mean, and no floor.

A shape takes hours out of the whole day and puts them into a part of it, so it adds up to nothing.
Whatever is not known to run at midnight is centred on noon, and so is taken to run at the same time.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.periods import DAY, HOUR_SECONDS
from advisor.usage.records import DEMAND, is_daily

#: From 7 to 17: a working day, and an hour either side of it.
OFFICE_HOURS = 10
#: Weekdays must usually add this share for it to be a timetable, and not noise.
LEAST_ADDED = 0.02
DAYS_A_WEEK = 7
WEEKDAYS = 5
#: 1 January 1970 was a Thursday, so this many days later the week began on a Monday.
_TO_MONDAY = 3
_SERIES = ["machine", "sharer", "coverage"]


def of_part_days(groups: pd.DataFrame) -> pd.DataFrame:
    """Records, from the groups of `engines.part_days`. Their `day` is the start of the day that they shape.

    All of a group's machines run until its last hour, which has what is left of their hours.
    """
    run = groups["hours_run"]
    is_from_midnight = groups["edge"] == "start"
    is_to_midnight = groups["edge"] == "end"
    first = np.select([is_from_midnight, is_to_midnight], [0, DAY - run], (DAY - run) // 2)
    begins = groups["start"] + first * HOUR_SECONDS
    lacking = groups["machines"] * run - groups["hours"]
    last = begins.where(
        is_to_midnight, begins + (run - 1) * HOUR_SECONDS
    )  # or the first, for a machine that is new
    groups = groups.assign(day=groups["start"])
    parts = [
        groups.assign(hours=-groups["hours"]),
        groups.assign(start=begins, end=begins + run * HOUR_SECONDS, hours=groups["machines"] * run),
        groups.assign(start=last, end=last + HOUR_SECONDS, hours=-lacking)[lacking != 0],
    ]
    return pd.concat(parts, ignore_index=True)


def _added_on_weekdays(days: pd.DataFrame) -> pd.Series:
    """Each weekday's hours beyond those of a day of the weekend before or after it, whichever has more. It is
    0 for a series in which weekdays do not usually add any."""
    week, weekday = divmod(days["hour"] // DAY + _TO_MONDAY, DAYS_A_WEEK)
    is_weekend = weekday >= WEEKDAYS
    series = days.groupby(_SERIES).ngroup()
    weekends = days["hours"][is_weekend].groupby([series, week]).mean()
    before, after = (
        weekends.reindex(pd.MultiIndex.from_arrays([series, week - back])).to_numpy() for back in (1, 0)
    )
    added = (days["hours"] - np.nan_to_num(np.fmax(before, after))).clip(lower=0).where(~is_weekend)
    has_weekend = np.ptp(days["hour"].to_numpy()) >= DAYS_A_WEEK * DAY
    usual_share = (added / days["hours"]).groupby(series).transform("median")
    return added.where((usual_share > LEAST_ADDED) & has_weekend, 0.0).fillna(0)


def office_hours(cells: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Shapes for daily rows that name no machine: what weekdays add over weekends runs in office hours."""
    averaged = [
        each[is_daily(each["span"]) & (each["averaged"] > 0) & (each["coverage"] < len(DEMAND))]
        for each in cells
        if "averaged" in each
    ]
    if not sum(map(len, averaged)):
        return pd.DataFrame()
    days = pd.concat(averaged).groupby([*_SERIES, "hour", "span"], as_index=False)["hours"].sum()
    days["hours"] = _added_on_weekdays(days)
    days = days[days["hours"] > 0]
    in_office = days.assign(hour=days["hour"] + (DAY - OFFICE_HOURS) // 2, span=OFFICE_HOURS)
    return pd.concat([days.assign(hours=-days["hours"]), in_office], ignore_index=True)
