"""The cheapest schedule with the future known, buying on any day: the planner's rows on the true past."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.errors import AdvisorError
from advisor.market.biller import Sample, capacities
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
#: Then it takes one hour in so many. These share no factor with a week, so each of its hours is met.
STRIDES = (13, 29, 61, 121)
#: The solver's time for a program that falls apart into small ones, and so always ends well within it...
SECONDS = 600.0
#: ...and for one that does not. It ends soon or not at all, and a sample can stand in.
TRIAL_SECONDS = 30.0
#: Of the smallest step that is sold: a solver's answer that is this far below a step means that step.
STEP_SLACK = 1e-3
#: Discounts that agree to this many places are the same one, apart from the rounding of prices.
DISCOUNT_PLACES = 3


@dataclass(frozen=True)
class Hindsight:
    """The best purchases, if one may be made every `stride` days, for every `stride`-th hour."""

    purchases: list[Holding]
    stride: int = 1


def _sampled(market: Market, first: int, stride: int) -> Sample:
    """Every `stride`-th hour of the true demand from `first` on, in periods of 24 points. Points that only
    fill the last period have no weight."""
    usage = market.demand.running[:, first::stride]
    padding = (0, -usage.shape[1] % DAY)
    weights = np.pad(np.full(usage.shape[1], float(stride)), padding)
    return Sample(np.pad(usage, ((0, 0), padding)), first + stride * np.arange(len(weights)), weights)


def _running_total(program: Program, offer: Offer, starts: Ints, is_whole: bool) -> Ints:
    """A variable for each period: all that has been bought of the offer by then. It never falls, and rises
    only where the offer is on sale at the period's start."""
    total = program.variables(np.full(len(starts), np.inf), is_whole)
    program.put(program.rows(np.zeros(len(starts) - 1)), [total[:-1], total[1:]], [[1.0], [-1.0]])
    closed = np.flatnonzero(~offer.is_on_sale(starts))
    if len(closed):
        rows = program.rows(np.zeros(len(closed)))
        one_before = np.where(closed > 0, -1.0, 0.0)
        program.put(rows, [total[closed], total[closed - 1]], [np.ones(len(closed)), one_before])
    return total


def _in_force(total: Ints, term: int) -> tuple[Ints, Floats]:
    """As columns and their signs, for each period: the total by then, less that of `term` periods earlier."""
    term_ago = np.arange(len(total)) - term
    columns = np.array([total, total[term_ago.clip(min=0)]])
    signs = np.array([np.ones(len(total)), np.where(term_ago >= 0, -1.0, 0.0)])
    return columns, signs


def _purchases(offer: Offer, total: Floats, starts: Ints, slack: float) -> list[Holding]:
    """Each rise of the running total, which is rounded down to what is sold after adding `slack` steps."""
    step = 1 if offer.is_reservation else 10**-QUANTITY_PLACES
    rises = np.diff(np.floor(total / step + slack) * step, prepend=0).round(QUANTITY_PLACES)
    return [Holding.bought(offer, float(rises[at]), int(starts[at])) for at in np.flatnonzero(rises > 0)]


def _best(
    market: Market,
    offers: Sequence[Offer],
    *,
    held: Sequence[Holding],
    budgets: Sequence[Budget],
    first: int,
    stride: int,
    seconds: float,
) -> Hindsight | None:
    """None if the time ran out. On a sample, machines are made whole only afterwards: by rounding to the
    nearest, or down if there is a budget."""
    sample = _sampled(market, first, stride)
    starts = sample.hours[::DAY]
    hours = sample.weights.reshape(-1, DAY).sum(axis=1)
    program = Program()
    totals = {o: _running_total(program, o, starts, o.is_reservation and stride == 1) for o in offers}
    bought = []
    fees = []
    for offer, total in totals.items():
        columns, signs = _in_force(total, term=offer.plan.hours // (DAY * stride))
        unlimited = np.full(len(starts), np.inf)
        bought.append(
            (offer.cover, Supply(np.zeros(len(starts)), columns, signs * offer.capacity, unlimited))
        )
        fees.append(Linear(columns, signs * hours * offer.cost))
    for budget in budgets:
        ever_bought = np.array([totals[offer][-1] for offer in offers])
        prices = np.array([budget.price(offer) for offer in offers])
        program.at_most(Linear(ever_bought, prices), budget.amount)
    middles = sample.hours[DAY // 2 :: DAY]
    supplies = supplies_of(capacities(held, middles), bought)
    avoided = covered(program=program, market=market, sample=sample, supplies=supplies, width=DAY)
    solution = maximise(avoided - Linear.sum(fees), program, seconds)
    if solution.timed_out:
        return None
    slack = STEP_SLACK if stride == 1 or budgets else 1 / 2
    purchases = (_purchases(offer, solution.values[total], starts, slack) for offer, total in totals.items())
    return Hindsight(list(chain(*purchases)), stride)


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
        return Hindsight(purchases=[])
    best = partial(_best, market, offers, held=held, budgets=budgets, first=first)
    falls_apart = _falls_apart(market, offers, held)
    size = len(set(market.pool_of.values())) * (market.demand.hours - first)
    if falls_apart or size <= LARGEST:
        seconds = SECONDS if falls_apart and not budgets else TRIAL_SECONDS
        if exact := best(stride=1, seconds=seconds):
            return exact
    stride = next((stride for stride in STRIDES if size <= LARGEST * stride), STRIDES[-1])
    if sampled := best(stride=stride, seconds=SECONDS):
        return sampled
    raise AdvisorError("the best schedule was not found in time", "Leave it out, with --policy advisor.")
