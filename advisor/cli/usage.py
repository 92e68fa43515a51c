"""advisor usage"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import emit, quietly
from advisor.options import UsageOptions


@click.command(cls=Grouped)
@options.usage_argument
@click.option(
    "--output",
    type=options.FILE,
    help="Write the demand as a plain log (.csv, .tsv, .csv.gz or .parquet), with prices and charges kept.",
)
@options.output
@options.of(UsageOptions)
def usage(usage: tuple[str, ...], output: str | None, style: str, details: bool, **settings: Any) -> None:
    """Show the machine hours in a bill, and every row left out."""
    from advisor.commitments.billed.shown import commitments_in
    from advisor.hooks import Plugins
    from advisor.options import Options
    from advisor.provenance import provenance_of
    from advisor.report.usage import report
    from advisor.usage.reading import read
    from advisor.usage.writing import write_log

    chosen = Options(**settings)
    result = quietly(lambda: read(usage, chosen, Plugins(chosen)))  # the planner's imports are spared
    provenance = provenance_of(chosen, result.inputs)
    if output:
        write_log(result, output, [*usage, *(source.path for source in provenance.inputs)])
    emit(lambda _: report(result, commitments_in(result.charges), provenance), style, details)
