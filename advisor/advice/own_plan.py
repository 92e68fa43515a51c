"""Read a plan of the user's own: a purchase list, or the JSON of `recommend`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.advice.lines import TEXTS, Line, holding_of, is_later
from advisor.commitments.lists.table import COLUMNS, LADDER
from advisor.errors import AdvisorError, quoted
from advisor.market.holdings import Holding
from advisor.notices import Notice
from advisor.options import FilePath
from advisor.study import Study
from advisor.tables import Table, open_table
from advisor.tables.dates import parse_time, timestamp
from advisor.tables.limits import MAX_NUMBER
from advisor.usage.accounts import account_ids
from advisor.version import SCHEMA

#: Two lines for each of the most machine types that are advised on together.
MOST_LINES = 4000
#: These follow from the plan's name, so a change to one of them alone is pointed out.
_OF_THE_NAME = ("term_months", "payment")
_SPELLINGS = {name: COLUMNS.get(name, ()) for name in (*TEXTS, "quantity", "date", *_OF_THE_NAME)}
_SPELLINGS["account"] = ("owner", *COLUMNS["owner"])
_FIX = "Give the output of `advisor recommend --format csv` or `--format json`."

Fields = Mapping[str, Any]


@dataclass(frozen=True)
class OwnPlan:
    """The purchases in the user's file. A later one may have no quantity, and is then dropped from its day.
    `later_quantity` sums those of a JSON file's later steps."""

    name: str
    purchases: tuple[Holding, ...]
    later_quantity: float | None = None
    notices: tuple[Notice, ...] = ()


def _check_size(count: int, name: str) -> None:
    if count > MOST_LINES:
        raise AdvisorError(f"the plan has {count:,} lines", f"Give at most {MOST_LINES:,}.", name)


def _check_ladder(table: Table, months: int) -> None:
    """Refuse a plan that was made for a ladder, and would now be bought at once or at another pace."""
    if column := table.find(LADDER):
        for meant in table.read({LADDER: column}, [LADDER])[LADDER].dropna().unique():
            if meant != months:
                cause = f"this plan is to be bought in {meant:g} monthly steps"
                raise AdvisorError(
                    cause, f"Add --ladder {meant:g}, or delete the column {column}.", table.name
                )


def _table_lines(table: Table) -> Iterator[tuple[Line, Fields]]:
    """Without commas between the cells, a quantity of 1.787 could be a thousand. The totals settle that."""
    spellings = _SPELLINGS if table.separator == "," else {**_SPELLINGS, "total_commitment": ()}
    columns = table.require(spellings, [name for name in spellings if name not in ("plan", "quantity")])
    rows = table.read(columns, ["quantity", "term_months", "total_commitment"], key="plan")
    _check_size(len(rows), table.name)
    table.check_amounts(rows["quantity"], "quantity")
    table.refuse(rows["plan"] == "", "the plan is empty", "Name a plan as `advisor prices show` lists it.")
    for name in {"account", "scope"} & set(rows):
        rows[name] = account_ids(rows[name], table)
    rows["date"] = table.dates(rows["date"], are_days=True).seconds if "date" in rows else float("nan")
    for index, row in rows.to_dict("index").items():
        yield Line.of(row, row["quantity"], timestamp(row["date"]), table.where(index)), row


def json_line(entry: Any, where: str) -> Line:
    """One purchase of a JSON file, or of a result in Python."""
    if not isinstance(entry, Mapping) or not entry.get("plan"):
        raise AdvisorError("it names no plan", "Give it a plan and a quantity.", where)
    given = entry.get("quantity")
    quantity = pd.to_numeric(given, errors="coerce") if isinstance(given, str | int | float) else None
    if quantity is None or isinstance(given, bool) or not 0 <= quantity <= MAX_NUMBER:
        raise AdvisorError(f"its quantity is {quoted(str(given))}", "Give a number; 0 means none.", where)
    date = parse_time(str(entry["date"]), where) if entry.get("date") else None
    return Line.of(entry, float(quantity), date, where)


def _json_purchases(content: Any, name: str) -> list[Any]:
    """A bare list is the purchases alone."""
    if isinstance(content, dict) and str(content.get("schema", SCHEMA)) != str(SCHEMA):
        raise AdvisorError("this advice is from a later version of Advisor", "Upgrade Advisor.", name)
    purchases = content.get("purchases") if isinstance(content, dict) else content
    if not isinstance(purchases, list):
        raise AdvisorError("this JSON has no list of purchases", _FIX, name)
    _check_size(len(purchases), name)
    return purchases


def _later_quantity(content: Any) -> float | None:
    """The later steps are not read, and this shows whether they differ from those that are planned."""
    later = content.get("later") if isinstance(content, dict) else None
    if not isinstance(later, list):
        return None
    quantities = [entry.get("quantity") for entry in later if isinstance(entry, dict)]
    return float(pd.to_numeric(pd.Series(quantities, dtype=object), errors="coerce").sum())


def _overruled(line: Line, fields: Fields, holding: Holding) -> Iterator[Notice]:
    plan = holding.offer.plan
    for name, actual in zip(_OF_THE_NAME, (plan.term_months, plan.payment.value), strict=True):
        said = fields.get(name)
        if isinstance(said, str | int | float) and pd.notna(said) and said not in ("", actual, str(actual)):
            message = (
                f"{line.where}: it is weighed as {plan.name}, whatever its {name} says. To change that, "
                "change its plan."
            )
            yield Notice("own-plan", message)


def _plan_of(lines: Sequence[tuple[Line, Fields]], study: Study) -> tuple[list[Holding], list[Notice]]:
    purchases = []
    notices: list[Notice] = []
    for line, fields in lines:
        if line.quantity or is_later(line, study):
            purchases.append(holding_of(line, study))
            notices += _overruled(line, fields, purchases[-1])
    return purchases, notices


def read_plan(source: FilePath, study: Study) -> OwnPlan:
    """The file of --plan. A line whose quantity is 0 buys nothing."""
    with open_table(source, study.options) as table:
        content = table.document
        if content is None:
            _check_ladder(table, study.options.ladder)
            lines = list(_table_lines(table))
        else:
            entries = enumerate(_json_purchases(content, table.name), 1)
            lines = [(json_line(entry, f"{table.name}, purchase {n}"), entry) for n, entry in entries]
    purchases, notices = _plan_of(lines, study)
    return OwnPlan(table.name, tuple(purchases), _later_quantity(content), (*table.notices, *notices))
