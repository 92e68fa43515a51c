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


def coverages(table: Table, column: pd.Series, header: str) -> pd.Series:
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


def hours_per_unit(table: Table, rows: pd.DataFrame) -> Floats:
    """NaN where a row counts machines running. Fargate and Lambda are counted in the units that
    their SKUs name."""
    units = rows["unit"].cat
    known = []
    for text in units.categories:
        sizes = [size for pattern, size in _UNITS.items() if re.fullmatch(pattern, key_of(text))]
        known.append(-1.0 if not sizes else np.nan if sizes[0] is None else sizes[0])
    found: Floats = np.array(known)[units.codes]
    found[rows["sku"].str.contains("-(?:hour|second)$").to_numpy() & (rows["unit"] != "").to_numpy()] = 1.0
    table.refuse(
        pd.Series(found < 0, rows.index),
        "the unit is neither machines nor their hours",
        "Keep only the rows that count machines or machine-hours.",
    )
    return found


def refuse_money(table: Table) -> None:
    for name, signs in table.signs.items():
        if signs and (name in ("quantity", "hours") or name.startswith("for ")):
            raise AdvisorError(
                f"the usage is marked {min(signs)}, so it is money",
                "Give machines running or machine-hours.",
                table.name,
            )


def warn_of_unread(table: Table, rows: pd.DataFrame, unread: Sequence[str]) -> None:
    for name in unread:
        if telling := [
            text for text in rows[name].cat.categories[:1000] if _TELLING.search(text) and len(text) < 30
        ]:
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
        hashes ^= hashes >> 32
    return hashes


def warn_of_repeats(table: Table, rows: pd.DataFrame, unread: Sequence[str]) -> None:
    def repeats(frame: pd.DataFrame) -> int:
        columns = [column.cat.codes if column.dtype == "category" else column for _, column in frame.items()]
        hashes = in_blocks(_row_hashes, *columns, dtype=np.uint64)
        hashes.sort()
        return int(np.count_nonzero(hashes[1:] == hashes[:-1]))

    count = repeats(rows)
    if unread and not count and rows.get("quantity", rows["hours"]).max() > 1:
        # Rows that all come twice, but for some id or date of export, are no coincidence.
        count = found if 2 * (found := repeats(rows.drop(columns=list(unread)))) >= len(rows) else 0
    if count:
        table.notices.append(
            Notice(
                "repeated-rows",
                f"{table.name}: added up {counted(count, 'exact repeat')} of another row. "
                "Remove them if they are duplicates given twice, or give --timezone if clocks went back.",
            )
        )
