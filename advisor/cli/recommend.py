"""advisor recommend"""

from typing import Any

import click

from advisor.cli import gates, options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.errors import AdvisorError
from advisor.options import RecommendOptions, UsageOptions


@click.command(cls=Grouped)
@options.usage_argument
@options.output
@options.html
@gates.on_saving
@gates.on_what_is_held
@options.of(RecommendOptions)
def recommend(
    usage: tuple[str, ...],
    style: str,
    details: bool,
    html: str | None,
    fail_if_saving: float | None,
    fail_if_expiring: int | None,
    fail_if_waste: float | None,
    **settings: Any,
) -> None:
    """Say what to commit to now, and what later.

    USAGE is a usage log or a bill from AWS, Azure or GCP: files, globs, delivery folders, or s3://, az://
    and gs:// addresses.
    """
    from advisor import api
    from advisor.advice.results import Recommendation
    from advisor.report import advice, finance

    if settings["stores"] and {fail_if_saving, fail_if_expiring, fail_if_waste} != {None}:
        raise AdvisorError("the --fail-if options are for cloud usage", "Leave them out with --stores.")
    result: Any = quietly(api.recommend, usage, **settings, with_charts=bool(html))
    if not isinstance(result, Recommendation):
        from advisor.report import viewing

        emit(lambda _: viewing.report(result), style, details, html)
        return
    emit(
        make=lambda everything: advice.report(result, everything),
        style=style,
        details=details,
        html=html,
        page=lambda: finance.page(result),
    )
    gates.fail_if_expiring(result.held, fail_if_expiring, UsageOptions(today=settings["today"]).current_day)
    gates.fail_if_wasting(result.monthly_waste, fail_if_waste, result.currency)
    gates.fail_if_saving(result.totals.expected_first_year_saving, fail_if_saving, result.currency)
