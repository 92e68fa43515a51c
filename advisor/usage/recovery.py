"""What a bill's records say beside hours: list prices, savings plan rates and commitments held."""

import re

import pandas as pd

from advisor.usage.commitments import Commitment, kind_in, parse_time
from advisor.usage.records import DETAIL_NUMBERS, DETAIL_TEXTS, HOUR, text_of
from advisor_pricing import Machine
from advisor_pricing.plans import aws_plan_name
from advisor_pricing.skus import canonical, family_of


def latest(records: pd.DataFrame, column: str) -> pd.DataFrame:
    """Each machine type's most recent record with a positive value in the column."""
    if column not in records:
        return records.iloc[:0]
    known = records[records[column] > 0]
    return known.sort_values(["start", column], kind="stable").drop_duplicates("machine", keep="last")


def _plan_name(text: str) -> str:
    """Our name for a plan that a bill describes as, say, "ComputeSavingsPlans 1yr No Upfront"."""
    found = re.fullmatch(r"(compute|ec2instance)savingsplans\W*(\d)yr\W*(\w+ ?upfront)", text, re.I)
    if not found:
        return text.lower() or "savings plan"
    return aws_plan_name("compute-sp" if found[1].lower() == "compute" else "ec2-sp", int(found[2]), found[3])


def commitments_in(records: pd.DataFrame, origin: str) -> list[tuple[float, Commitment]]:
    """Commitments that the records name, each with how firmly its quantity is known.

    A fee row states the quantity. Without one, a savings plan is as large as its busiest hour.
    """
    found = []
    named = records[text_of(records, "commitment") != ""]
    named = named.assign(**{n: text_of(named, n) for n in (*Machine._fields, *DETAIL_TEXTS)})
    named = named.assign(**{n: float("nan") for n in DETAIL_NUMBERS if n not in named})
    for identity, rows in named.groupby("commitment", observed=True) if len(named) else ():
        rows = rows.sort_values("start")
        fees, used = rows[rows["commitment_quantity"] > 0], rows[rows["plan_rate"] > 0]
        if fees.empty and used.empty:
            continue
        row = (used if fees.empty else fees).iloc[-1]
        plan = _plan_name(row["commitment_plan"])
        kind = kind_in(plan) or "savings_plan"
        machine = canonical(Machine(*(row[name] for name in Machine._fields)))
        quantity, family, rate = row["commitment_quantity"], "", row["commitment_rate"]
        if kind == "savings_plan":
            if fees.empty:
                spend = used["hours"] * used["plan_rate"] * HOUR / (used["end"] - used["start"])
                quantity = spend.groupby([used["start"], used["end"]]).sum().max()
            covers = row if used.empty else used.iloc[-1]
            by_family = plan.startswith("ec2-sp")
            family = family_of(machine.provider, covers["sku"]) if by_family else ""
            machine = Machine(machine.provider, covers["region"] if by_family else "", "", "")
            rate = 1.0
        start, end = (parse_time(row[name], origin) for name in ("commitment_start", "commitment_end"))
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
            str(identity),
        )
        found.append((commitment.quantity if fees.empty else float(row["start"]), commitment))
    return found
