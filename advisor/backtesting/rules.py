"""The providers' rules of thumb. These are our reading of their documents, not their code."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from advisor.arrays import Floats
from advisor.market.accounts import billed
from advisor.market.market import Market
from advisor.market.offers import Holding, Offer
from advisor.planning.limits import Budget
from advisor.planning.review import Mandate


def _in_use(past: Floats, days: int, ratio: float) -> float:
    """The highest level in use for at least `ratio` of the last days."""
    window = past[-24 * days :]
    rank = len(window) - math.ceil(ratio * len(window) - 1e-9)
    return float(np.partition(window, rank)[rank]) if rank >= 0 else 0.0


RULES: dict[str, Callable[[Floats, float], float]] = {
    "lookback-7": lambda past, ratio: _in_use(past, 7, ratio),
    "lookback-30": lambda past, ratio: _in_use(past, 30, ratio),
    "lookback-60": lambda past, ratio: _in_use(past, 60, ratio),
    "lookback-30-guarded": lambda past, ratio: min(_in_use(past, 30, ratio), _in_use(past, 3, ratio)),
    "minimum-30": lambda past, _: _in_use(past, 30, 1),
}


def _line_ups(market: Market, mandate: Mandate) -> list[tuple[str, list[Offer]]]:
    """For each provider and plan: an offer for each pool. Machines that lack the plan fall back on the one
    that they have, of the nearest kind and term."""
    menu = replace(mandate.menu, every_payment=False)
    offers = [offer for pool in market.pools for offer in market.offers(pool, menu)]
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

    def _ratio(self, index: int, hour: int) -> float:
        offer = self.offers[index]
        recent = slice(max(hour - 720, 0), hour)
        worth = self.worth[index][recent].sum()
        return (
            round(float(offer.cost * self.needs[index][recent].sum() / worth), 12)
            if worth
            else offer.ratio(self.market.rates, self.market.rates)
        )

    def ledger(
        self, rule: Callable[[Floats, float], float], reviews: Sequence[int], budgets: Sequence[Budget]
    ) -> list[Holding]:
        """Between reviews a rule keeps its last target, and renews up to it."""
        due = [(hour, index, False, 0.0) for hour in reviews for index in range(len(self.offers))]
        targets = [0.0] * len(self.offers)
        held = [0.0] * len(self.offers)
        ledger = []
        while due and due[0][0] < self.market.demand.hours:
            hour, index = due[0][:2]
            offer = self.offers[index]
            while due and due[0][:2] == (hour, index):
                _, _, is_expiry, ended = heapq.heappop(due)
                held[index] -= ended
                if not is_expiry:
                    targets[index] = rule(self.needs[index][:hour], self._ratio(index, hour))
            affordable = (b.amount / b.price(offer) for b in budgets if b.price(offer))
            quantity = offer.sold_as(min([round(targets[index] - held[index], 5), *affordable]))
            if quantity > 0 and offer.is_on_sale(hour):
                ledger.append(Holding.bought(offer, quantity, hour))
                held[index] = held[index] + quantity
                budgets = [budget.after(ledger[-1:]) for budget in budgets]
                heapq.heappush(due, (ledger[-1].end, index, True, quantity))
        return ledger

    def saving(self, ledger: Sequence[Holding], first: int) -> float:
        """Close enough to choose among plans. The chosen ledger is then billed exactly."""
        capacities = {offer: np.zeros(len(need)) for offer, need in zip(self.offers, self.needs, strict=True)}
        for holding in ledger:
            capacities[holding.offer][holding.start : holding.end] += holding.quantity
        total = 0.0
        for (offer, capacity), need, worth in zip(capacities.items(), self.needs, self.worth, strict=True):
            covered = np.minimum(np.divide(capacity, need, out=np.zeros(len(need)), where=need > 0), 1)
            total += float((covered * worth - capacity * offer.cost)[first:].sum())
        return total


def provider_rules(
    market: Market, mandate: Mandate, held: Sequence[Holding], reviews: Sequence[int], names: Sequence[str]
) -> dict[str, list[Holding]]:
    """Each rule's ledger, on the one plan for each provider that served it best."""
    left = billed(market, held, 0).left
    best = dict[tuple[str, str], tuple[float, list[Holding]]]()
    spend = Counter[str]()
    for pool in (pool for pool in market.pools if pool.scope == "fleet"):
        spend[pool.key.provider] += market.levels(pool, 0, reviews[0]).sum()
    for provider, offers in _line_ups(market, mandate) if names else ():
        follower = _Follower(market, left, offers)
        share = spend[provider] / sum(spend.values()) if sum(spend.values()) else 1 / len(spend)
        budgets = [
            replace(cap, amount=cap.amount * share) for cap in mandate.limits if isinstance(cap, Budget)
        ]
        for name in names:
            ledger = follower.ledger(RULES[name], reviews, budgets)
            found = (follower.saving(ledger, reviews[0]), ledger)
            best[name, provider] = max(best.get((name, provider), found), found, key=lambda pair: pair[0])
    return {
        name: [h for (rule, _), (_, ledger) in best.items() if rule == name for h in ledger] for name in names
    }
