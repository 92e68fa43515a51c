"""The cheapest schedule with the future known, buying on any day: the planner's rows on the true past."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.errors import AdvisorError
from advisor.market.biller import Sample, capacities
from advisor.market.costs import hourly_costs
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.offers import Offer
from advisor.periods import DAY
from advisor.planning.cover_rows import covered
from advisor.planning.limits import Budget, MaxUpfront
from advisor.planning.program import Linear, Program
from advisor.planning.review import BuyingPolicy
from advisor.planning.solver import maximise
from advisor.planning.supplies import Supply, supplies_of
from advisor_pricing.plans import QUANTITY_PLACES

#: Where plans compete, a program for more pools times hours than this is too large to solve in time.
LARGEST = 60_000
#: The solver's time for a program that falls apart into small ones, and so always ends well within it...
SECONDS = 600.0
#: ...and for one that does not. It ends soon or not at all, and the bound can stand in.
TRIAL_SECONDS = 30.0
#: Of the smallest step that is sold: a solver's answer that is this far below a step means that step.
STEP_SLACK = 1e-3
#: Discounts that agree to this many places are the same one, apart from the rounding of prices.
DISCOUNT_PLACES = 3


@dataclass(frozen=True)
class Hindsight:
    """The best purchases or, where they cannot be found in time, a floor under their cost."""

    purchases: list[Holding]
    bound: float | None  # when set, there is no purchases: no schedule can cost less than this


def _whole_days(market: Market, first: int) -> Sample:
    """The true demand from `first` on. Hours that only fill the last day have no weight."""
    usage = market.demand.running[:, first:]
    hours = usage.shape[1]
    padding = (0, -hours % DAY)
    weights = np.pad(np.ones(hours), padding)
    return Sample(np.pad(usage, ((0, 0), padding)), first + np.arange(len(weights)), weights)


def _running_total(program: Program, offer: Offer, mornings: Ints) -> Ints:
    """A variable for each day: all that has been bought of the offer by then. It never falls, and rises only
    on days when the offer is on sale."""
    days = len(mornings)
    total = program.variables(np.full(days, np.inf), offer.is_reservation)
    program.put(program.rows(np.zeros(days - 1)), [total[:-1], total[1:]], [[1.0], [-1.0]])
    closed = np.flatnonzero(~offer.is_on_sale(mornings))
    if len(closed):
        rows = program.rows(np.zeros(len(closed)))
        day_before = np.where(closed > 0, -1.0, 0.0)
        program.put(rows, [total[closed], total[closed - 1]], [np.ones(len(closed)), day_before])
    return total


def _in_force(offer: Offer, total: Ints) -> tuple[Ints, Floats]:
    """As columns and their signs, for each day: the total by then, less the total of a term earlier."""
    days = len(total)
    term_ago = np.arange(days) - offer.plan.hours // DAY
    columns = np.array([total, total[term_ago.clip(min=0)]])
    signs = np.array([np.ones(days), np.where(term_ago >= 0, -1.0, 0.0)])
    return columns, signs


def _purchases(offer: Offer, total: Floats, first: int) -> list[Holding]:
    """Each rise of the running total, which is rounded down to what is sold."""
    steps_in_one = 10**QUANTITY_PLACES
    rounded = np.floor(total * steps_in_one + STEP_SLACK) / steps_in_one
    daily = np.diff(rounded, prepend=0).round(QUANTITY_PLACES)
    return [
        Holding.bought(offer, float(daily[day]), first + DAY * int(day)) for day in np.flatnonzero(daily > 0)
    ]


def _best(
    market: Market,
    offers: Sequence[Offer],
    held: Sequence[Holding],
    budgets: Sequence[Budget],
    first: int,
    seconds: float,
) -> list[Holding] | None:
    """The cheapest purchases, or None if the time ran out."""
    sample = _whole_days(market, first)
    hours_each_day = sample.weights.reshape(-1, DAY).sum(axis=1)
    days = len(hours_each_day)
    program = Program()
    totals = {offer: _running_total(program, offer, sample.hours[::DAY]) for offer in offers}
    bought = []
    fees = []
    for offer, total in totals.items():
        columns, signs = _in_force(offer, total)
        weights = signs * offer.capacity
        supply = Supply(held=np.zeros(days), columns=columns, weights=weights, most=np.full(days, np.inf))
        bought.append((offer.cover, supply))
        fees.append(Linear(columns, signs * hours_each_day * offer.cost))
    for budget in budgets:
        ever_bought = np.array([totals[offer][-1] for offer in offers])
        prices = np.array([budget.price(offer) for offer in offers])
        program.at_most(Linear(ever_bought, prices), budget.amount)
    noons = sample.hours[DAY // 2 :: DAY]
    supplies = supplies_of(capacities(held, noons), bought)
    avoided = covered(program=program, market=market, sample=sample, supplies=supplies, width=DAY)
    solution = maximise(avoided - Linear.sum(fees), program, seconds)
    if solution.timed_out:
        return None
    return [
        new for offer, total in totals.items() for new in _purchases(offer, solution.values[total], first)
    ]


def _bound(market: Market, offers: Sequence[Offer], held: Sequence[Holding], first: int) -> float:
    """As if savings plans were never idle, so that their rates stand in for on demand, and reservations were
    then bought at their best, with no cap."""
    cheaper = copy.copy(market)
    reserved = [h for h in held if h.offer.is_reservation]
    cheaper.rates = market.rates.copy()
    for offer in (o for o in (*offers, *(h.offer for h in held)) if not o.is_reservation):
        np.minimum.at(cheaper.rates, offer.cover.rows, offer.cover.weights * offer.cost)
    purchases = _best(
        market=cheaper,
        offers=[o for o in offers if o.is_reservation],
        held=reserved,
        budgets=(),
        first=first,
        seconds=SECONDS,
    )
    if purchases is None:
        raise AdvisorError("the best schedule was not found in time", "Leave it out, with --policy advisor.")
    return hourly_costs(cheaper, [*reserved, *purchases], first).cost


def _falls_apart(market: Market, offers: Sequence[Offer], held: Sequence[Holding]) -> bool:
    """Whether no plans compete for an hour: there are reservations alone, or savings plans alone, for one
    pool and with one discount on all of its machines."""
    savings_plans = [offer for offer in (*offers, *(h.offer for h in held)) if not offer.is_reservation]
    if not savings_plans:
        return True
    if any(offer.is_reservation for offer in offers) or len({offer.pool for offer in savings_plans}) > 1:
        return False
    ratios = (offer.cover.weights / market.rates[offer.cover.rows] for offer in savings_plans)
    return all(len(np.unique(each.round(DISCOUNT_PLACES))) <= 1 for each in ratios)


def hindsight(market: Market, policy: BuyingPolicy, held: Sequence[Holding], first: int) -> Hindsight:
    """The best schedule within the plans allowed and the budgets. Limits that refer to the day of a review do
    not apply."""
    budgets = [limit for limit in policy.limits if isinstance(limit, Budget)]
    caps_upfront = any(isinstance(budget, MaxUpfront) for budget in budgets)
    plan_filter = replace(policy.plan_filter, every_payment=caps_upfront)
    offers = [offer for pool in market.pools for offer in market.offers(pool, plan_filter)]
    if not offers:
        return Hindsight(purchases=[], bound=None)
    falls_apart = _falls_apart(market, offers, held)
    size = len(set(market.pool_of.values())) * (market.demand.hours - first)
    if falls_apart or size <= LARGEST:
        seconds = SECONDS if falls_apart and not budgets else TRIAL_SECONDS
        purchases = _best(market, offers, held=held, budgets=budgets, first=first, seconds=seconds)
        if purchases is not None:
            return Hindsight(purchases=purchases, bound=None)
    return Hindsight(purchases=[], bound=_bound(market, offers, held, first))
