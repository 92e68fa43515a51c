"""Earlier advice beside the bill: what was bought of it, and what that has saved."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from advisor.advice.earlier import Advised, EarlierAdvice
from advisor.commitments import Commitment, Entry
from advisor.commitments.matching import EARLY, LATE, SAME, units_of
from advisor.errors import AdvisorError
from advisor.held.past import Past
from advisor.market.holdings import Holding
from advisor.notices import Notice
from advisor.periods import YEAR
from advisor.prices.resources import resources_of
from advisor.study import Study
from advisor.usage.demand import ONE_HOUR
from advisor_pricing.gcp_shapes import is_memory, is_resource, shape_of
from advisor_pricing.plans import QUANTITY_PLACES


@dataclass(frozen=True, kw_only=True)
class FollowUp:
    """One purchase that was advised. Savings are over the part of the bill since then."""

    plan: str
    kind: str
    covers: str
    account: str | None
    date: pd.Timestamp
    advised: float
    bought: float  # in the advised size
    bought_on: pd.Timestamp | None
    commitments: tuple[str, ...]  # the ids of what was bought
    expected_saving: float  # had all of it been bought on its date
    expected_as_bought: float  # for the quantity that was bought, from the day that it was
    saving: float


def _expected(advised: Advised, bought: pd.Timestamp, first: pd.Timestamp, last: pd.Timestamp) -> float:
    """From `first` to `last`. The first year's saving accrues evenly, and so does the rest."""
    hours = [0.0, advised.term_hours]
    totals = [0.0, advised.saving]
    if advised.term_hours > YEAR:
        hours.insert(1, YEAR)
        totals.insert(1, advised.first_year_saving)
    before, after = np.interp([(first - bought) / ONE_HOUR, (last - bought) / ONE_HOUR], hours, totals)
    return float(after - before)


def _size(wanted: Entry, held: Commitment) -> float:
    """The advised quantity over the one held, or NaN if they are for different things. Google's machines are
    held as vCPUs and as memory."""
    if is_resource(held.machine.sku) and not is_resource(wanted.machine.sku) and shape_of(wanted.machine.sku):
        amounts = {machine.sku: amount for machine, amount in resources_of(wanted.machine)}
        quantity = wanted.quantity * amounts.get(held.machine.sku, math.nan)
        wanted = replace(wanted, machine=wanted.machine._replace(sku=held.machine.sku), quantity=quantity)
    return units_of(wanted, held.as_entry()) / held.quantity


def _likeness(advised: Advised, item: Holding, study: Study) -> tuple[bool, bool, bool, float] | None:
    """The lower, the likelier that it was bought on this advice. None if it cannot have been."""
    wanted = advised.commitment
    held = item.commitment
    if math.isnan(_size(wanted, held)):
        return None
    group = study.market.organisation.group_of(wanted.origin.owner)
    if wanted.origin.owner and group.payer not in ("", held.scope.group.payer):
        return None
    if held.life.start is None:  # older than the bill, which may begin after the advice
        wait = LATE if study.market.demand.start > advised.date + EARLY else None
    else:
        # What the advice's own log showed, it had allowed for.
        wait = held.life.start - advised.date if held.life.start >= advised.date.floor("D") else None
    if wait is None or wait > LATE:
        return None
    is_elsewhere = bool(wanted.origin.owner) and wanted.origin.owner not in (
        held.origin.owner,
        *held.scope.accounts,
    )
    return (
        is_elsewhere,
        wanted.machine.sku != held.machine.sku,
        wanted.product.name != held.plan.name,
        wait / ONE_HOUR,
    )


def _claims(advised: Sequence[Advised], study: Study, past: Past) -> list[dict[int, float]]:
    """For each purchase, its share of each commitment held. The likeliest pairs are settled first, and what
    was bought beyond all advice goes to the likeliest."""
    pairs = sorted(
        (score, number, index)
        for number, purchase in enumerate(advised)
        for index, item in enumerate(study.held)
        if index not in past.denied and (score := _likeness(purchase, item, study))
    )
    claims: list[dict[int, float]] = [defaultdict(float) for _ in advised]
    unclaimed = {index: 1.0 for _, _, index in pairs}
    unfilled: dict[tuple[int, bool], float] = defaultdict(lambda: 1.0)
    for _, number, index in pairs:
        held = study.held[index].commitment
        size = _size(advised[number].commitment, held)
        need = (number, is_memory(held.machine.sku))
        share = min(unclaimed[index], unfilled[need] * size)
        if unfilled[need] > SAME and share:
            claims[number][index] += share
            unclaimed[index] -= share
            unfilled[need] -= share / size
    for _, number, index in pairs:
        if share := unclaimed.pop(index, 0.0):
            claims[number][index] += share
    return claims


def _covers(advised: Advised) -> str:
    wanted = advised.commitment
    if wanted.product.kind == "reserved":
        return wanted.machine.label()
    usage = (
        f"{wanted.machine.sku} family"
        if wanted.machine.sku
        else f"{wanted.machine.provider} {wanted.machine.fleet or 'compute'}"
    )
    return f"{usage} {wanted.machine.region}".strip()


def follow_up(earlier: EarlierAdvice, study: Study, past: Past, end: pd.Timestamp) -> Iterator[FollowUp]:
    """Later steps of the advice only claim what was bought for them."""
    if earlier.currency != study.ledger.currency:
        raise AdvisorError(
            f"the advice is in {earlier.currency}, and the bill is in {study.ledger.currency}",
            "Give advice that was made on this company's bill.",
            earlier.name,
        )
    demand = study.market.demand
    savings = (past.rows["covered"] - past.rows["committed"]).groupby(past.rows["held"]).sum()
    claims = _claims([*earlier.purchases, *earlier.later], study, past)
    for advised, shares in zip(earlier.purchases, claims, strict=False):
        wanted = advised.commitment
        held = {index: study.held[index].commitment for index in shares}
        counted = [n for n in shares if is_memory(held[n].machine.sku) == is_memory(wanted.machine.sku)]
        parts = {index: shares[index] / _size(wanted, held[index]) for index in counted}
        starts = {index: held[index].life.start or advised.date for index in shares}
        yield FollowUp(
            plan=wanted.product.name,
            kind=wanted.product.kind,
            covers=_covers(advised),
            account=wanted.origin.owner or None,
            date=advised.date,
            advised=wanted.quantity,
            bought=round(sum(parts.values()) * wanted.quantity, QUANTITY_PLACES),
            bought_on=min(filter(None, (each.life.start for each in held.values())), default=None),
            commitments=tuple(each.origin.identity for each in held.values() if each.origin.identity),
            expected_saving=_expected(advised, advised.date, demand.start, end),
            expected_as_bought=sum(
                (part * _expected(advised, starts[n], demand.start, end) for n, part in parts.items()), 0.0
            ),
            saving=sum((share * float(savings.get(index, 0.0)) for index, share in shares.items()), 0.0),
        )


def follow_up_notices(earlier: EarlierAdvice, study: Study, end: pd.Timestamp) -> Iterator[Notice]:
    """Why the expected and the real saving may not compare."""
    if not earlier.purchases:
        yield Notice(
            "follow-up", f"{earlier.name} advised buying nothing then, so there is nothing to follow."
        )
        return
    date = earlier.purchases[0].date
    start = study.market.demand.start
    if date >= end:
        message = (
            f"The bill ends before the advice of {date:%Y-%m-%d}, so nothing is saved yet. Give a later one."
        )
        yield Notice("follow-up", message)
    elif start > date + EARLY:
        message = (
            f"The bill begins after the advice of {date:%Y-%m-%d}, so savings count from {start:%Y-%m-%d}."
        )
        yield Notice("follow-up", message)
    if earlier.is_net_of_capital:
        yield Notice(
            "follow-up", "The expected savings are net of a cost of capital, and the bill's are not."
        )
