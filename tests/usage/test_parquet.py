"""Parquet is scanned in two halves. Each row must land in exactly one, whatever cells are empty."""

import duckdb
import pytest

from helpers import answer, few_quick
from warehouses import TABLES, printed

NEEDED = ("date", "time", "period", "amount", "quantity")


@pytest.mark.parametrize("name", few_quick(TABLES, 2))
def test_rows_with_empty_cells_are_read_as_in_one_scan(name):
    table = TABLES[name]
    with duckdb.connect() as database:
        database.execute(table.create("duckdb", "whole"))
        emptied = [
            f'SELECT * REPLACE (NULL AS "{column}") FROM whole'
            for column in table.columns
            if not any(word in column.lower() for word in NEEDED)
        ]
        database.execute(f"CREATE TABLE bill AS {' UNION ALL '.join(['FROM whole', *emptied])}")
        database.table("bill").write_parquet("bill.parquet")
        database.sql(printed(table, "duckdb", "unsaid", False)).write_csv("one_scan.csv")
        ((rows,),) = database.sql("SELECT COUNT(*) FROM bill").fetchall()
    halves = answer("usage", "bill.parquet")
    whole = answer("usage", "one_scan.csv")
    assert halves["hours"]
    assert halves["rows"] == rows
    assert [halves[key] for key in ("hours", "left_out")] == [whole[key] for key in ("hours", "left_out")]
