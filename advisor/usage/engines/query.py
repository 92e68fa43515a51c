"""A bill format, and the one SQL query that sums up such a bill.

The query only groups rows that are alike. What each group is gets decided afterwards, once for each distinct
kind. Patterns keep to what every engine accepts: one group, and no backslashes.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from advisor.tables import Table
from advisor.tables.database import literal
from advisor.tables.limits import MAX_NUMBER
from advisor_pricing import Machine

#: A group's texts by name. One that the bill lacks is empty.
Row = Mapping[str, str]
NULLS = ("", "NULL", "null", "\\N")
_TIMES = ("usage_start", "usage_end")


@dataclass(frozen=True)
class Kind:
    """What a group of rows is."""

    machine: Machine = Machine("", "", "", "")  # noqa: RUF009
    coverage: str = ""
    left_out: str = ""
    currency: str = ""
    commitment: str = ""
    commitment_plan: str = ""
    commitment_start: str = ""
    commitment_end: str = ""
    unweighed: str = ""  # a service that a commitment could cover, but that is not advised on
    note: str = ""  # a warning, to follow the file's name
    scale: float = 1.0  # machine-hours for each unit of the amount


@dataclass(frozen=True)
class Key:
    """Rows are grouped by `value`, where the row may be demand and `when` holds."""

    name: str
    value: str = ""  # by default, the column of that name
    when: str = "relevant"


def is_given(column: str) -> str:
    return f"TRIM({column}) NOT IN ('', 'NULL', 'null')"


def flag(condition: str) -> str:
    return f"CASE WHEN {condition} THEN 'yes' END"


@dataclass(frozen=True)
class BillFormat:
    """`columns` gives each column's spellings, the warehouse's usual one first. SQL is in DuckDB's
    dialect."""

    name: str
    source: str  # its name for `advisor sql`
    columns: Mapping[str, Sequence[str]]
    required: Sequence[str]
    numbers: Sequence[str]
    relevant: str  # true at least for every row that is demand or describes a commitment
    keys: Sequence[Key]
    cost: str  # what a row was billed
    largest: Mapping[str, str]  # prices, of which each group keeps its highest
    kind_of: Callable[[Row], Kind]
    #: Adds the numbers of `records.DETAIL_NUMBERS` to the groups, which have their kinds' fields by then.
    finish: Callable[[pd.DataFrame], pd.DataFrame]
    nested: Sequence[str] = ()  # columns that may be maps, arrays or JSON text
    stands_in_for: Mapping[str, str] = field(default_factory=dict)  # columns read only if another is absent
    usual_date_order: str | None = None

    def _uses(self, sql: str, bound: Mapping[str, object]) -> list[str]:
        return sorted(set(re.findall(r"\w+", re.sub("'[^']*'", "", sql))) & set(bound))

    def _cell(self, name: str, sql: str | None) -> str:
        kind = "DOUBLE" if name in self.numbers else "VARCHAR"
        if sql is None:
            return f"CAST(NULL AS {kind})"
        return sql if name in _TIMES else f"{'TRY_' * (name in self.numbers)}CAST({sql} AS {kind})"

    def _marked(self, only: bool | None) -> str:
        if only is None:
            return f"SELECT *, {self.relevant} AS relevant FROM bill"
        # The test is made once for each distinct text: COUNT keeps the optimiser from moving it to the rows.
        names = self._uses(self.relevant, self.columns)
        passing = f"""
            SELECT {", ".join(names)} FROM bill GROUP BY ALL
            HAVING COALESCE(COUNT(*) > 0 AND {self.relevant}, FALSE) = {only}"""
        same = " AND ".join(f"bill.{name} IS NOT DISTINCT FROM passing.{name}" for name in names)
        return f"SELECT *, {only} AS relevant FROM bill SEMI JOIN ({passing}) AS passing ON {same}"

    def query(
        self,
        bound: Mapping[str, str],
        source: str,
        exclude_accounts: Sequence[str],
        *,
        where: str = "",
        local: bool = False,
        by: str = "",
        only: bool | None = None,
    ) -> str:
        """`bound` holds an expression for each column that exists. A `local` query also looks for repeated
        rows, which not every engine can. `by` is one more expression to group by, as `part`. With `only`, it
        takes just the relevant rows, or just the others, and runs on DuckDB alone."""
        bound = {name: sql for name, sql in bound.items() if self.stands_in_for.get(name) not in bound}
        cells = [
            f"{self._cell(name, bound.get(name))} AS {name}"
            for name in dict.fromkeys([*self.columns, *_TIMES])
        ]
        cells += [f"CAST({bound.get('amount', 'NULL')} AS VARCHAR) AS written", *[f"{by} AS part"] * bool(by)]
        has_details = only is not False
        keys = {
            key.name: f"CASE WHEN {key.when} THEN {key.value or key.name} END"
            if key.when
            else key.value or key.name
            for key in (*self.keys, Key("payer"), Key("is_free", flag(f"{self.cost} = 0 AND amount > 0")))
            if self._uses(key.value or key.name, bound) and (has_details or "relevant" not in key.when)
        }
        is_number = f"ABS(amount) < {MAX_NUMBER:.0f}"
        if has_details:
            keys["unreadable"] = (
                f"CASE WHEN relevant AND NOT COALESCE({is_number}, FALSE) THEN '=' || COALESCE(written, "
                "'') END"
            )
        if exclude_accounts:
            keys["excluded"] = flag(
                f"LOWER(TRIM(account)) IN ({', '.join(literal(a.lower()) for a in exclude_accounts)})"
            )
        keys |= {"part": "part"} if by else {}
        values = {"amount": f"CASE WHEN {is_number} THEN amount END", "cost": self.cost}
        values |= {name: sql for name, sql in self.largest.items() if has_details and self._uses(sql, bound)}
        totals = [f"{'SUM' if name in ('amount', 'cost') else 'MAX'}({name}) AS {name}" for name in values]
        for name in (name for name in ("account", "resource") if has_details and name in bound):
            values[name] = f"CASE WHEN relevant THEN {name} END"
            totals += [f"MIN({name}) AS first_{name}", f"MAX({name}) AS last_{name}"]
        if local and "resource" in bound:  # rows that all come twice cancel out
            values["fingerprint"] = (
                "CASE WHEN relevant THEN FINGERPRINT(resource, amount, "
                f"{'details' if 'details' in bound else 1}) END"
            )
            totals.append(f"{flag('BIT_XOR(fingerprint) = 0')} AS repeats")
        groups = ", ".join([*_TIMES, *keys])
        rows = f"SELECT {', '.join(cells)} FROM {source} " + f"WHERE {where}" * bool(where)
        named = ", ".join(f"{sql} AS {name}" for name, sql in (keys | values).items())
        return f"""
            WITH bill AS {"NOT MATERIALIZED" * (only is not None)} ({rows}),
            marked AS ({self._marked(only)}),
            keyed AS (SELECT usage_start, usage_end, {named} FROM marked)
            SELECT '{self.source}' AS bill_format, CAST(usage_start AS VARCHAR) AS period_start,
                CAST(usage_end AS VARCHAR) AS period_end, {", ".join(keys)}, COUNT(*) AS bill_rows,
                {", ".join(totals)}
            FROM keyed
            GROUP BY {groups}
        """

    def bind(self, table: Table) -> dict[str, str]:
        """An expression for each column that the table has, with numbers given a decimal point."""
        found = {
            name: column for name, spellings in self.columns.items() if (column := table.find(*spellings))
        }
        bound = {
            name: f"AS_JSON({table.cell(c)})" if c in table.nested else table.cell(c)
            for name, c in found.items()
        }
        for name in set(self.numbers) & set(bound) if table.is_text else ():
            # On a bare column, DuckDB would move the cast into its CSV reader, which stops at any text.
            bound[name] = f"NULLIF({bound[name]}, '')"
            if table.options.decimal:
                for thousands in ("." if table.options.decimal == "," else ",", " ", "\xa0", "\u202f"):
                    bound[name] = f"REPLACE({bound[name]}, '{thousands}', '')"
            if table.options.decimal or table.separator != ",":
                bound[name] = f"REPLACE({bound[name]}, ',', '.')"
        return bound
