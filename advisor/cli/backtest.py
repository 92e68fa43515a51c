"""advisor backtest"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly


@click.command(cls=Grouped)
@options.usage_argument
@options.output
@options.html
@click.option(
    "--warmup-days", type=int, help="Days that are history only.  [default: 56, or fewer for a short log]"
)
@click.option("--review-days", type=int, default=7, show_default=True, help="Days between reviews.")
@click.option(
    "--policy",
    "policies",
    multiple=True,
    metavar="NAME",
    help="Replay only this policy, such as advisor, and no variants. Repeatable.",
)
@options.planning
@options.streaming
@options.reading
def backtest(usage: tuple[str, ...], style: str, details: bool, html: str | None, **settings: Any) -> None:
    """Show what the advice would have saved on your own log.

    The advice is replayed week by week, seeing only the past, beside on demand, five provider-style rules and
    the best schedule in hindsight. --format csv prints every policy's purchases.
    """
    from advisor import api
    from advisor.report.backtest import report

    result = quietly(api.backtest, usage, **settings)
    emit(lambda _: report(result), style, details, html)
