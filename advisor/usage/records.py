"""What a reader returns: a DataFrame of usage records.

Required columns: `start` and `end` (datetimes, or seconds since 1970), `sku` and `hours` (machine-hours).
Optional: `provider`, `region`, `os`, `service`, `engine`, `deployment`, `coverage`, `cost` (as billed),
`account`, `payer`, `list_price`, `currency`, `rows` (how many rows of the file a record sums) and
`left_out` (the reason, when the record is not demand).
The built-in readers add prices, and files of version 1 commitments, in the columns of DETAILS.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from advisor.arrays import Ints
from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.tables import Table

HOUR, DAY = 3600, 86400
DEMAND = ("on_demand", "reserved", "savings_plan")
COVERAGES = (*DEMAND, "spot", "free_tier", "capacity_reservation")
#: Usage of other services. It shows how far a bill reaches, even after its last machine has stopped.
OTHER_USAGE = "not a virtual machine"
DETAIL_TEXTS = ("currency", "commitment", "commitment_plan", "commitment_start", "commitment_end")
DETAIL_NUMBERS = ("list_price", "plan_rate", "commitment_quantity", "commitment_rate", "paid_price")
DETAILS = (*DETAIL_TEXTS, *DETAIL_NUMBERS)
_TEXTS = (
    "provider",
    "region",
    "sku",
    "os",
    "coverage",
    "left_out",
    "account",
    "payer",
    "tag",
    "service",
    "engine",
    "deployment",
    "unweighed",
    "first_id",
    "last_id",
    *DETAIL_TEXTS,
)


class Reader(Protocol):
    """A reader with `is_bill = False` says that its last day is complete."""

    name: str

    def matches(self, table: Table) -> bool: ...

    def read(self, table: Table, options: Options) -> pd.DataFrame: ...


def text_of(records: pd.DataFrame, name: str) -> pd.Series:
    """A text column, empty where the reader gave none."""
    if name in records:
        return records[name]
    return pd.Series(pd.Categorical([""]).repeat(len(records)), records.index)


def distinct(columns: Sequence[pd.Series]) -> tuple[Ints, list[tuple[str, ...]]]:
    """For columns of categories: the number of each row's combination, and the combinations."""
    key, bound = np.zeros(len(columns[0]), np.int64), 1
    for column in (column.cat for column in columns if len(column.cat.categories) > 1):
        if (bound := bound * len(column.categories)) > 1 << 62:
            key, bound = pd.factorize(key)[0], len(key) * len(column.categories)
        key = key * len(column.categories) + column.codes.to_numpy()
    key = pd.factorize(key)[0]
    firsts = np.zeros(int(key.max(initial=-1)) + 1, np.int64)
    firsts[key] = np.arange(len(key))
    return key, list(zip(*(column.iloc[firsts].tolist() for column in columns), strict=True))


def checked(records: pd.DataFrame, reader: str) -> pd.DataFrame:
    """Any reader's records with times as seconds and text as categories."""
    where, fix = f"the reader {reader}", "Make it return a DataFrame with start, end, sku and hours."
    if not isinstance(records, pd.DataFrame) or not {"start", "end", "sku", "hours"} <= set(records):
        raise AdvisorError("its records lack a required column", fix, where)
    changes = {}
    for name in ("start", "end"):
        if not pd.api.types.is_numeric_dtype(records[name]):
            changes[name] = (
                pd.to_datetime(records[name], utc=True) - pd.Timestamp(0, tz="UTC")
            ).dt.total_seconds()
    for name in set(_TEXTS) & set(records):
        if records[name].dtype != "category" or records[name].hasnans:
            cells = records[name].astype(object)
            changes[name] = cells.astype(str).where(cells.notna(), "").astype("category")
    records = records.assign(**changes) if changes else records
    used = text_of(records, "left_out") == ""
    unknown = ~text_of(records, "coverage").isin(["", *COVERAGES])
    broken = records["start"].isna() | records["end"].isna() | ~(records["hours"].abs() < float("inf"))
    if (used & (broken | unknown)).any():
        raise AdvisorError("a record has no date, no finite hours or an unknown coverage", fix, where)
    return records
