"""The cheapest schedule with the future known, buying on any day: a linear program for each pool."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from advisor import progress
from advisor.arrays import Floats
from advisor.backtesting.accounts import left_by
from advisor.errors import AdvisorError
from advisor.planning.market import Market
from advisor.planning.offers import Holding, Offer, are_uneven, price_ratios
from advisor.planning.pools import Pool


@dataclass(frozen=True)
class Hindsight:
    ledger: list[Holding]
    bound: float | None  # when set, there is no ledger: no schedule can cost less than this


def _solve(need: Floats, terms: Sequence[int], ratios: Sequence[float]) -> tuple[Floats, float]:
    """Units of each plan to buy on each day, and the saving, where a unit costs 1 an hour on demand.

    A plan costs its ratio for each hour of its term within the log. A day's hours, ranked, make its saving
    a concave function of the units held, so each stretch between two ranks is one bounded variable.
    """
    hours, days, peak = len(need), math.ceil(len(need) / 24), float(need.max())
    if peak <= 0 or min(ratios) >= 1:
        return np.zeros((len(terms), days)), 0.0
    widths = np.diff(np.sort(np.pad(need, (0, 24 * days - hours)).reshape(days, 24), axis=1), prepend=0)
    day, rank = np.nonzero(widths > 1e-9 * peak)
    # Row d says: stretches used + idle = units held. Taking each row from the next keeps that sparse.
    change = sparse.eye(days) - sparse.eye(days, k=-1)
    used = sparse.csc_matrix((np.ones(len(day)), (day, np.arange(len(day)))), (days, len(day)))
    lengths = [math.ceil(term / 24) for term in terms]
    bought = [(sparse.eye(days, k=-length) if length < days else 0) - sparse.eye(days) for length in lengths]
    prices = [
        r * np.minimum(term, hours - 24 * np.arange(days)) for term, r in zip(terms, ratios, strict=True)
    ]
    upper = np.concatenate([widths[day, rank], np.full(days * (1 + len(terms)), np.inf)])
    found = linprog(
        np.concatenate([rank - 24.0, np.zeros(days), *prices]),
        A_eq=sparse.hstack([change @ used, change, *bought]),
        b_eq=np.zeros(days),
        bounds=np.column_stack([np.zeros(len(upper)), upper]),
    )
    if not found.success:
        raise AdvisorError(
            f"the hindsight optimum was not found ({found.message})", "Check the prices for extreme values."
        )
    return found.x[-days * len(terms) :].reshape(len(terms), days), -float(found.fun)


def _schedule(market: Market, left: Floats, offers: Sequence[Offer], first: int) -> list[Holding]:
    cover, ledger = offers[0].cover, []
    ratios = [float(price_ratios(offer, market.rates)[0]) for offer in offers]
    weights = cover.weights / offers[0].capacity if offers[0].is_reservation else market.rates[cover.rows]
    bought, _ = _solve(weights @ left[cover.rows], [offer.plan.hours for offer in offers], ratios)
    for offer, ratio, daily in zip(offers, ratios, bought, strict=True):
        whole = np.diff(np.round(daily.cumsum()), prepend=0)
        quantities = whole if offer.is_reservation else (daily * ratio / offer.cost).round(5)
        ledger += [
            Holding.bought(offer, float(quantities[d]), first + 24 * int(d))
            for d in np.flatnonzero(quantities > 0)
        ]
    return ledger


def _most_saved(market: Market, left: Floats, offers: Mapping[Pool, Sequence[Offer]]) -> float:
    """As if savings plans were never idle, so that their rates stand in for on demand, and reservations
    were then bought at their best."""
    fallback = np.ones(len(market.rates))
    for offer in (o for found in offers.values() for o in found if not o.is_reservation):
        np.minimum.at(fallback, offer.cover.rows, price_ratios(offer, market.rates))
    saved = float((market.rates * (1 - fallback)) @ left.sum(axis=1))
    for done, (pool, found) in enumerate(offers.items()):
        if pool.scope == "machine":
            worth = float((market.rates[pool.rows] * fallback[pool.rows] / pool.sizes).max())
            ratios = [offer.cost / offer.capacity / worth for offer in found]
            saved += (
                worth * _solve(pool.sizes @ left[pool.rows], [offer.plan.hours for offer in found], ratios)[1]
            )
        progress.report("Bounding the best schedule", done / len(offers))
    return saved


def hindsight(market: Market, held: Sequence[Holding], first: int) -> Hindsight:
    """A schedule when each hour has one pool and one discount for each plan. Otherwise a bound."""
    offers = {pool: found for pool in market.pools if (found := market.offers_of_smallest(pool))}
    left, base = left_by(market, held, first)
    compete = max(Counter(row for pool in offers for row in pool.rows.tolist()).values(), default=0) > 1
    uneven = any(
        are_uneven(price_ratios(offer, market.rates)) or set(offer.cover.rows) != set(found[0].cover.rows)
        for found in offers.values()
        for offer in found
    )
    capped = market.options.max_upfront or market.options.max_commitment is not None
    if compete or uneven or capped or any(not holding.offer.is_reservation for holding in held):
        return Hindsight([], base.cost - _most_saved(market, left, offers))
    ledger = []
    for done, found in enumerate(offers.values()):
        ledger += _schedule(market, left, found, first)
        progress.report("Finding the best schedule", done / len(offers))
    return Hindsight(ledger, None)
