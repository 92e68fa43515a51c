"""The result of a bill's query, apart by grain."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.periods import DAY_SECONDS, HOUR_SECONDS
from advisor.tables import Table
from advisor.usage.engines.part_days import GRAIN
from advisor.usage.engines.query import BillFormat
from advisor.usage.records import is_daily, text_of


@dataclass(frozen=True, eq=False)
class Grains:
    """A result of version 2 has no `days`. Only a daily bill that names its machines has `part_days`."""

    hours: pd.DataFrame
    days: pd.DataFrame | None = None
    part_days: pd.DataFrame | None = None

    @classmethod
    def of(cls, groups: pd.DataFrame) -> "Grains":
        """From the groups of all grains together."""
        if "grain" not in groups:
            return cls(groups)
        is_day = groups["grain"] == "day"
        is_part_day = groups["grain"] == GRAIN
        return cls(
            hours=groups[~is_day & ~is_part_day],
            days=groups[is_day],
            part_days=groups[is_part_day] if is_part_day.any() else None,
        )


def days_with_parts(hours: pd.DataFrame, bill: BillFormat, table: Table) -> dict[str, int]:
    """If any named machine may have run for part of a day: each day's text, and its number as in 20260301."""
    is_named = text_of(hours, "is_named") != ""
    has_whole_days = hours["amount"] * HOUR_SECONDS == hours["bill_rows"] * DAY_SECONDS
    if has_whole_days[is_named].all():
        return {}
    periods = hours.loc[is_named, ["period_start", "period_end"]].drop_duplicates()
    try:
        start, end = (
            table.dates(periods[name], by_row=False, usual_order=bill.usual_date_order).seconds
            for name in periods
        )
    except AdvisorError:  # the reader of the hours names the date at fault
        return {}
    is_day = is_daily(np.nan_to_num(end - start, nan=DAY_SECONDS) / HOUR_SECONDS) & ~np.isnan(start)
    numbers = pd.to_datetime(start[is_day], unit="s").strftime("%Y%m%d").astype(int)
    return dict(zip(periods["period_start"][is_day], numbers, strict=True))
