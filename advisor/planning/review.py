"""One review: what to buy. `recommend` and `backtest` both call this."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from advisor.forecast.futures import futures_for_choosing
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.market.plan_filter import PlanFilter
from advisor.memo import remembered_lately
from advisor.options import Limits
from advisor.planning.bounds import Bounds
from advisor.planning.choice import Choice, best_choice
from advisor.planning.limits import Limit, MaxUpfront, limits_of
from advisor.planning.objective import MeanSaving
from advisor.planning.term_rule import AT_ONCE, Algorithm, When
from advisor.running import progress

#: A second pass seldom finds anything, so this many only guard against a loop.
MAX_PASSES = 8
#: Rounding a sum of quantities to this many places takes off the noise of floats, and nothing else.
_PLACES = 9


@dataclass(frozen=True)
class BuyingPolicy:
    """How to decide, what may be bought, and within what limits."""

    algorithm: Algorithm
    plan_filter: PlanFilter
    limits: tuple[Limit, ...] = ()
    quotas: tuple[tuple[str, int], ...] = ()  # by name, those that the user has had raised

    @classmethod
    def of(cls, algorithm: Algorithm, options: Limits) -> "BuyingPolicy":
        """With the plans and the limits that the options allow."""
        return cls(algorithm, PlanFilter.of(options), limits_of(options), tuple(options.quotas.items()))

    def after(self, bought: Sequence[Holding]) -> "BuyingPolicy":
        """With what these purchases leave of its budgets."""
        return replace(self, limits=tuple(limit.after(bought) for limit in self.limits))

    def within(self, limits: Sequence[Limit]) -> "BuyingPolicy":
        """With these limits too."""
        return replace(self, limits=(*self.limits, *limits))

    def with_plans(self, **changes: Any) -> "BuyingPolicy":
        """With these fields of its filter changed."""
        return replace(self, plan_filter=replace(self.plan_filter, **changes))

    def without(self, offers: Iterable[Offer]) -> "BuyingPolicy":
        """With these offers ruled out too."""
        return self.with_plans(banned=self.plan_filter.banned | frozenset(offers))

    def bounds(self, snapshot: Snapshot, held: Sequence[Holding], when: When = AT_ONCE) -> Bounds:
        """What the term rule allows of its plans, on top of `held`."""
        # Each set of bans is met only once, so remembering its bounds would only take memory.
        make_bounds = Bounds if self.plan_filter.banned else _bounds
        return make_bounds(snapshot, self.algorithm, self.plan_filter, tuple(held), when)


#: Reviews that differ only in their limits share these two, and with them their first solution.
_bounds = remembered_lately()(Bounds)
_objective = remembered_lately()(MeanSaving)


def review(
    snapshot: Snapshot,
    policy: BuyingPolicy,
    held: Sequence[Holding],
    when: When = AT_ONCE,
    to_come: Sequence[Holding] = (),
) -> Choice:
    """The purchases on top of `held`. Those `to_come` are fixed for later days, and take no level yet.

    1. The predictors give possible futures of the term that begins `when`.
    2. The term rule bounds what may be held.
    3. One program chooses the quantities, within those bounds and the limits.
    """
    progress.stop_if_over()
    futures = futures_for_choosing(snapshot, policy.algorithm.voters, when.ahead)
    objective = _objective(futures, (*held, *to_come))
    choice = best_choice(objective, policy.bounds(snapshot, held, when), policy.limits)
    if MaxUpfront.option in choice.binding and not policy.plan_filter.every_payment:
        return review(snapshot, policy.with_plans(every_payment=True), held, when, to_come)
    return choice


def merged(purchases: Iterable[Holding]) -> tuple[Holding, ...]:
    """The same purchases, with one line for each offer and day."""
    totals: dict[tuple[Offer, int], float] = defaultdict(float)
    for holding in purchases:
        totals[holding.offer, holding.start] += holding.quantity
    return tuple(
        Holding.bought(offer, round(total, _PLACES), hour) for (offer, hour), total in totals.items()
    )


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
        bought = merged([*bought, *more])
    return replace(first, purchases=bought)
