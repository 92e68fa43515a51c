"""advisor budget"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.options import BudgetOptions


@click.command(cls=Grouped)
@options.usage_argument
@options.output
@options.html
@options.of(BudgetOptions)
def budget(usage: tuple[str, ...], style: str, details: bool, html: str | None, **settings: Any) -> None:
    """Give amortised cost and cash by month, with the plan followed.

    The plan is that of `advisor recommend` with the same options: its free actions, its purchases and a year
    of renewals. The budget is for the spend that Advisor weighs, and says what it leaves out.
    """
    from advisor import api
    from advisor.report.budget import report

    result = quietly(api.budget, usage, **settings)
    emit(lambda everything: report(result, everything), style, details, html)
