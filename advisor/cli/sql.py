"""advisor sql"""

from datetime import datetime

import click

from advisor.cli import options
from advisor.cli.output import emit, given

DIALECTS = ("athena", "trino", "bigquery", "snowflake", "spark", "databricks", "duckdb")


@click.command()
@click.option(
    "--source",
    type=click.Choice(["cur", "cur2", "focus", "azure", "gcp", "gcp-focus"]),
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
    "--columns",
    "column_file",
    type=options.FILE,
    help="The table's columns, one a line: a name and, optionally, its type. The query names no other.",
)
@click.option(
    "--table-version",
    metavar="NAME",
    help="A standard table instead: aws-1.2, aws-1.0 or azure-1.0 for focus; mca or ea for azure; "
    "legacy or discounted for cur.  "
    "[default: the first; Spark, Databricks and DuckDB need none]",
)
@click.option(
    "--since",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DATE",
    help="Only usage that starts on or after this day.",
)
@click.option(
    "--until",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DATE",
    help="Only usage that starts before this day.",
)
@click.option(
    "--without",
    multiple=True,
    metavar="COLUMN",
    help="A column that your table lacks. Repeatable.",
)
@options.named("exclude_accounts")
@options.format_option
def sql(
    source: str,
    dialect: str,
    table: str,
    column_file: str | None,
    table_version: str | None,
    since: datetime | None,
    until: datetime | None,
    without: tuple[str, ...],
    exclude_accounts: tuple[str, ...],
    style: str,
) -> None:
    """Print the query that sums up a bill where it lives.

    Run it in your warehouse, save the result as CSV or Parquet, and give that to `advisor recommend`.
    """
    from advisor.provenance import Provenance
    from advisor.report.blocks import Report
    from advisor.usage.engines.schemas import read_columns, standard_columns
    from advisor.usage.engines.warehouse import ADAPTIVE, warehouse_query
    from advisor.usage.formats import BILLS

    columns = read_columns(column_file) if column_file else None
    if columns is None and (table_version or dialect not in ADAPTIVE):
        columns = standard_columns(BILLS[source], source, table_version, dialect)
    query = warehouse_query(
        BILLS[source],
        dialect=dialect,
        table=table,
        without=without,
        exclude_accounts=exclude_accounts,
        columns=columns,
        since=since.date() if since else None,
        until=until.date() if until else None,
    )
    if style in ("table", "markdown"):
        click.echo(query if style == "table" else f"````sql\n{query}\n````")
        return
    provenance = Provenance(given(click.get_current_context().params))
    report = Report(
        title="SQL",
        verdict=f"The {source} query for {dialect}.",
        blocks=[],
        data={"sql": query},
        columns=["sql"],
        records=[{"sql": query}],
        provenance=provenance,
    )
    emit(lambda _: report, style)
