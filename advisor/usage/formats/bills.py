"""Read a bill by running its format's query, or read the result of running that query elsewhere."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Scanning
from advisor.tables import Table
from advisor.usage.engines import part_days
from advisor.usage.engines.fetching import fetch_grains
from advisor.usage.engines.grains import Grains
from advisor.usage.engines.odd_cells import NULLS
from advisor.usage.engines.query import BillFormat
from advisor.usage.engines.selection import Selection
from advisor.usage.engines.tallies import tally_of
from advisor.usage.formats.groups import check_groups_apart, contents_of, dated
from advisor.usage.records import DETAIL_NUMBERS, DETAIL_TEXTS, Contents, text_of
from advisor.usage.tags import check_count, tag_keys

#: A table with this many of a format's required columns is of that format, and has lost the rest.
TELLING_COLUMNS = 3
#: In a larger file, only a sample of this size is checked for repeated rows, which keeps memory bounded.
BYTES_CHECKED = 4_000_000


def _keys_seen(days: pd.DataFrame, table: Table, key: str) -> set[str]:
    """The key that is asked for, if any row has it. Only otherwise are the others looked for."""
    values = set(text_of(days, "tag").cat.categories) - {""}
    check_count(len(values), key)
    return {key} if values else tag_keys(table)


def has_odd_numbers(grains: Grains) -> bool:
    """Whether a query met a cell that has digits and is no plain number."""
    return any(re.search(r"\d", text) for text in text_of(grains.hours, "unreadable_cost").unique())


class BillReader:
    """Reads one kind of bill, by running its query. A table whose columns the user names `is_renamed`."""

    def __init__(self, bill: BillFormat, is_renamed: bool) -> None:
        self.is_renamed = is_renamed
        self.bill = bill
        self.name = bill.name

    def matches(self, table: Table) -> bool:
        if self.bill.marker and not table.find(*self.bill.columns[self.bill.marker]):
            return False
        found = [name for name in self.bill.required if table.find(*self.bill.columns[name])]
        missing = [self.bill.columns[name][0] for name in self.bill.required if name not in found]
        if len(found) >= TELLING_COLUMNS and missing and not self.is_renamed:
            raise AdvisorError(
                f"this {self.name} has no column {', '.join(missing)}",
                "Export it with all columns.",
                table.where_header(),
            )
        return not missing

    def query(self, table: Table, options: Scanning) -> str:
        """Parquet is read by column, so in a large file it pays to take the rows that matter apart."""
        bound = self.bill.bind(table, options.tag_key)
        sample = 1 + (table.path.stat().st_size if table.path else 0) // BYTES_CHECKED
        selection = Selection.of(options)
        query = partial(self.bill.query, bound, table.source(), selection, sample=sample, hashed=True)
        if table.is_parquet and sample > 1:
            return f"({query(only=True)}) UNION ALL BY NAME ({query(only=False)})"
        return query()

    def read(self, table: Table, options: Scanning) -> Contents:
        if Selection.of(options).needs_accounts and not table.find(*self.bill.columns["account"]):
            raise AdvisorError("there is no account column", "Export it with that column.", table.name)
        is_plain = table.separator == "," and not options.decimal  # as providers write, which one scan reads
        if not is_plain or has_odd_numbers(grains := self._grains(table, options)):
            self.bill.settle_numbers(table)
            grains = self._grains(table, options)
        return self.contents_of(grains, table, options)

    def contents_of(self, grains: Grains, table: Table, options: Scanning) -> Contents:
        """What the table holds, from the result of its query."""
        days = grains.days
        keys = _keys_seen(days, table, options.tag_key) if options.tag_key and days is not None else ()
        if days is not None and not (options.exclude_skus or options.services):
            check_groups_apart(self.bill, days, table)
        return replace(contents_of(self.bill, grains, table), tag_keys=keys, accounts_selected=True)

    def _grains(self, table: Table, options: Scanning) -> Grains:
        if options.engine == "spark":
            from advisor.usage.engines import spark

            return spark.summarise(self.bill, table, options)
        table.scan(lambda: self.query(table, options))
        return fetch_grains(table, self.bill, Selection.of(options))


class SummaryReader:
    """Reads the result of a bill's query that was run in a warehouse."""

    name = "result of advisor sql"

    def __init__(self, bills: Mapping[str, BillFormat]) -> None:
        self.bills = bills

    def matches(self, table: Table) -> bool:
        return bool(table.find("bill_rows") and (table.find("bill_format") or table.find("left_out")))

    def read(self, table: Table, options: Scanning) -> Contents:
        return (
            self._grouped(table)
            if table.find("bill_format")
            else Contents(self._classified(table), usual_date_order="mdy")
        )

    def _grouped(self, table: Table) -> Contents:
        table.require(dict.fromkeys(("period_start", "period_end", "amount", "cost"), ()))
        numbers = [
            "bill_rows",
            "amount",
            "cost",
            "plain_cost",
            "sampled_rows",
            "distinct_rows",
            "result_rows",
            *part_days.NUMBERS,
            *{name for bill in self.bills.values() for name in (*bill.largest, *bill.added, *bill.sums)},
        ]
        groups = table.read(
            {column.lower(): column for column in table.columns if column}, numbers, nulls=NULLS
        )
        table.refuse(groups.duplicated(), "the row comes twice", "Save the result of the query again.")
        sources = set(groups["bill_format"]) or {"cur"}
        if len(sources) > 1 or not sources <= set(self.bills):
            raise AdvisorError(
                "the rows are not from one query of `advisor sql`",
                "Save each result in a file of its own.",
                table.name,
            )
        grains = Grains.of(groups)
        return replace(contents_of(self.bills[sources.pop()], grains, table), tally=tally_of(groups, grains))

    def _classified(self, table: Table) -> pd.DataFrame:
        """A result of version 1, whose query judged each row itself."""
        texts = ("usage_start", "usage_end", "provider", "region", "sku", "os", "coverage", "left_out")
        optional = ("first_id", "last_id", *DETAIL_TEXTS, *DETAIL_NUMBERS)
        columns = table.require(dict.fromkeys((*texts, "hours", "bill_rows", *optional), ()), optional)
        return dated(table.read(columns, ("hours", "bill_rows", *DETAIL_NUMBERS), nulls=NULLS), table, "mdy")
