"""The cover of each pool in the last week, by the biller and by the bill.

Where the biller covers less, a commitment gets the cover that its own rows show. A pool in which the two
still differ is held back: nothing is bought for it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.arrays import NOISE, Floats, Ints
from advisor.held.inferred import billed_first
from advisor.ledger.ledger import Ledger
from advisor.market.costs import billed
from advisor.market.covers import STAGES, Cover
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.pools import Pool
from advisor.periods import DAY, WEEK
from advisor.prices.charged import TOLERANCE
from advisor.usage.accounts import Group
from advisor.usage.charges.rows import USAGE
from advisor_pricing import Machine

#: Where the bill has nothing on demand, the biller may leave no more than the rounding of its rates does.
ROUNDING = 0.001


class _LastWeek:
    """On-demand money of last week, by row of the demand."""

    def __init__(self, market: Market) -> None:
        self.market = market
        demand = market.demand
        self.first = max(demand.hours - WEEK, 0)
        self.running = self._money(demand.running[:, self.first :])
        shown = {kind: self._money(hours[:, self.first :]) for kind, hours in demand.covered.items()}
        self.unreserved = self.running - shown.get("reserved", 0)
        self.on_demand = self.unreserved - shown.get("savings_plan", 0)

    def _money(self, hours: Floats) -> Floats:
        return np.asarray(hours.sum(axis=1) * self.market.rates)

    def _left(self, holdings: Sequence[Holding]) -> Floats:
        return self._money(billed(self.market, holdings, self.first).left)

    def _differs(self, gaps: Floats, rows: Ints, fleet: Pool) -> bool:
        size = self.running[rows].sum()
        is_all_covered = self.on_demand[fleet.rows].sum() < ROUNDING * size
        return bool(gaps[rows].sum() > (ROUNDING if is_all_covered else TOLERANCE) * size + NOISE)

    def missed(self, held: Sequence[Holding], sign: int) -> Iterator[Pool]:
        """The machine pools in which the biller leaves more on demand than the bill did or, for a `sign` of
        -1, less. A commitment may serve several pools in another order, so then their total must agree."""
        holdings = [item for item in held if item.end > self.first]
        reservations = [holding for holding in holdings if holding.offer.is_reservation]
        of_reservations = sign * (self._left(reservations) - self.unreserved)
        of_all = sign * (self._left(holdings) - self.on_demand)
        plans = {holding.offer.cover for holding in holdings if not holding.offer.is_reservation}
        planned = {row for cover in plans for row in cover.weight_of}
        reserved_with = defaultdict[int, set[int]](set)
        for cover in {holding.offer.cover for holding in reservations}:
            for row in cover.weight_of:
                reserved_with[row].update(cover.weight_of)
        for pool in (pool for pool in self.market.pools if pool.breadth == "machine"):
            own = set(pool.cover.weight_of)
            rows = np.array(sorted(own.union(*(reserved_with[row] for row in own))))
            fleet = pool.fleet
            is_fleet_off = planned.isdisjoint(own) or self._differs(of_all, fleet.rows, fleet)
            if self._differs(of_reservations, rows, fleet) or (
                is_fleet_off and self._differs(of_all, rows, fleet)
            ):
                yield pool


def _rows_in_group(rows: pd.DataFrame, group: Group, market: Market, ledger: Ledger) -> pd.DataFrame:
    """One commitment's usage in a group, with its `row` in the demand."""
    row_of = market.rows_in(group)
    usage = rows[(rows["role"] == USAGE) & ~rows["is_excluded"] & (rows["hours"] > 0)]
    whose = zip(usage["account"], usage["payer"], strict=True)
    usage = usage.loc[[market.organisation.group_of(account, payer) == group for account, payer in whose]]
    usage = usage.assign(row=[row_of.get(ledger.machines[number], -1) for number in usage["machine"]])
    return usage[usage["row"] >= 0]


def _with_its_own_cover(item: Holding, rows: pd.DataFrame, market: Market, ledger: Ledger) -> Holding:
    """An hour of each machine type takes what it cost, and the capacity is what the commitment cost on its
    busiest day. In a bill with no such money, on-demand prices stand in."""
    usage = _rows_in_group(rows, item.commitment.scope.group, market, ledger)
    money = usage["cost"]
    if not (money > 0).all():
        money = usage["hours"] * market.rates[usage["row"].to_numpy(int)]
    weights = money.groupby(usage["row"]).sum() / usage["hours"].groupby(usage["row"]).sum()
    weights = weights[weights > 0].sort_values(kind="stable")
    if weights.empty:
        return item
    spare = rows["unused"].groupby(rows["day"]).sum() * (not item.commitment.scope.limit and item.usable == 1)
    hourly = money.groupby(usage["day"]).sum().add(spare, fill_value=0).max() / DAY
    if not item.capacity:
        item = replace(item, offer=item.whole or item.offer, usable=1.0)
    offer = item.offer
    cover = Cover(
        order=(STAGES["tied" if offer.is_reservation else "fleet"], 0, ""),
        rows=weights.index.to_numpy(np.int64),
        weights=weights.to_numpy() * item.capacity / hourly,
    )
    cover = billed_first(cover, market, offer.plan.kind)
    pool = market.pool_of.get(int(cover.rows[0]))
    offer = replace(
        offer, cover=cover, pool=offer.pool or (pool if offer.is_reservation or not pool else pool.fleet)
    )
    return replace(item, offer=offer, whole=None)


def _corrected(
    held: Sequence[Holding], missed: Sequence[Pool], market: Market, ledger: Ledger
) -> list[Holding]:
    """Google's like commitments share their rows, so none of those has a cover of its own to show."""
    recent = ledger.rows[ledger.rows["day"] >= market.day_of(market.demand.hours - WEEK)]
    recent = recent[(recent["commitment"] != "") & ~recent["is_pooled"]]
    places = defaultdict[Group, set[Machine]](set)
    for pool in missed:
        places[pool.group] |= {market.demand.machines[row] for row in pool.rows}
    named = dict(iter(recent.groupby("commitment")))
    found = []
    for item in held:
        rows = named.get(item.origin.billed_as)
        served = (
            set() if rows is None else {ledger.machines[n] for n in rows["machine"][rows["role"] == USAGE]}
        )
        is_missed = not served.isdisjoint(places[item.commitment.scope.group])
        found.append(_with_its_own_cover(item, rows, market, ledger) if is_missed else item)
    return found


def squared_with_the_bill(
    held: Sequence[Holding], market: Market, ledger: Ledger
) -> tuple[list[Holding], Mapping[Pool, str]]:
    """The commitments, and the pools that must be held back, each with its reason."""
    held = list(held)
    if not market.demand.hours or not (market.demand.covered or held):
        return held, {}
    week = _LastWeek(market)
    uncovered = list(week.missed(held, sign=1))
    if uncovered:
        held = _corrected(held, uncovered, market, ledger)
        uncovered = list(week.missed(held, sign=1))
    in_bill = [item for item in held if item.origin.billed_as]
    reasons = dict.fromkeys(
        week.missed(in_bill, sign=-1), "the bill has hours on demand that what is held should cover"
    )
    return held, reasons | dict.fromkeys(uncovered, "the bill has cover that no known commitment explains")
