"""Our policy beside the alternatives, on one log."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from advisor.advice.charts import bands
from advisor.advice.results import purchase_of
from advisor.advice.sharing import assumed_sharing, sharing_notices
from advisor.backtesting.calibration import range_checks
from advisor.backtesting.hindsight import Hindsight, hindsight
from advisor.backtesting.replay import Run, replaying
from advisor.backtesting.results import (
    Backtest,
    PolicyResult,
    RangeCheck,
    Variant,
    chosen_policies,
    shares,
    verdict_of,
)
from advisor.backtesting.rules import RULES, provider_rules
from advisor.errors import AdvisorError
from advisor.market.costs import HourlyCosts, hourly_costs
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.pools import Pool
from advisor.notices import Notice
from advisor.options import Replaying
from advisor.periods import DAY, FOUR_WEEKS, WEEK, YEAR
from advisor.planning.review import BuyingPolicy
from advisor.planning.stepping import MIN_DAYS
from advisor.running import progress
from advisor.running.workers import Task
from advisor.study import Study
from advisor_pricing.plans import HOURS_PER_MONTH

POLICIES = ("on-demand", *RULES, "advisor", "hindsight")
#: Days that are history only. Eight weeks, where the log can spare them, nearly fill the longest lookback.
WARMUP_DAYS = 56
#: The cautions that ours is compared with: the paper's two ends, and more of the low ones that pay.
CAUTIONS = (0.0, 0.1, 0.2, 0.5, 1.0)
#: Forecasts are scored on the dearest pools alone, since each costs a forecast that no review may need.
SCORED_POOLS = 20
#: The names of two columns that stand beside the predictors' own.
VOTE = "the vote"
ACTUAL = "what happened"


def _usual_warmup(days: int) -> int:
    """A third of a short log, in whole weeks. At least four weeks, if that leaves over two to replay."""
    if days >= YEAR // DAY:
        return WARMUP_DAYS
    week = WEEK // DAY
    month = FOUR_WEEKS // DAY
    third = days // 3 // week * week
    least = month if days > month + 2 * week else MIN_DAYS
    return min(max(third, least), WARMUP_DAYS)


def _reviews(market: Market, options: Replaying) -> range:
    """The hours at which every policy may buy."""
    if not market.pools:
        raise AdvisorError(
            "there are no priced virtual machine hours to replay",
            "See what was read with `advisor usage`, and give --prices if any lack a price.",
        )
    days = market.demand.hours // DAY
    given = options.warmup_days
    warmup = given or _usual_warmup(days)
    if days <= warmup:
        fix = "Lower --warmup-days." if given else f"It needs {warmup + WEEK // DAY - days} more days."
        raise AdvisorError(f"the log covers {days} days, and the first {warmup} are history only", fix)
    return range(DAY * warmup, market.demand.hours, DAY * options.review_days)


def _variants(ours: BuyingPolicy) -> dict[str, BuyingPolicy]:
    """Ours as it is, with each predictor alone, and with other cautions."""
    voters = ours.algorithm.voters
    caution_alone = None if len(voters) > 1 else ours.algorithm.caution
    algorithms = {VOTE: ours.algorithm}
    for name in voters:
        algorithms[name] = replace(ours.algorithm, voters=(name,), caution=caution_alone)
    for caution in CAUTIONS:
        algorithms[f"caution {caution:g}"] = replace(ours.algorithm, caution=caution)
    return {name: replace(ours, algorithm=algorithm) for name, algorithm in algorithms.items()}


def _scored_pools(study: Study) -> list[Pool]:
    """The dearest pools of machines or, where no plan is for those, of whole fleets."""
    market = study.market
    pools = [pool for pool in market.pools if pool.breadth == "machine"]
    if not any(market.offers(pool, study.policy.plan_filter) for pool in pools):
        pools = [pool for pool in market.pools if pool.breadth == "fleet"]
    pools.sort(key=lambda pool: -pool.value * market.levels(pool, 0, market.demand.hours).sum())
    return pools[:SCORED_POOLS]


def _forecast_record(study: Study, pools: Sequence[Pool], reviews: Sequence[int]) -> pd.DataFrame:
    """Four-week forecasts and what happened, in on-demand money per hour: one row for each pool and date."""
    market = study.market
    rows = {}
    for (pool, hour), predicted in study.forecaster.month_ahead.items():
        if pool in pools and hour in reviews and hour + FOUR_WEEKS <= market.demand.hours:
            actual = float(market.levels(pool, hour, hour + FOUR_WEEKS).mean())
            vote = float(np.median(list(predicted.values())))
            levels = predicted | {VOTE: vote, ACTUAL: actual}
            middle = market.demand.time(hour + FOUR_WEEKS // 2)
            rows[middle, pool.label()] = {name: level * pool.value for name, level in levels.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


def _error(record: pd.DataFrame, name: str) -> float | None:
    """A predictor's absolute error, as a share of what happened."""
    if name not in record:
        return None
    total = record[ACTUAL][record[name].notna()].sum()
    missed = (record[name] - record[ACTUAL]).abs().sum()
    return float(missed / total) if total else None


@dataclass(frozen=True)
class _Scoring:
    """Bills each policy's purchases, and places the cost between on demand and the best in hindsight."""

    market: Market
    held: Sequence[Holding]
    first: int  # the first hour that counts
    on_demand: float
    least: float | None

    def result(self, name: str, bought: Sequence[Holding], costs: HourlyCosts) -> PolicyResult:
        in_order = sorted(bought, key=lambda holding: holding.start)
        purchases = tuple(purchase_of(holding, self.market) for holding in in_order)
        savings_rate, capture = shares(costs.cost, self.on_demand, self.least)
        return PolicyResult(
            name=name,
            cost=costs.cost,
            savings_rate=savings_rate,
            capture=capture,
            purchases=purchases,
            coverage=float(costs.covered.sum()) / self.on_demand if self.on_demand else 0.0,
            utilisation=costs.utilisation,
            waste=float(costs.waste.sum()),
            still_owed=costs.owed,
            estimated=any(purchase.estimated for purchase in purchases),
        )

    def bound(self) -> PolicyResult:
        """Hindsight, where only its least possible cost is known."""
        assert self.least is not None
        savings_rate, capture = shares(self.least, self.on_demand, self.least)
        return PolicyResult(
            name="hindsight", cost=self.least, savings_rate=savings_rate, capture=capture, is_bound=True
        )

    def variant(self, name: str, run: Run, record: pd.DataFrame, caution: float | None = None) -> Variant:
        cost = hourly_costs(self.market, [*self.held, *run.purchases], self.first).cost
        savings_rate, capture = shares(cost, self.on_demand, self.least)
        return Variant(
            name=name,
            cost=cost,
            savings_rate=savings_rate,
            capture=capture,
            caution=caution,
            forecast_error=_error(record, name),
        )


def _least_cost(best: Hindsight | None, costs: Mapping[str, HourlyCosts]) -> float | None:
    if best is None:
        return None
    if best.bound is None:
        return costs["hindsight"].cost
    return min(best.bound, *(each.cost for each in costs.values()))


def _series(
    market: Market, costs: Mapping[str, HourlyCosts], record: pd.DataFrame, first: int
) -> dict[str, pd.DataFrame]:
    demand = market.demand
    spend = bands(market.rates @ demand.running[:, first:], demand.end)
    positions = [demand.hour(time) - first - 1 for time in spend.index]
    paid = {name: each.paid.cumsum()[positions] for name, each in costs.items()}
    if "advisor" in costs:
        spend = spend.assign(committed=costs["advisor"].committed[positions])
    forecasts = record.groupby(level=0).sum(min_count=1) if len(record) else record
    return {"demand": spend, "cost": pd.DataFrame(paid, spend.index), "forecasts": forecasts}


def _notes(first: int, is_bound: bool) -> Iterator[str]:
    """How to read the result."""
    yield (
        f"The first {first // DAY} days are history only. The lookback and minimum rules are our reading of "
        "the providers' documents, not their code, each on the one plan that served it best, or "
        "another where a SKU lacks it."
    )
    if is_bound:
        yield (
            "Hindsight is a bound: no schedule costs less, and the best one may cost more, so "
            "capture is understated."
        )


def _limits_of_replay(study: Study, first: int, held: Sequence[Holding]) -> Iterator[Notice]:
    """What this log cannot show."""
    market = study.market
    algorithm = study.policy.algorithm
    longest = min(market.horizon, HOURS_PER_MONTH * (study.options.max_term or market.horizon))
    replayed = market.demand.hours - first
    if replayed < longest:
        yield Notice(
            "short-replay",
            f"The replay covers {replayed // DAY} days after a {first // DAY}-day warm-up, less than a "
            f"{longest // HOURS_PER_MONTH}-month term. It cannot show what happens in the rest of the term, "
            "and favours whoever commits most: see what is still owed.",
        )
    if len(held) < len(study.held):
        yield Notice(
            "held-set-aside",
            "Commitments seen in the bill, or starting after the warm-up, are set aside, so every "
            "policy starts alike.",
        )
    if study.options.schedule is not None:
        yield Notice(
            "hindsight-schedule", "The schedule was written with hindsight, so it flatters this replay."
        )
    if not isinstance(algorithm.caution, float) and first < algorithm.min_hours:
        yield Notice("short-log", f"Advisor buys nothing before it has {MIN_DAYS} days of log.")


def _doubts(study: Study, results: Sequence[PolicyResult], runs: Iterable[Run]) -> Iterator[Notice]:
    """What the figures take for granted."""
    if any(result.estimated for result in results):
        yield Notice("estimated-price", "Some of the plans' prices are estimates.")
    if any(run.timed_out for run in runs):
        yield Notice(
            "solver-time-limit",
            "The solver reached its time limit in some reviews, so Advisor could have saved more.",
        )
    yield from sharing_notices(assumed_sharing(study), study.prices.currency)


@dataclass(frozen=True)
class _Replays:
    """What every policy bought, and what was forecast on the way."""

    purchases_of: dict[str, list[Holding]]
    runs: dict[str, Run]  # ours, by variant
    best: Hindsight | None
    record: pd.DataFrame
    ranges: tuple[RangeCheck, ...]


def _replay_all(
    study: Study, names: Sequence[str], held: Sequence[Holding], reviews: range, in_full: bool
) -> _Replays:
    """Other cores take on the rules, hindsight and the ranges while this one replays our policy."""
    market = study.market
    ours = study.policy
    variants = _variants(ours) if in_full else {VOTE: ours}
    if "advisor" not in names:
        variants = {}
    scored = _scored_pools(study) if in_full else []
    rules = [name for name in names if name in RULES]
    get_rules = Task(partial(provider_rules, market, ours, held=held, reviews=reviews, names=rules))
    get_best = Task(lambda: hindsight(market, ours, held, reviews[0]) if "hindsight" in names else None)
    get_ranges = Task(lambda: tuple(range_checks(study)) if in_full else ())
    with replaying(
        forecaster=study.forecaster,
        policies=list(dict.fromkeys(variants.values())),
        held=held,
        reviews=reviews,
        scored=scored,
        others=(get_ranges, get_rules, get_best),
    ) as get_runs:
        record = _forecast_record(study, scored, reviews)
        progress.report("Finding the best schedule", 0)
        best = get_best()
        progress.report("Replaying the other policies", 0)
        purchases_of = {"on-demand": [], **get_rules()}
        ranges = get_ranges()
        runs = get_runs()
    if runs:
        purchases_of["advisor"] = runs[ours].purchases
    if best and best.bound is None:
        purchases_of["hindsight"] = best.purchases
    by_name = {name: runs[policy] for name, policy in variants.items()}
    return _Replays(purchases_of=purchases_of, runs=by_name, best=best, record=record, ranges=ranges)


def _compared(
    replays: _Replays, scoring: _Scoring, voters: Sequence[str]
) -> tuple[tuple[Variant, ...], tuple[Variant, ...]]:
    """Our policy with each predictor, and with each caution."""

    def variant(name: str, caution: float | None = None) -> Variant:
        return scoring.variant(name, replays.runs[name], replays.record, caution)

    predictors = tuple(variant(name) for name in (VOTE, *voters))
    cautions = tuple(variant(f"caution {caution:g}", caution) for caution in CAUTIONS)
    return predictors, cautions


def run_backtest(study: Study, policies: Sequence[str] = ()) -> Backtest:
    """Every policy and variant, or only these policies."""
    market = study.market
    reviews = _reviews(market, study.options)
    first = reviews[0]
    names = chosen_policies(policies, POLICIES)
    held = [item for item in study.held if item.origin.is_listed and item.start < first]
    replays = _replay_all(study, names, held, reviews, in_full=not policies)

    costs = {
        name: hourly_costs(market, [*held, *purchases], first)
        for name, purchases in replays.purchases_of.items()
    }
    least = _least_cost(replays.best, costs)
    scoring = _Scoring(market=market, held=held, first=first, on_demand=costs["on-demand"].cost, least=least)
    results = [
        scoring.result(name, purchases, costs[name]) for name, purchases in replays.purchases_of.items()
    ]
    is_bound = least is not None and "hindsight" not in costs
    if is_bound:
        results.append(scoring.bound())
    predictors, cautions = (
        ((), ()) if policies else _compared(replays, scoring, study.policy.algorithm.voters)
    )

    doubts = _doubts(study, results, replays.runs.values())
    notices = study.notices_with([*_limits_of_replay(study, first, held), *doubts])
    shown = tuple(result for result in results if result.name in names)
    verdict = verdict_of(results[0], shown, study.prices.currency)
    if len(held) < len(study.held):
        verdict += " This sets aside commitments that are really held."
    return Backtest(
        start=market.demand.time(first),
        end=market.demand.end,
        currency=study.prices.currency,
        verdict=verdict,
        policies=shown,
        predictors=predictors,
        cautions=cautions,
        notes=tuple(_notes(first, is_bound)),
        series=_series(market, costs, replays.record, first),
        provenance=study.provenance,
        ranges=replays.ranges,
        notices=notices,
    )
