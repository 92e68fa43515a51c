"""Offers: plans as they can be bought for a pool. Holdings: quantities of them, placed in time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from advisor.arrays import Floats, Ints
from advisor.market.covers import STAGES, Cover
from advisor.market.pools import Pool
from advisor.market.quotes import Quote
from advisor.options import Options
from advisor_pricing import Machine, Plan
from advisor_pricing.services import service_of

#: Savings plans are sold in thousandths of a unit of money an hour.
SAVINGS_PLAN_DIGITS = 3


@dataclass(frozen=True, eq=False)
class Offer:
    pool: Pool | None  # None for something held that serves no priced usage
    plan: Plan  # for one unit of quantity, after any discount
    machine: Machine  # what to name on the purchase; for a savings plan, the pool's key
    cover: Cover
    capacity: float  # of the cover, for one unit of quantity
    cost: float  # of one unit for one hour, with the cost of capital
    withdrawn: float = math.inf  # the hour from which it is no longer sold

    def is_on_sale(self, hours: Ints | int) -> NDArray[np.bool_]:
        return np.asarray(np.less(hours, self.withdrawn))

    @property
    def is_reservation(self) -> bool:
        return self.plan.kind == "reserved"

    def covers(self) -> str:
        return self.machine.label() if self.is_reservation or not self.pool else self.pool.label()

    def worth(self, rates: Floats, mix: Floats) -> float:
        """The on-demand money per hour that one unit can cover, for this mix of machine types."""
        return self.capacity / self.cover.price_share(rates, mix)

    def ratio(self, rates: Floats, mix: Floats) -> float:
        """Its cost as a share of that: the share of the term for which it must be in use to pay."""
        return round(self.cost / self.worth(rates, mix), 9)

    def sold_as(self, quantity: float) -> float:
        """Rounded down to what the provider sells."""
        digits = 0 if self.is_reservation else SAVINGS_PLAN_DIGITS
        return float(round(math.floor(quantity * 10**digits + 1e-4) / 10**digits, digits))


@dataclass(frozen=True)
class Holding:
    """A quantity of an offer, in force from `start` until just before `end`: hours of the log."""

    offer: Offer
    quantity: float
    start: int
    end: int

    @classmethod
    def bought(cls, offer: Offer, quantity: float, hour: int) -> "Holding":
        return cls(offer, quantity, hour, hour + offer.plan.hours)

    @property
    def capacity(self) -> float:
        return self.quantity * self.offer.capacity

    @property
    def fees(self) -> float:
        """For the whole term, with the cost of capital."""
        return self.quantity * self.offer.cost * (self.end - self.start)

    @property
    def edges(self) -> tuple[int, ...]:
        """The hours at which its capacity changes."""
        return self.start, self.end

    def in_force(self, hours: Ints) -> Floats:
        return np.where((hours >= self.start) & (hours < self.end), 1.0, 0.0)

    def capacity_in(self, hours: Ints) -> Floats:
        return self.capacity * self.in_force(hours)

    def shifted(self, hours: int) -> "Holding":
        return replace(self, start=self.start + hours, end=self.end + hours)


def hourly_cost(plan: Plan, cost_of_capital: float) -> float:
    """The plan's rate, with the upfront payment repaid like a monthly loan at this yearly percentage."""
    monthly = (1 + cost_of_capital / 100) ** (1 / 12) - 1
    if monthly < 1e-9:
        return plan.rate
    repaid = monthly * plan.term_months / (1 - (1 + monthly) ** -plan.term_months)
    return float(plan.hourly + plan.upfront * repaid / plan.hours)


def _offer(
    pool: Pool, plan: Plan, machine: Machine, cover: Cover, capacity: float, options: Options
) -> Offer:
    return Offer(pool, plan, machine, cover, capacity, hourly_cost(plan, options.cost_of_capital))


def reservation_offers(pool: Pool, position: int, quote: Quote, options: Options) -> list[Offer]:
    """Those for the machine type at this position in the pool."""
    machine, count = service_of(quote.machine).reserved_as(quote.machine)
    machine = machine if pool.key.os else machine._replace(os="")
    plans = (plan.scaled(quote.committed / count) for plan in quote.commitments if plan.kind == "reserved")
    return [
        _offer(pool, plan, machine, pool.cover, float(pool.sizes[position]) / count, options)
        for plan in plans
    ]


def plan_cover(pool: Pool, plan: Plan, rows: Ints, plan_rates: Floats, rates: Floats) -> Cover:
    """A savings plan serves the deepest discount first and, of equal ones, the lower plan rate."""
    ranked = np.lexsort((rows, plan_rates, (plan_rates / rates[rows]).round(9)))
    order = (STAGES[pool.scope], -plan.term_months, plan.name)
    return Cover(order, rows[ranked], plan_rates[ranked], pool.key if pool.scope == "fleet" else None)


def savings_plan_offers(pool: Pool, quotes: Sequence[Quote], rates: Floats, options: Options) -> list[Offer]:
    priced: dict[tuple[str, int], dict[int, Plan]] = defaultdict(dict)
    for row in pool.rows.tolist():
        for plan in quotes[row].commitments:
            if plan.kind == "savings_plan" and plan.scope == pool.scope:
                priced[plan.name, plan.term_months][row] = plan
    offers = []
    for plans in priced.values():
        first = next(iter(plans.values()))
        plan_rates = np.array([plan.rate for plan in plans.values()])
        cover = plan_cover(pool, first, np.array(list(plans)), plan_rates, rates)
        paid = max(quotes[row].committed for row in plans)
        unit = replace(
            first.scaled(paid / first.rate),
            estimate=next((plan.estimate for plan in plans.values() if plan.estimate), ""),
            margin=float(np.mean([plan.must_win_by for plan in plans.values()])),
            as_of=min((plan.as_of for plan in plans.values() if plan.as_of), default=""),
        )
        offers.append(_offer(pool, unit, pool.key, cover, 1.0, options))
    return offers
