"""Actions on waste, as `portfolio` and `recommend` show them."""

from collections.abc import Iterator, Sequence

from advisor.advice.results import Action
from advisor.report.blocks import Block, Code, Facts
from advisor.report.words import day, money


def in_a_line(action: Action) -> str:
    """What is held, and what to do with it."""
    return f"{action.held}: {action.summary}"


def cards(actions: Sequence[Action], with_commands: bool) -> Iterator[Block]:
    """Each action under its number: what to do, what it saves, by when and why."""
    for position, action in enumerate(actions, 1):
        estimated = "an estimated " if action.estimated else ""
        rows = [
            ("Do", action.summary),
            ("Saves", f"{estimated}{money(action.monthly_saving)} a month, if usage holds"),
            ("By", day(action.deadline) if action.deadline else ""),
            ("Why", action.reason),
        ]
        yield Facts([row for row in rows if row[1]], f"{position}. {action.held}")
        if with_commands and action.commands:
            yield Code(action.commands)
