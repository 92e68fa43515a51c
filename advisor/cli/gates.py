"""The options that make a command fail in a pipeline, once its result is printed."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import TYPE_CHECKING, Any

import click

from advisor.cli.options import F, Listed, together
from advisor.options import PIPELINES

if TYPE_CHECKING:
    from advisor.advice.results import HeldState
    from advisor.portfolio.portfolio import Performance

#: Exit codes. 1 and 2 are taken by bad input and bad options.
SAVING_LEFT = 3
EXPIRING = 4
WASTING = 5


def _gate(flag: str, kind: Any, metavar: str, text: str) -> Callable[[F], F]:
    return click.option(flag, cls=Listed, heading=PIPELINES, type=kind, metavar=metavar, help=text)


on_saving = together(
    _gate(
        "--fail-if-saving",
        click.FloatRange(0),
        "AMOUNT",
        f"Exit with {SAVING_LEFT} if the advice would save more than this in its first year.",
    )
)
on_what_is_held = together(
    _gate(
        "--fail-if-expiring",
        click.IntRange(0),
        "DAYS",
        f"Exit with {EXPIRING} if a commitment ends within so many days of today, or has since the log.",
    ),
    _gate(
        "--fail-if-waste",
        click.FloatRange(0),
        "AMOUNT",
        f"Exit with {WASTING} if what is held wastes more than this in a month.",
    ),
)


def _fail(code: int, message: str) -> None:
    click.echo(message, err=True)
    raise SystemExit(code)


def fail_if_expiring(held: Iterable["HeldState | Performance"], days: int | None, today: date) -> None:
    """`held` is what lasts beyond the log. What renews itself, or has no known end, does not count."""
    ends = [each.end.date() for each in held if not (each.end_is_assumed or each.renews)]
    if days is not None and ends and (min(ends) - today).days <= days:
        _fail(EXPIRING, f"A commitment {'ended' if min(ends) < today else 'ends'} on {min(ends)}.")


def fail_if_wasting(monthly_waste: float, most: float | None, currency: str) -> None:
    """Waste is counted in whole cents."""
    if most is not None and round(monthly_waste, 2) > most:
        _fail(WASTING, f"What is held wastes {monthly_waste:,.2f} {currency} a month.")


def fail_if_saving(saving: float, most: float | None, currency: str) -> None:
    """`saving` is that of the first year."""
    if most is not None and saving > most:
        _fail(SAVING_LEFT, f"An expected {saving:,.0f} {currency} is left on the table in the first year.")
