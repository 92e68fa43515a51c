"""Options that several commands share."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any, TypeVar

import click

from advisor.cli.config import load_config
from advisor.options import PIPELINES, Options
from advisor.settings import COMMON, Settings

F = TypeVar("F", bound=Callable[..., Any])
FILE = click.Path(dir_okay=False)


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """Several options as one decorator, in this order."""

    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _choice(*values: str) -> click.Choice[str]:
    return click.Choice(values, case_sensitive=False)


def _mapping(context: click.Context, parameter: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in value for value in values):
        raise click.BadParameter(f"write {parameter.metavar}")
    return {meaning.strip().lower(): name for meaning, _, name in (value.partition("=") for value in values)}


class Listed(click.Option):
    """An option that is listed under a heading of the help."""

    def __init__(self, *names: Any, heading: str = COMMON, **details: Any) -> None:
        super().__init__(*names, **details)
        self.heading = heading


def _option(name: str) -> Callable[[F], F]:
    declared = Options.declared()[name]
    types: dict[object, Any] = {(int,): int, (float,): float, (str, PathLike): FILE}
    is_mapping = declared.types == (Mapping,)
    return click.option(
        declared.flag,
        name,
        cls=Listed,
        heading=declared.heading,
        help=f"{declared.help} Repeatable." if declared.is_repeated else declared.help,
        type=_choice(*declared.choices) if declared.choices else types.get(declared.types),
        metavar=declared.metavar,
        is_flag=declared.types == (bool,),
        multiple=declared.is_repeated or is_mapping,
        default=() if is_mapping else declared.default,
        callback=_mapping if is_mapping else None,
    )


def named(*names: str) -> Callable[[F], F]:
    """The options that set these fields of `Options`."""
    return together(*map(_option, names))


def of(command: type[Settings]) -> Callable[[F], F]:
    """All the options of a command, and --config."""
    return together(named(*(name for name, each in command.declared().items() if each.help)), config)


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
config = click.option(
    "--config",
    cls=Listed,
    heading=PIPELINES,
    type=FILE,
    is_eager=True,
    expose_value=False,
    callback=load_config,
    help="Read options from this TOML file.  [default: advisor.toml, if it is here]",
)
spelling = named("date_order", "decimal", "encoding")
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
