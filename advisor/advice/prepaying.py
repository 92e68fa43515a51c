"""What paying more of the advice upfront would return."""

from collections.abc import Sequence

import numpy as np

from advisor.advice.results import Prepaying
from advisor.arrays import Floats
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.offers import Offer
from advisor.market.plan_filter import PlanFilter
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.products import MONTHS_A_YEAR


def _prepaid(holding: Holding, snapshot: Snapshot, plan_filter: PlanFilter) -> Holding:
    """The same cover, by the payment option that costs least in plain money."""
    offer = holding.offer
    market = snapshot.market
    if offer.pool is None:  # a line of the user's own, for what never ran
        return holding

    def pays_more_upfront(other: Offer) -> bool:
        is_alike = (other.machine, other.plan.variant) == (offer.machine, offer.plan.variant)
        has_term = other.plan.term_months == offer.plan.term_months
        is_earlier = other.plan.upfront / other.plan.total > offer.plan.upfront / offer.plan.total
        return is_alike and has_term and is_earlier and plan_filter.allows(other.plan)

    worth = holding.quantity * snapshot.worth(offer)
    others = [
        Holding.bought(other, worth / snapshot.worth(other), holding.start)
        for other in filter(pays_more_upfront, market.every_offer(offer.pool))
    ]
    return min([holding, *others], key=lambda each: round(each.total_commitment, 2))


def _payments(holdings: Sequence[Holding], months: int) -> Floats:
    """What is paid at once, and then at the end of each month."""
    paid = np.zeros(months + 1)
    for holding in holdings:
        paid[0] += holding.upfront
        paid[1 : holding.offer.plan.term_months + 1] += holding.hourly * HOURS_PER_MONTH
    return paid


def _yearly_return(flows: Floats) -> float:
    """The internal rate of return of one outlay and the monthly gains that repay it. Their present value is
    a polynomial in the monthly discount factor, with one positive root."""
    roots = np.roots(flows[::-1])
    factor = roots[np.isclose(roots.imag, 0)].real.max()
    return float(factor**-MONTHS_A_YEAR - 1)


def prepaying(bought: Sequence[Holding], snapshot: Snapshot, plan_filter: PlanFilter) -> Prepaying:
    """The extra cash, the extra saving and the yearly return of prepaying wherever that is cheaper."""
    hurdle = (plan_filter.hurdle or 0) / 100
    months = max((holding.offer.plan.term_months for holding in bought), default=0)
    prepaid = [_prepaid(holding, snapshot, plan_filter) for holding in bought]
    flows = _payments(bought, months) - _payments(prepaid, months)
    if flows[0] >= 0 or flows.sum() <= 0:
        return Prepaying(hurdle=hurdle)
    return Prepaying(
        hurdle=hurdle,
        more_upfront=float(-flows[0]),
        more_saving=float(flows.sum()),
        yearly_return=_yearly_return(flows),
    )
