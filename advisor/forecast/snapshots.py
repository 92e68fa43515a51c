"""All that is known at one review: each pool's workload, its risks and its forecasts."""

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from advisor.arrays import Floats, Ints
from advisor.errors import AdvisorError
from advisor.forecast.contract import PoolFacts, Predictor
from advisor.forecast.fleet_history import FleetHistory
from advisor.forecast.forecasts import STRIDE, Forecast, PredictorError, forecast
from advisor.forecast.risks import Risks
from advisor.forecast.schedule import Fate, Schedule, pool_factors
from advisor.forecast.workloads import TYPICAL_SHARE, Workload
from advisor.market.market import Market
from advisor.market.offers import Offer
from advisor.market.pools import Pool
from advisor.memo import remembered
from advisor.periods import FOUR_WEEKS, WEEK, YEAR
from advisor.usage.silence import filled, first_known, outages, with_unknown_filled

#: `--caution auto` scores the forecasts of this many months, if they were made on more hours than this.
SCORED_MONTHS = 3
SHORTEST_SCORED_LOG = 2 * WEEK


class Voter(NamedTuple):
    """A predictor, as a vote takes it."""

    name: str
    is_doubted: bool = False  # if so, its forecasts are taken as open-ended, whatever it says


class Forecaster:
    """The predictors of a run. One that fails on a pool is left out of that pool's vote."""

    def __init__(
        self,
        market: Market,
        *,
        predictors: Collection[Predictor],
        voters: Sequence[Voter],
        facts: Sequence[Predictor],
        schedule: Schedule,
        is_built_in: bool,
    ) -> None:
        """`predictors` has the `voters`, and any others that a backtest tries."""
        self.market = market
        self.predictors = {predictor.name: predictor for predictor in predictors}
        self.voters = tuple(voters)
        self.facts = facts
        self.schedule = schedule
        #: Whether all are ours. Anyone else's may keep state, so it is never copied to another process.
        self.is_built_in = is_built_in
        self.horizon = max(market.horizon, YEAR)
        self.times = pd.date_range(market.demand.start, periods=market.demand.hours, freq="h")
        self.silent = market.demand.silent
        fleets = (pool for pool in market.pools if pool.breadth == "fleet")
        #: For each fleet, the hour at which its export begins.
        self.firsts = {fleet: first_known(market.demand, fleet.rows) for fleet in fleets}
        self.failures: dict[str, str] = {}
        #: By pool and hour: the voters' median of the mean level over the four weeks that followed.
        self.month_ahead: dict[tuple[Pool, int], float] = {}

    def following(self, schedule: Schedule) -> "Forecaster":
        """The same predictors, under another schedule."""
        other = copy(self)
        other.schedule = schedule
        other.month_ahead = {}
        return other

    def fail(self, name: str, error: PredictorError) -> None:
        """Record the failure, or raise it if that predictor is the only voter."""
        if self.voters == (Voter(name),):
            raise error
        self.failures.setdefault(name, f"Dropped from the vote: {error}")


class PoolForecast:
    """One pool's future, as the predictors and its risks have it."""

    def __init__(self, snapshot: "Snapshot", workload: Workload) -> None:
        self.forecaster = snapshot.forecaster
        self.workload = workload
        self.hour = snapshot.hour
        self._fleet_history = snapshot.fleet_history(workload.pool.fleet)
        self._week = snapshot.week
        self._mix = snapshot.mix
        self._reach = snapshot.reach

    @cached_property
    def risks(self) -> Risks:
        """How far the pool may stray from a forecast."""
        return Risks.of(self.workload, self._fleet_history)

    @cached_property
    def _history(self) -> pd.Series:
        market = self.forecaster.market
        pool = self.workload.pool
        times = self.forecaster.times[self.hour - self.workload.hour : self.hour]
        history = pd.Series(self.workload.levels, times, copy=False)
        shares = self._shares_of(self._week[pool.rows].sum(axis=1))
        running = np.flatnonzero(shares)
        machines = tuple(market.machines[row] for row in pool.rows[running])
        history.attrs["pool"] = PoolFacts(pool.breadth, machines, tuple(shares[running]))
        return history

    def _shares_of(self, hours: Floats) -> Floats:
        """Each row's share of the pool, if they ran for these hours."""
        parts = hours * self.workload.pool.sizes
        return np.asarray(parts / (parts.sum() or 1))

    @cached_property
    def _fates(self) -> dict[Fate, float]:
        """The share of the pool that each set of the schedule's lines changes. Its rows count as they ran
        last week or, if none did, in the last four."""
        pool = self.workload.pool
        if not self.forecaster.schedule.changes:
            return {}
        week = self._week[pool.rows].sum(axis=1)
        shares = self._shares_of(week if week.any() else self._mix[pool.rows])
        return self.forecaster.schedule.fates(pool.breadth, pool.rows, shares)

    @cached_property
    def _scheduled(self) -> list[Forecast]:
        """The schedule's factors, if it is about this pool."""
        if not self._fates:
            return []
        now = self.forecaster.market.demand.time(self.hour)
        factors = pool_factors(self._fates, now, np.arange(0, self._reach, STRIDE))[None]
        return [Forecast(STRIDE, factors, np.ones(factors.shape))]

    @cached_property
    def _stated(self) -> list[Forecast]:
        """What the user and their plugins have stated about the future, as factors."""
        facts = (forecast(p, self._history, self._reach, "known_changes") for p in self.forecaster.facts)
        return [*self._scheduled, *facts]

    @cached_property
    def _share_with_stated_pace(self) -> float:
        """That for which the schedule gives a monthly change that is not over. The pace that the log shows
        would count twice there, so it is left out."""
        demand = self.forecaster.market.demand
        paced = 0.0
        for fate, share in self._fates.items():
            if any(change.is_monthly and not change.is_in_log(demand.time(self.hour)) for change, _ in fate):
                paced += share
        return min(paced, 1.0)

    @property
    def growth(self) -> float:
        """The yearly growth that its futures have on top of its forecasts."""
        return self.risks.growth * (1 - self._share_with_stated_pace)

    def stated_shape(self, ahead: Ints) -> Floats | float:
        """The factor by which what the user has stated changes the usage after each of these hours, as a
        share of its mean."""
        if not self._stated:
            return 1.0
        factors = np.prod([each.draw(ahead, 0.0) for each in self._stated], axis=0)
        return np.asarray(factors / (factors.mean() or 1))

    @remembered
    def _answer(self, name: str) -> Forecast | None:
        """A predictor's, with what the user has stated. None if it failed."""
        predictor = self.forecaster.predictors[name]
        try:
            answer = forecast(predictor, self._history, self._reach)
        except PredictorError as error:
            self.forecaster.fail(name, error)
            return None
        for factors in self._scheduled if hasattr(predictor, "known_changes") else self._stated:
            answer = answer.times(factors)
        return answer

    @remembered
    def forecast_of(self, voter: Voter) -> Forecast | None:
        """The same, with the pool's decline if it is open-ended."""
        answer = self._answer(voter.name)
        if answer and voter.is_doubted:
            answer = replace(answer, open_ended=True)
        if answer and answer.open_ended and self.risks.decline:
            factors = self.risks.decline.factors(answer.hours)
            replaced = 0.0 if self.risks.migration else self._share_with_stated_pace
            answer = replace(answer, paths=answer.paths * (factors + replaced * (1 - factors)))
        return answer

    @remembered
    def forecasts(self, voters: tuple[Voter, ...]) -> dict[Voter, Forecast]:
        """Of those among these voters that did not fail."""
        found = {voter: answer for voter in voters if (answer := self.forecast_of(voter))}
        if not found and voters == self.forecaster.voters:
            raise AdvisorError(f"every predictor failed. {' '.join(self.forecaster.failures.values())}")
        return found

    @remembered
    def level(self, answer: Forecast, term: int, hours: float, first: int) -> float:
        """The highest that one of its forecasts has in use for so many hours, of a term that begins `first`
        hours on."""
        survival = self.risks.survival if answer.open_ended else None
        return float(answer.levels_for(hours, first, term, survival))

    @remembered
    def middle(self, voters: tuple[Voter, ...]) -> list[Forecast]:
        """The forecast that carries the vote, or the two either side of an even one."""
        ranked = list((self.forecasts(voters) or self.forecasts(self.forecaster.voters)).values())
        if len(ranked) > 2:
            horizon = self.forecaster.horizon
            hours = TYPICAL_SHARE * horizon * self.risks.mean_survival(horizon)
            ranked.sort(key=lambda answer: self.level(answer, horizon, hours, 0))
        return ranked[(len(ranked) - 1) // 2 : len(ranked) // 2 + 1]

    def ceiling(self, term: int, hours: float, first: int) -> float:
        """The highest level that what the user has stated leaves in use for this many hours, of a term that
        begins `first` hours on."""
        shares = [factors.levels_for(hours, first, term) for factors in self._stated]
        return float(self.workload.recent.max() * np.prod(shares)) if shares else np.inf

    def month_ahead(self) -> float:
        """The voters' median of the mean level over the next four weeks. It is kept, to be scored later."""
        answers = self.forecasts(self.forecaster.voters).values()
        level = float(np.median([answer.mean_over(FOUR_WEEKS) for answer in answers]))
        self.forecaster.month_ahead[self.workload.pool, self.hour] = level
        return level

    @cached_property
    def overshoot(self) -> float:
        """By what share the forecasts of the last three months were too high."""
        forecaster = self.forecaster
        pool = self.workload.pool
        first = self.hour - self.workload.hour
        predicted = 0.0
        actual = 0.0
        for months_ago in range(1, SCORED_MONTHS + 1):
            hour = self.hour - months_ago * FOUR_WEEKS
            if hour - first <= SHORTEST_SCORED_LOG:
                break
            real = float(self.workload.levels[hour - first :][:FOUR_WEEKS].mean())
            said = forecaster.month_ahead.get((pool, hour))
            if said is None:
                said = Snapshot(forecaster, hour).pool_forecast(pool).month_ahead()
            predicted += max(said, real)
            actual += real
        return 1 - actual / predicted if predicted else np.nan


class Snapshot:
    """Made from the hours before `hour` alone, and shared by every policy that reviews then."""

    def __init__(self, forecaster: Forecaster, hour: int, lead: int = 0) -> None:
        """A term that is weighed may begin up to `lead` hours after `hour`."""
        self.forecaster = forecaster
        #: How many hours are forecast.
        self.reach = lead + forecaster.horizon
        self.market = forecaster.market
        self.hour = hour
        #: The machines of each type in each hour, with what the log lacks filled in.
        self.running = filled(
            with_unknown_filled(self.market.demand, hour), outages(forecaster.silent[:hour])
        )
        self.week = self.running[:, -WEEK:]
        #: The mean machines of each type over the last four weeks.
        self.mix: Floats = self.running[:, -FOUR_WEEKS:].sum(axis=1) / max(min(hour, FOUR_WEEKS), 1)
        ran_lately = set(np.flatnonzero(self.mix).tolist())
        ran_last_week = set(np.flatnonzero(self.week.any(axis=1)).tolist())
        self.active = [pool for pool in self.market.pools if not ran_lately.isdisjoint(pool.rows.tolist())]
        busy = (pool for pool in self.active if not ran_last_week.isdisjoint(pool.rows.tolist()))
        #: Those that ran last week, in a fixed order.
        self.busy = sorted(busy, key=lambda pool: (pool.key, pool.breadth))

    @remembered
    def active_of(self, breadth: str) -> dict[Pool, int]:
        """The active pools of this breadth, each with its place among them."""
        pools = (pool for pool in self.active if pool.breadth == breadth)
        return {pool: place for place, pool in enumerate(pools)}

    @remembered
    def worth(self, offer: Offer) -> float:
        """The on-demand money per hour that one unit can cover."""
        return offer.worth(self.market.rates, self.mix)

    @remembered
    def margin(self, offer: Offer) -> float:
        """The share of the on-demand price by which the offer must win, as its price is an estimate."""
        return offer.margin(self.market.rates, self.mix)

    @remembered
    def ratio(self, offer: Offer) -> float:
        """The share of its term for which the offer must be in use to pay."""
        return offer.ratio(self.market.rates, self.mix)

    def machines_at(self, pools: Iterable[Pool], levels: Floats) -> Floats:
        """The machines of every type that make each of these machine pools' row of levels, in the mix of the
        last weeks."""
        machines = np.zeros((len(self.mix), levels.shape[1]))
        for pool, own in zip(pools, levels, strict=True):
            mix = self.mix[pool.rows]
            machines[pool.rows] = (mix / (mix @ pool.sizes))[:, None] * own
        return machines

    @remembered
    def workload(self, pool: Pool) -> Workload:
        """What the pool's past shows."""
        fleet = self.workload(pool.fleet) if pool.wider else None
        first = min(self.forecaster.firsts[pool.fleet], self.hour - 1)
        return Workload(pool, self.running[:, first:], fleet)

    @remembered
    def pool_forecast(self, pool: Pool) -> PoolForecast:
        """The pool's forecasts and risks."""
        return PoolForecast(self, self.workload(pool))

    @remembered
    def fleet_history(self, fleet: Pool) -> FleetHistory:
        """What commitments would have done in this fleet before."""
        members = [self.workload(pool) for pool in self.market.pools if fleet in pool.wider]
        return FleetHistory(self.workload(fleet), members)
