"""The functions behind the commands. Each takes paths or DataFrames, and the fields of `Options` by name."""

from collections.abc import Callable, Sequence
from dataclasses import field, replace
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import advisor.report.results  # noqa: F401 (it gives results their to_json and to_html)
from advisor.advice.budget import Budget, budget_of
from advisor.advice.earlier import EarlierAdvice, read_advice
from advisor.advice.recommendation import recommendation
from advisor.advice.results import Purchase, Recommendation
from advisor.advice.whatif import WhatIf, compare
from advisor.backtesting.backtest import POLICIES, run_backtest
from advisor.backtesting.results import Backtest
from advisor.errors import AdvisorError, refusing_bad_paths
from advisor.hooks import Plugins
from advisor.options import (
    BacktestOptions,
    BudgetOptions,
    FilePath,
    Options,
    PlanOptions,
    PortfolioOptions,
    RecommendOptions,
    UsageOptions,
)
from advisor.portfolio.portfolio import Portfolio, portfolio_of
from advisor.running.blas import without_blas_threads
from advisor.settings import Settings
from advisor.streaming.advice import ViewingAdvice, advise
from advisor.streaming.replay import replay
from advisor.streaming.viewer import Viewer
from advisor.study import Study, prepare, prepare_by_group
from advisor.tables.opening import Source
from advisor.usage import reading
from advisor.usage.demand import Usage
from advisor.usage.reading import Sources, listed

P = ParamSpec("P")
R = TypeVar("R")
Purchases = str | Purchase | Sequence[str | Purchase]


class _WhatIfArguments(PlanOptions):
    buy: Purchases = field(default=(), kw_only=False)
    advice: FilePath | None = None


def _command(_: Callable[P, object]) -> Callable[[Callable[..., R]], Callable[Concatenate[Sources, P], R]]:
    """Run a function as its command runs. For type checkers, it takes usage and then this class's
    arguments."""
    return lambda function: refusing_bad_paths()(without_blas_threads()(function))


def _options(command: type[Settings], settings: dict[str, Any]) -> Options:
    """A keyword that the command does not have is a TypeError."""
    return Options.of(command(**settings))


def _study(usage: Sources, options: Options) -> Study:
    return prepare_by_group(usage, options, Plugins(options))


def _earlier(options: Options) -> EarlierAdvice | None:
    return None if options.against is None else read_advice(options.against, options)


def _viewer(viewing: Sources, options: Options) -> Viewer:
    return Viewer(listed(viewing), options, Plugins(options))


@_command(UsageOptions)
def read_usage(usage: Sources, **settings: Any) -> Usage:
    """Hours by machine type and coverage, and an account of every row left out."""
    options = _options(UsageOptions, settings)
    return reading.read(usage, options, Plugins(options))


@_command(PortfolioOptions)
def portfolio(usage: Sources, **settings: Any) -> Portfolio:
    """What is held, how it has done, whose it is, and what to do about waste."""
    options = _options(PortfolioOptions, settings)
    plugins = Plugins(options)
    earlier = _earlier(options)
    if options.contracts:  # those need a plan, and so the accounts that do not share apart
        return portfolio_of(prepare_by_group(usage, options, plugins), earlier)
    return portfolio_of(prepare(reading.read(usage, options, plugins), options, plugins), earlier)


@_command(RecommendOptions)
def recommend(usage: Sources, **settings: Any) -> Recommendation:
    """What to commit to now and later. With `stores`, it is `recommend_viewing`, and has its result."""
    options = _options(RecommendOptions, settings)
    if options.stores is not None:
        return cast(Recommendation, advise(_viewer(usage, options)))
    earlier = _earlier(options)
    study = _study(usage, options)
    result = recommendation(study, earlier)
    if not options.with_backtest:
        return result
    try:
        return replace(
            result,
            backtest_verdict=run_backtest(study, [name for name in POLICIES if name != "hindsight"]).verdict,
        )
    except AdvisorError as error:
        return replace(result, backtest_verdict=f"No backtest could be run: {error.cause}.")


@_command(BudgetOptions)
def budget(usage: Sources, **settings: Any) -> Budget:
    """Amortised cost and cash by month, with the plan of `recommend` followed."""
    return budget_of(_study(usage, _options(BudgetOptions, settings)))


@_command(BacktestOptions)
def backtest(usage: Sources, **settings: Any) -> Backtest:
    """What the advice would have cost on this log, beside the alternatives. With `stores`, it is
    `backtest_viewing`."""
    options = _options(BacktestOptions, settings)
    if options.stores is not None:
        return replay(_viewer(usage, options))
    return run_backtest(_study(usage, options), options.policies)


@_command(_WhatIfArguments)
def what_if(
    usage: Sources,
    buy: Purchases = (),
    *,
    advice: FilePath | None = None,
    **settings: Any,
) -> WhatIf:
    """Purchases of your own, or a provider's `advice`, beside ours. Each is one of a result's purchases, or
    is written PLAN:QUANTITY[:SKU[:REGION]]."""
    if not buy and advice is None:
        raise AdvisorError(
            "there is nothing to weigh", "Give --buy PLAN:QUANTITY, or a provider's file with --advice."
        )
    return compare(
        _study(usage, _options(PlanOptions, settings)),
        [buy] if isinstance(buy, str | Purchase) else buy,
        advice,
    )


@refusing_bad_paths()
def recommend_viewing(viewing: Sources, stores: Source, **settings: Any) -> ViewingAdvice:
    """For each season being watched: where to rent episodes, and when to buy the season."""
    return advise(_viewer(viewing, _options(RecommendOptions, {**settings, "stores": stores})))


@refusing_bad_paths()
def backtest_viewing(viewing: Sources, stores: Source, **settings: Any) -> Backtest:
    """What that advice would have cost on the seasons already watched."""
    return replay(_viewer(viewing, _options(BacktestOptions, {**settings, "stores": stores})))
