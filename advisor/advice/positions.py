"""Coverage and savings rate of last week's usage, with some commitments in force."""

from collections.abc import Sequence

from advisor.advice.results import Position
from advisor.forecast.snapshots import Snapshot
from advisor.held.placing import with_price
from advisor.market.holdings import Holding
from advisor.market.repeated_week import left_in_week
from advisor.study import Study


def position_with(new: Sequence[Holding], study: Study, snapshot: Snapshot) -> Position:
    """On top of what is held today. The part of that which serves usage not weighed here is left out."""
    market = study.market
    week = snapshot.week
    on_demand = float((market.rates + market.licences) @ week.sum(axis=1))
    if not on_demand:
        return Position(coverage=0.0, savings_rate=0.0)
    held = [item for item in study.live if item.start <= snapshot.hour]
    left = left_in_week(week, market.rates, [*held, *new])
    covered = float(market.rates @ (week - left).sum(axis=1))
    fees = sum(holding.amortised for holding in new)
    for item in held:
        fees += item.quantity * with_price(item, market).offer.plan.rate * (1 - item.elsewhere)
    return Position(coverage=covered / on_demand, savings_rate=(covered - fees * week.shape[1]) / on_demand)
