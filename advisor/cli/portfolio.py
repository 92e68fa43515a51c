"""advisor portfolio"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.options import ALLOCATIONS


@click.command(cls=Grouped)
@options.usage_argument
@options.output
@options.html
@click.option(
    "--by", metavar="account|service|region|tag:KEY", help="Split the figures into groups, for chargeback."
)
@click.option(
    "--allocate",
    type=click.Choice(ALLOCATIONS, case_sensitive=False),
    default="billed",
    help="Unused money stays with its owner (the default) or is spread over those who used the commitment; "
    "or all is pooled, so that every group gets the same rate.",
)
@click.option(
    "--against", type=options.FILE, help="The JSON of an earlier recommend, to set beside what was bought."
)
@options.pricing
@options.reading
def portfolio(usage: tuple[str, ...], style: str, details: bool, html: str | None, **settings: Any) -> None:
    """Show what you hold, how it does, and what to do about waste.

    Commitments come from the bill and from --commitments. Figures are the bill's own, and are simulated
    only for usage that has none.
    """
    from advisor import api
    from advisor.report.portfolio import report

    result = quietly(api.portfolio, usage, **settings)
    emit(lambda everything: report(result, everything), style, details, html)
