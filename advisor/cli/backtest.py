"""advisor backtest"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.options import BacktestOptions


@click.command(cls=Grouped)
@options.usage_argument
@options.output
@options.html
@options.of(BacktestOptions)
def backtest(usage: tuple[str, ...], style: str, details: bool, html: str | None, **settings: Any) -> None:
    """Show what the advice would have saved on your own log.

    The advice is replayed week by week, seeing only the past, beside on demand, five provider-style rules and
    the best schedule in hindsight. --format csv prints every policy's purchases.
    """
    from advisor import api
    from advisor.report.backtest import report

    result = quietly(api.backtest, usage, **settings)
    emit(lambda _: report(result), style, details, html)
