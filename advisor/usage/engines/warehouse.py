"""A bill's query for the table in a warehouse: its columns, its dates and its dialect."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import chain

import sqlglot
from sqlglot import exp

from advisor.errors import AdvisorError
from advisor.tables import key_of
from advisor.tables.database import identifier, literal
from advisor.usage.engines.part_days import GRAIN, day_text, part_days_query
from advisor.usage.engines.query import BillFormat, named
from advisor.usage.engines.schemas import PARTITIONS, Columns
from advisor.usage.engines.selection import Selection
from advisor_pricing.products import MONTHS_A_YEAR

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
    "SUM_OF_MATCHES": {
        "duckdb": "LIST_SUM(TRY_CAST(REGEXP_EXTRACT_ALL(x, 1) AS DOUBLE[]))",
        "spark": "AGGREGATE(REGEXP_EXTRACT_ALL(x, 1), 0D, (s, a) -> s + TRY_CAST(a AS DOUBLE))",
        "trino": "REDUCE(REGEXP_EXTRACT_ALL(x, 1), 0E0, (s, a) -> s + TRY_CAST(a AS DOUBLE), s -> s)",
        "bigquery": "(SELECT SUM(SAFE_CAST(a AS FLOAT64)) FROM UNNEST(REGEXP_EXTRACT_ALL(x)) AS a)",
        "snowflake": "REDUCE(REGEXP_SUBSTR_ALL(x, 1, 1, 'e'), 0::DOUBLE, "
        "(s, a) -> s + TRY_TO_DOUBLE(a::VARCHAR))",
    },
}
#: sqlglot's names for a table, its schema and its catalogue.
_NAME_PARTS = ("this", "db", "catalog")
#: A month's partition can hold usage of the month before, so this many more months are read.
LATE_MONTHS = 2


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
    whole_matches = list(tree.find_all(exp.RegexpLike)) if dialect == "snowflake" else []
    for match in whole_matches:  # there it matches only the whole text
        match.replace(
            exp.var(f"(REGEXP_INSTR({match.this.sql(dialect)}, {match.expression.sql(dialect)}) > 0)")
        )
    return tree.sql(dialect, pretty=True)


def _table_named(name: str) -> exp.Table:
    parts = name.split(".")
    if len(parts) > len(_NAME_PARTS) or not all(parts) or any(c < " " or c == "\\" for c in name):
        raise AdvisorError(
            f"{name!r} is not a table name",
            "Write TABLE, SCHEMA.TABLE or CATALOG.SCHEMA.TABLE, without quotes.",
        )
    return exp.Table(
        **{
            key: exp.to_identifier(part, quoted=True)
            for key, part in zip(_NAME_PARTS, parts[::-1], strict=False)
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


def _partition_months(bound: Mapping[str, str]) -> Iterator[str]:
    """Each way in which the table gives its partition's month, as a number such as 202603."""
    if "partition_period" in bound:
        month = f"SUBSTRING(CAST({bound['partition_period']} AS VARCHAR), 1, 7)"
        yield f"TRY_CAST(REPLACE({month}, '-', '') AS INTEGER)"
    if {"partition_year", "partition_month"} <= set(bound):
        year = f"TRY_CAST({bound['partition_year']} AS INTEGER)"
        yield f"{year} * 100 + TRY_CAST({bound['partition_month']} AS INTEGER)"


def _month_number(day: date, months_later: int) -> int:
    year, month_index = divmod(day.year * MONTHS_A_YEAR + day.month - 1 + months_later, MONTHS_A_YEAR)
    return int(f"{year}{month_index + 1:02}")


def _period(
    bound: Mapping[str, str], day: str, since: date | None, until: date | None, is_padded: bool
) -> str:
    """The test of a row's day, and those that spare the engine other partitions."""
    tests = []
    for edge, sign, months_later in ((since, ">=", 0), (until, "<", LATE_MONTHS)):
        if edge:
            tests.append(f"{day} {sign} '{edge}'")
            for month in _partition_months(bound):
                test = f"{month} {sign} {_month_number(edge, months_later)}"
                tests.append(f"COALESCE({test}, TRUE)" if is_padded else test)
    if since and "partition_time" in bound and not is_padded:
        day_before = date.fromordinal(since.toordinal() - 1)  # rows are exported after their usage
        tests.append(f"{bound['partition_time']} >= CAST('{day_before}' AS TIMESTAMPTZ)")
    return " AND ".join(tests)


def _spellings(bill: BillFormat, without: Sequence[str], is_dated: bool) -> dict[str, list[str]]:
    """Those of the columns that the query may name."""
    every = {**bill.columns, **PARTITIONS}
    known = {key_of(spelling): name for name, found in every.items() for spelling in found}
    for column in without:
        if known.get(key_of(column)) in (None, *bill.required):
            raise AdvisorError(
                f"{column} is not an optional column of this query", "Name it as the query does."
            )
    lacking = set(map(key_of, without))
    wanted = every if is_dated else bill.columns
    left = {name: [s for s in found if key_of(s) not in lacking] for name, found in wanted.items()}
    return {name: found for name, found in left.items() if found}


def _bound(
    bill: BillFormat, spellings: Mapping[str, Sequence[str]], columns: Columns, dialect: str
) -> dict[str, str]:
    """An expression for each column that the table has."""
    bound = {}
    for name, found in spellings.items():
        if cell := _cell(found, columns, dialect):
            sql, kind = cell
            is_nested = name in bill.nested or re.match("map|array|struct|row|json|variant", kind.lower())
            bound[name] = f"AS_JSON({sql})" if is_nested else sql
    return bound


def _columns_of(query: exp.Select) -> list[str]:
    """The names in a query's result. One that ends in a star has those of its last step."""
    return list((query.ctes[-1].this if query.is_star else query).named_selects)


def _with_part_days(bill: BillFormat, groups: str, part_days: str) -> str:
    """Both queries as one result, in which each has nulls for the columns of the other.

    They begin with the same steps, which are written once. No step can then hide the table's own name.
    """
    queries = [sqlglot.parse_one(query, read="duckdb", into=exp.Select) for query in (groups, part_days)]
    steps = {step.alias: step.sql("duckdb") for query in queries for step in query.ctes}
    selected = list(map(_columns_of, queries))
    columns = list(dict.fromkeys(chain(*selected)))
    constants = {"bill_format": literal(bill.source), "grain": literal(GRAIN)}
    results = []
    for query, own in zip(queries, selected, strict=True):
        next(query.find_all(exp.With)).pop()  # its steps are written before both results
        cells = {name: name if name in own else constants.get(name, "NULL") for name in columns}
        results.append(f"SELECT {named(cells)} FROM ({query.sql('duckdb')}) AS result")
    return f"WITH {', '.join(steps.values())} {' UNION ALL '.join(results)}"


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
    spellings = _spellings(bill, without, is_dated=bool(since or until))
    if columns is None:
        source = _padded(bill, spellings)
        bound = {name: f"bill_{name}" for name in spellings}
    else:
        source = "bill_table"
        bound = _bound(bill, spellings, columns, dialect)
    needed = [*bill.required, "account"] if exclude_accounts else bill.required
    if missing := [bill.columns[name][0] for name in needed if name not in bound]:
        raise AdvisorError(
            f"the table has no column {', '.join(missing)}", "Check --source, and list all its columns."
        )
    day = day_text(bound["usage_start"], is_month_first=bill.usual_date_order == "mdy")
    where = _period(bound, day, since=since, until=until, is_padded=columns is None)
    bound = bill.needed(bound)
    selection = Selection(excluded=exclude_accounts)
    query = bill.query(bound, source, selection, where=where)
    if bill.names_machine:
        query = _with_part_days(bill, query, part_days_query(bill, bound, source, selection, where=where))
    counted = f"SELECT *, COUNT(*) OVER () AS result_rows FROM ({query}) AS every_grain"
    return transpile(counted, dialect, _table_named(table))
