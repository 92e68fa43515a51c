"""advisor recommend"""

from typing import TYPE_CHECKING, Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.errors import AdvisorError
from advisor.options import PIPELINES, RecommendOptions
from advisor.periods import DAY_SECONDS

if TYPE_CHECKING:
    from advisor.advice.results import Recommendation

#: Exit codes for a pipeline. 1 and 2 are taken by bad input and bad options.
SAVING_LEFT = 3
EXPIRING = 4


def _fail_if_expiring(result: "Recommendation", days: int) -> None:
    ends = [held.end for held in result.held if not (held.end_is_assumed or held.renews)]
    if not ends:
        return
    days_left = (min(ends) - result.as_of).total_seconds() / DAY_SECONDS
    if days_left <= days:
        click.echo(f"A commitment ends {days_left:.0f} days after the log does.", err=True)
        raise SystemExit(EXPIRING)


def _fail_if_saving(result: "Recommendation", amount: float) -> None:
    saving = result.totals.expected_first_year_saving
    if saving > amount:
        click.echo(
            f"An expected {saving:,.0f} {result.currency} is left on the table in the first year.", err=True
        )
        raise SystemExit(SAVING_LEFT)


@click.command(cls=Grouped)
@options.usage_argument
@options.output
@options.html
@click.option(
    "--fail-if-saving",
    cls=options.Listed,
    heading=PIPELINES,
    type=click.FloatRange(0),
    metavar="AMOUNT",
    help=f"Exit with {SAVING_LEFT} if the advice would save more than this in its first year.",
)
@click.option(
    "--fail-if-expiring",
    cls=options.Listed,
    heading=PIPELINES,
    type=click.IntRange(0),
    metavar="DAYS",
    help=f"Exit with {EXPIRING} if a commitment ends within this many days of the log's end.",
)
@options.of(RecommendOptions)
def recommend(
    usage: tuple[str, ...],
    style: str,
    details: bool,
    html: str | None,
    fail_if_saving: float | None,
    fail_if_expiring: int | None,
    **settings: Any,
) -> None:
    """Say what to commit to now, and what later.

    USAGE is a usage log or a bill from AWS, Azure or GCP: files, globs, delivery folders, or s3://, az://
    and gs:// addresses.
    """
    from advisor.forecast import regression
    from advisor.running.imports import imported_apart

    # The default predictors need scikit-learn. Another core imports it, while this one imports all the rest.
    if not (settings["stores"] or settings["predictors"] or settings["with_backtest"]):
        click.get_current_context().with_resource(imported_apart(regression.MODULE))
    from advisor import api
    from advisor.advice.results import Recommendation
    from advisor.report import advice, finance

    if settings["stores"] and (fail_if_saving is not None or fail_if_expiring is not None):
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
    if fail_if_expiring is not None:
        _fail_if_expiring(result, fail_if_expiring)
    if fail_if_saving is not None:
        _fail_if_saving(result, fail_if_saving)
