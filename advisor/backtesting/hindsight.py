"""The cheapest schedule with the future known, buying on any day: the planner's rows on the true past."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.errors import AdvisorError
from advisor.market.accounts import account_of
from advisor.market.biller import Sample, capacities
from advisor.market.market import Market
from advisor.market.offers import Holding, Offer
from advisor.periods import DAY
from advisor.planning.cover_rows import Supply, covered, supplies_of
from advisor.planning.limits import Budget, MaxUpfront
from advisor.planning.program import Linear, Program
from advisor.planning.review import Mandate
from advisor.planning.solver import maximise

#: Where plans compete, a program for more pools times hours than this is too large to solve in time.
LARGEST = 60_000
SECONDS = 600.0


@dataclass(frozen=True)
class Hindsight:
    ledger: list[Holding]
    bound: float | None  # when set, there is no ledger: no schedule can cost less than this


def _best(
    market: Market,
    offers: Sequence[Offer],
    held: Sequence[Holding],
    budgets: Sequence[Budget],
    first: int,
    seconds: float,
) -> list[Holding] | None:
    """Each offer has a variable for each day: all that has been bought of it by then."""
    usage = market.demand.running[:, first:]
    days = -(-usage.shape[1] // DAY)
    program = Program()
    padding = (0, DAY * days - usage.shape[1])
    sample = Sample(
        np.pad(usage, ((0, 0), padding)),
        first + np.arange(DAY * days),
        np.pad(np.ones(usage.shape[1]), padding),
    )
    hours = sample.weights.reshape(days, DAY).sum(axis=1)
    totals = {}
    bought = []
    fees = []
    for offer in offers:
        total = totals[offer] = program.variables(np.full(days, np.inf), offer.is_reservation)
        program.put(program.rows(np.zeros(days - 1)), [total[:-1], total[1:]], [[1.0], [-1.0]])
        ended = np.arange(days) - offer.plan.hours // DAY
        columns = np.array([total, total[ended.clip(min=0)]])
        signs = np.array([np.ones(days), -1.0 * (ended >= 0)])
        bought.append(
            (
                offer.cover,
                Supply(
                    held=np.zeros(days),
                    columns=columns,
                    weights=signs * offer.capacity,
                    most=np.full(days, np.inf),
                ),
            )
        )
        fees.append(Linear(columns, signs * hours * offer.cost))
        if len(closed := np.flatnonzero(~offer.is_on_sale(sample.hours[::DAY]))):
            program.put(
                program.rows(np.zeros(len(closed))),
                [total[closed], total[closed - 1]],
                [np.ones(len(closed)), -1.0 * (closed > 0)],
            )
    for budget in budgets:
        prices = np.array([budget.price(offer) for offer in offers])
        program.at_most(Linear(np.array([totals[offer][-1] for offer in offers]), prices), budget.amount)
    supplies = supplies_of(capacities(held, sample.hours[DAY // 2 :: DAY]), bought)
    solution = maximise(
        covered(program=program, market=market, sample=sample, supplies=supplies, width=DAY)
        - Linear.sum(fees),
        program,
        seconds,
    )
    ledger = []
    for offer, total in totals.items():
        daily = np.diff(np.floor(solution.values[total] * 1e5 + 1e-3) / 1e5, prepend=0).round(5)
        ledger += [
            Holding.bought(offer, float(daily[day]), first + DAY * int(day))
            for day in np.flatnonzero(daily > 0)
        ]
    return None if solution.timed_out else ledger


def _bound(market: Market, offers: Sequence[Offer], held: Sequence[Holding], first: int) -> float:
    """As if savings plans were never idle, so that their rates stand in for on demand, and reservations were
    then bought at their best, with no cap."""
    cheaper = copy.copy(market)
    reserved = [h for h in held if h.offer.is_reservation]
    cheaper.rates = market.rates.copy()
    for offer in (o for o in (*offers, *(h.offer for h in held)) if not o.is_reservation):
        np.minimum.at(cheaper.rates, offer.cover.rows, offer.cover.weights * offer.cost)
    ledger = _best(
        market=cheaper,
        offers=[o for o in offers if o.is_reservation],
        held=reserved,
        budgets=(),
        first=first,
        seconds=SECONDS,
    )
    if ledger is None:
        raise AdvisorError("the best schedule was not found in time", "Leave it out, with --policy advisor.")
    return account_of(cheaper, [*reserved, *ledger], first).cost


def hindsight(market: Market, mandate: Mandate, held: Sequence[Holding], first: int) -> Hindsight:
    """It keeps to the menu and the budgets. Limits that refer to the day of a review do not apply."""
    budgets = [limit for limit in mandate.limits if isinstance(limit, Budget)]
    menu = replace(mandate.menu, every_payment=any(isinstance(budget, MaxUpfront) for budget in budgets))
    offers = [offer for pool in market.pools for offer in market.offers(pool, menu)]
    if not offers:
        return Hindsight([], None)
    wide = [offer for offer in (*offers, *(h.offer for h in held)) if not offer.is_reservation]
    discounts = {
        (offer.pool, *np.unique((offer.cover.weights / market.rates[offer.cover.rows]).round(3))[1:])
        for offer in wide
    }
    are_apart = not wide or (
        len(discounts) == 1 and len(next(iter(discounts))) == 1 and not any(o.is_reservation for o in offers)
    )
    size = len(set(market.pool_of.values())) * (market.demand.hours - first)
    if are_apart or size <= LARGEST:
        ledger = _best(
            market=market,
            offers=offers,
            held=held,
            budgets=budgets,
            first=first,
            seconds=SECONDS if are_apart and not budgets else SECONDS / 20,
        )
        if ledger is not None:
            return Hindsight(ledger, None)
    return Hindsight([], _bound(market, offers, held, first))
