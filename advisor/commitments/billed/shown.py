"""The commitments that a bill shows: the bill's view of each, from the rows that name it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.commitments.billed.layers import layers_of
from advisor.commitments.billed.rows import LATE, BillSpan, CommitmentRows, last_text, only_text
from advisor.commitments.entries import THE_BILL, Commitment, timestamp
from advisor.usage.charges.rows import PAYMENT, USAGE, Charges, rounded_rate
from advisor_pricing import Machine
from advisor_pricing.plans import QUANTITY_PLACES, fleet_of
from advisor_pricing.services import service_of
from advisor_pricing.skus import family_of


def _as_savings_plan(commitment: Commitment, shown: CommitmentRows) -> Commitment:
    machine = shown.machine
    served = shown.served
    is_for_family = commitment.plan.startswith("ec2-sp")
    fleet = fleet_of(commitment.plan)
    if fleet is None:
        fleet = service_of(served).fleet if served else commitment.fleet
    named = served or machine
    is_regional = is_for_family or service_of(named).is_regional
    return replace(
        commitment,
        machine=Machine(provider=machine.provider, region=named.region if is_regional else ""),
        family=family_of(machine.provider, named.sku) if is_for_family else "",
        fleet=fleet,
        plan_rates=shown.plan_rates(),
    )


def _commitments(shown: CommitmentRows) -> Iterator[Commitment]:
    rows = shown.rows
    is_pooled = shown.is_pooled
    plan = last_text(shown.own["commitment_plan"]) or last_text(rows["commitment_plan"])
    start, end = shown.term()
    if not (shown.has_money or plan or shown.stated_term[1]):
        return  # nothing is known but covered hours, from which the cover is inferred
    quantity = shown.quantity
    rate = shown.rate
    if not quantity > 0 and shown.has_money:  # the bill gives no more than its cost
        rate = shown.busiest(shown.in_force, shown.in_force["cost"] + np.nan_to_num(shown.in_force["unused"]))
        quantity = 1.0 if rate > 0 else 0.0
    if not quantity > 0:
        return
    commitment = Commitment(
        plan=plan or ("reservation" if shown.kind == "reserved" else "savings plan"),
        kind=shown.kind,
        machine=shown.machine,
        quantity=round(quantity, QUANTITY_PLACES),
        start=start,
        end=end,
        origin=THE_BILL,
        zonal=bool(last_text(rows["commitment_zone"])) or "zonal" in plan,
        rate=rounded_rate(rate) if rate > 0 else None,
        identity="" if is_pooled else rows["commitment"][0],
        fleet="" if shown.machine.sku else last_text(rows["unweighed"]),
        owner=shown.owner(),
        zone=last_text(rows["commitment_zone"]),
        currency=last_text(rows["currency"]).upper(),
        prepaid=shown.prepaid,
        is_net=shown.has_money,
        billed_as=rows["commitment"][0],
        lacks_fee=bool(rows["lacks_fee"].any()),
        first_row=timestamp(shown.seen[0]),
        payer=only_text(rows["payer"]),
    )
    if shown.kind == "savings_plan":
        commitment = _as_savings_plan(commitment, shown)
    if is_pooled and len(shown.fees):
        yield from layers_of(commitment, pd.DataFrame(shown.fees), shown.span.first, shown.span.last - LATE)
    else:
        yield commitment


def _by_commitment(charges: Charges) -> Iterator[CommitmentRows]:
    """Commitments that only concern excluded usage have none, and nor has a payment by itself."""
    for _, rows in charges.rows.groupby(charges.part_of_machine("provider"), sort=True):
        usage = rows[rows["role"] == USAGE]
        named = rows[rows["commitment"] != ""]
        dated = usage if len(usage) else rows
        is_unnamed = (usage["commitment_kind"] != "") & (usage["commitment"] == "")
        span = BillSpan(dated["start"].min(), dated["end"].max(), names_all_cover=not is_unnamed.any())
        # Each payer's export begins and ends by itself.
        of_payers = usage.groupby("payer").agg({"start": "min", "end": "max"})
        spans = {
            payer: replace(span, first=first, last=last) for payer, first, last in of_payers.itertuples()
        }
        records = np.asarray(named.to_records(index=False))
        for _, positions in sorted(named.groupby("commitment").indices.items()):
            own = records[positions]
            if not own["is_excluded"].all() and (own["role"] != PAYMENT).any():
                yield CommitmentRows(own, charges.machines, spans.get(only_text(own["payer"]) or None, span))


def commitments_in(charges: Charges) -> list[Commitment]:
    """Each commitment that the charges name, in the order of their last fees."""
    found = sorted(_by_commitment(charges), key=lambda shown: shown.fees["start"].max(initial=0))
    return [commitment for shown in found for commitment in _commitments(shown)]
