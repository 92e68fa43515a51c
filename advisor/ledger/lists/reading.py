"""Lists of commitments held: the user's own table, or a provider's export."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from advisor.ledger.lists.providers import from_azure_portal, from_json, in_resources
from advisor.options import Options
from advisor.plural import counted
from advisor.tables import Table, open_table
from advisor.tables.opening import Source
from advisor.usage.commitments import Commitment, kind_in, timestamp
from advisor.usage.naming import machine_in
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.machines import PARTS

_COLUMNS = {
    "date": ("start", "start_date"), "plan": (), "provider": (), "region": (), "sku": ("instance_type",),
    "os": (), "quantity": ("count",), "end": ("end_date", "expires"), "kind": (), "term_months": (),
    "family": ("series",), "zone": (), "total_commitment": (), "service": (), "engine": (), "deployment": (),
    "vcpus": ("vcpu",), "memory_gb": ("memory",),
}  # fmt: skip
_NUMBERS = ("quantity", "term_months", "total_commitment", "vcpus", "memory_gb")


def _checked_rows(table: Table) -> pd.DataFrame:
    required = ("date", "plan") if table.find("vcpus", "vcpu") else ("date", "plan", "quantity")
    rows = table.read(table.require(_COLUMNS, [name for name in _COLUMNS if name not in required]), _NUMBERS)
    rows = rows.assign(**{name: float("nan") for name in _NUMBERS if name not in rows})
    rows["quantity"] = rows["quantity"].mask(rows["vcpus"].notna() & rows["quantity"].isna(), 1)
    for name in ("quantity", "vcpus", "memory_gb"):
        table.check_amounts(rows[name] if name == "quantity" else rows[name].fillna(0), name)
    table.refuse(rows["date"] == "", "the date is empty", "Give the day that the commitment started.")
    table.refuse(rows["plan"] == "", "the plan is empty", "Name a plan as `advisor prices show` lists it.")
    rows = rows.assign(**{name: table.dates(rows[name]).seconds for name in ("date", "end") if name in rows})
    if "end" in rows:
        table.refuse(rows["end"] <= rows["date"], "it ends before it starts", "Correct the dates.")
    table.refuse(
        (rows["term_months"] < 1) | (rows["term_months"] > 120),
        "the term is not 1 to 120 months",
        "Correct it.",
    )
    return rows


def _from_rows(table: Table) -> Iterator[Commitment]:
    rows = _checked_rows(table)
    for index, row in rows[rows["quantity"] > 0].to_dict("index").items():
        end, origin = row.get("end", float("nan")), table.where(index) if len(rows) < 500 else table.name
        if pd.isna(end):
            end = row["date"] + row["term_months"] * HOURS_PER_MONTH * 3600
        rate = row["total_commitment"] / row["quantity"] / (end - row["date"]) * 3600
        machine = machine_in({name: row.get(name, "").strip("*") for name in PARTS}, origin.__str__)
        plan, family = row["plan"].lower(), row.get("family", "").lower()
        commitment = Commitment(
            plan, kind_in(row.get("kind", "")), machine, row["quantity"], timestamp(row["date"]),
            timestamp(end), origin,
            family, bool(row.get("zone")), rate if rate > 0 else None,
            fleet="database" * plan.startswith("database"),
        )  # fmt: skip
        if pd.isna(row["vcpus"]):
            yield commitment
        else:
            yield from in_resources(
                commitment, (family or machine.sku).lower().partition("-")[0], row["vcpus"], row["memory_gb"]
            )


def _listed(table: Table) -> list[Commitment]:
    if table.document is not None:
        return from_json(table)
    return (
        from_azure_portal(table)
        if table.find("Reservation Id") and table.find("Product name")
        else list(_from_rows(table))
    )


def read_commitments(sources: Sequence[Source], options: Options) -> tuple[list[Commitment], list[str]]:
    """The commitments in these files, and warnings. One that another file has listed already counts once."""
    found, warnings, seen = list[Commitment](), list[str](), set[Commitment]()
    for source in sources:
        with open_table(source, options) as table:
            listed = _listed(table)
            warnings += table.warnings
        keys = [replace(commitment, origin="", rate=None, kind="", end=None) for commitment in listed]
        if again := sum(key in seen for key in keys):
            warnings.append(
                f"{table.name} lists {counted(again, 'commitment')} that another file lists too. What is "
                "given twice is counted once. If they are separate purchases, put them in one file."
            )
        elif twice := len(keys) - len(set(keys)):
            warnings.append(
                f"{table.name} has {counted(twice, 'row')} twice. They are added up: remove them if "
                "they are duplicates."
            )
        found += [commitment for commitment, key in zip(listed, keys, strict=True) if key not in seen]
        seen.update(keys)
    return found, warnings
