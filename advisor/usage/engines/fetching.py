"""Fetch the groups of a bill's hashed query from DuckDB.

Their texts come in bundles that vary apart and each take few values: the period, the kind and the ids. A
group is fetched with just its position in each. Groups come in that order, on any number of threads.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.tables import Table
from advisor.tables.database import Connection, columns_staged

_PERIOD = ("period_start", "period_end")
_IDS = ("first_account", "last_account", "first_resource", "last_resource")
_HOURS = "(SELECT * FROM staged WHERE grain = 'hour')"
_DAYS = "(SELECT * FROM staged WHERE grain = 'day' AND period_start IS NOT NULL)"
_SPELT_OUT = "(SELECT * FROM staged WHERE is_spelt_out)"


@dataclass(frozen=True)
class _Bundle:
    table: str  # of its combinations, in order
    texts: Sequence[str]
    keys: Sequence[str]  # by which a group finds its own


def _bundle(connection: Connection, table: str, texts: Sequence[str], rows: str, key: str = "") -> _Bundle:
    columns = ", ".join([*texts, key] if key else texts)
    connection.execute(
        f"CREATE OR REPLACE TABLE {table} AS SELECT DISTINCT {columns} FROM {rows} ORDER BY ALL"
    )
    return _Bundle(table, texts, [key] if key else texts)


def _categories(texts: np.ndarray) -> pd.Categorical:
    """In order, and with the empty text for NULL."""
    filled = np.where(np.ma.getmaskarray(texts), "", np.ma.getdata(texts))
    codes, categories = pd.factorize(np.append(filled, "").astype(object), sort=True)
    return pd.Categorical.from_codes(codes[:-1], categories, ordered=True, validate=False)


def _fetch(
    connection: Connection, rows: str, bundles: Sequence[_Bundle], numbers: Sequence[str]
) -> pd.DataFrame:
    selected = [*numbers, *(f"{bundle.table}.rowid AS {bundle.table}" for bundle in bundles)]
    query = f"SELECT {', '.join(selected)} FROM {rows} AS own"
    for bundle in bundles:
        same = (f"own.{key} IS NOT DISTINCT FROM {bundle.table}.{key}" for key in bundle.keys)
        query += f" JOIN {bundle.table} ON {' AND '.join(same)}"
    fetched = connection.execute(query).df()
    order = np.lexsort([fetched[bundle.table] for bundle in reversed(bundles)])
    found = {name: fetched[name].to_numpy()[order] for name in numbers}
    for bundle in bundles:
        positions = fetched[bundle.table].to_numpy()[order]
        combinations = connection.execute(
            f"SELECT {', '.join(bundle.texts)} FROM {bundle.table}"
        ).fetchnumpy()
        found |= {name: _categories(np.asanyarray(texts))[positions] for name, texts in combinations.items()}
    return pd.DataFrame(found, copy=False)


def _hours(table: Table, is_text: Mapping[str, bool]) -> pd.DataFrame:
    connection = table.connection
    own = [name for name in (*_IDS, "repeats") if name in is_text]
    keys = [name for name in is_text if is_text[name] and name not in (*_PERIOD, *own)]
    bundles = [
        _bundle(connection, "periods", _PERIOD, _HOURS),
        _bundle(connection, "kinds", keys, _SPELT_OUT, key="kind_hash"),
    ]
    if own:
        bundles.append(_bundle(connection, "ids", own, _HOURS))
    if connection.sql("SELECT kind_hash FROM kinds GROUP BY ALL HAVING COUNT(*) > 1").fetchall():
        raise AdvisorError(
            "two kinds of row have the same hash, by a chance of billions to one",
            "Read it with --engine spark, or through `advisor sql`.",
            table.name,
        )
    return _fetch(connection, _HOURS, bundles, [name for name in is_text if not is_text[name]])


def _days(connection: Connection, is_text: Mapping[str, bool]) -> pd.DataFrame:
    keys = [name for name in is_text if is_text[name] and name not in (*_PERIOD, *_IDS)]
    bundles = [_bundle(connection, "periods", _PERIOD, _DAYS), _bundle(connection, "kinds", keys, _DAYS)]
    return _fetch(connection, _DAYS, bundles, [name for name in is_text if not is_text[name]])


def fetch_groups(table: Table, only_daily: Collection[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Those of the hours, without the columns in `only_daily`, and those of the days."""
    is_text = columns_staged(table.connection)
    for name in ("bill_format", "grain", "kind_hash", "is_spelt_out"):
        del is_text[name]
    hours = _hours(table, {name: is_text[name] for name in is_text if name not in only_daily})
    days = _days(table.connection, is_text)
    table.connection.execute("DROP TABLE staged")
    return hours, days
