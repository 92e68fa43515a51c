"""Read a bill by running its format's query, or read the result of running that query elsewhere."""

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.tables import Table
from advisor.tables.database import fetch_staged
from advisor.tables.table import TOTAL, recode
from advisor.usage.query import NO_AMOUNT, UNREADABLE, BillFormat
from advisor.usage.records import DAY, DETAIL_NUMBERS, DETAIL_TEXTS, OTHER_USAGE

_NUMBERS = ("hours", "bill_rows", *DETAIL_NUMBERS)
_TEXTS = ("usage_start", "usage_end", "provider", "region", "sku", "os", "coverage", "left_out")


def _records(summary: pd.DataFrame, table: Table, usual_order: str | None) -> pd.DataFrame:
    for reason in summary["left_out"].unique():
        if reason.startswith(UNREADABLE):
            text = reason.removeprefix(UNREADABLE)
            fix = (
                "Correct it. If the file has decimal commas or thousands marks, name the decimal mark "
                "with --decimal."
            )
            raise AdvisorError(f"the usage amount {text[:60]!r} is not a number", fix, table.where_text(text))
        if reason == NO_AMOUNT:
            table.warnings.append(
                f"{table.name} has virtual machine rows with no quantity, so their hours are "
                "unknown. Export it with the quantity column."
            )
    dated = summary["left_out"].isin(["", OTHER_USAGE, "excluded account"])
    if "commitment_quantity" in summary:
        dated |= summary["commitment_quantity"] > 0
    start, end = (
        table.dates(
            recode(summary[name], lambda text: "" if TOTAL.fullmatch(text) else text.strip(), dated),
            False,
            usual_order,
        ).seconds
        for name in ("usage_start", "usage_end")
    )
    records = summary.assign(start=start, end=end).rename(columns={"bill_rows": "rows"})
    records["end"] = records["end"].fillna(records["start"] + DAY)
    if ((records["left_out"] == "") & ~(records["end"] >= records["start"])).any():
        raise AdvisorError(
            "a virtual machine row has no start date, or ends before it starts",
            "Export the bill again.",
            table.name,
        )
    if "commitment_quantity" in records:  # a savings plan's fee row gives the money for its whole period
        is_money = records["left_out"] == "savings plan fee"
        hours = ((records["end"] - records["start"]) / 3600).round().clip(lower=1)
        records["commitment_quantity"] = records["commitment_quantity"] / hours.where(is_money, 1)
    return records


class BillReader:
    def __init__(self, bill: BillFormat) -> None:
        self.bill, self.name = bill, bill.name

    def matches(self, table: Table) -> bool:
        found = [name for name in self.bill.required if table.find(*self.bill.columns[name])]
        missing = [self.bill.columns[name][0] for name in self.bill.required if name not in found]
        if len(found) >= 3 and missing and not table.options.columns:
            raise AdvisorError(
                f"this {self.name} has no column {', '.join(missing)}",
                "Export it with all columns.",
                table.where_header(),
            )
        return not missing

    def read(self, table: Table, options: Options) -> pd.DataFrame:
        if options.exclude_accounts and not table.find(*self.bill.columns["account"]):
            raise AdvisorError(
                "there is no account column to exclude by", "Export it with that column.", table.name
            )
        if options.engine == "spark":
            from advisor.usage import spark

            summary = spark.summarise(self.bill, table, options)
            summary = summary.assign(
                **{
                    name: column.astype(float)
                    if name in _NUMBERS
                    else column.astype(object).fillna("").astype("category")
                    for name, column in summary.items()
                }
            )
        else:
            table.scan(
                lambda: self.bill.query(self.bill.bind(table), table.source(), options.exclude_accounts)
            )
            summary = fetch_staged(table.connection)
        records = _records(summary, table, self.bill.usual_date_order)
        records.attrs["accounts_excluded"] = True
        return records


class SummaryReader:
    name = "result of advisor sql"

    def matches(self, table: Table) -> bool:
        return all(map(table.find, ("usage_start", "left_out", "bill_rows")))

    def read(self, table: Table, options: Options) -> pd.DataFrame:
        optional = ("first_id", "last_id", *DETAIL_TEXTS, *DETAIL_NUMBERS)
        columns = table.require(dict.fromkeys((*_TEXTS, "hours", "bill_rows", *optional), ()), optional)
        return _records(table.read(columns, _NUMBERS, nulls=("NULL", "null", "\\N")), table, "mdy")
