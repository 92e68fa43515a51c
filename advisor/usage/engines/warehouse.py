"""A bill's query for the table in a warehouse: its columns, its dates and its dialect."""

import re
from collections.abc import Mapping, Sequence
from datetime import date

import sqlglot
from sqlglot import exp

from advisor.errors import AdvisorError
from advisor.tables import key_of
from advisor.tables.database import identifier
from advisor.usage.engines.query import BillFormat
from advisor.usage.engines.schemas import PARTITIONS, Columns
from advisor.usage.engines.selection import Selection

#: These engines let a query ask for a column that a table may lack.
ADAPTIVE = ("duckdb", "spark", "databricks")
_MACROS = {
    "AS_JSON": {
        "duckdb": "CAST(TO_JSON({'v': x}) AS VARCHAR)",
        "spark": "TO_JSON(NAMED_STRUCT('v', x))",
        "trino": "JSON_FORMAT(CAST(x AS JSON))",
        "bigquery": "TO_JSON_STRING(x)",
        "snowflake": "TO_JSON(TO_VARIANT(x))",
    },
    "FINGERPRINT": {"spark": "XXHASH64(x)"},
}


def transpile(query: str, dialect: str, table: exp.Table | None = None) -> str:
    """The query for another engine, with `table` in place of the name bill_table."""
    dialect = "trino" if dialect == "athena" else dialect  # Athena's own sqlglot dialect exists for DDL
    tree = sqlglot.parse_one(query, read="duckdb")
    for node in list(tree.find_all(exp.Table)):
        if table is not None and node.name == "bill_table":
            node.replace(table.copy())
    for call in list(tree.find_all(exp.Anonymous))[::-1]:
        if call.name in _MACROS:
            template = _MACROS[call.name][dialect.replace("databricks", "spark")]
            arguments = ", ".join(argument.sql(dialect) for argument in call.expressions)
            call.replace(exp.var(arguments.join(re.split(r"\bx\b", template))))
    for cast in tree.find_all(exp.TryCast) if dialect == "snowflake" else ():  # there it takes text only
        cast.set("this", exp.cast(cast.this, "VARCHAR"))
        cast.set("requires_string", True)
    for match in (
        list(tree.find_all(exp.RegexpLike)) if dialect == "snowflake" else ()
    ):  # there it matches whole
        match.replace(
            exp.var(f"(REGEXP_INSTR({match.this.sql(dialect)}, {match.expression.sql(dialect)}) > 0)")
        )
    return tree.sql(dialect, pretty=True)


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


def _padded(bill: BillFormat, spellings: Mapping[str, Sequence[str]]) -> str:
    """The table with each column under whichever spelling it has, and null if it has none.

    A name means the table's column if there is one, and otherwise an earlier alias in the same SELECT.
    """
    nulls = {}
    found = []
    for name, known in spellings.items():
        options = []
        for column in {s.lower(): s for n in known for s in (n, n.replace(".", "_"))}.values():
            nulls[column.lower()] = f"CAST(NULL AS VARCHAR) AS {identifier(column)}"
            options.append(
                f"AS_JSON({identifier(column)})"
                if name in bill.nested
                else f"CAST({identifier(column)} AS VARCHAR)"
            )
        for parent, _, field in (column.partition(".") for column in known if "." in column):
            nulls[parent] = f"CAST(NULL AS VARCHAR) AS {identifier(parent)}"
            options.append(f"JSON_EXTRACT_STRING(AS_JSON({identifier(parent)}), '$.v.{field}')")
        found.append(f"COALESCE({', '.join(options)}, NULL) AS bill_{name}")
    return f"(SELECT {', '.join([*nulls.values(), *found])} FROM bill_table) AS padded"


def _cell(spellings: Sequence[str], columns: Columns, dialect: str) -> tuple[str, str] | None:
    """(the column or its field, the column's type)."""

    def named(name: str) -> str:
        return name if re.fullmatch(r"[A-Za-z_]\w*", name, re.A) else identifier(name)

    by_key = {key_of(name): name for name in columns}
    for spelling in spellings:
        parent, _, field = spelling.partition(".")
        if name := by_key.get(key_of(spelling)):
            is_path = "." in name and (dialect == "bigquery" or key_of(parent) in by_key)
            return ".".join(map(named, name.split("."))) if is_path else named(name), columns[name]
        if field and (name := by_key.get(key_of(parent))):
            kind = columns[name].lower()
            if dialect == "snowflake" or kind in ("variant", "json"):
                return f"JSON_EXTRACT_STRING({named(name)}, '$.{field}')", ""
            if not re.search("[<(]", kind) or re.search(rf"\b{field}\b", kind):
                return f"{named(name)}.{field}", ""
    return None


def _period(bound: Mapping[str, str], since: date | None, until: date | None, is_padded: bool) -> str:
    """Dates are compared as text, which suits every type of column. A month's partition can hold usage of the
    month before."""
    start = f"CAST({bound['usage_start']} AS VARCHAR)"
    tests = []
    day = f"SUBSTRING({start}, 1, 10)"
    if "exchange_rate" in bound or "subcategory" in bound:  # Azure writes the month first
        month, number, year = (
            f"REGEXP_EXTRACT({start}, '{pattern}', 1)"
            for pattern in ("^([0-9]+)/", "/([0-9]+)/", "/([0-9]{4})")
        )
        day = (
            f"CASE WHEN {start} LIKE '%/%' THEN {year} || '-' || LPAD({month}, 2, '0') || '-' || "
            f"LPAD({number}, 2, '0') ELSE {day} END"
        )
    months = []
    if "partition_period" in bound:
        months.append(
            f"TRY_CAST(REPLACE(SUBSTRING(CAST({bound['partition_period']} AS VARCHAR), 1, 7), '-', '') "
            "AS INTEGER)"
        )
    if {"partition_year", "partition_month"} <= set(bound):
        months.append(
            f"TRY_CAST({bound['partition_year']} AS INTEGER) * 100 + "
            f"TRY_CAST({bound['partition_month']} AS INTEGER)"
        )
    for edge, sign, slack in ((since, ">=", 0), (until, "<", 2)):
        if edge:
            years, month_index = divmod(edge.year * 12 + edge.month - 1 + slack, 12)
            parts = [f"{month} {sign} {years * 100 + month_index + 1}" for month in months]
            tests += [
                f"{day} {sign} '{edge}'",
                *(f"COALESCE({part}, TRUE)" if is_padded else part for part in parts),
            ]
    if (
        since and "partition_time" in bound and not is_padded
    ):  # rows are exported after their usage, never before
        tests.append(
            f"{bound['partition_time']} >= CAST('{date.fromordinal(since.toordinal() - 1)}' AS TIMESTAMPTZ)"
        )
    return " AND ".join(tests)


def warehouse_query(
    bill: BillFormat,
    dialect: str,
    table: str,
    without: Sequence[str] = (),
    exclude_accounts: Sequence[str] = (),
    columns: Columns | None = None,
    since: date | None = None,
    until: date | None = None,
) -> str:
    """The query to run where the bill lives. With no `columns`, it adapts to the table as it runs."""
    if since and until and since >= until:
        raise AdvisorError("--since is not before --until", "Give the first day, and the day after the last.")
    lacking = set(map(key_of, without))
    spellings = {**bill.columns, **(PARTITIONS if since or until else {})}
    known = {key_of(s): name for name, found in {**bill.columns, **PARTITIONS}.items() for s in found}
    for column in without:
        if known.get(key_of(column)) in (None, *bill.required):
            raise AdvisorError(
                f"{column} is not an optional column of this query", "Name it as the query does."
            )
    spellings = {
        name: left
        for name, found in spellings.items()
        if (left := [s for s in found if key_of(s) not in lacking])
    }
    source = "bill_table"
    bound = {}
    if columns is None:
        source = _padded(bill, spellings)
        bound = {name: f"bill_{name}" for name in spellings}
    for name, found in spellings.items() if columns is not None else ():
        if cell := _cell(found, columns or {}, dialect):
            is_nested = name in bill.nested or re.match("map|array|struct|row|json|variant", cell[1].lower())
            bound[name] = f"AS_JSON({cell[0]})" if is_nested else cell[0]
    if missing := [
        bill.columns[name][0]
        for name in (*bill.required, *["account"] * bool(exclude_accounts))
        if name not in bound
    ]:
        raise AdvisorError(
            f"the table has no column {', '.join(missing)}", "Check --source, and list all its columns."
        )
    where = _period(bound, since, until, columns is None)
    query = bill.query(bound, source, Selection(excluded=exclude_accounts), where=where)
    return transpile(query, dialect, _table_named(table))
