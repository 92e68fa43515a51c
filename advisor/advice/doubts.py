"""How far each purchase's saving rests on estimated prices, and by how much those may be off."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from advisor.arrays import NOISE, Floats
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.repeated_week import left_in_week
from advisor.memo import remembered_lately
from advisor.planning.plan import BuyingPlan
from advisor_pricing.plans import TIE_MARGIN

#: Quoted rates are rounded by about this share of the on-demand price. A savings plan whose estimated rates
#: move its price by less is as good as quoted, and is not labelled.
ROUNDING = 0.001
#: The error of an estimate, in margins: normal, with a mean size of 1. Estimates are made alike, so all of a
#: plan's are taken to err together.
ERROR = NormalDist(sigma=math.sqrt(math.pi / 2))
#: A hundred equally likely errors.
ERRORS = np.array([ERROR.inv_cdf(share) for share in np.arange(0.005, 1, 0.01)])


@dataclass(frozen=True)
class Doubt:
    """Of one purchase. The default is that of a quoted price."""

    share: float = 0.0  # of the usage that it covers, that whose price is an estimate
    margin: float = 0.0  # the mean error over all of that usage, as a share of the on-demand price
    reason: str = ""  # why it is labelled an estimate, if it is


@remembered_lately()
def _left_by(snapshot: Snapshot, narrower: tuple[Holding, ...]) -> Floats:
    """The last week's usage that these holdings leave. They apply first, so all wider plans share it."""
    return left_in_week(snapshot.week, narrower)


def _covered_by(new: Holding, others: list[Holding], snapshot: Snapshot) -> Floats:
    """By row, the on-demand money of the last week that it adds to the cover of the others. Where it adds
    none, that of all the usage which it could cover."""
    rates = snapshot.market.rates
    stage = new.offer.cover.stage
    narrower = tuple(each for each in others if each.offer.cover.stage < stage)
    rest = [each for each in others if each.offer.cover.stage >= stage]
    week = _left_by(snapshot, narrower)
    before = left_in_week(week, rest)
    after = left_in_week(week, [*rest, new])
    in_reach = np.isin(np.arange(len(rates)), new.offer.cover.rows) * rates
    added = (before - after).sum(axis=1).clip(min=0) * in_reach
    return np.asarray(added if added.sum() > NOISE else (snapshot.mix + NOISE) * in_reach)


def _of_savings_plan(new: Holding, others: list[Holding], snapshot: Snapshot) -> Doubt:
    money = _covered_by(new, others, snapshot)
    shares = {row: float(money[row] / money.sum()) for row in new.offer.estimates if money[row] > NOISE}
    if not shares:
        return Doubt()
    estimates = new.offer.estimates
    margin = sum(share * estimates[row].must_win_by for row, share in shares.items())
    largest = estimates[max(shares, key=shares.__getitem__)]
    reason = largest.estimate if margin >= ROUNDING else ""
    return Doubt(share=sum(shares.values()), margin=margin, reason=reason)


def doubts_of(plan: BuyingPlan, snapshot: Snapshot) -> Iterator[Doubt]:
    """For each of the plan's purchases. A savings plan has a rate for each machine type, so it is judged by
    those that it would cover."""
    for new in plan.purchases:
        price = new.offer.plan
        if new.offer.estimates and price.estimate:
            every = (*plan.held, *plan.purchases)
            others = [each for each in every if each is not new and each.start <= new.start < each.end]
            yield _of_savings_plan(new, others, snapshot)
        elif price.estimate:
            is_total_quoted = price.must_win_by <= TIE_MARGIN  # only its upfront part is inferred
            yield Doubt(
                share=0.0 if is_total_quoted else 1.0, margin=price.must_win_by, reason=price.estimate
            )
        else:
            yield Doubt()


def hourly_error(new: Holding, doubt: Doubt, snapshot: Snapshot) -> float:
    """The mean error of its saving in an hour of full use.

    A reservation's fee is off by margin x worth. A savings plan's fee is fixed, and the usage that it covers
    is off by the same share as its rates: margin / (rate / on-demand price).
    """
    if not doubt.margin:
        return 0.0
    worth = new.quantity * snapshot.worth(new.offer)
    if new.offer.is_reservation:
        return doubt.margin * worth
    return doubt.margin * worth / new.offer.cover.price_share(snapshot.market.rates, snapshot.mix)
