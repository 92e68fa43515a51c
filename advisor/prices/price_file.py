"""The user's price file, and their file of size groups."""

import re
from collections import defaultdict
from fnmatch import fnmatchcase

import pandas as pd

from advisor.arrays import NOISE
from advisor.commitments.lists.words import is_yes
from advisor.errors import AdvisorError
from advisor.options import Denomination
from advisor.tables import Table, open_table
from advisor.tables.currency import usual_currency
from advisor.tables.opening import Source
from advisor.tables.table import recode
from advisor.usage.naming import machine_in
from advisor_pricing import Machine, Plan
from advisor_pricing.plans import LONGEST_TERM, SERVICE_PARTS, VM_PARTS
from advisor_pricing.skus import DEFAULT_REGIONS

_PRICE = ("plan", "kind", "term_months", "upfront", "hourly", "currency", "as_of", "estimated")
COLUMNS = (*VM_PARTS, *_PRICE, *SERVICE_PARTS)
_REQUIRED = ("sku", "plan", "kind", "hourly")
_KINDS = ("on_demand", "reserved", "savings_plan")


def _or_any(part: str) -> str:
    return "*" if part.lower() in ("", "any") else part.lower()


def _pattern(row: dict[str, str], table: Table, index: int) -> Machine:
    machine = machine_in(row, lambda: table.where(index))
    pattern = machine._replace(**{name: _or_any(getattr(machine, name)) for name in VM_PARTS})
    if machine.service == "vm":
        return pattern
    pattern = pattern._replace(engine=machine.engine or "*", deployment=machine.deployment or "*")
    is_open = all(_or_any(row.get(name, "")) == "*" for name in ("os", "engine"))
    return pattern._replace(os="*", engine="*") if is_open else pattern


def _fits(pattern: Machine, machine: Machine) -> bool:
    return all(map(_matches, pattern, machine))


def _specificity(pattern: Machine) -> tuple[int, ...]:
    variant = pattern.os + pattern.engine + pattern.deployment
    lengths = [
        len(part.replace("*", "")) for part in (pattern.sku, pattern.region, variant, pattern.provider)
    ]
    return (sum(map(bool, lengths)), *lengths)


def _matches(pattern: str, text: str) -> bool:
    return fnmatchcase(text.lower(), pattern) if "*" in pattern else pattern == text.lower()


def _checked_rows(table: Table) -> pd.DataFrame:
    names = (*COLUMNS, "scope")
    optional = [name for name in names if name not in _REQUIRED]
    rows = table.read(table.require(dict.fromkeys(names, ()), optional), ("term_months", "upfront", "hourly"))
    if rows.empty:
        raise AdvisorError("there is a header but no prices", "Add rows below it.", table.where_header())
    rows["kind"] = recode(rows["kind"], lambda text: re.sub(r"[ -]", "_", text.lower()))
    table.refuse(~rows["kind"].isin(_KINDS), "the kind is unknown", f"Use one of: {', '.join(_KINDS)}.")
    table.refuse(rows["plan"] == "", "the plan has no name", "Give it one, such as reserved-1y.")
    for name in ("term_months", "upfront", "hourly"):
        rows[name] = rows[name].fillna(0) if name in rows else 0.0
        table.check_amounts(rows[name], name)
    committed = rows["kind"] != "on_demand"
    months = rows["term_months"]
    table.refuse(
        committed & ~months.isin(range(1, LONGEST_TERM + 1)),
        f"term_months is not a whole number from 1 to {LONGEST_TERM}",
        "Write 12 or 36.",
    )
    table.refuse(
        ~committed & (rows["upfront"] > 0), "an on-demand price has an upfront payment", "Set it to 0."
    )
    table.refuse(
        rows["upfront"] + rows["hourly"] < NOISE, "the plan has no price", "Fill in upfront or hourly."
    )
    rows["term_months"] = months.where(committed, 0)
    if "as_of" in rows:
        days = pd.to_datetime(table.dates(rows["as_of"]).seconds, unit="s")
        rows["as_of"] = days.strftime("%Y-%m-%d").fillna("")
    return rows


class PriceFile:
    """`*` matches anything, and for each plan the most specific row wins."""

    def __init__(self, source: Source, options: Denomination) -> None:
        self._by_sku: dict[str, dict[tuple[Machine, str], Plan]] = defaultdict(dict)
        with open_table(source, options) as table:
            self.name = table.name
            self.notices = table.notices
            checked = _checked_rows(table)
            usual = usual_currency(table, checked, ("upfront", "hourly"), options.currency)
            for index, row in checked.to_dict("index").items():
                pattern = _pattern(row, table, index)
                currency = (row.get("currency") or usual).upper()
                plan = Plan(
                    name=row["plan"].lower(),
                    kind=row["kind"],
                    term_months=int(row["term_months"]),
                    upfront=row["upfront"],
                    hourly=row["hourly"],
                    currency=currency,
                    as_of=row.get("as_of", ""),
                    source="your price file",
                    estimate="your price file says so" if is_yes(row.get("estimated")) else "",
                    breadth="family" if row.get("scope", "").lower() == "family" else "",
                )
                slot = "on-demand" if plan.kind == "on_demand" and plan.name != "sustained-use" else plan.name
                rows = self._by_sku["*" if "*" in pattern.sku else pattern.sku]
                if rows.setdefault((pattern, slot), plan) != plan:
                    raise AdvisorError(
                        f"{plan.name} is priced twice for {pattern.sku}, differently",
                        "Keep one row, or give each plan its own name.",
                        table.where(index),
                    )

    def _rows(self, machine: Machine) -> list[tuple[tuple[Machine, str], Plan]]:
        """A row with no service is for virtual machines."""
        sku = machine.sku
        rows = [*self._by_sku["*"].items(), *self._by_sku.get(sku.lower(), {}).items()]
        return [row for row in rows if _matches(row[0][0].sku, sku) and row[0][0].service == machine.service]

    def misses(self, machine: Machine) -> bool:
        """Whether the file prices this SKU, but not for this provider, region and OS."""
        return bool(self._rows(machine)) and not self.plans(machine)

    def fill(self, machine: Machine) -> Machine:
        """Where the log leaves a part blank and the file prices this SKU in one place only, that place."""
        patterns = [pattern for (pattern, _), _ in self._rows(machine)]
        for name in ("provider", "region", "os"):
            values = {getattr(pattern, name) for pattern in patterns}
            usual = {"region": DEFAULT_REGIONS.get(machine.provider, ""), "os": "linux"}.get(name, "")
            named = {value for value in values if "*" not in value}
            if getattr(machine, name) or not named:
                continue
            if len(named) == 1:
                machine = machine._replace(**{name: named.pop()})
            elif usual in named:
                machine = machine._replace(**{name: usual})
        return machine

    def plans(self, machine: Machine) -> list[Plan]:
        """The machine type's plans, each from its most specific row."""
        rows = [row for row in self._rows(machine) if _fits(row[0][0], machine)]
        rows.sort(key=lambda row: _specificity(row[0][0]))
        return list({slot: plan for (_, slot), plan in rows}.values())


def read_size_groups(source: Source, options: Denomination) -> dict[str, tuple[str, float]]:
    """SKU to (group, ratio), from Microsoft's instance size flexibility CSV."""
    with open_table(source, options) as table:
        wanted = {"group": ("InstanceSizeFlexibilityGroup",), "sku": ("ArmSkuName",), "ratio": ()}
        rows = table.read(table.require(wanted), ["ratio"])
        table.refuse(~(rows["ratio"] > 0), "the ratio is not a positive number", "Correct it.")
        return {row.sku.lower(): (row.group, row.ratio) for row in rows.itertuples()}
