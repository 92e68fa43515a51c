"""A bill's query in other engines' dialects."""

from collections.abc import Mapping, Sequence

import sqlglot
from sqlglot import exp

from advisor.errors import AdvisorError
from advisor.tables import key_of
from advisor.tables.database import identifier
from advisor.usage.query import BillFormat


def transpile(query: str, dialect: str, table: exp.Table | None = None) -> str:
    """The query for another engine, with `table` in place of the name bill_table."""
    tree = sqlglot.parse_one(query, read="duckdb")
    for node in list(tree.find_all(exp.Table)):
        if table is not None and node.name == "bill_table":
            node.replace(table.copy())
    # Athena's queries are Trino's. Its own sqlglot dialect exists for DDL.
    return tree.sql("trino" if dialect == "athena" else dialect, pretty=True)


def _table_named(name: str) -> exp.Table:
    parts = name.split(".")
    if len(parts) > 3 or not all(parts) or any(c < " " or c == "\\" for c in name):
        raise AdvisorError(
            f"{name!r} is not a table name",
            "Write TABLE, SCHEMA.TABLE or CATALOG.SCHEMA.TABLE, without quotes.",
        )
    return exp.Table(
        **{
            key: exp.to_identifier(part, quoted=True)
            for key, part in zip(("this", "db", "catalog"), parts[::-1], strict=False)
        }
    )


def _padded(columns: Mapping[str, Sequence[str]]) -> str:
    """The table with each column under whichever spelling it has, and null if it has none.

    A name means the table's column if there is one, and otherwise an earlier alias in the same SELECT.
    """
    nulls, found = [], []
    for name, spellings in columns.items():
        names = {s.lower(): identifier(s) for n in spellings for s in (n, n.replace(".", "_"))}.values()
        nulls += [f"NULL AS {column}" for column in names]
        found.append(f"COALESCE({', '.join(f'CAST({c} AS VARCHAR)' for c in names)}, NULL) AS bill_{name}")
    return f"(SELECT {', '.join(nulls + found)} FROM bill_table) AS padded"


def warehouse_query(
    bill: BillFormat,
    dialect: str,
    table: str,
    without: Sequence[str] = (),
    exclude_accounts: Sequence[str] = (),
) -> str:
    """The query to run where the bill lives. `without` names columns that the table lacks."""
    lacking = set(map(key_of, without))
    known = {key_of(s): name for name, spellings in bill.columns.items() for s in spellings}
    for column in without:
        if known.get(key_of(column)) in (None, *bill.required):
            raise AdvisorError(
                f"{column} is not an optional column of this query", "Name it as the query does."
            )
    columns = {
        name: left
        for name, spellings in bill.columns.items()
        if (left := [s for s in spellings if key_of(s) not in lacking])
    }
    source = "bill_table"
    if dialect in ("duckdb", "spark", "databricks"):
        source, bound = _padded(columns), {name: f"bill_{name}" for name in columns}
    else:
        bound = {
            name: text for name, names in columns.items() if (text := _warehouse_text(names[0], dialect))
        }
    return transpile(bill.query(bound, source, exclude_accounts), dialect, _table_named(table))


def _warehouse_text(column: str, dialect: str) -> str | None:
    if column == "product":  # a map, which cannot be cast; the operation column gives the OS
        return None
    if column == "resource.name":  # only GCP's detailed export has it, and hours do not depend on it
        return None
    if dialect == "bigquery" and column in ("system_labels", "credits"):
        return f"TO_JSON_STRING({column})"
    return f"CAST({column if dialect == 'bigquery' else column.replace('.', '_')} AS VARCHAR)"
