"""A report as Markdown, for pull requests and chat."""

import re
from collections.abc import Iterator, Sequence

from advisor.report.blocks import Block, Code, Facts, Grid, Heading, Paragraph, Report
from advisor.report.words import printable, reproduction

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def _escaped(text: str) -> str:
    """Also keeps names from becoming mentions or links."""
    safe = re.sub(r"([\\`*_\[\]|~#$])", r"\\\1", printable(text).translate(_ENTITIES))
    return safe.replace("@", "@&#8203;").replace("://", ":&#8203;//")


def _row(cells: Sequence[str]) -> str:
    return f"| {' | '.join(map(_escaped, cells))} |"


def _render(block: Block, everything: bool) -> Iterator[str]:
    if isinstance(block, Heading):
        yield f"### {_escaped(block.text)}"
    elif isinstance(block, Paragraph):
        yield _escaped(block.text)
    elif isinstance(block, Code):
        yield "Commands:\n\n" + "\n".join(f"    {printable(line)}" for line in block.lines)
    elif isinstance(block, Facts):
        if block.title:
            yield f"**{_escaped(block.title)}**"
        yield "\n".join(f"- {_escaped(label)}: {_escaped(value)}" for label, value in block.rows)
    elif isinstance(block, Grid):
        shown = block.rows[: None if everything else block.brief]
        rule = _row(["---:" if side == "r" else "---" for side in block.align])
        yield "\n".join([_row([name.replace("\n", " ") for name in block.header]), rule, *map(_row, shown)])
        if len(shown) < len(block.rows):
            yield f"... and {len(block.rows) - len(shown):,} more."


def to_markdown(report: Report, everything: bool) -> str:
    """Without charts. Long tables are cut short unless `everything` is wanted."""
    parts = [
        f"## {report.title}",
        *(f"> {_escaped(text)}" for text in report.alerts),
        f"**{_escaped(report.verdict)}**",
    ]
    parts += [part for block in report.blocks for part in _render(block, everything) if part]
    if report.notes:
        parts += ["### Take note", "\n".join(f"- {_escaped(text)}" for text in report.notes)]
    return "\n\n".join([*parts, _escaped(reproduction(report.provenance, brief=True))]) + "\n"
