"""Run the planner's review through a log, seeing only the past."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from advisor import progress
from advisor.planning.offers import Holding
from advisor.planning.outlook import MONTH, Forecaster, Moment
from advisor.planning.picks import Budget, Pick
from advisor.planning.pools import Pool
from advisor.planning.review import review
from advisor.planning.term_rule import Strategy


@dataclass
class _Run:
    strategy: Strategy
    budget: Budget
    held: Sequence[Holding]
    ledger: list[Holding] = field(default_factory=list)

    def _renewals(self, moment: Moment, holdings: Sequence[Holding]) -> list[Pick]:
        """Between reviews, only what ends today may be bought again, and no more of it."""
        ended: dict[tuple[Pool, str], float] = {}
        pools: dict[Pool, None] = {}
        for holding in holdings:
            if moment.hour - 24 < holding.end <= moment.hour and (pool := holding.offer.pool):
                key = (pool, holding.offer.plan.name)
                ended[key] = ended.get(key, 0) + holding.capacity[1]
                pools |= dict.fromkeys((pool, *pool.wider))
        picks = []
        for pick in review(moment, self.strategy, holdings, self.budget, list(pools)) if pools else ():
            most = round(ended.get((pick.pool, pick.offer.plan.name), 0) / pick.offer.capacity, 6)
            picks.append(
                replace(pick, quantity=min(pick.quantity, most // 1 if pick.offer.is_reservation else most))
            )
        return picks

    def step(self, moment: Moment, is_review: bool) -> list[Holding]:
        holdings = [*self.held, *self.ledger]
        picks = (
            review(moment, self.strategy, holdings, self.budget)
            if is_review
            else self._renewals(moment, holdings)
        )
        picks = [pick for pick in picks if pick.quantity > 0 and not pick.wait]
        self.budget = self.budget.after(picks)
        bought = [pick.holding(moment.hour) for pick in picks]
        self.ledger += bought
        return bought


def replay(
    forecaster: Forecaster,
    strategies: Sequence[Strategy],
    held: Sequence[Holding],
    reviews: Sequence[int],
    scored_pools: Sequence[Pool] = (),
) -> dict[Strategy, list[Holding]]:
    """Each strategy's ledger. They advance together so that each forecast is made once.

    Forecasts for `scored_pools` are kept every four weeks, to be compared with what happened.
    """
    market, first, is_review = forecaster.market, reviews[0], set(reviews)
    runs = {strategy: _Run(strategy, Budget.of(market.options), held) for strategy in strategies}

    def day_of(hour: int) -> int:
        return hour + (first - hour) % 24

    due = [*reviews, *(day_of(h.end) for h in held if h.end > first)]
    done = -1
    scored_at = -MONTH
    heapq.heapify(due)
    while due and (hour := heapq.heappop(due)) < market.demand.hours:
        if hour == done:
            continue
        moment, done = Moment(forecaster, hour), hour
        for run in runs.values():
            for holding in run.step(moment, hour in is_review):
                heapq.heappush(due, day_of(holding.end))
        if hour in is_review and scored_at + MONTH <= hour:
            scored_at = hour
            for pool in scored_pools:
                if moment.outlook(pool).week.any():
                    forecaster.month_ahead(pool, hour, moment.outlook(pool))
        progress.report("Replaying the log", (hour - first) / (market.demand.hours - first))
    return {strategy: run.ledger for strategy, run in runs.items()}
