"""One review: what to buy. `recommend` and `backtest` both call this."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.market.plan_filter import PlanFilter
from advisor.options import Limits
from advisor.planning.bounds import Bounds
from advisor.planning.choice import Choice, choose
from advisor.planning.limits import Limit, MaxUpfront, limits_of
from advisor.planning.objective import MeanSaving
from advisor.planning.term_rule import Algorithm

#: A second pass seldom finds anything, so this many only guard against a loop.
MAX_PASSES = 8


@dataclass(frozen=True)
class BuyingPolicy:
    """How to decide, what may be bought, and within what limits."""

    algorithm: Algorithm
    plan_filter: PlanFilter
    limits: tuple[Limit, ...] = ()

    @classmethod
    def of(cls, algorithm: Algorithm, options: Limits) -> "BuyingPolicy":
        """With the plans and the limits that the options allow."""
        return cls(algorithm, PlanFilter.of(options), limits_of(options))

    def after(self, bought: Sequence[Holding]) -> "BuyingPolicy":
        """With what these purchases leave of its budgets."""
        return replace(self, limits=tuple(limit.after(bought) for limit in self.limits))

    def with_plans(self, **changes: Any) -> "BuyingPolicy":
        """With these fields of its filter changed."""
        return replace(self, plan_filter=replace(self.plan_filter, **changes))

    def bounds(self, snapshot: Snapshot, held: Sequence[Holding], ahead: int = 0) -> Bounds:
        """What the term rule allows of its plans, on top of `held`."""
        return Bounds(
            snapshot, algorithm=self.algorithm, plan_filter=self.plan_filter, held=held, ahead=ahead
        )


def review(snapshot: Snapshot, policy: BuyingPolicy, held: Sequence[Holding], ahead: int = 0) -> Choice:
    """The purchases on top of `held`, now or, if usage holds, `ahead` hours from now.

    1. The predictors give possible futures.
    2. The term rule bounds what may be held.
    3. One program chooses the quantities, within those bounds and the limits.
    4. `advisor.advice.projection` explains the choice, by billing it on the futures.
    """
    futures = Futures.for_choosing(snapshot, policy.algorithm.voters)
    bounds = policy.bounds(snapshot, held, ahead)
    choice = choose(MeanSaving(futures, held), bounds, policy.limits, held)
    if MaxUpfront.option in choice.binding and not policy.plan_filter.every_payment:
        return review(snapshot, policy.with_plans(every_payment=True), held, ahead)
    return choice


def topped_up(
    first: Choice,
    policy: BuyingPolicy,
    held: Sequence[Holding],
    again: Callable[[BuyingPolicy, Sequence[Holding]], Choice],
) -> Choice:
    """Rounding can leave room for a little more beside other plans, so the review is made `again` until it
    finds nothing."""
    bought = first.purchases
    is_in_full = {holding.offer: holding.quantity for holding in bought} == first.bounds.most
    if not bought or is_in_full:
        return first
    for _ in range(MAX_PASSES):
        more = again(policy.after(bought), [*held, *bought]).purchases
        if not more:
            break
        totals: dict[Offer, float] = defaultdict(float)
        for holding in (*bought, *more):
            totals[holding.offer] += holding.quantity
        hour = first.bounds.snapshot.hour
        bought = tuple(Holding.bought(offer, offer.sold_as(total), hour) for offer, total in totals.items())
    return replace(first, purchases=bought)
