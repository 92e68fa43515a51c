"""advisor portfolio"""

from typing import Any

import click

from advisor.cli import gates, options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.options import PortfolioOptions, UsageOptions


@click.command(cls=Grouped)
@options.usage_argument
@options.output
@options.html
@gates.on_what_is_held
@options.of(PortfolioOptions)
def portfolio(
    usage: tuple[str, ...],
    style: str,
    details: bool,
    html: str | None,
    fail_if_expiring: int | None,
    fail_if_waste: float | None,
    **settings: Any,
) -> None:
    """Show what you hold, how it does, and what to do about waste.

    Commitments come from the bill and from --commitments. Figures are the bill's own, and are simulated
    only for usage that has none.
    """
    from advisor import api
    from advisor.report.portfolio import page, report

    result = quietly(api.portfolio, usage, **settings)
    emit(lambda everything: report(result, everything), style, details, html, page=lambda: page(result))
    live = (held for held in result.commitments if held.state in ("active", "queued", "pending"))
    gates.fail_if_expiring(live, fail_if_expiring, UsageOptions(today=settings["today"]).current_day)
    gates.fail_if_wasting(result.monthly_waste, fail_if_waste, result.currency)
