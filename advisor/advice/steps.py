"""A review on today's forecasts, for now or for a later day, with its purchases appraised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from advisor.advice.appraisal import Appraisal
from advisor.forecast.futures import Futures
from advisor.market.offers import Holding
from advisor.market.pools import Pool
from advisor.periods import DAY
from advisor.planning.choice import Choice
from advisor.planning.review import Mandate, review, topped_up


@dataclass(frozen=True)
class Step:
    """Purchases that are due `ahead` hours from now. They are appraised as if that were today."""

    ahead: int
    choice: Choice
    appraisal: Appraisal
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
        early = 0
        late = self.ahead // DAY
        while late - early > 1:
            middle = (early + late) // 2
            early, late = (early, middle) if bounds.most_of(offer, DAY * middle) >= needed else (middle, late)
        return DAY * late


def related(pool: Pool | None, other: Pool | None) -> bool:
    return (
        pool is not None
        and other is not None
        and (pool is other or pool in other.wider or other in pool.wider)
    )


def _appraised(futures: Futures, held: Sequence[Holding], new: Sequence[Holding], ahead: int) -> Appraisal:
    return Appraisal(futures, [holding.shifted(-ahead) for holding in held], new)


def paying(
    futures: Futures, mandate: Mandate, held: Sequence[Holding], ahead: int
) -> tuple[Choice, Appraisal]:
    """The program sees fewer futures than an appraisal, so it can choose something that then does not pay.
    Today, it chooses again without that. A later step will be reviewed on its day, so there it is only
    dropped."""
    choice = review(futures.snapshot, mandate, held, ahead)
    while True:
        appraisal = _appraised(futures, held, choice.purchases, ahead)
        means = appraisal.savings.mean(axis=1)
        losing = {
            offer
            for holding, mean in zip(choice.purchases, means, strict=True)
            if mean <= 0 and holding.offer.pool
            for offer in futures.snapshot.market.every_offer(holding.offer.pool)
            if offer.is_any_size_of(holding.offer)
        }
        if not losing:
            return choice, appraisal
        mandate = replace(mandate, menu=replace(mandate.menu, banned=mandate.menu.banned | losing))
        rest = replace(choice, purchases=tuple(h for h in choice.purchases if h.offer not in losing))
        choice = rest if ahead else review(futures.snapshot, mandate, held)


def first_step(futures: Futures, mandate: Mandate, held: Sequence[Holding]) -> Step:
    first, appraisal = paying(futures, mandate, held, 0)
    choice = topped_up(first, mandate, held, lambda left, holdings: paying(futures, left, holdings, 0)[0])
    if choice.purchases != first.purchases:
        appraisal = Appraisal(futures, held, choice.purchases)
    return Step(0, choice, appraisal)
