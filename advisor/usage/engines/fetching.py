"""Fetch the groups of a bill's hashed query from DuckDB.

Their texts come in bundles that vary apart and each take few values: the period, the nature and the ids. Each
combination is fetched once. Groups come in the order of those, on any number of threads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor.arrays import Ints
from advisor.errors import AdvisorError
from advisor.tables import Table
from advisor.tables.database import categories, columns_staged
from advisor.usage.engines.grains import Grains, days_with_parts
from advisor.usage.engines.part_days import NUMBERS, part_days_query
from advisor.usage.engines.query import WHOSE, BillFormat
from advisor.usage.engines.selection import Selection

_PERIOD = ("period_start", "period_end")
_IDS = ("first_account", "last_account", "first_resource", "last_resource")
_OF_THE_QUERY = ("bill_format", "grain", "nature_hash", "is_spelt_out")
_HOURS = "grain = 'hour'"
_DAYS = "grain = 'day' AND period_start IS NOT NULL"


@dataclass(frozen=True)
class _Bundle:
    combinations: dict[str, np.ndarray]  # each column's texts, in order
    positions: Ints  # by row id, of that group's own among those

    @classmethod
    def of(cls, combinations: dict[str, np.ndarray], row_ids: Ints, positions: Ints) -> "_Bundle":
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


def _spelt_out(table: Table, texts: Sequence[str]) -> tuple[dict[str, np.ndarray], pd.Index]:
    """The texts of each nature of row, and its hash."""
    found = _select(table, [*texts, "nature_hash"], "is_spelt_out GROUP BY ALL ORDER BY ALL")
    hashes = pd.Index(found.pop("nature_hash"))
    if not hashes.is_unique:
        raise AdvisorError(
            "two natures of row have the same hash, by a chance of billions to one",
            "Read it with --engine spark, or through `advisor sql`.",
            table.name,
        )
    return found, hashes


def _natures(table: Table, spelt_out: tuple[dict[str, np.ndarray], pd.Index], rows: str) -> _Bundle:
    texts, hashes = spelt_out
    groups = _select(table, ["rowid", "nature_hash"], rows)
    return _Bundle.of(texts, groups["rowid"], hashes.get_indexer(groups["nature_hash"]))


def _categories(texts: np.ndarray, positions: Ints) -> pd.Categorical:
    """In order, and with the empty text for NULL."""
    return categories(np.where(np.ma.getmaskarray(texts), "", np.ma.getdata(texts)))[positions]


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


def _part_days(
    table: Table,
    bill: BillFormat,
    selection: Selection,
    days: Mapping[str, int],
    natures: tuple[dict[str, np.ndarray], pd.Index],
) -> pd.DataFrame:
    """This reads the table again. `days` has the number of each day's text."""
    table.connection.execute(
        "CREATE OR REPLACE TABLE bill_days AS SELECT UNNEST(?) AS day_text, UNNEST(?) AS day_number",
        [list(map(str, days)), list(map(int, days.values()))],
    )
    table.scan(lambda: part_days_query(bill, bill.bind(table), table.source(), selection, days="bill_days"))
    bundles = [_bundle(table, [*_PERIOD, "edge", "hours_run"], "TRUE"), _natures(table, natures, "TRUE")]
    del bundles[0].combinations["hours_run"]  # it is only there to put the groups in order
    return _groups(table, ["amount", *NUMBERS], "TRUE", bundles)


def fetch_grains(table: Table, bill: BillFormat, selection: Selection) -> Grains:
    """From the bill's query, once that is staged."""
    only_daily = {*bill.sums, *(key.name for key in (*WHOSE, *bill.charge_keys))}
    is_text = columns_staged(table.connection)
    columns = [name for name in is_text if name not in (*_OF_THE_QUERY, *_PERIOD)]
    numbers = [name for name in columns if not is_text[name]]
    ids = [name for name in columns if name in _IDS]
    nature = [name for name in columns if name not in (*numbers, *ids)]
    natures = _spelt_out(table, [name for name in nature if name not in only_daily])
    bundles = [_bundle(table, _PERIOD, _HOURS), _natures(table, natures, _HOURS)]
    if ids:
        bundles.append(_bundle(table, ids, _HOURS))
    hours = _groups(table, [name for name in numbers if name not in only_daily], _HOURS, bundles)
    days = _groups(table, numbers, _DAYS, [_bundle(table, _PERIOD, _DAYS), _bundle(table, nature, _DAYS)])
    with_parts = days_with_parts(hours, bill, table)
    part_days = _part_days(table, bill, selection, with_parts, natures) if with_parts else None
    table.connection.execute("DROP TABLE staged")
    return Grains(hours, days, part_days)
