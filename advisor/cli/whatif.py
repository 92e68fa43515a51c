"""advisor whatif"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.options import PlanOptions


@click.command(cls=Grouped)
@options.usage_argument
@click.option(
    "--buy",
    multiple=True,
    metavar="PLAN:QUANTITY[:WHERE]",
    help="A purchase of your own. Repeatable.",
)
@click.option(
    "--advice", type=options.FILE, help="A recommendation from AWS Cost Explorer or Azure, to weigh as yours."
)
@options.output
@options.html
@options.of(PlanOptions)
def whatif(
    usage: tuple[str, ...],
    buy: tuple[str, ...],
    advice: str | None,
    style: str,
    details: bool,
    html: str | None,
    **settings: Any,
) -> None:
    """Weigh a purchase of your own, or a provider's, against the advice.

    PLAN is a name from `advisor prices show`, or a kind and term. WHERE is as much of the SKU, region, OS and
    provider as is needed to tell.

    \b
        --buy savings-plan-3y:12        a 3-year savings plan at 12 an hour
        --buy reserved-1y:5:m5.large    five 1-year reservations
    """
    from advisor import api
    from advisor.report.whatif import report

    result = quietly(api.what_if, usage, buy, advice=advice, **settings)
    emit(lambda _: report(result), style, details, html)
