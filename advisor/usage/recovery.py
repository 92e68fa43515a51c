"""What a bill's records say beside hours: list prices, savings plan rates and commitments held."""

import re

import pandas as pd

from advisor.usage.commitments import Commitment, kind_in, parse_time
from advisor.usage.naming import machine_in
from advisor.usage.records import DETAIL_NUMBERS, DETAIL_TEXTS, HOUR, text_of
from advisor_pricing import Machine
from advisor_pricing.plans import aws_plan_name
from advisor_pricing.services import service_of
from advisor_pricing.skus import family_of


def latest(records: pd.DataFrame, column: str) -> pd.DataFrame:
    """Each machine type's most recent record with a positive value in the column."""
    if column not in records:
        return records.iloc[:0]
    known = records.filter(["machine", "start", "currency", column])[records[column] > 0]
    known = known[known["start"] == known.groupby("machine")["start"].transform("max")]
    return known.sort_values(column, kind="stable").drop_duplicates("machine", keep="last")


def _plan_name(text: str) -> str:
    """Our name for a plan that a bill describes as, say, "ComputeSavingsPlans 1yr No Upfront"."""
    found = re.fullmatch(r"(compute|ec2instance|database)savingsplans\W*(\d)yr\W*(\w+ ?upfront)", text, re.I)
    if not found:
        return text.lower() or "savings plan"
    return aws_plan_name(f"{found[1].lower().removesuffix('instance')}-sp", int(found[2]), found[3])


def _busiest(rows: pd.DataFrame, amounts: pd.Series) -> float:
    """The highest amount per hour in any one period."""
    hourly = amounts * HOUR / (rows["end"] - rows["start"])
    return float(hourly.groupby([rows["start"], rows["end"]]).sum().max())


def _term(rows: pd.DataFrame, origin: str) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """As the latest row that gives one has it. A period under four weeks is a payment's date, not a term."""
    for row in rows[rows["commitment_end"] != ""].tail(1).to_dict("records"):
        start, end = (parse_time(row[name], origin) for name in ("commitment_start", "commitment_end"))
        is_described = row["commitment_plan"] or row["commitment_quantity"] > 0
        if is_described or (start and end and (end - start).days >= 28):
            return start, end
    return None, None


def _commitment(identity: str, rows: pd.DataFrame, origin: str) -> tuple[float, Commitment] | None:
    fees, priced = rows[rows["commitment_quantity"] > 0], rows[rows["plan_rate"] > 0]
    reserved = rows[(rows["coverage"] == "reserved") & (rows["hours"] > 0)]
    start, end = _term(rows, origin)
    if len(fees):
        row = fees.iloc[-1]
        plan, quantity = _plan_name(row["commitment_plan"]), row["commitment_quantity"]
    elif len(priced) and (end or priced["commitment_plan"].iloc[-1]):
        row = priced.iloc[-1]
        plan = _plan_name(row["commitment_plan"])
        quantity = _busiest(priced, priced["hours"] * priced["plan_rate"])
    elif len(reserved) and end:
        row = reserved.iloc[-1]
        alike = reserved[reserved["sku"] == row["sku"]]
        plan, quantity = "reservation", _busiest(alike, alike["hours"])
    else:  # nothing is known but covered hours, from which the planner infers the cover
        return None
    kind, family, rate = kind_in(plan) or "savings_plan", "", row["commitment_rate"]
    machine = machine_in(row.to_dict(), lambda: origin)
    fleet = ""
    if kind == "savings_plan":
        covers = priced.iloc[-1] if len(priced) else row
        family = family_of(machine.provider, covers["sku"]) if plan.startswith("ec2-sp") else ""
        fleet = "database" if "database" in plan else service_of(machine).fleet
        machine, rate = Machine(machine.provider, covers["region"] if family else "", "", ""), 1.0
    commitment = Commitment(
        plan,
        kind,
        machine,
        round(float(quantity), 5),
        start,
        end,
        "the bill",
        family,
        "zonal" in plan,
        rate if rate > 0 else None,
        identity,
        fleet,
    )
    return float(row["start"]) if len(fees) else commitment.quantity, commitment


def commitments_in(records: pd.DataFrame, origin: str) -> list[tuple[float, Commitment]]:
    """Commitments that the records name, each with how firmly its quantity is known.

    A fee row states the quantity. Without one, a commitment is as large as its busiest hour.
    """
    named = records[text_of(records, "commitment") != ""]
    named = named.assign(**{n: text_of(named, n) for n in (*Machine._fields, "coverage", *DETAIL_TEXTS)})
    named = named.assign(**{n: float("nan") for n in DETAIL_NUMBERS if n not in named})
    groups = named.sort_values("start").groupby("commitment", observed=True) if len(named) else ()
    return [found for identity, rows in groups if (found := _commitment(str(identity), rows, origin))]
