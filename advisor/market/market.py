"""A log's demand together with everything that can be bought for it."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from datetime import date

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.market.offers import Offer, reservation_offers, savings_plan_offers
from advisor.market.plan_filter import PlanFilter
from advisor.market.pools import Pool, SizeGroups, build_pools, sized
from advisor.periods import DAY, FOUR_WEEKS, HOUR_SECONDS, WEEK
from advisor.prices.quotes import Quote
from advisor.prices.resources import rows_of
from advisor.usage.accounts import Group
from advisor.usage.demand import Demand
from advisor.usage.sharing import Organisation
from advisor_pricing import Machine, Plan
from advisor_pricing.on_sale import Rule, retirement, withdrawal


class Market:
    """A row is one machine type in one group of accounts, here as in the demand."""

    def __init__(
        self,
        demand: Demand,
        quotes: Sequence[Quote],
        *,
        size_groups: SizeGroups,
        organisation: Organisation,
        today: date,
        cost_of_capital: float,
        assumed_linux: Container[Machine],
        quote: Callable[[Machine], Quote],
    ) -> None:
        self.demand = demand
        self.quotes = quotes
        #: Gives the quote of any machine type, in the log or not.
        self.quote = quote
        self.today = today
        self.cost_of_capital = cost_of_capital
        self.size_groups = size_groups
        self.organisation = organisation
        self.assumed_linux = assumed_linux
        self.machines = [quote.machine for quote in quotes]
        self._first_hour = int(demand.start.timestamp()) // HOUR_SECONDS  # since 1970
        self._rows: dict[Group, dict[Machine, int]] = {}
        for row, (group, machine) in enumerate(demand.places):
            self._rows.setdefault(group, {})[machine] = row
        paid = np.array([quote.negotiated * quote.exchange for quote in quotes])
        #: For each machine type: the on-demand price that a commitment replaces, and the rest.
        self.rates: Floats = np.array([quote.rate for quote in quotes]) * paid
        self.licences: Floats = np.array([quote.licence for quote in quotes]) * paid
        #: The hour at which each machine type is retired.
        self.retires: Floats = np.array([self.hour_of(retirement(machine)) for machine in self.machines])
        #: Each currency of the prices that is not that of the totals, and what a unit of it is in those.
        self.foreign = {q.on_demand.currency: q.exchange for q in quotes if q.on_demand and q.exchange != 1}
        self.pools = self._build_pools()
        self.pool_of = {
            row: pool for pool in self.pools if pool.breadth == "machine" for row in pool.rows.tolist()
        }
        #: The pools directly within each wider one.
        self.within: dict[Pool, list[Pool]] = defaultdict(list)
        for pool in (pool for pool in self.pools if pool.wider):
            self.within[pool.wider[0]].append(pool)
        # A reservation pool has one list of offers for each of its sizes.
        self._offers = {pool: self._priced(pool) for pool in self.pools}
        self._choices: dict[tuple[Pool, PlanFilter], list[list[Offer]]] = {}
        self._other_sizes: dict[tuple[Pool, Machine], list[Offer]] = {}
        #: The machine pools for which nothing is bought, as the bill cannot be squared with them, and why.
        self.held_back: Mapping[Pool, str] = {}
        #: Plans are compared over the longest term that is priced, whether or not the user allows it.
        self.horizon = max((offer.plan.hours for offer in self.every_offer()), default=0)

    def __getstate__(self) -> dict[str, object]:
        """A copy for another process cannot quote, as that takes the run's plugins and price cache."""
        return vars(self) | {"quote": None}

    def is_assumed(self, row: int) -> bool:
        """Whether no input gives the row's region, or the system on which its purchases depend."""
        machine = self.demand.machines[row]
        lacks_system = machine.provider == "aws" and machine in self.assumed_linux
        return lacks_system or self.machines[row].region != machine.region

    def _build_pools(self) -> list[Pool]:
        first_use = [int(np.argmax(np.append(row > 0, True))) for row in self.demand.running]
        pools = []
        for group, rows in self._rows.items():
            order = sorted((row for row in rows.values() if self.rates[row] > 0), key=first_use.__getitem__)
            pools += build_pools(
                machines=self.machines, rates=self.rates, order=order, groups=self.size_groups, group=group
            )
        return pools

    def holding_back(self, pools: Mapping[Pool, str]) -> "Market":
        """The same, with no offer that is sized on these pools."""
        market = copy(self)
        market.quote = self.quote
        market.held_back = pools
        market._choices = {}
        market._offers = dict(self._offers)
        rows = [row for pool in pools for row in pool.rows.tolist()]
        for wider in {wider for pool in pools for wider in pool.wider}:
            market._offers[wider] = [
                savings_plan_offers(wider, self.quotes, self.cost_of_capital, without=rows)
            ]
        return market

    @property
    def groups(self) -> list[Group]:
        """Those of accounts that have usage. No commitment crosses from one to another."""
        return list(self._rows)

    def rows_in(self, group: Group) -> Mapping[Machine, int]:
        """The row of each of the group's machine types."""
        return self._rows.get(group, {})

    def rows_anywhere(self, machine: Machine) -> list[int]:
        """Where one of a bill's machine types stands in the demand."""
        return [row for rows in self._rows.values() for row, _ in rows_of(machine, rows)]

    def machine_pools(self, pool: Pool) -> list[Pool]:
        """The narrowest pools that make up this one."""
        if pool.breadth == "machine":
            return [pool]
        return [each for inner in self.within[pool] for each in self.machine_pools(inner)]

    def hour_of(self, rule: Rule | None) -> float:
        """From which a provider's rule holds."""
        start = self.demand.start
        return math.inf if rule is None else (rule.day - start.date()).days * DAY - start.hour

    def day_of(self, hour: int) -> int:
        """The day since 1970, as the ledger counts them, in which an hour of the log lies."""
        return (self._first_hour + hour) // DAY

    def hour_at(self, day: int) -> int:
        """The hour of the log at which such a day begins."""
        return day * DAY - self._first_hour

    def until_retired(self, usage: Floats, hours: Ints, now: int) -> Floats:
        """Future usage, which ends for a machine type on a retirement that is still to come."""
        for row in np.flatnonzero((self.retires > now) & (self.retires < math.inf)):
            usage[row, hours >= self.retires[row]] = 0
        return usage

    def _priced(self, pool: Pool) -> list[list[Offer]]:
        if pool.breadth != "machine":
            return [savings_plan_offers(pool, self.quotes, self.cost_of_capital)]
        sizes = (
            reservation_offers(pool, size, self.quotes[row], self.machines, self.cost_of_capital)
            for size, row in zip(pool.sizes.tolist(), pool.rows, strict=True)
        )
        return [[self._dated(offer) for offer in offers] for offers in sizes]

    def _dated(self, offer: Offer) -> Offer:
        """What has been withdrawn by today cannot be bought at the log's end either, however old the log."""
        rule = withdrawal(offer.machine, offer.plan)
        if rule is None:
            return offer
        last_chance = self.demand.hours if rule.day <= self.today else math.inf
        return replace(offer, withdrawn=min(self.hour_of(rule), last_chance))

    def every_offer(self, *pools: Pool) -> Iterator[Offer]:
        """For these pools or else for all, limits aside."""
        return (offer for pool in pools or self.pools for offers in self._offers[pool] for offer in offers)

    def plans_by_name(self) -> dict[str, Plan]:
        """Each plan that is priced, as its first offer has it."""
        found: dict[str, Plan] = {}
        for offer in self.every_offer():
            found.setdefault(offer.plan.name, offer.plan)
        return found

    def offers_of_size(self, pool: Pool, machine: Machine) -> list[Offer]:
        """The reservations of a size that would serve the pool, though it never ran. A size that only an
        estimate prices on demand may not exist, and has none."""
        if (pool, machine) not in self._other_sizes:
            key, size = sized(machine, self.size_groups)
            offers = []
            if key == pool.key and (quote := self.quote(machine)).on_demand and not quote.on_demand.estimate:
                quote = replace(quote, committed=self.quotes[pool.rows[0]].committed)
                offers = reservation_offers(
                    pool, size / pool.unit, quote, self.machines, self.cost_of_capital
                )
            self._other_sizes[pool, machine] = list(map(self._dated, offers))
        return self._other_sizes[pool, machine]

    def offers(self, pool: Pool, plan_filter: PlanFilter, hour: int | None = None) -> list[Offer]:
        """What to weigh. Reservations fit all that ran in the four weeks before `hour`, or ever, and are
        for the smallest size that ran in the last of them."""
        if pool in self.held_back:
            return []
        if plan_filter.banned and plan_filter.banned.isdisjoint(self.every_offer(pool)):
            # Bans in other pools change nothing here, so the choices made without them serve again.
            plan_filter = plan_filter.without_bans
        if (pool, plan_filter) not in self._choices:
            self._choices[pool, plan_filter] = [
                plan_filter.choices(offers, self.rates) for offers in self._offers[pool]
            ]
        lists = self._choices[pool, plan_filter]
        if len(lists) == 1:
            return lists[0]
        ran = self.mean_running(pool, hour, WEEK) > 0
        lately = set(pool.rows[self.mean_running(pool, hour, FOUR_WEEKS) > 0].tolist())
        by_size = [i for i in np.argsort(pool.sizes, kind="stable") if pool.rows[i] in lately]
        fitting = [i for i in by_size if lists[i] and lately <= lists[i][0].cover.weight_of.keys()]
        preferred = [i for i in fitting if ran[i]] or fitting
        return lists[preferred[0]] if preferred else []

    def mean_running(self, pool: Pool, hour: int | None, span: int) -> Floats:
        """The machines of each of its types, over the `span` hours before `hour`, or else over the log."""
        running = self.demand.running[pool.rows, 0 if hour is None else max(hour - span, 0) : hour]
        return np.asarray(running.sum(axis=1) / max(running.shape[1], 1))

    def name_of(self, pool: Pool) -> str:
        """That of its machine type, if it has only one."""
        return pool.group.named(self.machines[pool.rows[0]].label()) if len(pool.rows) == 1 else pool.label()

    def levels(self, pool: Pool, first: int, last: int) -> Floats:
        """The pool's level in each of these hours. Do not write to it."""
        return pool.levels(self.demand.running[:, max(first, 0) : last])
