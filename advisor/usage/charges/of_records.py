"""Charges with no money, for inputs that have none: what they say of accounts and of commitments."""

import pandas as pd

from advisor.periods import DAY_SECONDS, HOUR_SECONDS
from advisor.usage.charges.rows import FEE, USAGE, by_day, complete
from advisor.usage.records import DEMAND, DETAIL_NUMBERS, text_of

WHOSE = ("account", "payer", "tag")


def of_hours(cells: pd.DataFrame) -> pd.DataFrame:
    """A part's hours of demand by day, and by whichever of WHOSE the cells have."""
    cells = cells[cells["coverage"] < len(DEMAND)]
    start = cells["hour"].astype(float) * HOUR_SECONDS
    periods = cells.assign(start=start, end=start + cells["span"] * HOUR_SECONDS, day=start // DAY_SECONDS)
    keys = [name for name in ("day", "span", "machine", "coverage", *WHOSE) if name in periods]
    days = periods.groupby(keys, observed=True).agg({"start": "min", "end": "max", "hours": "sum"})
    days = days.reset_index()
    kinds = days["coverage"].map(dict(enumerate(("", *DEMAND[1:]))))
    return by_day(complete(days.assign(role=USAGE, commitment_kind=kinds)))


def of_commitment_rows(records: pd.DataFrame) -> pd.DataFrame:
    """Logs and query results of version 1 name commitments among their hours, in `records.DETAILS`."""
    named = records[text_of(records, "commitment") != ""]
    named = named.assign(**{name: float("nan") for name in DETAIL_NUMBERS if name not in named})
    is_fee = named["commitment_quantity"] > 0
    coverage = text_of(named, "coverage").astype(str)
    return named.assign(
        role=is_fee.map({True: FEE, False: USAGE}),
        commitment_kind=coverage.where(coverage.isin(DEMAND[1:]), ""),
        commitment_quantity=named["commitment_quantity"].where(is_fee),
        commitment_rate=named["commitment_rate"].where(named["commitment_rate"] > 0),
        units=named["hours"] * named["plan_rate"],
        cost=float("nan"),
    )[named["start"].notna()]
