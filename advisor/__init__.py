"""Which pricing plan to commit to, how much, and when.

Names are imported on first use, so that `advisor --help` does not wait for pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from advisor.errors import AdvisorError
from advisor.version import __version__

if TYPE_CHECKING:
    from advisor.api import (
        backtest,
        backtest_viewing,
        budget,
        portfolio,
        read_usage,
        recommend,
        recommend_viewing,
        what_if,
    )
    from advisor.forecast.conformance import check_predictor
    from advisor.forecast.contract import Predictor, Scenarios
    from advisor.hooks import hookimpl
    from advisor.options import Options

# The function `portfolio` has the name of a subpackage, which Python binds here on its first import alone.
import_module("advisor.portfolio")
del globals()["portfolio"]

#: Every other name is in `advisor.api`.
_HOMES = {
    "check_predictor": "forecast.conformance",
    "Predictor": "forecast.contract",
    "Scenarios": "forecast.contract",
    "hookimpl": "hooks",
    "Options": "options",
}
__all__ = [
    "AdvisorError",
    "Options",
    "Predictor",
    "Scenarios",
    "__version__",
    "backtest",
    "backtest_viewing",
    "budget",
    "check_predictor",
    "hookimpl",
    "portfolio",
    "read_usage",
    "recommend",
    "recommend_viewing",
    "what_if",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'advisor' has no attribute {name!r}")
    return getattr(import_module(f"advisor.{_HOMES.get(name, 'api')}"), name)
