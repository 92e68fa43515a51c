"""advisor portfolio"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.options import PortfolioOptions


@click.command(cls=Grouped)
@options.usage_argument
@options.output
@options.html
@options.of(PortfolioOptions)
def portfolio(usage: tuple[str, ...], style: str, details: bool, html: str | None, **settings: Any) -> None:
    """Show what you hold, how it does, and what to do about waste.

    Commitments come from the bill and from --commitments. Figures are the bill's own, and are simulated
    only for usage that has none.
    """
    from advisor import api
    from advisor.report.portfolio import report

    result = quietly(api.portfolio, usage, **settings)
    emit(lambda everything: report(result, everything), style, details, html)
