"""Options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from advisor.cli.config import load_config
from advisor.options import KINDS, PAYMENTS

F = TypeVar("F", bound=Callable[..., Any])
FILE = click.Path(dir_okay=False)


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """Several options as one decorator, in this order."""

    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _columns(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in value for value in values):
        raise click.BadParameter("write MEANING=NAME, such as quantity=instances")
    return {meaning.strip().lower(): name for meaning, _, name in (value.partition("=") for value in values)}


def _choice(*values: str) -> click.Choice[str]:
    return click.Choice(values, case_sensitive=False)


usage_argument = click.argument("usage", nargs=-1, required=True, type=click.Path())
format_option = click.option(
    "--format",
    "style",
    type=_choice("table", "json", "csv", "markdown"),
    default="table",
    help="How to print the result.",
)
output = together(
    format_option,
    click.option("--details", is_flag=True, help="Show everything, not only the largest items."),
)
html = click.option(
    "--html",
    type=FILE,
    help="Also write a self-contained report with charts to this file.",
)
plugin = click.option(
    "--plugin", "plugins", type=FILE, multiple=True, help="Load a plugin from a Python file. Repeatable."
)
price_file = click.option(
    "--prices", type=FILE, help="Your own price file. It replaces built-in prices for the SKUs it matches."
)
exclude_account = click.option(
    "--exclude-account",
    "exclude_accounts",
    multiple=True,
    metavar="ID",
    help="Leave out an account, subscription or project. Repeatable.",
)
service = click.option(
    "--service",
    "services",
    multiple=True,
    metavar="NAME",
    help="Only this service, such as vm, rds or fargate. Repeatable.",
)
config = click.option(
    "--config",
    type=FILE,
    is_eager=True,
    expose_value=False,
    callback=load_config,
    help="Read options from this TOML file.  [default: advisor.toml, if it is here]",
)
spelling = together(
    click.option(
        "--date-order", type=_choice("dmy", "mdy"), help="Whether 03/04/2026 has the day or the month first."
    ),
    click.option("--decimal", type=_choice(".", ","), help="The decimal mark, when 1,234 could be either."),
    click.option(
        "--encoding", metavar="NAME", help="The text encoding, if not UTF-8, UTF-16 or Windows-1252."
    ),
)
reading = together(
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="MEANING=NAME",
        callback=_columns,
        help="Which column is the timestamp, sku, quantity, hours, region, state and so on.",
    ),
    spelling,
    click.option(
        "--timezone", metavar="NAME", help="The zone of a log's times that have no offset.  [default: UTC]"
    ),
    click.option("--period-hours", type=float, help="How many hours each row of a log stands for."),
    click.option("--provider", metavar="NAME", help="The provider of rows that name none."),
    click.option("--region", metavar="NAME", help="The region of rows that name none."),
    click.option(
        "--overlap",
        type=_choice("once", "add"),
        default="once",
        help="Count usage that two files share once (the default), or add it.",
    ),
    click.option(
        "--exclude-sku",
        "exclude_skus",
        multiple=True,
        metavar="NAME",
        help="Leave out a SKU, family, service or provider, such as 'p4d.*', m5, rds or aws. Repeatable.",
    ),
    click.option(
        "--account",
        "accounts",
        multiple=True,
        metavar="ID",
        help="Keep to this account, subscription or project. Repeatable.",
    ),
    exclude_account,
    service,
    click.option("--currency", metavar="CODE", help="Only usage that is priced in this currency."),
    click.option(
        "--engine",
        type=_choice("duckdb", "spark"),
        default="duckdb",
        help="What scans a bill.  [default: duckdb]",
    ),
    click.option(
        "--spark-master",
        default="local[*]",
        metavar="URL",
        help="The Spark cluster.  [default: this machine]",
    ),
    click.option("--no-cache", is_flag=True, help="Neither use earlier scans of the files, nor keep these."),
    click.option(
        "--today",
        metavar="DATE",
        help="The day on which sales, and the age of the log and of prices, are judged.  [default: today]",
    ),
    plugin,
    config,
)
pricing = together(
    price_file,
    click.option(
        "--commitments",
        type=FILE,
        multiple=True,
        help="Reservations and savings plans that you hold: CSV, or a provider's own list. Repeatable.",
    ),
    click.option(
        "--discount",
        type=float,
        default=0.0,
        metavar="PERCENT",
        help="A negotiated discount on all prices, in place of any that the bill shows.",
    ),
    click.option(
        "--on-demand-discount",
        type=float,
        default=0.0,
        metavar="PERCENT",
        help="A negotiated discount on on-demand prices alone.",
    ),
    click.option(
        "--size-groups", type=FILE, help="Microsoft's CSV of Azure instance size flexibility ratios."
    ),
)
planning = together(
    pricing,
    click.option(
        "--sharing",
        metavar="all|none|FILE",
        help="Which accounts share commitments. FILE has the columns account and group.  [default: what the "
        "bill shows]",
    ),
    click.option("--max-term", type=int, metavar="MONTHS", help="The longest term to consider."),
    click.option(
        "--max-upfront", type=float, metavar="AMOUNT", help="The most to pay upfront, over all purchases."
    ),
    click.option(
        "--max-commitment",
        type=float,
        metavar="AMOUNT",
        help="The most to commit to, over all purchases and their terms.",
    ),
    click.option(
        "--withstand",
        type=float,
        metavar="PERCENT",
        help="Buy only what loses no money if all usage falls by this much tomorrow.",
    ),
    click.option(
        "--max-coverage",
        type=float,
        metavar="PERCENT",
        help="The most of today's on-demand cost that held and new commitments may cover.",
    ),
    click.option(
        "--payment",
        "payments",
        type=_choice(*PAYMENTS),
        multiple=True,
        help="Only this payment option. Repeatable.",
    ),
    click.option(
        "--kind", "kinds", type=_choice(*KINDS), multiple=True, help="Only this kind of plan. Repeatable."
    ),
    click.option(
        "--cost-of-capital",
        type=float,
        metavar="PERCENT",
        help="What money paid upfront costs you a year. Savings are then net of it, and 0 prepays wherever "
        "that is cheaper.  [default: prepay only where it returns over 8, and show plain money]",
    ),
    click.option(
        "--caution",
        metavar="0..1|auto",
        help="How long to see a machine running before trusting a forecast that it will keep running. 0 "
        "buys on the forecast alone; 1 waits longest; auto follows how well past forecasts did.  [default: "
        "ten days or so, and a young or unsteady workload is bought in steps]",
    ),
    click.option(
        "--predictor",
        "predictors",
        multiple=True,
        metavar="NAME",
        help="A predictor from `advisor plugins`. Several vote. Repeatable.",
    ),
    click.option(
        "--schedule", type=FILE, help="What you know is coming, in lines like 'm5.large ends 2027-06-30'."
    ),
    click.option(
        "--algorithm",
        type=_choice("deterministic", "randomized"),
        default="deterministic",
        help="Whether the wait before buying is fixed (the default) or drawn at random.",
    ),
    click.option("--seed", type=int, default=0, help="The seed for the randomized algorithm."),
)
streaming = together(
    click.option("--stores", type=FILE, help="Episode and season prices. With this, USAGE is a viewing log."),
    click.option("--profile", metavar="NAME", help="Whose viewing to read from a Netflix export."),
)
shops = together(
    click.option(
        "--shop",
        "shop_texts",
        multiple=True,
        metavar="NAME:RENT:BUY",
        help="A shop, with :FEE added if it charges to enter. Repeatable.",
    ),
    click.option(
        "--shops", "shop_file", type=FILE, help="A file of shops: name,rent,buy and optionally fee."
    ),
)
