"""A log's demand together with everything that can be bought for it."""

from collections.abc import Sequence

import numpy as np

from advisor.arrays import Floats
from advisor.options import Options
from advisor.planning.offers import Offer, reservation_offers, savings_plan_offers, worth_weighing
from advisor.planning.pools import Pool, SizeGroups, build_pools
from advisor.prices import Quote
from advisor.usage import Demand

WEEK = 168
YEAR = 8760


class Market:
    def __init__(self, demand: Demand, quotes: Sequence[Quote], options: Options, groups: SizeGroups) -> None:
        self.demand, self.quotes, self.options, self.groups = demand, quotes, options, groups
        self.machines = [quote.machine for quote in quotes]
        paid = (1 - options.discount / 100) * (1 - options.on_demand_discount / 100)
        #: For each machine type: the on-demand price that a commitment replaces, and the rest.
        self.rates: Floats = np.array([quote.rate * paid for quote in quotes])
        self.licences: Floats = np.array([quote.licence * paid for quote in quotes])
        first_use = [int(np.argmax(np.append(row > 0, True))) for row in demand.running]
        order = sorted(np.flatnonzero(self.rates > 0).tolist(), key=first_use.__getitem__)
        self.pools = build_pools(self.machines, self.rates, order, groups)
        self.pool_of = {
            row: pool for pool in self.pools if pool.scope == "machine" for row in pool.rows.tolist()
        }
        #: Every offer, limits aside. A reservation pool has one list for each of its sizes.
        self.every_offer = {pool: self._offers(pool) for pool in self.pools}
        self._allowed = {
            pool: [worth_weighing(offers, self.rates, options) for offers in lists]
            for pool, lists in self.every_offer.items()
        }
        terms = (offer.plan.hours for lists in self._allowed.values() for offers in lists for offer in offers)
        self.longest_term = max(terms, default=0)

    def _offers(self, pool: Pool) -> list[list[Offer]]:
        if pool.scope != "machine":
            return [savings_plan_offers(pool, self.quotes, self.rates, self.options)]
        return [
            reservation_offers(pool, i, self.quotes[row], self.options) for i, row in enumerate(pool.rows)
        ]

    def offers(self, pool: Pool, hour: int) -> list[Offer]:
        """What to weigh at this hour. Reservations are for the smallest size that ran in the last week."""
        lists = self._allowed[pool]
        if len(lists) == 1:
            return lists[0]
        ran = self.demand.running[pool.rows, max(hour - WEEK, 0) : hour].sum(axis=1)
        return next((lists[i] for i in np.argsort(pool.sizes, kind="stable") if ran[i] and lists[i]), [])

    def offers_of_smallest(self, pool: Pool) -> list[Offer]:
        """The same for the whole log, as the policies that we are compared with use it."""
        lists = self._allowed[pool]
        order = np.argsort(pool.sizes, kind="stable") if len(lists) > 1 else [0]
        return next((lists[index] for index in order if lists[index]), [])

    def levels(self, pool: Pool, first: int, last: int) -> Floats:
        """The pool's level in each of these hours."""
        running = self.demand.running[:, max(first, 0) : last]
        if len(pool.rows) == 1:
            return np.asarray(running[pool.rows[0]] * pool.sizes[0])
        return np.asarray(np.einsum("r,rh->h", pool.sizes, running[pool.rows]))
