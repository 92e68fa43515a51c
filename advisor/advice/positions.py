"""Coverage and savings rate of last week's usage, with some commitments in force."""

from collections.abc import Sequence

from advisor.advice.results import Position
from advisor.forecast.snapshots import Snapshot
from advisor.market.holdings import Holding
from advisor.market.repeated_week import left_in_week
from advisor.planning.plan import BuyingPlan


def position_with(holdings: Sequence[Holding], hour: int, snapshot: Snapshot) -> Position:
    """With those that are in force at this hour. The part of one that serves usage not weighed here is left
    out."""
    market = snapshot.market
    week = snapshot.week
    on_demand = float((market.rates + market.licences) @ week.sum(axis=1))
    if not on_demand:
        return Position(coverage=0.0, savings_rate=0.0)
    in_force = [holding for holding in holdings if holding.start <= hour < holding.end]
    covered = float(market.rates @ (week - left_in_week(week, in_force)).sum(axis=1))
    fees = sum(holding.amortised * (1 - holding.elsewhere) for holding in in_force)
    return Position(coverage=covered / on_demand, savings_rate=(covered - fees * week.shape[1]) / on_demand)


def position_after(plan: BuyingPlan) -> Position:
    """With its actions taken, and today's purchases made."""
    step = plan.today
    return position_with([*plan.held, *step.purchases], step.hour, step.choice.bounds.snapshot)
