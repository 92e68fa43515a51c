"""Offers: a plan as it can be bought for a pool, within the user's limits."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.options import Options
from advisor.planning.billing import STAGES, Cover
from advisor.planning.pools import Pool
from advisor.prices import Quote
from advisor_pricing import Machine, Plan

SAVINGS_PLAN_STEP = 0.001
#: An estimated price must beat a quoted one by this share of the on-demand price to be chosen over it.
ESTIMATE_HANDICAP = 0.02


@dataclass(frozen=True, eq=False)
class Offer:
    pool: Pool | None  # None for something held that serves no priced usage
    plan: Plan  # for one unit of quantity, after any discount
    machine: Machine  # what to name on the purchase; for a savings plan, the pool's key
    cover: Cover
    capacity: float  # of the cover, for one unit of quantity
    cost: float  # of one unit for one hour, with the cost of capital

    @property
    def is_reservation(self) -> bool:
        return self.plan.kind == "reserved"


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
    def capacity(self) -> tuple[Cover, float]:
        return self.offer.cover, self.quantity * self.offer.capacity

    def capacity_in(self, hours: Ints) -> Floats:
        return np.where((hours >= self.start) & (hours < self.end), self.capacity[1], 0.0)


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
    plan = plan.scaled(1 - options.discount / 100)
    return Offer(pool, plan, machine, cover, capacity, hourly_cost(plan, options.cost_of_capital))


def reservation_offers(pool: Pool, position: int, quote: Quote, options: Options) -> list[Offer]:
    """Those for the machine type at this position in the pool."""
    machine = quote.machine._replace(os="") if not pool.key.os else quote.machine
    plans = (plan for plan in quote.commitments if plan.kind == "reserved")
    return [_offer(pool, plan, machine, pool.cover, float(pool.sizes[position]), options) for plan in plans]


def plan_cover(order: tuple[int, int, str], rows: Ints, plan_rates: Floats, rates: Floats) -> Cover:
    """A savings plan serves the deepest discount first and, of equal ones, the lower plan rate."""
    ranked = np.lexsort((rows, plan_rates, (plan_rates / rates[rows]).round(9)))
    return Cover(order, rows[ranked], plan_rates[ranked])


def savings_plan_offers(pool: Pool, quotes: Sequence[Quote], rates: Floats, options: Options) -> list[Offer]:
    variant = "family" if pool.scope == "family" else "compute"
    priced: dict[tuple[str, int], dict[int, Plan]] = defaultdict(dict)
    for row in pool.rows.tolist():
        for plan in quotes[row].commitments:
            if plan.kind == "savings_plan" and plan.variant == variant:
                priced[plan.name, plan.term_months][row] = plan
    offers = []
    for (name, months), plans in priced.items():
        first = next(iter(plans.values()))
        plan_rates = np.array([plan.rate for plan in plans.values()])
        cover = plan_cover((STAGES[pool.scope], -months, name), np.array(list(plans)), plan_rates, rates)
        estimate = next((plan.estimate for plan in plans.values() if plan.estimate), "")
        unit = replace(
            first.scaled(1 / first.rate), estimate=estimate, as_of=min(p.as_of for p in plans.values())
        )
        offers.append(_offer(pool, unit, pool.key, cover, 1.0, options))
    return offers


def price_ratios(offer: Offer, rates: Floats) -> Floats:
    """Cost as a share of the on-demand price, for each machine type in the order served."""
    if offer.is_reservation and offer.pool:
        return np.array([offer.cost / (offer.capacity * offer.pool.value)])
    return offer.cost * offer.cover.weights / rates[offer.cover.rows]


def are_uneven(ratios: Floats) -> bool:
    """Whether an offer's discount differs between the machine types that it serves."""
    return bool(np.ptp(ratios) > 1e-9)


def handicap(offer: Offer) -> float:
    """An estimate made from another gives both reasons, with a semicolon between, and counts twice."""
    return ESTIMATE_HANDICAP * (1 + offer.plan.estimate.count(";")) if offer.plan.estimate else 0.0


def _is_allowed(plan: Plan, options: Options) -> bool:
    return (
        plan.term_months <= (options.max_term or plan.term_months)
        and (not options.payments or plan.payment in options.payments)
        and (not options.kinds or bool({plan.kind.replace("_", "-"), plan.variant} & set(options.kinds)))
        and not (options.max_upfront == 0 and plan.upfront)
    )


def worth_weighing(offers: Iterable[Offer], rates: Floats, options: Options) -> list[Offer]:
    """The cheapest allowed offer of each term and reach. A cap on upfront keeps each payment option."""
    groups = defaultdict(list)
    for offer in offers:
        ratios = price_ratios(offer, rates)
        if _is_allowed(offer.plan, options) and ratios.min() < 1:
            payment = "" if options.max_upfront is None else round(offer.plan.upfront / offer.plan.total, 1)
            rank = (round(ratios.mean() + handicap(offer), 9), offer.plan.upfront, offer.plan.name)
            groups[offer.plan.term_months, frozenset(offer.cover.rows.tolist()), payment].append(
                (rank, offer)
            )
    return [min(group, key=lambda pair: pair[0])[1] for group in groups.values()]
