"""Write docs/commands.md from each command's --help."""

from collections.abc import Iterator
from pathlib import Path

import click

from advisor.cli import main

PAGE = Path(__file__).parent.parent / "docs/commands.md"


def _sections(command: click.Command, parent: click.Context | None = None) -> Iterator[str]:
    context = click.Context(command, parent, command.name, terminal_width=100, **command.context_settings)
    yield f"## {context.command_path}\n\n```text\n{command.get_help(context)}\n```\n"
    for child in getattr(command, "commands", {}).values():
        yield from _sections(child, context)


def reference() -> str:
    return "\n".join(["# Commands\n\nGenerated from `--help` by `make generated`.\n", *_sections(main)])


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
