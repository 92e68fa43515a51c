"""The plain log: timestamp, sku and quantity, or one column for each SKU."""

import re

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.plural import counted
from advisor.tables import Table, key_of
from advisor.tables.table import TOTAL, recode
from advisor.usage.formats.periods import ends_of
from advisor.usage.formats.wide import melt
from advisor.usage.records import COVERAGES, DETAIL_NUMBERS, DETAILS, HOUR, text_of
from advisor_pricing import Machine

SYNONYMS = {
    "timestamp": (
        "usage_hour", "datetime", "usage_start", "start_time", "start", "usage_date", "date", "day", "time",
        "hour", "month", "period", "ts",
    ),
    "sku": ("instance_type", "machine_type", "vm_size", "vm_type", "size", "type", "instance"),
    "quantity": (
        "norm_usage", "machines", "instances", "instance_count", "count", "qty", "vms", "running", "usage",
        "demand",
    ),
    "hours": ("machine_hours", "instance_hours", "usage_hours", "vm_hours"),
    "provider": ("cloud", "vendor"),
    "region": ("region_num", "region_id", "region_code", "location"),
    "os": ("operating_system", "platform"),
    "end": ("end_time", "usage_end"),
    "account": ("account_id", "subscription", "project"),
    "coverage": (),
    "billed_period_hours": (),
    **dict.fromkeys(DETAILS, ()),
}  # fmt: skip
_NUMBERS = ("quantity", "hours", "billed_period_hours", *DETAIL_NUMBERS)
_NOT_A_SKU = re.compile(r"cost|price|amount|spend|tax|usd|eur|[$€£]|^unnamed|^value$", re.I)


def _columns(table: Table, options: Options) -> dict[str, str]:
    chosen = {}
    for name, header in options.columns.items():
        if name not in SYNONYMS:
            raise AdvisorError(
                f"--column has no meaning {name!r}", f"Use one of: {', '.join(list(SYNONYMS)[:10])}."
            )
        if not (column := table.find(header)):
            raise AdvisorError(
                f"there is no column {header!r}", f"The columns are: {_listing(table)}.", table.where_header()
            )
        chosen[name] = column
    for name, others in SYNONYMS.items():
        found = list(
            dict.fromkeys(c for s in (name, *others) if (c := table.find(s)) and c not in chosen.values())
        )
        if (
            name in chosen
            or not found
            or (name in ("quantity", "hours") and {"quantity", "hours"} & set(options.columns))
        ):
            continue
        if len(found) > 1 and name in ("timestamp", "sku", "quantity", "hours") and key_of(found[0]) != name:
            fix = f"Choose one with --column {name}=NAME" + (
                ", or join the date and time in one column." if name == "timestamp" else "."
            )
            raise AdvisorError(
                f"both {found[0]!r} and {found[1]!r} could be the {name}", fix, table.where_header()
            )
        chosen[name] = found[0]
    if "quantity" in chosen and "hours" in chosen:
        raise AdvisorError(
            f"both {chosen['quantity']!r} and {chosen['hours']!r} could be the usage",
            "Choose with --column quantity=NAME (machines running) or --column hours=NAME (machine-hours).",
            table.where_header(),
        )
    return chosen


def _listing(table: Table) -> str:
    return ", ".join(column[:40] for column in table.columns[:12]) + (
        ", ..." if len(table.columns) > 12 else ""
    )


def _unknown(table: Table, missing: list[str]) -> AdvisorError:
    return AdvisorError(
        f"there is no {' or '.join(missing)} column among: {_listing(table)}",
        f"Use the header timestamp,sku,quantity, or name yours with --column {missing[0]}=NAME.",
        table.where_header(),
    )


def _rows(table: Table, columns: dict[str, str]) -> pd.DataFrame:
    has = {
        "timestamp": "timestamp" in columns,
        "sku": "sku" in columns,
        "quantity": bool({"quantity", "hours"} & set(columns)),
    }
    missing = [name for name, found in has.items() if not found]
    if not missing:
        return table.read(columns, _NUMBERS, key="timestamp")
    if table.find("title") or table.find("episode"):
        raise AdvisorError(
            "this looks like a viewing log", "Give the stores' prices with --stores FILE.", table.name
        )
    skus = {c: c for c in table.columns if c and c not in columns.values() and not TOTAL.fullmatch(c)}
    if missing != ["sku", "quantity"] or not skus or any(map(_NOT_A_SKU.search, skus)):
        raise _unknown(table, missing)
    if len({table.find(column) for column in skus}) < len(skus):
        raise AdvisorError("two columns have the same name", "Rename or add them up.", table.where_header())
    try:
        rows = melt(
            table, columns["timestamp"], skus, {n: c for n, c in columns.items() if n in Machine._fields}
        )
    except AdvisorError as error:
        fix = (
            f"{error.fix} If the columns are not SKUs, name them with --column sku=NAME --column "
            "quantity=NAME."
        )
        raise AdvisorError(error.cause, fix, error.where) from None
    table.warnings.append(f"{table.name} is read as one column for each SKU, holding machines running.")
    return rows


def _warn_of_repeats(table: Table, rows: pd.DataFrame, columns: dict[str, str]) -> None:
    if set(filter(None, table.columns)) != set(columns.values()):
        return  # rows may differ in a column that is not read
    hashes = np.sort(pd.util.hash_pandas_object(rows, index=False).to_numpy())
    if repeats := int((hashes[1:] == hashes[:-1]).sum()):
        table.warnings.append(
            f"{table.name}: added up {counted(repeats, 'exact repeat')} of another row. "
            "Remove them if they are duplicates, or give --timezone if clocks went back."
        )


class PlainLog:
    name = "plain log"

    def matches(self, table: Table) -> bool:
        return table.document is None

    def read(self, table: Table, options: Options) -> pd.DataFrame:
        columns = _columns(table, options)
        rows = _rows(table, columns)
        from_bill = "billed_period_hours" in rows
        if rows.empty and not from_bill:
            raise AdvisorError(
                "there is a header but no rows of usage", "Add rows below it.", table.where_header()
            )
        amount = "hours" if "hours" in rows else "quantity"
        table.check_amounts(rows[amount], amount)
        held = text_of(rows, "commitment") != ""
        table.refuse((rows["sku"] == "") & ~held, "the sku is empty", "Fill it in or remove the row.")
        if "coverage" in rows:
            rows["coverage"] = recode(rows["coverage"], lambda text: re.sub(r"[ -]", "_", text.lower()))
            table.refuse(
                ~rows["coverage"].isin(["", *COVERAGES]),
                "the coverage is unknown",
                f"Use one of: {', '.join(COVERAGES)}.",
            )
        start, end = ends_of(table, rows, options)
        hours = rows[amount].to_numpy() * (1 if amount == "hours" else (end - start) / HOUR)
        records = rows.assign(start=start, end=end, hours=hours)
        _warn_of_repeats(table, records[[name for name in rows if name != "timestamp"] + ["start"]], columns)
        if held.any():
            records["left_out"] = np.where(held & (hours == 0), "commitment held", "")
        records.attrs = {
            "is_bill": from_bill,
            "period_hours": rows["billed_period_hours"].max() if from_bill else 0,
        }
        return records
