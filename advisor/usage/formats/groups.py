"""From the groups that a bill's query gives to usage records."""

from collections import defaultdict
from dataclasses import fields

import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.tables import Table
from advisor.tables.table import TOTAL, recode
from advisor.usage.engines.query import NULLS, BillFormat, Kind
from advisor.usage.records import DAY, HOUR, OTHER_USAGE, distinct, text_of
from advisor_pricing import Machine
from advisor_pricing.machines import PARTS

UNREADABLE, NO_AMOUNT, AT_ZERO = "unreadable amount: ", "no quantity given", "priced at zero"


def _tidy(text: str) -> str:
    return "" if text.strip() in NULLS else text.strip()


def _judged(bill: BillFormat, row: dict[str, str]) -> Kind:
    kind = bill.kind_of(defaultdict(str, {key.name: "" for key in bill.keys} | row))
    if kind.left_out:
        return kind
    if row.get("excluded"):
        return Kind(left_out="excluded account")
    if written := row.get("unreadable"):
        amount = _tidy(written.removeprefix("'").removeprefix("="))
        return Kind(left_out=UNREADABLE + amount if amount else NO_AMOUNT)
    if row.get("is_free") and kind.coverage == "on_demand":
        return Kind(kind.machine, left_out=AT_ZERO, scale=kind.scale)
    return kind


def _ids(groups: pd.DataFrame, edge: str) -> pd.Categorical:
    """Bounds on the payers, accounts and resources behind each group."""
    columns = [text_of(groups, name) for name in ("payer", f"{edge}_account", f"{edge}_resource")]
    which, rows = distinct(columns)
    codes, texts = pd.factorize(np.array(["|".join(map(_tidy, row)).lower() for row in rows], dtype=object))
    return pd.Categorical.from_codes(codes[which], texts)


def classified(bill: BillFormat, groups: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Each distinct kind of group is judged once."""
    names = [
        name
        for name in (*(key.name for key in bill.keys), "is_free", "unreadable", "excluded")
        if name in groups
    ]
    which, rows = distinct([groups[name] for name in names])
    try:
        kinds = [_judged(bill, dict(zip(names, map(_tidy, row), strict=True))) for row in rows]
    except AdvisorError as error:
        raise AdvisorError(error.cause, error.fix, table.name) from None
    texts = {
        field.name: [getattr(kind, field.name) for kind in kinds]
        for field in fields(Kind)
        if field.type is str
    }
    texts |= {name: [getattr(kind.machine, name) for kind in kinds] for name in Machine._fields}
    table.warnings += [f"{table.name} {note}" for note in dict.fromkeys(texts.pop("note")) if note]
    groups = groups.rename(columns={"period_start": "usage_start", "period_end": "usage_end"})
    groups = groups.assign(
        **{
            key.name: text_of(groups, key.name)
            for key in bill.keys
            if key.name not in groups and key.name not in texts
        },
        **{name: np.nan for name in bill.largest if name not in groups},
        **{name: pd.Categorical(np.array(values, dtype=object))[which] for name, values in texts.items()},
        hours=groups["amount"] * np.array([kind.scale for kind in kinds], dtype=float)[which],
        first_id=_ids(groups, "first"),
        last_id=_ids(groups, "last"),
    )
    # The machine now holds its own service and engine, so the bill's words for them must not be read again.
    groups = groups.drop(columns=list(set(PARTS) - set(Machine._fields)), errors="ignore")
    records = dated(bill.finish(groups), table, bill.usual_date_order)
    _warn(records, table)
    return records


def _warn(records: pd.DataFrame, table: Table) -> None:
    free = records[records["left_out"] == AT_ZERO]
    if free["hours"].sum() >= 1:
        table.warnings.append(
            f"{table.name} prices {free['hours'].sum():,.0f} hours of {', '.join(free['sku'].unique()[:3])} "
            "at zero, with no commitment covering them. They are left out: there is nothing to save."
        )
    twice = records[(text_of(records, "repeats") != "") & (records["left_out"] == "")]
    # One machine cannot run for longer than the period, however its rows are split.
    twice = twice[
        (2 * twice["hours"] / twice["rows"] > (twice["end"] - twice["start"]) / HOUR)
        & ~twice["last_id"].astype(str).str.endswith("|")
    ]
    if len(twice):
        table.warnings.append(
            f"{table.name} has {int(twice['rows'].sum()) // 2:,} rows twice, with the same resource and "
            f"period. They are added up, which makes {twice['hours'].sum() / 2:,.0f} hours too many if they "
            "are duplicates. Remove them."
        )


def dated(groups: pd.DataFrame, table: Table, usual_order: str | None) -> pd.DataFrame:
    for reason in groups["left_out"].unique():
        if reason.startswith(UNREADABLE):
            text = reason.removeprefix(UNREADABLE)
            fix = (
                "Correct it. If the file has decimal commas or thousands marks, name the decimal mark with "
                "--decimal."
            )
            raise AdvisorError(f"the usage amount {text[:60]!r} is not a number", fix, table.where_text(text))
        if reason == NO_AMOUNT:
            table.warnings.append(
                f"{table.name} has virtual machine rows with no quantity, so their hours are unknown. "
                "Export it with the quantity column."
            )
    needed = groups["left_out"].isin(["", OTHER_USAGE, "excluded account", AT_ZERO])
    if "commitment_quantity" in groups:
        needed |= groups["commitment_quantity"] > 0
    start, end = (
        table.dates(
            recode(groups[name], lambda text: "" if TOTAL.fullmatch(text) else _tidy(text), needed),
            False,
            usual_order,
        ).seconds
        for name in ("usage_start", "usage_end")
    )
    records = groups.assign(start=start, end=end).rename(columns={"bill_rows": "rows"})
    records["end"] = records["end"].fillna(records["start"] + DAY)
    if ((records["left_out"] == "") & ~(records["end"] >= records["start"])).any():
        raise AdvisorError(
            "a virtual machine row has no start date, or ends before it starts",
            "Export the bill again.",
            table.name,
        )
    if "commitment_quantity" in records:  # a savings plan's fee row gives the money for its whole period
        is_money = records["left_out"] == "savings plan fee"
        hours = ((records["end"] - records["start"]) / HOUR).round().clip(lower=1)
        records["commitment_quantity"] = records["commitment_quantity"] / hours.where(is_money, 1)
    records.attrs["accounts_excluded"] = True
    return records
