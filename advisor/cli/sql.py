"""advisor sql"""

import click

from advisor.cli import options
from advisor.cli.output import emit, given

DIALECTS = ("athena", "trino", "bigquery", "snowflake", "spark", "databricks", "duckdb")


@click.command()
@click.option(
    "--source",
    type=click.Choice(["cur", "cur2", "focus", "azure", "gcp"]),
    required=True,
    help="The kind of bill in the table.",
)
@click.option(
    "--dialect", type=click.Choice(DIALECTS), required=True, help="The engine that will run the query."
)
@click.option(
    "--table", required=True, metavar="NAME", help="The table, such as billing.cur. Each part is quoted."
)
@click.option(
    "--without",
    multiple=True,
    metavar="COLUMN",
    help="A column that your table lacks. Repeatable. Not needed for Spark, Databricks or DuckDB.",
)
@options.exclude_account
@options.format_option
def sql(
    source: str,
    dialect: str,
    table: str,
    without: tuple[str, ...],
    exclude_accounts: tuple[str, ...],
    style: str,
) -> None:
    """Print the query that sums up a bill where it lives.

    Run it in your warehouse, save the result as CSV or Parquet, and give that to `advisor recommend`.
    """
    from advisor.provenance import Provenance
    from advisor.report.blocks import Report
    from advisor.usage.formats import BILLS
    from advisor.usage.warehouse import warehouse_query

    query = warehouse_query(BILLS[source], dialect, table, without, exclude_accounts)
    if style in ("table", "markdown"):
        click.echo(query if style == "table" else f"````sql\n{query}\n````")
        return
    provenance = Provenance(given(click.get_current_context().params))
    emit(
        lambda _: Report(
            "SQL",
            f"The {source} query for {dialect}.",
            [],
            {"sql": query},
            ["sql"],
            [{"sql": query}],
            provenance,
        ),
        style,
    )
