"""A bill format, and the one SQL query that sums up such a bill.

The query only groups rows that are alike, in two grains: by `hour` for demand, and by `day`, account and
commitment for charges. What each group is gets decided afterwards, once for each distinct kind.
A daily bill's machines that ran for part of a day are a third grain, in `part_days.py`.
Patterns keep to what every engine accepts: one group, and no backslashes.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from advisor.notices import Notice
from advisor.tables import Table
from advisor.tables.numbers import plain_number
from advisor.usage.coverable import BEYOND_COVER
from advisor.usage.engines.odd_cells import first_odd, is_given, is_number
from advisor.usage.engines.selection import Selection
from advisor.usage.tags import tag_expression
from advisor_pricing import Machine

#: A group's texts by name. One that the bill lacks is empty.
Row = Mapping[str, str]
_TIMES = ("usage_start", "usage_end")
_START = "CAST(usage_start AS VARCHAR)"
_IN_UTC = " OR ".join(f"{_START} LIKE '%{zone}'" for zone in ("Z", "UTC", "+00", "+00:00"))
#: A time in any other spelling stands for itself, as only the reader of dates can tell its day.
_DAY = f"""CASE WHEN {_START} LIKE '____-__-_____:%' AND (LENGTH({_START}) = 19 OR {_IN_UTC}
    OR {_START} LIKE '%:__.000') THEN SUBSTRING({_START}, 1, 10) ELSE {_START} END"""
#: On DuckDB a typed time need not be written out first.
_QUICK_DAY = f"""CASE WHEN TYPEOF(usage_start) LIKE 'TIMESTAMP%'
    THEN CAST(TRY_CAST(usage_start AS DATE) AS VARCHAR) ELSE {_DAY} END"""

#: The most hours that one machine runs in a day, which a clock change can make 25.
LONGEST_DAY = 25
#: Two like rows of one resource can be halves of an hour. Larger ones cannot both be true.
HALF_AN_HOUR = 0.5


@dataclass(frozen=True)
class Nature:
    """What a group of rows is."""

    machine: Machine = Machine()  # noqa: RUF009
    coverage: str = ""
    left_out: str = ""
    currency: str = ""
    role: str = ""  # among the charges. Demand, and usage that a commitment covers, need not say
    commitment: str = ""
    commitment_kind: str = ""  # reserved or savings_plan
    commitment_plan: str = ""
    commitment_zone: str = ""
    commitment_start: str = ""
    commitment_end: str = ""
    unweighed: str = ""  # a service that a commitment could cover, but that is not advised on
    note: Notice | None = None  # its message follows the file's name
    aside: str = ""  # what it is, if it is money that bears on commitments and that the charges leave out
    relief: str = ""  # discount or credit, if it takes money off other rows
    is_tax: bool = False
    is_unread: bool = False  # whether it is a commitment's own row, of a kind that is not known
    is_pooled: bool = False  # whether `commitment` names like commitments, which the bill gives no id
    scale: float = 1.0  # machine-hours for each unit of the amount

    @property
    def untyped(self) -> Machine:
        """Its provider alone, with no machine type."""
        return Machine(provider=self.machine.provider)


@dataclass(frozen=True)
class Key:
    """Rows are grouped by `value`, where `when` holds."""

    name: str
    value: str = ""  # by default, the column of that name
    when: str = "relevant"

    @property
    def needs_relevant(self) -> bool:
        """Whether it has a value only on rows that are demand or concern a commitment."""
        return self.when == "relevant" or self.when.startswith("relevant AND")


#: Whose a charge is. A bill has `tag` only when one is asked for.
WHOSE = (Key("charge_account", "account"), Key("account_name"), Key("tag"))


def flag(condition: str) -> str:
    """In SQL: "yes" where the condition holds, and null elsewhere."""
    return f"CASE WHEN {condition} THEN 'yes' END"


def named(expressions: Mapping[str, str]) -> str:
    """In SQL: each expression under its name."""
    return ", ".join(f"{sql} AS {name}" for name, sql in expressions.items())


@dataclass
class _Grouping:
    """The parts of a query's GROUP BY, each by name or as SQL."""

    keys: dict[str, str]
    values: dict[str, str]
    totals: list[str]
    groups: str
    grain: str = "'hour'"
    start: str = "usage_start"
    end: str = "usage_end"
    hashed: Sequence[str] = ()  # the keys that `nature_hash` stands for


@dataclass(frozen=True)
class BillFormat:
    """One kind of bill: its columns, how its rows are grouped, and what each group is.

    `columns` gives each column's spellings, the warehouse's usual one first. SQL is in DuckDB's dialect.
    """

    name: str
    source: str  # its name for `advisor sql`
    columns: Mapping[str, Sequence[str]]
    required: Sequence[str]
    numbers: Sequence[str]
    relevant: str  # true at least for every row that is demand or concerns a commitment
    keys: Sequence[Key]
    charge_keys: Sequence[Key]  # which only the charges are grouped by
    sums: Mapping[str, str]  # money, which only the charges add up
    cost: str  # what a row was billed
    plain_cost: str  # the same, as the provider's plainest column has it. Its sum is the bill
    service_keys: Sequence[str]  # the keys that name a row's service, the best first
    usage_words: str  # the text that says what a row's usage is
    largest: Mapping[str, str]  # prices, of which each group keeps its highest
    nature_of: Callable[[Row], Nature]
    #: Adds the prices of `records.DETAIL_NUMBERS` to the hours' groups, which have their kinds' fields.
    finish: Callable[[pd.DataFrame], pd.DataFrame]
    #: Likewise adds the numbers of `charges.rows` to the days' groups.
    money: Callable[[pd.DataFrame], pd.DataFrame]
    added: Mapping[str, str] = field(default_factory=dict)  # money that hours and charges both add up
    quantity: str = "amount"  # a row's amount of usage
    names_machine: str = ""  # true for a row of hours that says which machine ran them
    machine_name: str = ""  # equal for such rows of one machine
    line_item: Sequence[str] = ()  # the columns that tell two like rows of one resource apart
    provider: str = ""  # whose bill it is, unless each row says
    marker: str = ""  # a column that tells this format from another with the same required ones
    nested: Sequence[str] = ()  # columns that may be maps, arrays or JSON text
    stands_in_for: Mapping[str, str] = field(default_factory=dict)  # columns read only if another is absent
    usual_date_order: str | None = None

    def uses(self, sql: str, bound: Mapping[str, object]) -> list[str]:
        """The columns among `bound` that an expression names."""
        return sorted(set(re.findall(r"\w+", re.sub("'[^']*'", "", sql))) & set(bound))

    def _cell(self, name: str, sql: str | None) -> str:
        kind = "DOUBLE" if name in self.numbers else "VARCHAR"
        if sql is None:
            return f"CAST(NULL AS {kind})"
        cast = "TRY_CAST" if name in self.numbers else "CAST"
        return sql if name in _TIMES else f"{cast}({sql} AS {kind})"

    def marked(self, only: bool | None = None) -> str:
        """In SQL: the rows of `bill`, with `relevant` and `is_beyond`. See `query` for `only`."""
        is_beyond = flag(f"REGEXP_MATCHES(LOWER({self.usage_words}), '{BEYOND_COVER}')")
        if only is None:
            return f"SELECT *, {self.relevant} AS relevant, {is_beyond} AS is_beyond FROM bill"
        # Each test is made once for each distinct text: COUNT keeps the optimiser from moving it to the rows.
        names = self.uses(f"{self.relevant} {self.usage_words}", self.columns)
        passing = f"""
            SELECT {", ".join(names)}, {is_beyond} AS is_beyond FROM bill GROUP BY {", ".join(names)}
            HAVING COALESCE(COUNT(*) > 0 AND {self.relevant}, FALSE) = {only}"""
        same = " AND ".join(f"bill.{name} IS NOT DISTINCT FROM passing.{name}" for name in names)
        return f"SELECT bill.*, {only} AS relevant, is_beyond FROM bill JOIN ({passing}) AS passing ON {same}"

    def _keys(self, keys: Sequence[Key], bound: Mapping[str, str], has_details: bool) -> dict[str, str]:
        """An expression for each key that the table has a column for."""
        found = {}
        for key in keys:
            value = key.value or key.name
            if self.uses(value, bound) and (has_details or not key.needs_relevant):
                found[key.name] = f"CASE WHEN {key.when} THEN {value} END" if key.when else value
        return found

    def hour_keys(self, bound: Mapping[str, str], selection: Selection, details: bool) -> dict[str, str]:
        """What the hours are grouped by, apart from time. Rows that are not relevant have no `details`."""
        common = [Key("payer"), Key("profile"), Key("is_free", flag(f"{self.cost} = 0 AND amount > 0"))]
        if self.names_machine:
            common.append(Key("is_named", flag(self.is_one_machine)))
        if selection.groups is not None:
            common.append(Key("sharer", selection.sharer()))
        keys = self._keys([*self.keys, *common], bound, details)
        keys["is_beyond"] = "is_beyond"
        # It is for any column of numbers, but stored results of the query have this name.
        keys["unreadable_cost"] = self._odd_key(details)
        if details:
            keys["unreadable"] = (
                f"CASE WHEN relevant AND NOT COALESCE({is_number(self.quantity)}, FALSE) "
                "THEN '=' || COALESCE(written, '') END"
            )
        if is_left_out := selection.is_left_out():
            keys["excluded"] = flag(is_left_out)
        return keys

    @property
    def is_one_machine(self) -> str:
        """In SQL: whether a row has hours of one machine, which it names."""
        return f"({self.names_machine}) AND amount > 0 AND amount <= {LONGEST_DAY}"

    def _odd_key(self, has_details: bool) -> str:
        """In SQL: a dated row's cell that is read and is no number. A total or a header may have any text."""
        cell = "COALESCE(odd_cost, CASE WHEN relevant THEN odd_detail END)" if has_details else "odd_cost"
        # The test for null comes first, so that only the rare odd rows have their date matched.
        return f"CASE WHEN {cell} IS NOT NULL AND REGEXP_MATCHES({_START}, '[0-9]') THEN {cell} END"

    def _odd_cells(self, bound: Mapping[str, str]) -> dict[str, str]:
        """In SQL: the first odd cell among the numbers that are read of every row, and among the others."""
        of_every_row = self.uses(f"{self.cost} {self.plain_cost} {self.relevant}", bound)
        numbers = [name for name in self.numbers if name in bound]
        return {
            "odd_cost": first_odd([name for name in numbers if name in of_every_row], bound),
            "odd_detail": first_odd([name for name in numbers if name not in of_every_row], bound),
        }

    def _totals(self, bound: Mapping[str, str], sample: int) -> tuple[dict[str, str], list[str]]:
        """For the relevant rows: each row's values, and what a group keeps of them."""
        values = {name: sql for name, sql in self.largest.items() if self.uses(sql, bound)}
        totals = [f"MAX({name}) AS {name}" for name in values]
        for name, sql in {**self.added, **self.sums}.items():
            if self.uses(sql, bound):
                values[name] = f"CASE WHEN relevant THEN {sql} END"
                is_wanted = "TRUE" if name in self.added else "GROUPING(charge_day) = 0"
                totals.append(f"CASE WHEN {is_wanted} THEN SUM({name}) END AS {name}")
        for name in (name for name in ("account", "resource") if name in bound):
            values[name] = f"CASE WHEN relevant THEN {name} END"
            totals += [f"MIN({name}) AS first_{name}", f"MAX({name}) AS last_{name}"]
        if "resource" in bound or "line_item" in bound:
            values["fingerprint"] = self._fingerprint(bound, sample)
            counted = "COUNT(DISTINCT fingerprint)"
            if sample:  # DuckDB counts distinct values in a second pass, which doubles the time
                counted = "COALESCE(LIST_UNIQUE(LIST(fingerprint) FILTER (WHERE fingerprint IS NOT NULL)), 0)"
            totals.append("CAST(COUNT(fingerprint) AS DOUBLE) AS sampled_rows")
            totals.append(f"CAST({counted} AS DOUBLE) AS distinct_rows")
        return values, totals

    def _fingerprint(self, bound: Mapping[str, str], sample: int) -> str:
        """Equal for two rows of a group that are one line item twice. Null where that cannot be told, and
        outside the sample."""
        tests = {
            "resource": f"({is_given('resource')} AND amount > {HALF_AN_HOUR})",
            "line_item": is_given("line_item"),
        }
        can_tell = " OR ".join(test for name, test in tests.items() if name in bound)
        columns = [name for name in (*tests, "account", *self.line_item) if name in bound]
        if not sample:  # not every engine has a hash
            value = " || '|' || ".join(f"COALESCE({name}, '')" for name in (*columns, "written"))
            return f"CASE WHEN relevant AND ({can_tell}) THEN {value} END"
        value = f"HASH({', '.join(columns)}, amount)"
        return f"CASE WHEN relevant AND {value} % {sample} = 0 AND ({can_tell}) THEN {value} END"

    def cells(self, bound: Mapping[str, str], by: str) -> dict[str, str]:
        """Every column that the query may name, under our name and type. One that the table lacks is null."""
        cells = {name: self._cell(name, bound.get(name)) for name in (*self.columns, *_TIMES)}
        cells |= self._odd_cells(bound)
        if "tag" in bound:
            cells["tag"] = bound["tag"]
        cells["written"] = f"CAST({bound.get('amount', 'NULL')} AS VARCHAR)"
        if by:
            cells["part"] = by
        return cells

    def _by_hour(self, keys: dict[str, str], hashed: bool, has_details: bool) -> _Grouping:
        values = {
            "amount": f"CASE WHEN relevant AND {is_number(self.quantity)} THEN {self.quantity} END",
            "cost": self.cost,
            "plain_cost": self.plain_cost,
        }
        totals = ["COUNT(*) AS bill_rows", *(f"SUM({name}) AS {name}" for name in values)]
        if not hashed:
            return _Grouping(keys=keys, values=values, totals=totals, groups=", ".join([*_TIMES, *keys]))
        totals += ["nature_hash", f"{'GROUPING(charge_day) = 0' if has_details else 'TRUE'} AS is_spelt_out"]
        groups = ", ".join([*_TIMES, "nature_hash", *(() if has_details else keys)])
        return _Grouping(keys=keys, values=values, totals=totals, groups=groups, hashed=list(keys))

    def _also_by_day(self, hours: _Grouping, bound: Mapping[str, str], sample: int) -> _Grouping:
        """The charges are a second set of groups, from the same pass over the rows."""
        keys = hours.keys | self._keys([*WHOSE, *self.charge_keys], bound, has_details=True)
        values, totals = self._totals(bound, sample)
        times = {
            "charge_day": f"CASE WHEN relevant THEN {_QUICK_DAY if hours.hashed else _DAY} END",
            "began": "CASE WHEN relevant THEN usage_start END",
            "ended": "CASE WHEN relevant THEN usage_end END",
        }
        by_day = ["charge_day", *keys, *(["nature_hash"] if hours.hashed else [])]
        return _Grouping(
            keys=keys,
            hashed=hours.hashed,
            values=hours.values | values | times,
            totals=[*hours.totals, *totals],
            groups=f"GROUPING SETS (({hours.groups}), ({', '.join(by_day)}))",
            grain="CASE WHEN GROUPING(charge_day) = 0 THEN 'day' ELSE 'hour' END",
            start="COALESCE(usage_start, MIN(began))",
            end="COALESCE(usage_end, MAX(ended))",
        )

    def _sql(self, rows: str, grouping: _Grouping, only: bool | None) -> str:
        keyed = f"SELECT usage_start, usage_end, {named(grouping.keys | grouping.values)} FROM marked"
        if grouping.hashed:
            keyed = f"SELECT *, HASH({', '.join(grouping.hashed)}) AS nature_hash FROM ({keyed})"
        return f"""
            WITH bill AS {"" if only is None else "NOT MATERIALIZED"} ({rows}),
            marked AS ({self.marked(only)}),
            keyed AS ({keyed}),
            grouped AS (
                SELECT '{self.source}' AS bill_format, {grouping.grain} AS grain,
                    CAST({grouping.start} AS VARCHAR) AS period_start,
                    CAST({grouping.end} AS VARCHAR) AS period_end,
                    {", ".join([*grouping.keys, *grouping.totals])}
                FROM keyed
                GROUP BY {grouping.groups}
            )
            SELECT * FROM grouped"""

    def query(
        self,
        bound: Mapping[str, str],
        source: str,
        selection: Selection,
        *,
        where: str = "",
        sample: int = 0,
        by: str = "",
        only: bool | None = None,
        hashed: bool = False,
    ) -> str:
        """`bound` holds an expression for each column that exists. `by` is one more expression to group by,
        as `part`.

        The other options are for DuckDB alone. One row in `sample` is checked for a repeat. With `only`, the
        query takes just the relevant rows, or just the others. A `hashed` query takes a seventh off the
        reading of a company's bill: every group has a `nature_hash` of the hours' keys. Only those with
        `is_spelt_out` have the keys too, and they include days that have no date.
        """
        has_details = only is not False
        keys = self.hour_keys(bound, selection, has_details)
        if by:
            keys["part"] = "part"
        grouping = self._by_hour(keys, hashed, has_details)
        if has_details:
            grouping = self._also_by_day(grouping, bound, sample)
        cells = self.cells(bound, by)
        if hashed:  # fewer columns are quicker to plan
            expressions = grouping.keys | grouping.values
            used = " ".join([*_TIMES, self.relevant, self.usage_words, *expressions.values()])
            cells = {name: cells[name] for name in self.uses(used, cells)}
        rows = f"SELECT {named(cells)} FROM {source}"
        if where:
            rows += f" WHERE {where}"
        query = self._sql(rows, grouping, only)
        return query if hashed else f"{query} WHERE grain = 'hour' OR period_start IS NOT NULL"

    def needed(self, columns: Mapping[str, str]) -> dict[str, str]:
        """Without those that only stand in for a column that is there."""
        return {name: sql for name, sql in columns.items() if self.stands_in_for.get(name) not in columns}

    def settle_numbers(self, table: Table) -> None:
        """Have the table find the decimal mark of the bill's numbers, on the rows that have a date."""
        found = [table.find(*self.columns[name]) for name in self.numbers]
        start = table.find(*self.columns["usage_start"]) or ""
        if texts := [column for column in found if column and table.has_text(column)]:
            table.fetch([*texts, start])
            table.settle_decimal(texts, rows=f"REGEXP_MATCHES({table.text(start)}, '[0-9]')")

    def bind(self, table: Table, tag_key: str = "") -> dict[str, str]:
        """An expression for each column that the table has. A number that is stored as text is given a
        decimal point, and `written_NAME` has it as it stands."""
        found = {
            name: column for name, spellings in self.columns.items() if (column := table.find(*spellings))
        }
        found = self.needed(found)
        table.fetch(list(found.values()))
        bound = {
            name: f"AS_JSON({table.cell(c)})" if c in table.nested else table.cell(c)
            for name, c in found.items()
        }
        texts = [name for name in self.numbers if name in found and table.has_text(found[name])]
        for name in texts:
            # On a bare column, DuckDB would move the cast into its CSV reader, which stops at any text.
            # Parquet is left bare, so that each distinct text is cast only once.
            written = f"NULLIF({bound[name]}, '')" if table.is_text else table.text(found[name])
            mark = table.spelling.decimal
            bound[name] = plain_number(written, mark) if mark else written
            bound[f"written_{name}"] = written
        if tag_key and (tag := tag_expression(table, tag_key)):
            bound["tag"] = tag
        return bound
