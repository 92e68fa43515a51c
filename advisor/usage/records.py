"""What a reader returns: a DataFrame of usage records, alone or in `Contents`.

Required columns: `start` and `end` (datetimes, or seconds since 1970), `sku` and `hours` (machine-hours).
Optional: `provider`, `region`, `os`, `service`, `engine`, `deployment`, `coverage`, `cost` (as billed),
`account`, `payer`, `list_price`, `currency`, `rows` (how many rows of the file a record sums) and
`left_out` (the reason, when the record is not demand).
The built-in readers add prices, and files of version 1 commitments, in the columns of DETAILS.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from advisor.arrays import BLOCK, Ints, blocks, looked_up
from advisor.errors import AdvisorError
from advisor.options import Scanning
from advisor.periods import DAY
from advisor.tables import Table
from advisor.tables.database import code_type
from advisor_pricing.plans import PARTS

DEMAND = ("on_demand", "reserved", "savings_plan")
COVERAGES = (*DEMAND, "spot", "free_tier", "capacity_reservation")
#: Usage of other services. It shows how far a bill reaches, even after its last machine has stopped.
OTHER_USAGE = "not a virtual machine"
BLANK = "blank or total row"
NO_TYPE_GIVEN = "no machine type given"
#: A log's machines that are stopped. They too show how far it reaches.
NOT_RUNNING = "not running"
DETAIL_TEXTS = ("currency", "commitment", "commitment_plan", "commitment_start", "commitment_end")
DETAIL_NUMBERS = ("list_price", "plan_rate", "commitment_quantity", "commitment_rate", "paid_price")
DETAILS = (*DETAIL_TEXTS, *DETAIL_NUMBERS)
_WHOSE = ("account", "payer", "tag", "first_id", "last_id")
_TEXTS = (*PARTS, "coverage", "left_out", "unweighed", *_WHOSE, *DETAIL_TEXTS)
#: A key is a signed number of 64 bits.
_LARGEST_KEY = 1 << 62
_ONLY_EMPTY = pd.CategoricalDtype([""])


def is_daily(hours: Any) -> Any:
    """Whether periods of so many hours are days, which a clock change makes an hour shorter or longer."""
    return abs(hours - DAY) <= 1


@dataclass(frozen=True, eq=False)
class Contents:
    """All that a reader found in one table."""

    records: pd.DataFrame
    is_bill: bool = True  # if not, its last day is complete
    charges: pd.DataFrame | None = None  # as `charges.rows` describes them
    has_hours_charged: bool = False  # whether those have a row for all its demand
    money: pd.DataFrame | None = None  # all its cost, by day and service
    shapes: pd.DataFrame | None = None  # the records that move a day's hours within that day
    tag_keys: Collection[str] = ()  # those that were seen, when a tag is asked for
    period_hours: int = 0  # of the bill that it was written from
    tally: dict[str, int] = field(
        default_factory=dict
    )  # of a warehouse's result, to tell whether it is whole
    usual_date_order: str | None = None  # of its commitments' dates, where nothing shows one
    tells_cover: bool = True  # if not, covered hours may be among those that it gives as on demand
    accounts_selected: bool = False  # whether a query has left out and grouped the accounts already


class Reader(Protocol):
    """A reader with `is_bill = False` says that its last day is complete."""

    name: str

    def matches(self, table: Table) -> bool:
        """Whether this reader knows the table, by its columns."""

    def read(self, table: Table, options: Scanning) -> pd.DataFrame | Contents:
        """The table's usage records, as this module describes them."""


def text_of(records: pd.DataFrame, name: str) -> pd.Series:
    """A text column, empty where the reader gave none."""
    if name in records:
        return records[name]
    empty = pd.Categorical.from_codes(np.zeros(len(records), np.int8), dtype=_ONLY_EMPTY, validate=False)
    return pd.Series(empty, records.index, copy=False)


def is_among(column: pd.Series, texts: Collection[str]) -> pd.Series:
    """For a column of categories. Unlike `isin`, it looks up only each distinct text."""
    is_listed = column.cat.categories.isin(texts)
    if is_listed.all() or not is_listed.any():
        return pd.Series(is_listed.any(), column.index)
    return pd.Series(is_listed[column.cat.codes.to_numpy()], column.index, copy=False)


def _by_first_appearance(key: np.ndarray, bound: int) -> Ints:
    """`pandas.factorize`, but as narrow as the key if that is small, which spares millions of rows memory."""
    if bound > BLOCK:
        return np.asarray(pd.factorize(key)[0])
    seen = pd.unique(key)
    numbers = np.zeros(bound, key.dtype)
    numbers[seen] = np.arange(len(seen))
    return looked_up(numbers, key)


def distinct(columns: Sequence[pd.Series]) -> tuple[Ints, list[tuple[str, ...]]]:
    """For columns of categories: the number of each row's combination, and the combinations."""
    texts = [column.array for column in columns]
    varied = [column for column in texts if len(column.categories) > 1]
    if not varied:
        first = [tuple(column[0] for column in texts)] if len(texts[0]) else []
        return np.zeros(len(texts[0]), np.int8), first
    key = varied[0].codes
    bound = len(varied[0].categories)
    for column in varied[1:]:
        size = len(column.categories)
        if bound * size > _LARGEST_KEY:
            key = pd.factorize(key)[0]
            bound = len(key)
        bound *= size
        key = key.astype(code_type(bound))
        key *= size
        key += column.codes
    numbers = _by_first_appearance(key, bound)
    lasts = np.zeros(int(numbers.max(initial=-1)) + 1, np.int64)
    for block in blocks(len(numbers)):
        lasts[numbers[block]] = np.arange(*block.indices(len(numbers)))
    cells = [np.asarray(column[lasts]).tolist() for column in texts]
    return numbers, list(zip(*cells, strict=True))


def checked(records: pd.DataFrame, reader: str) -> pd.DataFrame:
    """Any reader's records with times as seconds and text as categories."""
    where = f"the reader {reader}"
    fix = "Make it return a DataFrame with start, end, sku and hours."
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
    unknown = ~is_among(text_of(records, "coverage"), ["", *COVERAGES])
    is_finite = records["hours"].between(-np.inf, np.inf, "neither")
    broken = records["start"].isna() | records["end"].isna() | ~is_finite
    if (used & (broken | unknown)).any():
        raise AdvisorError("a record has no date, no finite hours or an unknown coverage", fix, where)
    return records
