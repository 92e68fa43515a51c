"""The user's price file, and their file of size groups."""

import re
from collections import defaultdict
from fnmatch import fnmatchcase

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.tables import Table, open_table
from advisor.tables.opening import Source
from advisor.tables.table import recode
from advisor_pricing import Machine, Plan
from advisor_pricing.skus import DEFAULT_REGIONS, canonical

COLUMNS = (
    "provider",
    "region",
    "sku",
    "os",
    "plan",
    "kind",
    "term_months",
    "upfront",
    "hourly",
    "currency",
    "as_of",
    "estimated",
)
_YES = ("true", "yes", "1")
_KINDS = ("on_demand", "reserved", "savings_plan")


def _pattern(row: dict[str, str]) -> Machine:
    parts = canonical(Machine(*(row.get(name, "") for name in Machine._fields)))
    return Machine(*("*" if part.lower() in ("", "any") else part.lower() for part in parts))


def _specificity(pattern: Machine) -> tuple[int, ...]:
    lengths = [
        len(part.replace("*", "")) for part in (pattern.sku, pattern.region, pattern.os, pattern.provider)
    ]
    return (sum(map(bool, lengths)), *lengths)


def _matches(pattern: str, text: str) -> bool:
    return fnmatchcase(text.lower(), pattern) if "*" in pattern else pattern == text.lower()


def _checked_rows(table: Table) -> pd.DataFrame:
    optional = ("provider", "region", "os", "term_months", "upfront", "currency", "as_of", "estimated")
    rows = table.read(
        table.require(dict.fromkeys(COLUMNS, ()), optional), ("term_months", "upfront", "hourly")
    )
    if rows.empty:
        raise AdvisorError("there is a header but no prices", "Add rows below it.", table.where_header())
    rows["kind"] = recode(rows["kind"], lambda text: re.sub(r"[ -]", "_", text.lower()))
    table.refuse(~rows["kind"].isin(_KINDS), "the kind is unknown", f"Use one of: {', '.join(_KINDS)}.")
    table.refuse(rows["plan"] == "", "the plan has no name", "Give it one, such as reserved-1y.")
    for name in ("term_months", "upfront", "hourly"):
        rows[name] = rows[name].fillna(0) if name in rows else 0.0
        table.check_amounts(rows[name], name)
    committed, months = rows["kind"] != "on_demand", rows["term_months"]
    table.refuse(
        committed & ~months.isin(range(1, 121)),
        "term_months is not a whole number from 1 to 120",
        "Write 12 or 36.",
    )
    table.refuse(
        ~committed & (rows["upfront"] > 0), "an on-demand price has an upfront payment", "Set it to 0."
    )
    table.refuse(
        rows["upfront"] + rows["hourly"] < 1e-9, "the plan has no price", "Fill in upfront or hourly."
    )
    rows["term_months"] = months.where(committed, 0)
    if "as_of" in rows:
        days = pd.to_datetime(table.dates(rows["as_of"]).seconds, unit="s")
        rows["as_of"] = days.strftime("%Y-%m-%d").fillna("")
    return rows


class PriceFile:
    """`*` matches anything, and for each plan the most specific row wins."""

    def __init__(self, source: Source, options: Options) -> None:
        self._by_sku: dict[str, dict[tuple[Machine, str], Plan]] = defaultdict(dict)
        with open_table(source, options) as table:
            self.name, self.warnings = table.name, table.warnings
            for index, row in _checked_rows(table).to_dict("index").items():
                pattern = _pattern(row)
                currency = (row.get("currency") or options.currency or "USD").upper()
                plan = Plan(
                    row["plan"].lower(),
                    row["kind"],
                    int(row["term_months"]),
                    row["upfront"],
                    row["hourly"],
                    currency,
                    row.get("as_of", ""),
                    "your price file",
                    "your price file says so" if row.get("estimated", "").lower() in _YES else "",
                )
                slot = "on-demand" if plan.kind == "on_demand" and plan.name != "sustained-use" else plan.name
                rows = self._by_sku["*" if "*" in pattern.sku else pattern.sku]
                if rows.setdefault((pattern, slot), plan) != plan:
                    raise AdvisorError(
                        f"{plan.name} is priced twice for {pattern.sku}, differently",
                        "Keep one row, or give each plan its own name.",
                        table.where(index),
                    )

    def _rows(self, sku: str) -> list[tuple[tuple[Machine, str], Plan]]:
        rows = [*self._by_sku["*"].items(), *self._by_sku.get(sku.lower(), {}).items()]
        return [row for row in rows if _matches(row[0][0].sku, sku)]

    def misses(self, machine: Machine) -> bool:
        """Whether the file prices this SKU, but not for this provider, region and OS."""
        return bool(self._rows(machine.sku)) and not self.plans(machine)

    def fill(self, machine: Machine) -> Machine:
        """Where the log leaves a part blank and the file prices this SKU in one place only, that place."""
        patterns = [pattern for (pattern, _), _ in self._rows(machine.sku)]
        for name in ("provider", "region", "os"):
            values = {getattr(pattern, name) for pattern in patterns}
            usual = {"region": DEFAULT_REGIONS.get(machine.provider, ""), "os": "linux"}.get(name, "")
            if not getattr(machine, name) and (named := {value for value in values if "*" not in value}):
                machine = machine._replace(
                    **{name: named.pop() if len(named) == 1 else usual if usual in named else ""}
                )
        return machine

    def plans(self, machine: Machine) -> list[Plan]:
        rows = [row for row in self._rows(machine.sku) if all(map(_matches, row[0][0], machine))]
        rows.sort(key=lambda row: _specificity(row[0][0]))
        return list({slot: plan for (_, slot), plan in rows}.values())


def read_size_groups(source: Source, options: Options) -> dict[str, tuple[str, float]]:
    """SKU to (group, ratio), from Microsoft's instance size flexibility CSV."""
    with open_table(source, options) as table:
        wanted = {"group": ("InstanceSizeFlexibilityGroup",), "sku": ("ArmSkuName",), "ratio": ()}
        rows = table.read(table.require(wanted), ["ratio"])
        table.refuse(~(rows["ratio"] > 0), "the ratio is not a positive number", "Correct it.")
        return {row.sku.lower(): (row.group, row.ratio) for row in rows.itertuples()}
