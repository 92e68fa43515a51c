"""What a ledger of commitments cost over the replayed part of a log."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats
from advisor.planning.billing import Cover
from advisor.planning.market import Market
from advisor.planning.offers import Holding


@dataclass(frozen=True)
class Account:
    hourly_cost: Floats
    committed: Floats  # on-demand money per hour that the commitments in force could cover
    covered: float  # on-demand money that commitments replaced
    fees: float
    waste: float
    owed: float  # for the hours after the log's end

    @property
    def cost(self) -> float:
        return float(self.hourly_cost.sum())


def left_by(market: Market, holdings: Sequence[Holding], first: int) -> tuple[Floats, Account]:
    """The machines left on demand in each hour from `first` on, and the account."""
    left = market.demand.running[:, first:].copy()
    hours = market.demand.hours - first
    listed = float(market.rates @ left.sum(axis=1))
    licences = market.licences @ left
    by_cover: dict[Cover, list[Holding]] = defaultdict(list)
    for holding in holdings:
        by_cover[holding.offer.cover].append(holding)
    fees, committed, waste = np.zeros(hours), np.zeros(hours), 0.0
    for cover in sorted(by_cover, key=lambda cover: cover.order):
        capacity, fee = np.zeros(hours), np.zeros(hours)
        for holding in by_cover[cover]:
            span = slice(max(holding.start - first, 0), max(holding.end - first, 0))
            capacity[span] += holding.capacity[1]
            fee[span] += holding.quantity * holding.offer.cost
        taken = cover.absorb(left, capacity)
        used = cover.weights @ taken
        waste += float(fee @ (1 - np.divide(used, capacity, out=np.ones(hours), where=capacity > 0)))
        fees += fee
        mix = taken.sum(axis=1) if taken.any() else np.ones(len(cover.rows))
        committed += capacity * (market.rates[cover.rows] @ mix) / (cover.weights @ mix or 1)
    on_demand = market.rates @ left
    owed = sum(h.quantity * h.offer.cost * max(h.end - market.demand.hours, 0) for h in holdings)
    return left, Account(
        on_demand + licences + fees,
        committed,
        listed - float(on_demand.sum()),
        float(fees.sum()),
        max(waste, 0),
        owed,
    )


def account_of(market: Market, holdings: Sequence[Holding], first: int) -> Account:
    return left_by(market, holdings, first)[1]
