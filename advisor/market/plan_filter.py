"""Which offers the user allows, and which of those are worth weighing."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from advisor.arrays import Floats
from advisor.market.offers import Offer
from advisor.options import Limits
from advisor_pricing import Plan

#: Prices that are the same but for the rounding of floats tie, and the one with less upfront wins.
_RATIO_PLACES = 9


@dataclass(frozen=True)
class PlanFilter:
    """The default allows every plan."""

    max_term: int | None = None
    payments: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    every_payment: bool = False  # keep dearer payment options, which a cap on upfront may need
    banned: frozenset[Offer] = frozenset()
    hurdle: float | None = None  # the yearly percentage that an upfront payment must return
    min_saving: float = 0.0  # that a purchase must make over its term

    @classmethod
    def of(cls, options: Limits) -> "PlanFilter":
        """As --max-term, --payment, --kind, --cost-of-capital and --min-saving have it."""
        return cls(
            max_term=options.max_term,
            payments=tuple(options.payments),
            kinds=tuple(options.kinds),
            hurdle=options.prepay_hurdle,
            min_saving=options.min_saving,
        )

    @cached_property
    def without_bans(self) -> "PlanFilter":
        """The same filter, for a pool of which no offer is banned."""
        return replace(self, banned=frozenset())

    def allows(self, plan: Plan) -> bool:
        """Whether its term, its payment and its kind are all allowed."""
        return (
            (self.max_term is None or plan.term_months <= self.max_term)
            and (not self.payments or plan.payment in self.payments)
            and (not self.kinds or bool({plan.kind.replace("_", "-"), plan.variant} & set(self.kinds)))
        )

    def choices(self, offers: Iterable[Offer], rates: Floats) -> list[Offer]:
        """The cheapest allowed offer of each term and reach, if it ever beats on demand."""
        groups = defaultdict(list)
        for offer in filter(lambda offer: self.allows(offer.plan) and offer not in self.banned, offers):
            plan = offer.plan
            cover = offer.cover
            ratios = offer.cost_at(self.hurdle) / offer.capacity * cover.weights / rates[cover.rows]
            if ratios.min() < 1:
                share_upfront = round(plan.upfront / plan.total, 1) if self.every_payment else None
                rank = (
                    round(float(np.mean(ratios)) + plan.must_win_by, _RATIO_PLACES),
                    plan.upfront,
                    plan.name,
                )
                groups[plan.term_months, frozenset(cover.weight_of), share_upfront].append((rank, offer))
        best = (min(group, key=lambda pair: pair[0])[1] for group in groups.values())
        return sorted(best, key=lambda offer: offer.plan.name)
