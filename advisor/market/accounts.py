"""What a ledger of commitments cost over part of a log."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats
from advisor.market.biller import Bill, Sample, bill
from advisor.market.covers import Cover
from advisor.market.market import Market
from advisor.market.offers import Holding


@dataclass(frozen=True)
class Account:
    """Money in each hour."""

    paid: Floats
    covered: Floats  # on-demand cost that commitments replaced
    committed: Floats  # on-demand cost that the commitments in force could cover
    fees: Floats
    waste: Floats
    owed: float  # for the hours after the log's end

    @property
    def cost(self) -> float:
        return float(self.paid.sum())

    @property
    def utilisation(self) -> float | None:
        return float(1 - self.waste.sum() / self.fees.sum()) if self.fees.any() else None


def billed(market: Market, holdings: Sequence[Holding], first: int) -> Bill:
    return bill(Sample.hourly(market.demand.running[:, first:], first), market.rates, holdings)


def account_of(market: Market, holdings: Sequence[Holding], first: int, known: Bill | None = None) -> Account:
    """From hour `first` to the log's end, with each commitment spread evenly over its hours."""
    done = known or billed(market, holdings, first)
    usage = market.demand.running[:, first:]
    fees: dict[Cover, Floats] = defaultdict(lambda: np.zeros(usage.shape[1]))
    for holding in holdings:
        span = slice(max(holding.start - first, 0), max(holding.end - first, 0))
        fees[holding.offer.cover][span] += holding.quantity * holding.offer.cost
    total, committed, waste = np.zeros((3, usage.shape[1]))
    for cover, fee in fees.items():
        total += fee
        waste += fee * (1 - done.utilisation(cover)).clip(min=0)
        used = done.used[cover].sum()
        worth = (
            done.served[cover].sum() / used
            if used
            else 1 / cover.price_share(market.rates, np.ones(len(usage)))
        )
        committed += done.capacity[cover] * worth
    owed = sum(
        h.quantity * h.offer.cost * max(h.end - max(market.demand.hours, h.start), 0) for h in holdings
    )
    return Account(
        paid=market.rates @ done.left + market.licences @ usage + total,
        covered=done.covered,
        committed=committed,
        fees=total,
        waste=waste,
        owed=owed,
    )


def hours_used(done: Bill, holdings: Sequence[Holding], first: int) -> list[Floats]:
    """The share of each holding that is used in each hour of the bill. Of like ones, the oldest is
    used first."""
    left = {cover: used.copy() for cover, used in done.used.items()}
    shares = {}
    for index, holding in sorted(enumerate(holdings), key=lambda pair: pair[1].start):
        used = left[holding.offer.cover]
        mine = np.minimum(used, holding.capacity_in(first + np.arange(len(used))))
        used -= mine
        shares[index] = mine / (holding.capacity or 1)
    return [shares[index] for index in range(len(holdings))]
