"""A buying plan: the free actions, and then a dated list of steps from today."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.pools import Pool
from advisor.planning.choice import Choice
from advisor.planning.quotas import Allowance


@dataclass(frozen=True)
class FreeAction:
    """A change to a commitment that costs no fee. The first of `new` is what is left of the `old`."""

    old: Holding
    new: tuple[Holding, ...]
    upfront: float = 0.0  # what an exchange prepays, less what comes back of the old


@dataclass(frozen=True)
class Step:
    """The purchases of one day, if any, and the commitments that have `ended` by then."""

    choice: Choice
    ended: tuple[Holding, ...] = ()
    exceeded: frozenset[Allowance] = frozenset()  # the quotas that held some of it back
    source: Literal["review", "user", "ladder"] = "review"  # of a later step

    @property
    def hour(self) -> int:
        """Of the log, at which its purchases begin."""
        return self.choice.bounds.start

    @property
    def purchases(self) -> tuple[Holding, ...]:
        return self.choice.purchases

    @property
    def total_commitment(self) -> float:
        """Every payment of its purchases' terms."""
        return sum((new.total_commitment for new in self.purchases), 0.0)

    def buying(self, purchases: Sequence[Holding]) -> "Step":
        """The same, with these purchases in place of its own."""
        return replace(self, choice=replace(self.choice, purchases=tuple(purchases)))

    def followed_by(self, new: Holding) -> Holding | None:
        """The largest of the commitments that have ended and that served the usage of this purchase."""
        market = self.choice.bounds.snapshot.market
        followed = (old for old in self.ended if follows(new, old, market))
        return max(followed, key=lambda old: old.amortised, default=None)


@dataclass(frozen=True, eq=False)
class BuyingPlan:
    """All that is to be done in the twelve months from today. The first step is today's."""

    before: tuple[Holding, ...]  # what is held at the log's end
    actions: tuple[FreeAction, ...]
    stopped: Mapping[Holding, float]  # the automatic renewals to turn off, and what each would have saved
    held: tuple[Holding, ...]  # once that is done. One that renews itself lasts as long as the forecasts
    steps: tuple[Step, ...]
    #: The user's later lines with no quantity. On the day of each, nothing is advised for its usage.
    dropped: tuple[Holding, ...] = ()

    @property
    def today(self) -> Step:
        return self.steps[0]

    @cached_property
    def purchases(self) -> tuple[Holding, ...]:
        """Of every step, today's first."""
        return tuple(new for step in self.steps for new in step.purchases)

    @property
    def later(self) -> tuple[Holding, ...]:
        """The purchases after today's."""
        return self.purchases[len(self.today.purchases) :]

    @property
    def decided(self) -> "BuyingPlan":
        """Without the later steps that a review chose: those are chosen again before they are bought."""
        return replace(
            self, steps=(self.today, *(step for step in self.steps[1:] if step.source != "review"))
        )

    @property
    def total_commitment(self) -> float:
        """Of all its steps."""
        return sum((new.total_commitment for new in self.purchases), 0.0)

    def after_actions(self, item: Holding) -> Holding:
        """What the free actions leave of a commitment in `before`."""
        for action in self.actions:
            if action.old == item:
                item = action.new[0]
        return item

    def automatic_renewals(self, market: Market) -> Iterator[Holding]:
        """Each term into which a commitment renews itself after the log's end."""
        for item in (item for item in self.held if item.commitment.life.renews):
            assert item.commitment.life.end is not None
            starts = range(market.demand.hour(item.commitment.life.end), item.end, item.offer.plan.hours)
            for start in (start for start in starts if start >= market.demand.hours):
                yield Holding.bought(item.offer, item.quantity, start)

    def buying_today(self, purchases: Sequence[Holding], with_later: bool = False) -> "BuyingPlan":
        """The same actions, with these purchases today."""
        return replace(self, steps=(self.today.buying(purchases), *(self.steps[1:] if with_later else ())))


def related(pool: Pool | None, other: Pool | None) -> bool:
    """Whether they are one pool, or one lies within the other."""
    return (
        pool is not None
        and other is not None
        and (pool is other or pool in other.wider or other in pool.wider)
    )


def pools_of(holding: Holding, market: Market) -> set[Pool | None]:
    """Its own pool and, for a reservation that the bill shows to serve others, those too."""
    rows = holding.offer.cover.weight_of if holding.offer.is_reservation else ()
    return {holding.offer.pool, *(market.pool_of[row] for row in rows if row in market.pool_of)}


def follows(new: Holding, old: Holding, market: Market) -> bool:
    """Whether a purchase serves usage that an ending commitment did."""
    return any(related(pool, new.offer.pool) for pool in pools_of(old, market))
