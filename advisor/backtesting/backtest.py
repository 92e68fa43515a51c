"""Our policy beside the alternatives, on one log."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import pandas as pd

from advisor.advice.charts import bands
from advisor.advice.results import purchase_of
from advisor.advice.sharing import assumed_sharing, sharing_notices
from advisor.backtesting.calibration import range_checks
from advisor.backtesting.hindsight import Hindsight, hindsight
from advisor.backtesting.replay import Run, replaying
from advisor.backtesting.results import (
    CAUTIONS,
    VOTE,
    Backtest,
    PolicyResult,
    RangeCheck,
    Variant,
    chosen_policies,
    shares,
    verdict_of,
    with_ranks,
)
from advisor.backtesting.rules import RULES, provider_rules
from advisor.backtesting.trials import Trials
from advisor.errors import AdvisorError
from advisor.market.costs import HourlyCosts, hourly_costs
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.notices import Notice
from advisor.options import Replaying
from advisor.periods import DAY, FOUR_WEEKS, WEEK, YEAR
from advisor.planning.review import BuyingPolicy
from advisor.planning.stepping import MIN_DAYS
from advisor.running import progress
from advisor.study import Study
from advisor_pricing.plans import HOURS_PER_MONTH

POLICIES = ("on-demand", *RULES, "advisor", "hindsight")
#: Days that are history only. Eight weeks, where the log can spare them, nearly fill the longest lookback.
WARMUP_DAYS = 56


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


def _with_caution(ours: BuyingPolicy, caution: float) -> BuyingPolicy:
    return replace(ours, algorithm=replace(ours.algorithm, caution=caution))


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

    def cost(self, run: Run) -> float:
        return hourly_costs(self.market, [*self.held, *run.purchases], self.first).cost

    def variant(self, name: str, run: Run, **more: Any) -> Variant:
        cost = self.cost(run)
        return Variant(name, cost, *shares(cost, self.on_demand, self.least), **more)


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


def _notes(first: int, best: Hindsight | None) -> Iterator[str]:
    """How to read the result."""
    yield (
        f"The first {first // DAY} days are history only. The lookback and minimum rules are our reading of "
        "the providers' documents, not their code, each on the one plan that served it best, or "
        "another where a SKU lacks it."
    )
    if best and best.stride > 1:
        yield (
            f"Hindsight is an estimate: it buys every {best.stride} days, is planned on one hour in "
            f"{best.stride} and is billed on all. The best schedule saves a little more."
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
    runs: dict[BuyingPolicy, Run]  # ours, and its variants
    best: Hindsight | None
    ranges: tuple[RangeCheck, ...]


def _replay_all(
    study: Study, names: Sequence[str], held: Sequence[Holding], reviews: range, trials: Trials | None
) -> _Replays:
    """The policies that are named. With `trials`, also those, the other cautions and the ranges."""
    market = study.market
    ours = study.policy
    policies = [ours] if "advisor" in names else []
    if trials:
        policies += [*trials.alone().values(), *chain(*trials.without_and_with().values())]
        policies += [_with_caution(ours, caution) for caution in CAUTIONS]
    watch = trials.watch if trials else None
    with replaying(study.forecaster, list(dict.fromkeys(policies)), held, reviews, watch) as runs:
        progress.report("Finding the best schedule", 0)
        best = hindsight(market, ours, held, reviews[0]) if "hindsight" in names else None
        progress.report("Replaying the other policies", 0)
        rules = [name for name in names if name in RULES]
        purchases_of = {"on-demand": [], **provider_rules(market, ours, held, reviews, rules)}
        ranges = tuple(range_checks(study)) if trials else ()
    if runs:
        purchases_of["advisor"] = runs[ours].purchases
    if best:
        purchases_of["hindsight"] = best.purchases
    return _Replays(purchases_of=purchases_of, runs=runs, best=best, ranges=ranges)


def _with_trials(
    result: Backtest, study: Study, trials: Trials, replays: _Replays, scoring: _Scoring
) -> Backtest:
    """With our policy under each predictor, and under each caution."""
    runs = replays.runs
    predictors = [
        scoring.variant(
            name,
            runs[policy],
            forecast_error=trials.forecast_error(name),
            level_error=trials.level_error(name),
        )
        for name, policy in {VOTE: study.policy, **trials.alone()}.items()
    ]
    cautions = (
        scoring.variant(f"caution {caution:g}", runs[_with_caution(study.policy, caution)], caution=caution)
        for caution in CAUTIONS
    )
    return replace(
        result,
        predictors=with_ranks(predictors, lambda each: each.level_error),
        cautions=tuple(cautions),
        effects=tuple(trials.effects(lambda policy: scoring.cost(runs[policy]), result.currency)),
    )


def run_backtest(study: Study, policies: Sequence[str] = ()) -> Backtest:
    """Every policy and variant, or only these policies."""
    market = study.market
    reviews = _reviews(market, study.options)
    first = reviews[0]
    names = chosen_policies(policies, POLICIES)
    held = [item for item in study.held if item.origin.is_listed and item.start < first]
    trials = None if policies else Trials(study)
    replays = _replay_all(study, names, held, reviews, trials)

    bought = dict(replays.purchases_of)
    costs = {name: hourly_costs(market, [*held, *purchases], first) for name, purchases in bought.items()}
    if replays.best and replays.best.stride > 1:  # one that is planned on a sample can be beaten
        cheapest = min(costs, key=lambda name: costs[name].cost)
        bought["hindsight"] = bought[cheapest]
        costs["hindsight"] = costs[cheapest]
    least = costs["hindsight"].cost if replays.best else None
    scoring = _Scoring(market=market, held=held, first=first, on_demand=costs["on-demand"].cost, least=least)
    results = [scoring.result(name, purchases, costs[name]) for name, purchases in bought.items()]

    doubts = _doubts(study, results, replays.runs.values())
    shown = tuple(result for result in results if result.name in names)
    verdict = verdict_of(results[0], shown, study.prices.currency)
    if len(held) < len(study.held):
        verdict += " This sets aside commitments that are really held."
    result = Backtest(
        start=market.demand.time(first),
        end=market.demand.end,
        currency=study.prices.currency,
        verdict=verdict,
        policies=shown,
        predictors=(),
        cautions=(),
        notes=tuple(_notes(first, replays.best)),
        series=_series(market, costs, trials.record if trials else pd.DataFrame(), first),
        provenance=study.provenance,
        ranges=replays.ranges,
        notices=study.notices_with([*_limits_of_replay(study, first, held), *doubts]),
    )
    return _with_trials(result, study, trials, replays, scoring) if trials else result
