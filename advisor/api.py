"""The functions behind the commands. Each takes paths or DataFrames, and the fields of `Options` by name."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from advisor import usage as reading
from advisor.hooks import Plugins
from advisor.options import Options
from advisor.planning.recommendation import recommendation
from advisor.planning.results import Recommendation
from advisor.planning.setting import Setting, prepare
from advisor.planning.whatif import WhatIf, compare
from advisor.usage import Sources, Usage
from advisor.usage.reading import listed

if TYPE_CHECKING:  # these bring in SciPy's solver, which a recommendation does not need
    from advisor.backtesting.results import Backtest
    from advisor.streaming.advice import ViewingAdvice


def read_usage(usage: Sources, **settings: Any) -> Usage:
    """Hours by machine type and coverage, and an account of every row left out."""
    options = Options(**settings)
    return reading.read(usage, options, Plugins(options))


def _setting(usage: Sources, options: Options) -> Setting:
    plugins = Plugins(options)
    return prepare(reading.read(usage, options, plugins), options, plugins)


def recommend(usage: Sources, **settings: Any) -> "Recommendation | ViewingAdvice":
    """What to commit to now and later. With `stores`, `usage` is a viewing log."""
    options = Options(**settings)
    if options.stores is None:
        return recommendation(_setting(usage, options))
    from advisor.streaming.advice import advise
    from advisor.streaming.viewer import Viewer

    return advise(Viewer(listed(usage), options, Plugins(options)))


def backtest(usage: Sources, **settings: Any) -> "Backtest":
    """What the advice would have cost on this log, beside the alternatives."""
    from advisor.backtesting.backtest import run_backtest
    from advisor.streaming.replay import replay
    from advisor.streaming.viewer import Viewer

    options = Options(**settings)
    if options.stores is None:
        return run_backtest(_setting(usage, options))
    return replay(Viewer(listed(usage), options, Plugins(options)))


def what_if(usage: Sources, buy: str | Sequence[str], **settings: Any) -> WhatIf:
    """Purchases of your own, each written PLAN:QUANTITY[:SKU[:REGION]], beside the advised ones."""
    return compare(_setting(usage, Options(**settings)), [buy] if isinstance(buy, str) else buy)
