"""The providers' rules of thumb. These are our reading of their documents, not their code."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from advisor.arrays import NOISE, Floats
from advisor.market.costs import billed
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.offers import Offer
from advisor.memo import remembered
from advisor.periods import DAY
from advisor.planning.limits import Budget
from advisor.planning.review import BuyingPolicy
from advisor_pricing.plans import QUANTITY_PLACES

#: A rule judges a plan's discount on the mix of machines of this many hours: the providers' usual 30 days.
MIX_HOURS = 30 * DAY
#: A ratio of two sums is rounded to this many places, so that it does not hang on the order of adding.
RATIO_PLACES = 12


class _Event(NamedTuple):
    """A review of one offer, or the end of something bought of it. These sort in the order of handling."""

    hour: int
    offer_index: int
    is_expiry: bool = False
    ended: float = 0.0


def _in_use(past: Floats, days: int, ratio: float) -> float:
    """The highest level in use for at least `ratio` of the last days."""
    window = past[-DAY * days :]
    rank = len(window) - math.ceil(ratio * len(window) - NOISE)
    return float(np.partition(window, rank)[rank]) if rank >= 0 else 0.0


RULES: dict[str, Callable[[Floats, float], float]] = {
    "lookback-7": lambda past, ratio: _in_use(past, 7, ratio),
    "lookback-30": lambda past, ratio: _in_use(past, 30, ratio),
    "lookback-60": lambda past, ratio: _in_use(past, 60, ratio),
    "lookback-30-guarded": lambda past, ratio: min(_in_use(past, 30, ratio), _in_use(past, 3, ratio)),
    "minimum-30": lambda past, _: _in_use(past, 30, 1),
}


def _line_ups(market: Market, policy: BuyingPolicy) -> list[tuple[str, list[Offer]]]:
    """For each provider and plan: an offer for each pool. Machines that lack the plan fall back on the one
    that they have, of the nearest kind and term."""
    plan_filter = replace(policy.plan_filter, every_payment=False)
    offers = [offer for pool in market.pools for offer in market.offers(pool, plan_filter)]
    found = []
    for (provider, name), plan in {(o.machine.provider, o.plan.name): o.plan for o in offers}.items():
        chosen = []
        served = set[int]()
        for offer in sorted(
            (offer for offer in offers if offer.machine.provider == provider),
            key=lambda o: (
                o.plan.name != name,
                o.plan.kind != plan.kind,
                abs(o.plan.hours - plan.hours),
                o.cover.order,
            ),
        ):
            if served.isdisjoint(offer.cover.weight_of):
                chosen.append(offer)
                served.update(offer.cover.weight_of)
        found.append((provider, chosen))
    return found


class _Follower:
    """One rule on one plan."""

    def __init__(self, market: Market, left: Floats, offers: Sequence[Offer]) -> None:
        self.market = market
        self.offers = offers
        self.needs = [offer.cover.weights @ left[offer.cover.rows] / offer.capacity for offer in offers]
        self.worth = [market.rates[offer.cover.rows] @ left[offer.cover.rows] for offer in offers]

    @remembered
    def _ratio(self, index: int, hour: int) -> float:
        """The plan's price over on demand's."""
        offer = self.offers[index]
        recent = slice(max(hour - MIX_HOURS, 0), hour)
        worth = self.worth[index][recent].sum()
        if not worth:
            return offer.ratio(self.market.rates, self.market.rates)
        cost = offer.cost * self.needs[index][recent].sum()
        return round(float(cost / worth), RATIO_PLACES)

    def purchases(
        self, rule: Callable[[Floats, float], float], reviews: Sequence[int], budgets: Sequence[Budget]
    ) -> list[Holding]:
        """What the rule buys. Between reviews it keeps its last target, and renews up to it."""
        due = [_Event(hour, index) for hour in reviews for index in range(len(self.offers))]
        targets = [0.0] * len(self.offers)
        held = [0.0] * len(self.offers)
        purchases = []
        while due and due[0].hour < self.market.demand.hours:
            hour = due[0].hour
            index = due[0].offer_index
            offer = self.offers[index]
            while due and due[0].hour == hour and due[0].offer_index == index:
                event = heapq.heappop(due)
                held[index] -= event.ended
                if not event.is_expiry:
                    targets[index] = rule(self.needs[index][:hour], self._ratio(index, hour))
            lacking = round(targets[index] - held[index], QUANTITY_PLACES)
            affordable = [budget.amount / budget.price(offer) for budget in budgets if budget.price(offer)]
            quantity = offer.sold_as(min([lacking, *affordable]))
            if quantity > 0 and offer.is_on_sale(hour):
                new = Holding.bought(offer, quantity, hour)
                purchases.append(new)
                held[index] += quantity
                budgets = [budget.after([new]) for budget in budgets]
                heapq.heappush(due, _Event(new.end, index, is_expiry=True, ended=quantity))
        return purchases

    def saving(self, purchases: Sequence[Holding], first: int) -> float:
        """Close enough to choose among plans. The chosen purchases is then billed exactly."""
        capacities = {offer: np.zeros(len(need)) for offer, need in zip(self.offers, self.needs, strict=True)}
        for holding in purchases:
            capacities[holding.offer][holding.start : holding.end] += holding.quantity
        total = 0.0
        for (offer, capacity), need, worth in zip(capacities.items(), self.needs, self.worth, strict=True):
            covered = np.minimum(np.divide(capacity, need, out=np.zeros(len(need)), where=need > 0), 1)
            total += float((covered * worth - capacity * offer.cost)[first:].sum())
        return total


def provider_rules(
    market: Market,
    policy: BuyingPolicy,
    held: Sequence[Holding],
    reviews: Sequence[int],
    names: Sequence[str],
) -> dict[str, list[Holding]]:
    """Each rule's purchases, on the one plan for each provider that served it best."""
    left = billed(market, held, 0).left
    best = dict[tuple[str, str], tuple[float, list[Holding]]]()
    spend = Counter[str]()
    for pool in (pool for pool in market.pools if pool.breadth == "fleet"):
        spend[pool.key.provider] += market.levels(pool, 0, reviews[0]).sum()
    for provider, offers in _line_ups(market, policy) if names else ():
        follower = _Follower(market, left, offers)
        share = spend[provider] / sum(spend.values()) if sum(spend.values()) else 1 / len(spend)
        budgets = [
            replace(cap, amount=cap.amount * share) for cap in policy.limits if isinstance(cap, Budget)
        ]
        for name in names:
            purchases = follower.purchases(RULES[name], reviews, budgets)
            found = (follower.saving(purchases, reviews[0]), purchases)
            best[name, provider] = max(best.get((name, provider), found), found, key=lambda pair: pair[0])
    return {
        name: [h for (rule, _), (_, purchases) in best.items() if rule == name for h in purchases]
        for name in names
    }
