"""The providers' rules of thumb. These are our reading of their documents, not their code."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from advisor.arrays import Floats
from advisor.backtesting.accounts import left_by
from advisor.planning.market import Market
from advisor.planning.offers import Holding, Offer, are_uneven, price_ratios
from advisor.planning.picks import Budget, Pick
from advisor.planning.pools import Pool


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


def _offers_by_plan(market: Market) -> dict[tuple[str, str], list[tuple[Pool, Offer]]]:
    """By (provider, plan): each pool's offer, a reservation being for its smallest size."""
    plans = defaultdict(list)
    for pool in market.pools:
        for offer in market.offers_of_smallest(pool):
            plans[pool.key.provider, offer.plan.name].append((pool, offer))
    return plans


class _Follower:
    """One rule on one plan."""

    def __init__(self, market: Market, left: Floats, offers: Sequence[tuple[Pool, Offer]]) -> None:
        self.market, self.offers = market, offers
        self.needs = [offer.cover.weights @ left[offer.cover.rows] / offer.capacity for _, offer in offers]
        self.worth = [market.rates[offer.cover.rows] @ left[offer.cover.rows] for _, offer in offers]

    def _ratio(self, index: int, hour: int) -> float:
        offer, recent = self.offers[index][1], slice(max(hour - 720, 0), hour)
        ratios = price_ratios(offer, self.market.rates)
        if not are_uneven(ratios) or not (worth := self.worth[index][recent].sum()):
            return float(ratios.mean())
        return float(offer.cost * self.needs[index][recent].sum() / worth)

    def ledger(
        self, rule: Callable[[Floats, float], float], reviews: Sequence[int], budget: Budget
    ) -> list[Holding]:
        """Between reviews a rule keeps its last target, and renews up to it."""
        due = [(hour, index, False, 0.0) for hour in reviews for index in range(len(self.offers))]
        targets = [0.0] * len(self.offers)
        held = [0.0] * len(self.offers)
        ledger = []
        while due and due[0][0] < self.market.demand.hours:
            hour, index = due[0][:2]
            pool, offer = self.offers[index]
            while due and due[0][:2] == (hour, index):
                _, _, is_expiry, ended = heapq.heappop(due)
                held[index] -= ended
                if not is_expiry:
                    targets[index] = rule(self.needs[index][:hour], self._ratio(index, hour))
            quantity = min(targets[index] - held[index], budget.affords(offer))
            quantity = math.floor(quantity + 1e-6) if offer.is_reservation else round(quantity, 5)
            if quantity > 0:
                pick = Pick(pool, offer, quantity)
                ledger.append(pick.holding(hour))
                held[index], budget = held[index] + quantity, budget.after([pick])
                heapq.heappush(due, (ledger[-1].end, index, True, quantity))
        return ledger

    def saving(self, ledger: Sequence[Holding], first: int) -> float:
        """Close enough to choose among plans. The chosen ledger is then billed exactly."""
        capacities = {
            offer: np.zeros(len(need)) for (_, offer), need in zip(self.offers, self.needs, strict=True)
        }
        for holding in ledger:
            capacities[holding.offer][holding.start : holding.end] += holding.quantity
        total = 0.0
        for (offer, capacity), need, worth in zip(capacities.items(), self.needs, self.worth, strict=True):
            covered = np.minimum(np.divide(capacity, need, out=np.zeros(len(need)), where=need > 0), 1)
            total += float((covered * worth - capacity * offer.cost)[first:].sum())
        return total


def provider_rules(
    market: Market, held: Sequence[Holding], reviews: Sequence[int]
) -> dict[str, list[Holding]]:
    """Each rule's ledger, on the one plan for each provider that served it best."""
    left = left_by(market, held, 0)[0]
    best = dict[tuple[str, str], tuple[float, list[Holding]]]()
    plans = _offers_by_plan(market)
    spend = {
        p.key.provider: float(market.levels(p, 0, reviews[0]).sum())
        for p in market.pools
        if p.scope == "fleet"
    }
    for (provider, _), offers in plans.items():
        follower = _Follower(market, left, offers)
        whole = Budget.of(market.options)
        share = spend[provider] / sum(spend.values()) if sum(spend.values()) else 1 / len(spend)
        budget = Budget(*(cap if math.isinf(cap) else cap * share for cap in (whole.upfront, whole.total)))
        for name, rule in RULES.items():
            ledger = follower.ledger(rule, reviews, budget)
            found = (follower.saving(ledger, reviews[0]), ledger)
            best[name, provider] = max(best.get((name, provider), found), found, key=lambda pair: pair[0])
    return {
        name: [h for (rule, _), (_, ledger) in best.items() if rule == name for h in ledger] for name in RULES
    }
