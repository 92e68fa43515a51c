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
from advisor.usage.engines.odd_cells import NULLS
from advisor.usage.engines.query import BillFormat, Nature, Row
from advisor.usage.records import DEMAND, distinct
from advisor_pricing.plans import PARTS
from advisor_pricing.services import service_of

UNREADABLE = "unreadable amount: "
NO_AMOUNT = "no quantity given"
AT_ZERO = "priced at zero"


def tidy(text: str) -> str:
    """A cell without its padding, and empty if it spells a null."""
    return "" if text.strip() in NULLS else text.strip()


def _judged(bill: BillFormat, row: dict[str, str]) -> Nature:
    nature = bill.nature_of(defaultdict(str, row))
    if nature.left_out:
        return nature
    if written := row.get("unreadable"):
        amount = tidy(written.removeprefix("'").removeprefix("="))
        return replace(nature, left_out=UNREADABLE + amount if amount else NO_AMOUNT)
    if row.get("is_free") and nature.coverage == "on_demand":
        return replace(nature, coverage="", left_out=AT_ZERO)
    return nature


def as_demand(nature: Nature, row: Row) -> Nature:
    """The usage of an excluded account is no demand."""
    is_judged_by_amount = nature.left_out in (NO_AMOUNT, AT_ZERO) or nature.left_out.startswith(UNREADABLE)
    if row.get("excluded") and (is_judged_by_amount or not nature.left_out):
        return Nature(left_out="excluded account")
    return nature


def as_charge(nature: Nature, row: Row) -> Nature:
    """Demand is charged, and so is anything else that a commitment covers."""
    if nature.role:
        return nature
    if not nature.left_out and nature.coverage in DEMAND:
        return replace(nature, role=USAGE, commitment_kind=nature.coverage.replace("on_demand", ""))
    if not nature.commitment_kind:
        return nature
    unweighed = nature.unweighed or "other usage"
    return replace(nature, role=USAGE, machine=nature.untyped, unweighed=unweighed, scale=0.0)


@dataclass(frozen=True, eq=False)
class Judged:
    """Each distinct kind of row among some groups, judged once. `which` has each group's position here."""

    groups: pd.DataFrame
    which: Ints
    rows: list[dict[str, str]]
    natures: list[Nature]

    @classmethod
    def of(cls, bill: BillFormat, groups: pd.DataFrame, table: Table) -> "Judged":
        keys = [key.name for key in (*bill.keys, *bill.charge_keys)]
        names = [name for name in (*keys, "is_free", "is_beyond", "unreadable", "excluded") if name in groups]
        which, texts = distinct([groups[name] for name in names])
        rows = [dict(zip(names, map(tidy, row), strict=True)) for row in texts]
        try:
            return cls(groups, which=which, rows=rows, natures=[_judged(bill, row) for row in rows])
        except AdvisorError as error:
            raise AdvisorError(error.cause, error.fix, table.name) from None


def with_natures(
    bill: BillFormat, judged: Judged, table: Table, purpose: Callable[[Nature, Row], Nature]
) -> pd.DataFrame:
    """The groups with the fields of their kinds."""
    groups = judged.groups
    which = judged.which
    natures = list(map(purpose, judged.natures, judged.rows))
    for note in dict.fromkeys(nature.note for nature in natures if nature.note):
        table.notices.append(replace(note, message=f"{table.name} {note.message}"))
    said = {
        field.name: [getattr(k, field.name) for k in natures] for field in fields(Nature) if field.type is str
    }
    said |= {name: [getattr(nature.machine, name) for nature in natures] for name in PARTS}
    columns = dict(groups.items())
    columns["usage_start"] = columns.pop("period_start")
    columns["usage_end"] = columns.pop("period_end")
    for name, values in said.items():
        columns[name] = pd.Categorical(np.array(values, dtype=object))[which]
    columns["scale"] = np.array([nature.scale for nature in natures], dtype=float)[which]
    flags = {
        "is_pooled": [nature.is_pooled for nature in natures],
        "lacks_fee": [nature.is_unread for nature in natures],
        "is_metered": [service_of(nature.machine).is_metered(nature.machine) for nature in natures],
    }
    columns |= {name: np.array(values, dtype=bool)[which] for name, values in flags.items()}
    columns["hours"] = groups["amount"] * columns["scale"]
    return pd.DataFrame(
        dict.fromkeys([*bill.largest, *bill.added], np.nan) | columns, groups.index, copy=False
    )
