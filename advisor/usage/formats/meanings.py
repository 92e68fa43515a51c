"""Columns of a plain log that change what a row means: a unit, a way of buying, a currency sign."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.arrays import Floats, in_blocks
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.plural import counted
from advisor.tables import Table, key_of
from advisor.tables.table import recode
from advisor.usage.records import COVERAGES

_COVERAGES = {
    "spot": "spot|preempt|^low|dynamic",
    "savings_plan": "saving",
    "reserved": "^reserved|^ri$|^reservation|^committed",
    "on_demand": "demand|^(normal|regular|standard|scheduled|none|payg|payasyougo|consumption|)$",
}
_YES = ("true", "yes", "1", "y")
_NO = ("false", "no", "0", "n")
#: Machine-hours in one of each unit. None is a count of machines running.
_UNITS = {
    r"(instance|machine|vm|node|server)?(h|hrs?|hours?)": 1.0,
    r"(instance|machine|vm)?(mins?|minutes?)": 1 / 60,
    r"(instance|machine|vm)?(s|secs?|seconds?)": 1 / 3600,
    r"|count|none|instances?|machines?|vms?|nodes?|servers?": None,
}
#: An odd number whose bits are those of the golden ratio, to spread a row over a hash.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_TELLING = re.compile(
    r"\b(spot|preemptible|stopped|terminated|deallocated|dedicated|hrs|hours|vcpus?)\b", re.I
)
#: A word that changes a row's meaning is a short text, in a column with few different ones.
_TELLING_LENGTH = 30
_TEXTS_SEARCHED = 1000


def coverages(table: Table, column: pd.Series, header: str) -> pd.Series:
    """How each row was bought, in our words. A column named for spot may say only yes or no."""
    is_flag = bool(re.search("spot|preempt", header, re.I))

    def coverage(text: str) -> str:
        key = key_of(text)
        if is_flag and key in (*_YES, *_NO):
            return "spot" if key in _YES else "on_demand"
        exact = (name for name in COVERAGES if key == key_of(name))
        return next(exact, None) or next(
            (name for name, pattern in _COVERAGES.items() if re.search(pattern, key)), "?"
        )

    found = recode(column, coverage)
    table.refuse(found == "?", f"the {header} is unknown", f"Use one of: {', '.join(COVERAGES)}.")
    return found


def _hours_in(unit: str) -> float:
    """NaN for a count of machines, and below 0 for a unit that is not known."""
    for pattern, hours in _UNITS.items():
        if re.fullmatch(pattern, key_of(unit)):
            return np.nan if hours is None else hours
    return -1.0


def hours_per_unit(table: Table, rows: pd.DataFrame) -> Floats:
    """NaN where a row counts machines running. Fargate and Lambda are counted in the units that
    their SKUs name."""
    units = rows["unit"].cat
    found: Floats = np.array(list(map(_hours_in, units.categories)))[units.codes]
    found[rows["sku"].str.contains("-(?:hour|second)$").to_numpy() & (rows["unit"] != "").to_numpy()] = 1.0
    table.refuse(
        pd.Series(found < 0, rows.index),
        "the unit is neither machines nor their hours",
        "Keep only the rows that count machines or machine-hours.",
    )
    return found


def refuse_money(table: Table) -> None:
    """A column of usage whose numbers have a currency sign holds costs."""
    for name, signs in table.signs.items():
        if signs and (name in ("quantity", "hours") or name.startswith("for ")):
            raise AdvisorError(
                f"the usage is marked {min(signs)}, so it is money",
                "Give machines running or machine-hours.",
                table.name,
            )


def warn_of_unread(table: Table, rows: pd.DataFrame, unread: Sequence[str]) -> None:
    """Of columns that are not read, and yet say such things as spot or stopped."""
    for name in unread:
        texts = rows[name].cat.categories[:_TEXTS_SEARCHED]
        if telling := [text for text in texts if len(text) < _TELLING_LENGTH and _TELLING.search(text)]:
            table.notices.append(
                Notice(
                    "unread-column",
                    f"{table.name}: the column {name.removeprefix('unread ')!r} is not read, but says "
                    f"{telling[0]!r}. Those rows count as ordinary machines running. Remove them, or name "
                    "the column with --column coverage=NAME or --column unit=NAME.",
                )
            )


def _row_hashes(*columns: np.ndarray) -> np.ndarray:
    hashes = np.zeros(len(columns[0]), np.uint64)
    for values in columns:
        hashes ^= values.view(f"u{values.itemsize}")
        hashes *= _MIXER
        hashes ^= hashes >> 32  # fold the well-mixed upper half into the lower
    return hashes


def warn_of_repeats(table: Table, rows: pd.DataFrame, unread: Sequence[str]) -> None:
    """Of rows that are exactly alike, which are added up."""

    def repeats(frame: pd.DataFrame) -> int:
        columns = [column.cat.codes if column.dtype == "category" else column for _, column in frame.items()]
        hashes = in_blocks(_row_hashes, *columns, dtype=np.uint64)
        hashes.sort()
        return int(np.count_nonzero(hashes[1:] == hashes[:-1]))

    count = repeats(rows)
    if unread and not count and rows.get("quantity", rows["hours"]).max() > 1:
        # Rows that all come twice, but for some id or date of export, are no coincidence.
        found = repeats(rows.drop(columns=list(unread)))
        count = found if 2 * found >= len(rows) else 0
    if count:
        table.notices.append(
            Notice(
                "repeated-rows",
                f"{table.name}: added up {counted(count, 'exact repeat')} of another row. "
                "Remove them if they are duplicates given twice, or give --timezone if clocks went back.",
            )
        )
