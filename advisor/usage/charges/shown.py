"""The commitments that a bill shows: the bill's view of each, from the rows that name it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.usage.charges.layers import layers_of
from advisor.usage.charges.rows import PAYMENT, USAGE, Charges, rounded_rate
from advisor.usage.charges.traces import LATE, Reach, Trace, last_text, only_text
from advisor.usage.commitments import THE_BILL, Commitment
from advisor_pricing import Machine
from advisor_pricing.plans import fleet_of
from advisor_pricing.services import service_of
from advisor_pricing.skus import family_of


def _as_savings_plan(commitment: Commitment, trace: Trace) -> Commitment:
    machine = trace.machine
    served = trace.served
    is_for_family = commitment.plan.startswith("ec2-sp")
    fleet = fleet_of(commitment.plan)
    if fleet is None:
        fleet = service_of(served).fleet if served else commitment.fleet
    named = served or machine
    is_regional = is_for_family or service_of(named).is_regional
    return replace(
        commitment,
        machine=Machine(provider=machine.provider, region=named.region if is_regional else "", sku="", os=""),
        family=family_of(machine.provider, named.sku) if is_for_family else "",
        fleet=fleet,
        plan_rates=trace.plan_rates(),
    )


def _commitments(trace: Trace) -> Iterator[Commitment]:
    rows = trace.rows
    is_pooled = trace.is_pooled
    plan = last_text(trace.own["commitment_plan"]) or last_text(rows["commitment_plan"])
    start, end = trace.term()
    if not (trace.has_money or plan or trace.stated_term[1]):
        return  # nothing is known but covered hours, from which the cover is inferred
    quantity = trace.quantity
    rate = trace.rate
    if not quantity > 0 and trace.has_money:  # the bill gives no more than its cost
        rate = trace.busiest(trace.in_force, trace.in_force["cost"] + np.nan_to_num(trace.in_force["unused"]))
        quantity = 1.0 if rate > 0 else 0.0
    if not quantity > 0:
        return
    commitment = Commitment(
        plan=plan or ("reservation" if trace.kind == "reserved" else "savings plan"),
        kind=trace.kind,
        machine=trace.machine,
        quantity=round(quantity, 5),
        start=start,
        end=end,
        origin=THE_BILL,
        zonal=bool(last_text(rows["commitment_zone"])) or "zonal" in plan,
        rate=rounded_rate(rate) if rate > 0 else None,
        identity="" if is_pooled else rows["commitment"][0],
        fleet="" if trace.machine.sku else last_text(rows["unweighed"]),
        owner=trace.owner(),
        zone=last_text(rows["commitment_zone"]),
        currency=last_text(rows["currency"]).upper(),
        prepaid=trace.prepaid,
        is_net=trace.has_money,
        billed_as=rows["commitment"][0],
        payer=only_text(rows["payer"]),
    )
    if trace.kind == "savings_plan":
        commitment = _as_savings_plan(commitment, trace)
    if is_pooled and len(trace.fees):
        yield from layers_of(commitment, pd.DataFrame(trace.fees), trace.reach.first, trace.reach.last - LATE)
    else:
        yield commitment


def _traces(charges: Charges) -> Iterator[Trace]:
    """Commitments that only concern excluded usage have none, and nor has a payment by itself."""
    for _, rows in charges.rows.groupby(charges.part_of_machine("provider"), sort=True):
        usage = rows[rows["role"] == USAGE]
        named = rows[rows["commitment"] != ""]
        dated = usage if len(usage) else rows
        is_unnamed = (usage["commitment_kind"] != "") & (usage["commitment"] == "")
        reach = Reach(dated["start"].min(), dated["end"].max(), names_all_cover=not is_unnamed.any())
        records = np.asarray(named.to_records(index=False))
        for _, positions in sorted(named.groupby("commitment").indices.items()):
            own = records[positions]
            if not own["is_excluded"].all() and (own["role"] != PAYMENT).any():
                yield Trace(own, charges.machines, reach)


def commitments_in(charges: Charges) -> list[Commitment]:
    """Each commitment that the charges name, in the order of their last fees."""
    traces = sorted(_traces(charges), key=lambda trace: trace.fees["start"].max(initial=0))
    return [commitment for trace in traces for commitment in _commitments(trace)]
