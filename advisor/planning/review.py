"""One review: what to buy. `recommend` and `backtest` both call this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.forecast.futures import Futures
from advisor.forecast.snapshots import Snapshot
from advisor.market.menus import Menu
from advisor.market.offers import Holding
from advisor.options import Options
from advisor.planning.bounds import Bounds
from advisor.planning.choice import Choice, choose
from advisor.planning.limits import Limit, MaxUpfront, limits_of
from advisor.planning.objective import MeanSaving
from advisor.planning.term_rule import Strategy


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
    bounds = Bounds(snapshot, mandate.strategy, mandate.menu, held, ahead)
    choice = choose(MeanSaving(futures, held), bounds, mandate.limits, held)
    if MaxUpfront.option in choice.binding and not mandate.menu.every_payment:
        return review(snapshot, replace(mandate, menu=replace(mandate.menu, every_payment=True)), held, ahead)
    return choice
