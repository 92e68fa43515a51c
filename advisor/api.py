"""The functions behind the commands. Each takes paths or DataFrames, and the fields of `Options` by name."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack, overload

from advisor.advice.recommendation import recommendation
from advisor.advice.results import Recommendation
from advisor.advice.whatif import WhatIf, compare
from advisor.backtesting.backtest import POLICIES, run_backtest
from advisor.backtesting.results import Backtest
from advisor.errors import AdvisorError, refusing_bad_paths
from advisor.hooks import Plugins
from advisor.options import FilePath, Options
from advisor.portfolio.earlier import read_advice
from advisor.portfolio.portfolio import Portfolio, portfolio_of
from advisor.running.workers import without_blas_threads
from advisor.settings import File, PlanSettings, PortfolioSettings, ReadSettings, ViewingSettings
from advisor.streaming.advice import ViewingAdvice, advise
from advisor.streaming.replay import replay
from advisor.streaming.viewer import Viewer
from advisor.study import Study, prepare, prepare_by_group
from advisor.usage import reading
from advisor.usage.demand import Usage
from advisor.usage.reading import Sources, listed


def _options(settings: Any) -> Options:
    return Options(**settings)


def _study(usage: Sources, options: Options) -> Study:
    return prepare_by_group(usage, options, Plugins(options))


def _viewer(viewing: Sources, options: Options) -> Viewer:
    return Viewer(listed(viewing), options, Plugins(options))


@refusing_bad_paths()
def read_usage(usage: Sources, **settings: Unpack[ReadSettings]) -> Usage:
    """Hours by machine type and coverage, and an account of every row left out."""
    options = _options(settings)
    return reading.read(usage, options, Plugins(options))


@refusing_bad_paths()
@without_blas_threads()
def portfolio(usage: Sources, **settings: Unpack[PortfolioSettings]) -> Portfolio:
    """What is held, how it has done, whose it is, and what to do about waste."""
    options = _options(settings)
    plugins = Plugins(options)
    earlier = None if options.against is None else read_advice(options.against, options)
    return portfolio_of(prepare(reading.read(usage, options, plugins), options, plugins), earlier)


@overload
def recommend(usage: Sources, *, stores: None = None, **settings: Unpack[PlanSettings]) -> Recommendation: ...
@overload
def recommend(usage: Sources, *, stores: File, **settings: Unpack[ViewingSettings]) -> ViewingAdvice: ...
@refusing_bad_paths()
@without_blas_threads()
def recommend(usage: Sources, **settings: Any) -> Recommendation | ViewingAdvice:
    """What to commit to now and later. With `stores`, it is `recommend_viewing`."""
    options = _options(settings)
    if options.stores is not None:
        return advise(_viewer(usage, options))
    study = _study(usage, options)
    result = recommendation(study)
    if not options.with_backtest:
        return result
    try:
        return replace(
            result,
            backtest_verdict=run_backtest(study, [name for name in POLICIES if name != "hindsight"]).verdict,
        )
    except AdvisorError as error:
        return replace(result, backtest_verdict=f"No backtest could be run: {error.cause}.")


@overload
def backtest(usage: Sources, *, stores: None = None, **settings: Unpack[PlanSettings]) -> Backtest: ...
@overload
def backtest(usage: Sources, *, stores: File, **settings: Unpack[ViewingSettings]) -> Backtest: ...
@refusing_bad_paths()
@without_blas_threads()
def backtest(usage: Sources, **settings: Any) -> Backtest:
    """What the advice would have cost on this log, beside the alternatives. With `stores`, it is
    `backtest_viewing`."""
    options = _options(settings)
    if options.stores is not None:
        return replay(_viewer(usage, options))
    return run_backtest(_study(usage, options), options.policies)


@refusing_bad_paths()
@without_blas_threads()
def what_if(
    usage: Sources,
    buy: str | Sequence[str] = (),
    *,
    advice: FilePath | None = None,
    **settings: Unpack[PlanSettings],
) -> WhatIf:
    """Purchases of your own, each written PLAN:QUANTITY[:SKU[:REGION]], or a provider's `advice`,
    beside ours."""
    if not buy and advice is None:
        raise AdvisorError(
            "there is nothing to weigh", "Give --buy PLAN:QUANTITY, or a provider's file with --advice."
        )
    return compare(_study(usage, _options(settings)), [buy] if isinstance(buy, str) else buy, advice)


@refusing_bad_paths()
def recommend_viewing(viewing: Sources, stores: File, **settings: Unpack[ViewingSettings]) -> ViewingAdvice:
    """For each season being watched: where to rent episodes, and when to buy the season."""
    return advise(_viewer(viewing, _options({**settings, "stores": stores})))


@refusing_bad_paths()
def backtest_viewing(viewing: Sources, stores: File, **settings: Unpack[ViewingSettings]) -> Backtest:
    """What that advice would have cost on the seasons already watched."""
    return replay(_viewer(viewing, _options({**settings, "stores": stores})))
