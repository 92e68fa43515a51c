"""Try every predictor on the same footing, and score it on the hours for which each level is in use."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from advisor.backtesting.results import ACTUAL, SAME_AMOUNT, VOTE, amount
from advisor.forecast.snapshots import Snapshot, Voter
from advisor.market.pools import Pool
from advisor.periods import FOUR_WEEKS, YEAR
from advisor.planning.review import BuyingPolicy
from advisor.study import DEFAULT_PREDICTORS, Study

#: Forecasts are scored on the dearest pools alone, since each costs a forecast that no review may need.
SCORED_POOLS = 20
#: Levels are compared at these shares of the time: the middle of each twentieth.
SHARES = (np.arange(20) + 1 / 2) / 20


def _scored_pools(study: Study) -> list[Pool]:
    """The dearest pools of machines or, where no plan is for those, of whole fleets."""
    market = study.market
    pools = [pool for pool in market.pools if pool.breadth == "machine"]
    if not any(market.offers(pool, study.policy.plan_filter) for pool in pools):
        pools = [pool for pool in market.pools if pool.breadth == "fleet"]
    pools.sort(key=lambda pool: -pool.value * market.levels(pool, 0, market.demand.hours).sum())
    return pools[:SCORED_POOLS]


class Trials:
    """The policies that try a study's predictors, and the record of their forecasts."""

    def __init__(self, study: Study) -> None:
        self._market = study.market
        self._ours = study.policy
        self._pools = _scored_pools(study)
        voting = [voter.name for voter in study.policy.algorithm.voters]
        #: By name, each predictor as it is tried: open-ended, as the default ones are anyway.
        self.voters = {
            name: Voter(name, is_doubted=name not in DEFAULT_PREDICTORS)
            for name in (*voting, *study.forecaster.predictors)
        }
        self._scored_at = -FOUR_WEEKS
        self._missed = defaultdict[str, float](float)
        self._used = 0.0
        self._months: dict[tuple[pd.Timestamp, str], dict[str, float]] = {}

    def _with_voters(self, *voters: Voter) -> BuyingPolicy:
        """A caution that was given for a vote of one size would mean something else for another."""
        algorithm = self._ours.algorithm
        is_alike = (len(voters) > 1) == (len(algorithm.voters) > 1)
        caution = algorithm.caution if is_alike else None
        return replace(self._ours, algorithm=replace(algorithm, voters=voters, caution=caution))

    def alone(self) -> dict[str, BuyingPolicy]:
        """By its name, our policy with each predictor as the only voter."""
        return {name: self._with_voters(voter) for name, voter in self.voters.items()}

    def without_and_with(self) -> dict[str, tuple[BuyingPolicy, BuyingPolicy]]:
        """For each predictor but the default ones: the vote without it, and the same with it added as
        `recommend` would take it. Where it is the only voter, it is added to the default vote."""
        pairs = {}
        ours = self._ours.algorithm.voters
        for added in (Voter(name) for name in self.voters if name not in DEFAULT_PREDICTORS):
            others = [voter for voter in ours if voter != added] or [*map(Voter, DEFAULT_PREDICTORS)]
            together = ours if {*others, added} == set(ours) else (*others, added)
            pairs[added.name] = self._with_voters(*others), self._with_voters(*together)
        return pairs

    def effects(self, cost_of: Callable[[BuyingPolicy], float], currency: str) -> Iterator[str]:
        """For each of those, a sentence on whether adding it would have helped."""
        for name, (without, with_it) in self.without_and_with().items():
            before = cost_of(without)
            gain = before - cost_of(with_it)
            others = ", ".join(voter.name for voter in without.algorithm.voters)
            effect = "have made no difference"
            if abs(gain) > SAME_AMOUNT * before:
                money = f"{amount(abs(gain), before)} {currency}"
                effect = (
                    f"have helped, saving {money} more"
                    if gain > 0
                    else f"not have helped, costing {money} more"
                )
            yield f"Adding {name} to the vote of {others} would {effect}."

    def watch(self, snapshot: Snapshot) -> None:
        """Every four weeks, compare the forecasts of this review with what followed."""
        if self._scored_at + FOUR_WEEKS <= snapshot.hour:
            self._scored_at = snapshot.hour
            for pool in (pool for pool in self._pools if snapshot.week[pool.rows].any()):
                self._score(snapshot, pool)

    def _score(self, snapshot: Snapshot, pool: Pool) -> None:
        """Over the next year, or as much of it as the log has. A failed forecast has nothing in use."""
        followed = self._market.levels(pool, snapshot.hour, snapshot.hour + YEAR)
        hours = len(followed)
        real = np.sort(followed)[::-1][(SHARES * hours).astype(int)]
        answers = snapshot.pool_forecast(pool).forecasts(tuple(self.voters.values()))
        levels = {voter.name: each.levels_for(SHARES * hours, 0, hours) for voter, each in answers.items()}
        levels = self._with_vote(levels)
        for name in (VOTE, *self.voters):
            self._missed[name] += float(np.abs(levels.get(name, 0) - real).mean()) * hours * pool.value
        self._used += float(real.mean()) * hours * pool.value
        if hours >= FOUR_WEEKS:
            means = self._with_vote(
                {voter.name: each.mean_over(FOUR_WEEKS) for voter, each in answers.items()}
            )
            means[ACTUAL] = followed[:FOUR_WEEKS].mean()
            middle = self._market.demand.time(snapshot.hour + FOUR_WEEKS // 2)
            self._months[middle, pool.label()] = {name: mean * pool.value for name, mean in means.items()}

    def _with_vote(self, by_name: dict[str, Any]) -> dict[str, Any]:
        """With the median of the voters, which is what their majority backs."""
        votes = [by_name[voter.name] for voter in self._ours.algorithm.voters if voter.name in by_name]
        return by_name | {VOTE: np.median(votes, axis=0)} if votes else by_name

    def level_error(self, name: str) -> float | None:
        """The sum over levels of |hours forecast in use - hours in use|, as a share of all use, by cost."""
        return self._missed[name] / self._used if self._used else None

    @cached_property
    def record(self) -> pd.DataFrame:
        """Four-week forecasts and what happened, in on-demand money per hour, by date and pool."""
        return pd.DataFrame.from_dict(self._months, orient="index")

    def forecast_error(self, name: str) -> float | None:
        """The absolute error of a predictor's four-week forecasts, as a share of what happened."""
        record = self.record
        if name not in record:
            return None
        total = record[ACTUAL][record[name].notna()].sum()
        missed = (record[name] - record[ACTUAL]).abs().sum()
        return float(missed / total) if total else None
