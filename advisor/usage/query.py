"""A bill format as one SQL query, and the forms that it takes on each engine.

A format's query reads the text columns of `bill` and gives one line for each row. The summary then groups
those lines. Patterns keep to what every engine accepts: one group, and no backslashes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from advisor.errors import AdvisorError
from advisor.tables import Table, key_of
from advisor.tables.database import identifier, literal

if TYPE_CHECKING:
    from sqlglot import exp

DIALECTS = ("athena", "trino", "bigquery", "snowflake", "spark", "databricks", "duckdb")
UNREADABLE = "unreadable amount: "
NO_AMOUNT = "no quantity given"
_KEYS = ("provider", "region", "sku", "os", "coverage", "currency")
_COMMITMENT = ("commitment", "commitment_plan", "commitment_start", "commitment_end")
_LARGEST = ("list_price", "plan_rate", "commitment_quantity", "commitment_rate")


@dataclass(frozen=True)
class BillFormat:
    """`columns` gives each column's spellings, the warehouse's usual one first.

    `lines` selects usage_start, usage_end, provider, region, sku, os, coverage, left_out, amount (as written),
    hours, list_price, currency, payer, account and resource and, if `names_commitments`, the other details.
    """

    name: str
    columns: Mapping[str, Sequence[str]]
    required: Sequence[str]
    numbers: Sequence[str]
    lines: str
    names_commitments: bool = False
    usual_date_order: str | None = None

    def query(self, bound: Mapping[str, str], source: str, exclude_accounts: Sequence[str]) -> str:
        """In DuckDB's dialect. `bound` holds a text expression for each column that exists."""
        bill = ", ".join(
            f"NULLIF(NULLIF(NULLIF(TRIM({bound[name]}), ''), 'NULL'), 'null') AS {name}"
            if name in bound
            else f"CAST(NULL AS VARCHAR) AS {name}"
            for name in self.columns
        )
        accounts = ", ".join(literal(account.lower()) for account in exclude_accounts)
        excluded = f"WHEN LOWER(account) IN ({accounts}) THEN 'excluded account'" if accounts else ""
        keys = [*_KEYS, *(_COMMITMENT if self.names_commitments else ())]
        largest = _LARGEST if self.names_commitments else _LARGEST[:1]
        detailed = "left_out IS NULL" + (" OR commitment_quantity > 0" if self.names_commitments else "")
        details = ", ".join(f"CASE WHEN {detailed} THEN {name} END AS {name}" for name in [*keys, *largest])
        return f"""
            WITH bill AS (SELECT {bill} FROM {source}),
            {self.lines},
            judged AS (
                SELECT usage_start, usage_end, hours, {details},
                    CASE WHEN left_out IS NOT NULL THEN left_out {excluded}
                        WHEN amount IS NULL THEN '{NO_AMOUNT}'
                        WHEN hours IS NULL THEN '{UNREADABLE}' || amount END AS left_out,
                    CASE WHEN left_out IS NULL THEN LOWER(
                        COALESCE(payer, '') || '|' || COALESCE(account, '') || '|' || COALESCE(resource, '')
                    ) END AS id
                FROM lines
            )
            SELECT usage_start, usage_end, {", ".join(keys)}, left_out,
                SUM(CASE WHEN left_out IS NULL THEN hours END) AS hours, COUNT(*) AS bill_rows,
                {", ".join(f"MAX({name}) AS {name}" for name in largest)}, MIN(id) AS first_id, MAX(id) AS last_id
            FROM judged
            GROUP BY usage_start, usage_end, {", ".join(keys)}, left_out
        """

    def bind(self, table: Table) -> dict[str, str]:
        """A text expression for each column that the table has, with numbers given a decimal point."""
        bound = {name: table.text(c) for name, spellings in self.columns.items() if (c := table.find(*spellings))}
        for name in set(self.numbers) & set(bound):
            if table.options.decimal:
                thousands = "." if table.options.decimal == "," else ","
                bound[name] = f"REPLACE(REPLACE({bound[name]}, '{thousands}', ''), ',', '.')"
            elif table.separator != ",":
                bound[name] = f"REPLACE({bound[name]}, ',', '.')"
        return bound


def transpile(query: str, dialect: str, table: "exp.Table | None" = None) -> str:
    """The query for another engine, with `table` in place of the name bill_table."""
    import sqlglot
    from sqlglot import exp

    tree = sqlglot.parse_one(query, read="duckdb")
    for node in list(tree.find_all(exp.Table)):
        if table is not None and node.name == "bill_table":
            node.replace(table.copy())
    # Athena's queries are Trino's. Its own sqlglot dialect exists for DDL.
    return tree.sql("trino" if dialect == "athena" else dialect, pretty=True)


def _table_named(name: str) -> "exp.Table":
    from sqlglot import exp

    parts = name.split(".")
    if len(parts) > 3 or not all(parts) or any(c < " " or c == "\\" for c in name):
        raise AdvisorError(f"{name!r} is not a table name", "Write TABLE, SCHEMA.TABLE or CATALOG.SCHEMA.TABLE, without quotes.")
    return exp.Table(**{key: exp.to_identifier(part, quoted=True) for key, part in zip(("this", "db", "catalog"), parts[::-1], strict=False)})


def warehouse_query(
    bill: BillFormat, dialect: str, table: str, without: Sequence[str] = (), exclude_accounts: Sequence[str] = ()
) -> str:
    """The query to run where the bill lives. `without` names columns that the table lacks."""
    lacking = set(map(key_of, without))
    known = {key_of(s): name for name, spellings in bill.columns.items() for s in spellings}
    for column in without:
        if known.get(key_of(column)) in (None, *bill.required):
            raise AdvisorError(f"{column} is not an optional column of this query", "Name it as the query does.")
    columns = {name: left for name, spellings in bill.columns.items() if (left := [s for s in spellings if key_of(s) not in lacking])}
    source = "bill_table"
    if dialect in ("duckdb", "spark", "databricks"):
        # These engines can add whichever columns the table lacks, as nulls, so every spelling is tried.
        spellings = {name: list({s.lower(): s for n in names for s in (n, n.replace(".", "_"))}.values()) for name, names in columns.items()}
        nulls = ", ".join(f"NULL AS {identifier(s)}" for names in spellings.values() for s in names)
        source = f"(SELECT * FROM bill_table UNION ALL BY NAME SELECT {nulls} WHERE FALSE)"
        if dialect != "duckdb":
            source = f"(SELECT * FROM (SELECT * FROM bill_table) AS present NATURAL LEFT JOIN (SELECT {nulls} WHERE FALSE) AS absent)"
        source += " AS padded"
        bound = {name: f"COALESCE({', '.join(f'CAST({identifier(s)} AS VARCHAR)' for s in names)}, NULL)" for name, names in spellings.items()}
    else:
        bound = {name: text for name, names in columns.items() if (text := _warehouse_text(names[0], dialect))}
    return transpile(bill.query(bound, source, exclude_accounts), dialect, _table_named(table))


def _warehouse_text(column: str, dialect: str) -> str | None:
    if column == "product":  # a map, which cannot be cast; the operation column gives the OS
        return None
    if dialect == "bigquery" and column in ("system_labels", "credits"):
        return f"TO_JSON_STRING({column})"
    return f"CAST({column if dialect == 'bigquery' else column.replace('.', '_')} AS VARCHAR)"
