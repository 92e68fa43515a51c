"""What each group of a bill's rows is, decided once for each distinct kind."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from advisor.arrays import Ints
from advisor.errors import AdvisorError
from advisor.tables import Table
from advisor.usage.charges.rows import USAGE
from advisor.usage.engines.query import NULLS, BillFormat, Kind, Row
from advisor.usage.records import DEMAND, distinct
from advisor_pricing import Machine
from advisor_pricing.machines import PARTS
from advisor_pricing.services import service_of

UNREADABLE = "unreadable amount: "
NO_AMOUNT = "no quantity given"
AT_ZERO = "priced at zero"


def tidy(text: str) -> str:
    """A cell without its padding, and empty if it spells a null."""
    return "" if text.strip() in NULLS else text.strip()


def _judged(bill: BillFormat, row: dict[str, str]) -> Kind:
    kind = bill.kind_of(defaultdict(str, row))
    if kind.left_out:
        return kind
    if written := row.get("unreadable"):
        amount = tidy(written.removeprefix("'").removeprefix("="))
        return replace(kind, left_out=UNREADABLE + amount if amount else NO_AMOUNT)
    if row.get("is_free") and kind.coverage == "on_demand":
        return replace(kind, coverage="", left_out=AT_ZERO)
    return kind


def as_demand(kind: Kind, row: Row) -> Kind:
    """The usage of an excluded account is no demand."""
    is_judged_by_amount = kind.left_out in (NO_AMOUNT, AT_ZERO) or kind.left_out.startswith(UNREADABLE)
    if row.get("excluded") and (is_judged_by_amount or not kind.left_out):
        return Kind(left_out="excluded account")
    return kind


def as_charge(kind: Kind, row: Row) -> Kind:
    """Demand is charged, and so is anything else that a commitment covers."""
    if kind.role:
        return kind
    if not kind.left_out and kind.coverage in DEMAND:
        return replace(kind, role=USAGE, commitment_kind=kind.coverage.replace("on_demand", ""))
    if not kind.commitment_kind:
        return kind
    unweighed = kind.unweighed or "other usage"
    return replace(kind, role=USAGE, machine=kind.untyped, unweighed=unweighed, scale=0.0)


@dataclass(frozen=True, eq=False)
class Judged:
    """Each distinct kind of row among some groups, judged once. `which` has each group's position here."""

    groups: pd.DataFrame
    which: Ints
    rows: list[dict[str, str]]
    kinds: list[Kind]

    @classmethod
    def of(cls, bill: BillFormat, groups: pd.DataFrame, table: Table) -> "Judged":
        keys = [key.name for key in (*bill.keys, *bill.charge_keys)]
        names = [name for name in (*keys, "is_free", "is_beyond", "unreadable", "excluded") if name in groups]
        which, texts = distinct([groups[name] for name in names])
        rows = [dict(zip(names, map(tidy, row), strict=True)) for row in texts]
        try:
            return cls(groups, which=which, rows=rows, kinds=[_judged(bill, row) for row in rows])
        except AdvisorError as error:
            raise AdvisorError(error.cause, error.fix, table.name) from None


def with_kinds(
    bill: BillFormat, judged: Judged, table: Table, purpose: Callable[[Kind, Row], Kind]
) -> pd.DataFrame:
    """The groups with the fields of their kinds."""
    groups = judged.groups
    which = judged.which
    kinds = list(map(purpose, judged.kinds, judged.rows))
    for note in dict.fromkeys(kind.note for kind in kinds if kind.note):
        table.notices.append(replace(note, message=f"{table.name} {note.message}"))
    said = {
        field.name: [getattr(k, field.name) for k in kinds] for field in fields(Kind) if field.type is str
    }
    said |= {name: [getattr(kind.machine, name) for kind in kinds] for name in Machine._fields}
    # The machine holds its own service and engine, so the bill's words for them must not be read again.
    columns = {name: column for name, column in groups.items() if name not in PARTS}
    columns["usage_start"] = columns.pop("period_start")
    columns["usage_end"] = columns.pop("period_end")
    for name, values in said.items():
        columns[name] = pd.Categorical(np.array(values, dtype=object))[which]
    columns["scale"] = np.array([kind.scale for kind in kinds], dtype=float)[which]
    flags = {
        "is_pooled": [kind.is_pooled for kind in kinds],
        "lacks_fee": [kind.is_unread for kind in kinds],
        "is_metered": [service_of(kind.machine).is_metered(kind.machine) for kind in kinds],
    }
    columns |= {name: np.array(values, dtype=bool)[which] for name, values in flags.items()}
    columns["hours"] = groups["amount"] * columns["scale"]
    return pd.DataFrame(
        dict.fromkeys([*bill.largest, *bill.added], np.nan) | columns, groups.index, copy=False
    )
