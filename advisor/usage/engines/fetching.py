"""Fetch the groups of a bill's hashed query from DuckDB.

Their texts come in bundles that vary apart and each take few values: the period, the kind and the ids. Each
combination is fetched once. Groups come in the order of those, on any number of threads.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor.arrays import Ints
from advisor.errors import AdvisorError
from advisor.tables import Table
from advisor.tables.database import code_type, columns_staged

_PERIOD = ("period_start", "period_end")
_IDS = ("first_account", "last_account", "first_resource", "last_resource", "repeats")
_OF_THE_QUERY = ("bill_format", "grain", "kind_hash", "is_spelt_out")
_HOURS = "grain = 'hour'"
_DAYS = "grain = 'day' AND period_start IS NOT NULL"


@dataclass(frozen=True)
class _Bundle:
    combinations: Mapping[str, np.ndarray]  # each column's texts, in order
    positions: Ints  # by row id, of that group's own among those

    @classmethod
    def of(cls, combinations: Mapping[str, np.ndarray], row_ids: Ints, positions: Ints) -> "_Bundle":
        by_row_id = np.zeros(row_ids.max(initial=0) + 1, np.int64)
        by_row_id[row_ids] = positions
        return cls(combinations, by_row_id)


def _select(table: Table, columns: Sequence[str], rows: str) -> dict[str, np.ndarray]:
    found = table.connection.execute(f"SELECT {', '.join(columns)} FROM staged WHERE {rows}").fetchnumpy()
    return {name: np.asanyarray(values) for name, values in found.items()}


def _bundle(table: Table, texts: Sequence[str], rows: str) -> _Bundle:
    listed = ", ".join(texts)
    found = _select(table, [*texts, "LIST(rowid) AS members"], f"{rows} GROUP BY {listed} ORDER BY {listed}")
    members = found.pop("members")
    positions = np.arange(len(members)).repeat([len(each) for each in members])
    return _Bundle.of(found, np.concatenate([np.zeros(0, np.int64), *members]), positions)


def _kinds_of_hours(table: Table, texts: Sequence[str]) -> _Bundle:
    found = _select(table, [*texts, "kind_hash"], "is_spelt_out GROUP BY ALL ORDER BY ALL")
    hashes = pd.Index(found.pop("kind_hash"))
    if not hashes.is_unique:
        raise AdvisorError(
            "two kinds of row have the same hash, by a chance of billions to one",
            "Read it with --engine spark, or through `advisor sql`.",
            table.name,
        )
    hours = _select(table, ["rowid", "kind_hash"], _HOURS)
    return _Bundle.of(found, hours["rowid"], hashes.get_indexer(hours["kind_hash"]))


def _categories(texts: np.ndarray, positions: Ints) -> pd.Categorical:
    """In order, and with the empty text for NULL."""
    filled = np.where(np.ma.getmaskarray(texts), "", np.ma.getdata(texts))
    codes, categories = pd.factorize(np.append(filled, "").astype(object), sort=True)
    codes = codes.astype(code_type(len(categories)))
    return pd.Categorical.from_codes(codes[positions], categories, ordered=True, validate=False)


def _groups(table: Table, numbers: Sequence[str], rows: str, bundles: Sequence[_Bundle]) -> pd.DataFrame:
    fetched = _select(table, ["rowid", *numbers], rows)
    row_ids = fetched.pop("rowid")
    order = np.lexsort([bundle.positions[row_ids] for bundle in reversed(bundles)])
    found = {}
    for name, values in fetched.items():
        found[name] = (values.filled(np.nan) if isinstance(values, np.ma.MaskedArray) else values)[order]
    for bundle in bundles:
        positions = bundle.positions[row_ids[order]]
        found |= {name: _categories(texts, positions) for name, texts in bundle.combinations.items()}
    return pd.DataFrame(found, copy=False)


def fetch_groups(table: Table, only_daily: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of the hours, without the columns in `only_daily`, and those of the days."""
    is_text = columns_staged(table.connection)
    columns = [name for name in is_text if name not in (*_OF_THE_QUERY, *_PERIOD)]
    numbers = [name for name in columns if not is_text[name]]
    ids = [name for name in columns if name in _IDS]
    kind = [name for name in columns if name not in (*numbers, *ids)]

    bundles = [
        _bundle(table, _PERIOD, _HOURS),
        _kinds_of_hours(table, [n for n in kind if n not in only_daily]),
    ]
    if ids:
        bundles.append(_bundle(table, ids, _HOURS))
    hours = _groups(table, [name for name in numbers if name not in only_daily], _HOURS, bundles)
    days = _groups(table, numbers, _DAYS, [_bundle(table, _PERIOD, _DAYS), _bundle(table, kind, _DAYS)])
    table.connection.execute("DROP TABLE staged")
    return hours, days
