"""Offers: plans as they can be bought for a pool. Holdings: quantities of them, placed in time."""

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from advisor.arrays import NOISE, Floats, Ints
from advisor.market.covers import STAGES, Cover
from advisor.market.pools import Pool, reservation_cover
from advisor.prices.quotes import Quote
from advisor.usage.accounts import EVERYONE, Group
from advisor_pricing import Machine, Plan
from advisor_pricing.gcp_shapes import shape_of
from advisor_pricing.plans import MONTHS_A_YEAR
from advisor_pricing.services import service_of

#: Savings plans are advised in thousandths of a unit of money an hour. Google bills its own in hundredths.
PLAN_STEP = 0.001
GOOGLE_PLAN_STEP = 0.01
#: Of a step, this much may be lost to the rounding of floats or of the solver.
_SLACK = 1e-4
#: Rounding to this many places takes off the noise of floats, and nothing else.
_EXACT_PLACES = 9
#: AWS's Partial Upfront means at least this share.
_LEAST_UPFRONT = 0.5


@dataclass(frozen=True, eq=False)
class Offer:
    """A plan as it can be bought for one pool."""

    pool: Pool | None  # None for something held that serves no priced usage
    plan: Plan  # for one unit of quantity, after any discount
    machine: Machine  # what to name on the purchase; for a savings plan, the pool's key
    cover: Cover
    capacity: float  # of the cover, for one unit of quantity
    cost: float  # of one unit for one hour, with the cost of capital
    withdrawn: float = math.inf  # the hour from which it is no longer sold

    def is_on_sale(self, hours: Ints | int) -> NDArray[np.bool_]:
        """At each of these hours."""
        return np.asarray(np.less(hours, self.withdrawn))

    @property
    def is_reservation(self) -> bool:
        """If not, it is a savings plan."""
        return self.plan.kind == "reserved"

    @property
    def group(self) -> Group:
        """The accounts that it serves."""
        return self.pool.group if self.pool else EVERYONE

    def is_any_size_of(self, other: "Offer") -> bool:
        """Whether both are the same plan for the same pool."""
        return self.pool is other.pool and self.plan.name == other.plan.name

    def cost_at(self, hurdle: float | None) -> float:
        """Its cost when plans are compared, with any upfront payment charged this yearly percentage."""
        return self.cost if hurdle is None else hourly_cost(self.plan, hurdle)

    def covers(self) -> str:
        """The usage that it is for, in words."""
        if self.pool and not self.is_reservation:
            return self.pool.label()
        return self.group.named(self.machine.label())

    def worth(self, rates: Floats, mix: Floats) -> float:
        """The on-demand money per hour that one unit can cover, for this mix of machine types."""
        return self.capacity / self.cover.price_share(rates, mix)

    def ratio(self, rates: Floats, mix: Floats) -> float:
        """Its cost as a share of that: the share of the term for which it must be in use to pay."""
        return round(self.cost / self.worth(rates, mix), _EXACT_PLACES)

    @cached_property
    def step(self) -> float:
        """It is sold in multiples of this quantity. Google sells whole vCPUs, which shared cores divide."""
        if not self.is_reservation:
            return GOOGLE_PLAN_STEP if self.machine.provider == "gcp" else PLAN_STEP
        shape = shape_of(self.machine.sku) if self.machine.provider == "gcp" else None
        return 1 / shape.vcpus if shape and 0 < shape.vcpus < 1 else 1.0

    def sold_as(self, quantity: float) -> float:
        """Rounded down to what the provider sells."""
        steps = math.floor(quantity / self.step + _SLACK)
        return float(round(steps * self.step, _EXACT_PLACES))


@dataclass(frozen=True)
class Holding:
    """A quantity of an offer, in force from `start` until just before `end`: hours of the log."""

    offer: Offer
    quantity: float
    start: int
    end: int

    @classmethod
    def bought(cls, offer: Offer, quantity: float, hour: int) -> "Holding":
        """For one whole term from this hour."""
        return cls(offer=offer, quantity=quantity, start=hour, end=hour + offer.plan.hours)

    @property
    def capacity(self) -> float:
        """That it adds to its cover."""
        return self.quantity * self.offer.capacity

    @property
    def total_commitment(self) -> float:
        """For one term, in plain money."""
        return self.quantity * self.offer.plan.total

    @property
    def amortised(self) -> float:
        """For one hour, in plain money."""
        return self.quantity * self.offer.plan.rate

    @property
    def fees(self) -> float:
        """For the whole term, with the cost of capital."""
        return self.quantity * self.offer.cost * (self.end - self.start)

    @property
    def whole_payment(self) -> int | None:
        """For an AWS savings plan that is partly paid upfront. AWS takes a whole number, at public rates,
        and at least half."""
        offer = self.offer
        plan = self.offer.plan
        if offer.is_reservation or offer.machine.provider != "aws" or plan.payment != "partial-upfront":
            return None
        share = max(plan.upfront / plan.total, _LEAST_UPFRONT)
        return math.ceil(self.quantity * plan.hours * share - NOISE)  # the rounding of floats must not add 1

    @property
    def upfront(self) -> float:
        """A savings plan's rate is the share of its public price that is paid."""
        plan = self.offer.plan
        whole = self.whole_payment
        return self.quantity * plan.upfront if whole is None else whole * plan.rate

    @property
    def hourly(self) -> float:
        """The rest of its price."""
        plan = self.offer.plan
        if self.whole_payment is None:
            return self.quantity * plan.hourly
        return self.amortised - self.upfront / plan.hours

    @property
    def edges(self) -> tuple[int, ...]:
        """The hours at which its capacity changes."""
        return self.start, self.end

    def in_force(self, hours: Ints) -> Floats:
        """1 for each of these hours that lies in its term, and 0 for the others."""
        return np.where((hours >= self.start) & (hours < self.end), 1.0, 0.0)

    def capacity_in(self, hours: Ints) -> Floats:
        """Its capacity in each of these hours."""
        return self.capacity * self.in_force(hours)

    def shifted(self, hours: int) -> "Holding":
        """Later by so many hours, or earlier if they are negative."""
        return replace(self, start=self.start + hours, end=self.end + hours)


def hourly_cost(plan: Plan, cost_of_capital: float) -> float:
    """The plan's rate, with the upfront payment repaid like a monthly loan at this yearly percentage."""
    monthly = (1 + cost_of_capital / 100) ** (1 / MONTHS_A_YEAR) - 1
    if monthly < NOISE:
        return plan.rate
    repaid = monthly * plan.term_months / (1 - (1 + monthly) ** -plan.term_months)
    return float(plan.hourly + plan.upfront * repaid / plan.hours)


def _offer(
    pool: Pool, plan: Plan, machine: Machine, cover: Cover, capacity: float, cost_of_capital: float
) -> Offer:
    return Offer(
        pool=pool,
        plan=plan,
        machine=machine,
        cover=cover,
        capacity=capacity,
        cost=hourly_cost(plan, cost_of_capital),
    )


def reservation_offers(
    pool: Pool, position: int, quote: Quote, machines: Sequence[Machine], cost_of_capital: float
) -> list[Offer]:
    """Those for the machine type at this position in the pool."""
    machine, count = service_of(quote.machine).reserved_as(quote.machine)
    cover = reservation_cover(pool, machine, machines)
    machine = machine if pool.key.os else machine._replace(os="")
    plans = (plan.scaled(quote.committed / count) for plan in quote.commitments if plan.kind == "reserved")
    return [
        _offer(
            pool=pool,
            plan=plan,
            machine=machine,
            cover=cover,
            capacity=float(pool.sizes[position]) / count,
            cost_of_capital=cost_of_capital,
        )
        for plan in plans
    ]


def plan_cover(pool: Pool, plan: Plan, rows: Ints, plan_rates: Floats, quotes: Sequence[Quote]) -> Cover:
    """A savings plan serves the deepest discount first. Of equal ones, AWS serves the lower plan rate first,
    and Google all alike. Google's discount is from the list price, whatever sustained use takes off."""
    prices = np.array([quotes[row].rate / quotes[row].sustained for row in rows.tolist()])
    is_google = pool.key.provider == "gcp"
    shares = (plan_rates / prices).round(2 if is_google else _EXACT_PLACES)  # Google's are whole percentages
    ranked = np.lexsort((rows, plan_rates, shares))
    return Cover(
        order=(STAGES[pool.breadth], -plan.term_months, plan.name),
        rows=rows[ranked],
        weights=plan_rates[ranked],
        follows=pool.place if pool.breadth == "fleet" else None,
        tiers=np.unique(shares[ranked], return_inverse=True)[1] if is_google else None,
    )


def savings_plan_offers(
    pool: Pool, quotes: Sequence[Quote], cost_of_capital: float, without: Container[int] = ()
) -> list[Offer]:
    """One for each plan that any row of the pool has a rate for, `without` some. A unit is money per hour."""
    priced: dict[tuple[str, int], dict[int, Plan]] = defaultdict(dict)
    for row in (row for row in pool.rows.tolist() if row not in without):
        for plan in quotes[row].commitments:
            if plan.kind == "savings_plan" and plan.breadth == pool.breadth:
                priced[plan.name, plan.term_months][row] = plan
    offers = []
    for plans in priced.values():
        first = next(iter(plans.values()))
        plan_rates = np.array([plan.rate for plan in plans.values()])
        cover = plan_cover(
            pool=pool, plan=first, rows=np.array(list(plans)), plan_rates=plan_rates, quotes=quotes
        )
        paid = max(quotes[row].committed for row in plans)
        unit = replace(
            first.scaled(paid / first.rate),
            estimate=next((plan.estimate for plan in plans.values() if plan.estimate), ""),
            margin=float(np.mean([plan.must_win_by for plan in plans.values()])),
            as_of=min((plan.as_of for plan in plans.values() if plan.as_of), default=""),
        )
        offers.append(
            _offer(
                pool=pool,
                plan=unit,
                machine=pool.key,
                cover=cover,
                capacity=1.0,
                cost_of_capital=cost_of_capital,
            )
        )
    return offers
