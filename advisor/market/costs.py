"""What some commitments, and the usage that they leave on demand, cost over part of a log."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.arrays import Floats
from advisor.market.biller import Bill, Sample, bill
from advisor.market.covers import Cover
from advisor.market.holdings import Holding
from advisor.market.market import Market


@dataclass(frozen=True)
class HourlyCosts:
    """Money in each hour."""

    paid: Floats
    covered: Floats  # on-demand cost that commitments replaced
    committed: Floats  # on-demand cost that the commitments in force could cover
    fees: Floats
    waste: Floats
    owed: float  # for the hours after the log's end

    @property
    def cost(self) -> float:
        """Over all the hours."""
        return float(self.paid.sum())

    @property
    def utilisation(self) -> float | None:
        """The share of the fees that served some usage. None if there are no fees."""
        return float(1 - self.waste.sum() / self.fees.sum()) if self.fees.any() else None


def billed(market: Market, holdings: Sequence[Holding], first: int) -> Bill:
    """The log from hour `first` on, under these commitments."""
    return bill(Sample.hourly(market.demand.running[:, first:], first), market.rates, holdings)


def _worth_of_a_unit(cover: Cover, done: Bill, market: Market) -> float:
    """The on-demand money that it covered or, if it never did, would cover of an even mix."""
    used = done.used[cover].sum()
    if used:
        return float(done.served[cover].sum() / used)
    return 1 / cover.price_share(market.rates, np.ones(len(market.rates)))


def hourly_costs(market: Market, holdings: Sequence[Holding], first: int) -> HourlyCosts:
    """From hour `first` to the log's end, with each commitment spread evenly over its hours."""
    done = billed(market, holdings, first)
    usage = market.demand.running[:, first:]
    hours = usage.shape[1]
    fees: dict[Cover, Floats] = defaultdict(lambda: np.zeros(hours))
    owed = 0.0
    for holding in holdings:
        hourly = holding.quantity * holding.offer.cost
        span = slice(max(holding.start - first, 0), max(holding.end - first, 0))
        fees[holding.offer.cover][span] += hourly
        owed += hourly * max(holding.end - max(market.demand.hours, holding.start), 0)

    all_fees = np.zeros(hours)
    committed = np.zeros(hours)
    waste = np.zeros(hours)
    for cover, fee in fees.items():
        all_fees += fee
        waste += fee * (1 - done.utilisation(cover)).clip(min=0)
        committed += done.capacity[cover] * _worth_of_a_unit(cover, done, market)
    return HourlyCosts(
        paid=market.rates @ done.left + market.licences @ usage + all_fees,
        covered=done.covered,
        committed=committed,
        fees=all_fees,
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
