"""One review: what to buy. `recommend` and `backtest` both call this."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.menus import Menu
from advisor.market.offers import Holding, Offer
from advisor.options import Options
from advisor.planning.bounds import Bounds
from advisor.planning.choice import Choice, choose
from advisor.planning.limits import Limit, MaxUpfront, limits_of
from advisor.planning.objective import MeanSaving
from advisor.planning.term_rule import Strategy

#: A second pass seldom finds anything, so this many only guard against a loop.
MAX_PASSES = 8


@dataclass(frozen=True)
class Mandate:
    """How to decide, what may be bought, and within what limits."""

    strategy: Strategy
    menu: Menu
    limits: tuple[Limit, ...] = ()

    @classmethod
    def of(cls, strategy: Strategy, options: Options) -> "Mandate":
        return cls(strategy, Menu.of(options), limits_of(options))

    def after(self, bought: Sequence[Holding]) -> "Mandate":
        return replace(self, limits=tuple(limit.after(bought) for limit in self.limits))


def review(snapshot: Snapshot, mandate: Mandate, held: Sequence[Holding], ahead: int = 0) -> Choice:
    """The purchases on top of `held`, now or, if usage holds, `ahead` hours from now.

    1. The predictors give possible futures.
    2. The term rule bounds what may be held.
    3. One program chooses the quantities, within those bounds and the limits.
    4. `advisor.advice.appraisal` explains the choice, by billing it on the futures.
    """
    futures = Futures.for_choosing(snapshot, mandate.strategy.voters)
    bounds = Bounds(snapshot=snapshot, strategy=mandate.strategy, menu=mandate.menu, held=held, ahead=ahead)
    choice = choose(MeanSaving(futures, held), bounds, mandate.limits, held)
    if MaxUpfront.option in choice.binding and not mandate.menu.every_payment:
        return review(snapshot, replace(mandate, menu=replace(mandate.menu, every_payment=True)), held, ahead)
    return choice


def topped_up(
    first: Choice,
    mandate: Mandate,
    held: Sequence[Holding],
    again: Callable[[Mandate, Sequence[Holding]], Choice],
) -> Choice:
    """Rounding can leave room for a little more beside other plans, so the review is made `again` until it
    finds nothing."""
    bought = first.purchases
    is_in_full = {holding.offer: holding.quantity for holding in bought} == first.bounds.most
    for _ in range(MAX_PASSES if bought and not is_in_full else 0):
        if not (more := again(mandate.after(bought), [*held, *bought]).purchases):
            break
        totals: dict[Offer, float] = defaultdict(float)
        for holding in (*bought, *more):
            totals[holding.offer] += holding.quantity
        hour = first.bounds.snapshot.hour
        bought = tuple(Holding.bought(offer, offer.sold_as(total), hour) for offer, total in totals.items())
    return replace(first, purchases=bought)
