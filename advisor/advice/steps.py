"""A review on today's forecasts, for now or for a later day, with the projected money of its purchases."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.advice.projection import Projection
from advisor.forecast.futures import Futures
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.offers import Offer
from advisor.market.pools import Pool
from advisor.periods import DAY
from advisor.planning.choice import Choice
from advisor.planning.review import BuyingPolicy, review, topped_up


@dataclass(frozen=True)
class Step:
    """Purchases that are due `ahead` hours from now. They are billed as if that were today."""

    ahead: int
    choice: Choice
    projection: Projection
    ended: Sequence[Holding] = ()  # what they follow on from

    @property
    def longest_term(self) -> int:
        """In months."""
        return max((new.offer.plan.term_months for new in self.choice.purchases), default=0)

    def due(self, holding: Holding) -> int:
        """The hours until the term rule first allows this purchase."""
        bounds = self.choice.bounds
        offer = next(offer for offer in bounds.most if offer.is_any_size_of(holding.offer))
        needed = bounds.most[offer]
        days = range(1, self.ahead // DAY)
        too_early = bisect_left(days, True, key=lambda day: bounds.most_of(offer, DAY * day) >= needed)
        return min(DAY * (too_early + 1), self.ahead // DAY * DAY)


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


def _losing_offers(projection: Projection) -> set[Offer]:
    """Every size of each purchase that is not expected to pay."""
    market = projection.futures.snapshot.market
    losing = set()
    for holding, saving in zip(projection.new, projection.savings.mean(axis=1), strict=True):
        if saving <= 0 and holding.offer.pool:
            losing |= set(filter(holding.offer.is_any_size_of, market.every_offer(holding.offer.pool)))
    return losing


def paying_step(futures: Futures, policy: BuyingPolicy, held: Sequence[Holding], ahead: int = 0) -> Step:
    """A review whose every purchase is expected to pay.

    The program sees fewer futures than a projection, so it can choose something that then does not. Today, it
    chooses again without that. A later step will be reviewed on its day, so there it is only dropped.
    """
    held_by_then = [holding.shifted(-ahead) for holding in held]
    choice = review(futures.snapshot, policy, held, ahead)
    while True:
        projection = Projection(futures, held=held_by_then, new=choice.purchases)
        losing = _losing_offers(projection)
        if not losing:
            return Step(ahead=ahead, choice=choice, projection=projection)
        if ahead:
            choice = replace(
                choice, purchases=tuple(new for new in choice.purchases if new.offer not in losing)
            )
        else:
            policy = policy.with_plans(banned=policy.plan_filter.banned | losing)
            choice = review(futures.snapshot, policy, held)


def first_step(futures: Futures, policy: BuyingPolicy, held: Sequence[Holding]) -> Step:
    """All that is to be bought today."""
    step = paying_step(futures, policy, held)
    choice = topped_up(
        step.choice, policy, held, again=lambda left, more: paying_step(futures, left, more).choice
    )
    if choice.purchases == step.choice.purchases:
        return step
    return Step(ahead=0, choice=choice, projection=Projection(futures, held=held, new=choice.purchases))
