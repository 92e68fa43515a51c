"""A report on the terminal. Users' text is never read as markup."""

from collections.abc import Iterator
from dataclasses import replace

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from advisor.plural import counted
from advisor.report.blocks import Block, Code, Facts, Grid, Heading, Paragraph, Report
from advisor.report.words import printable, reproduction

#: Longer lines of prose are hard to follow, however wide the window.
MAX_WIDTH = 110
COLUMN_GAP = 2
#: Warnings shown without --details: half a screen of them, or fewer where the whole report is one screen.
BRIEF_WARNINGS = 12
ONE_SCREEN_WARNINGS = 5


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _labelled(rows: list[tuple[str, str]]) -> Table:
    table = Table.grid(padding=(0, 1, 0, 0))
    table.add_column(no_wrap=True, style="dim")
    table.add_column(overflow="fold")
    for label, value in rows:
        table.add_row(_text(label), _text(value))
    return table


def _fitted(grid: Grid, width: int) -> Grid:
    columns = zip(grid.header, *grid.rows[: grid.brief], strict=True)
    needed = sum(max(map(len, column)) + COLUMN_GAP for column in columns) - COLUMN_GAP
    if not grid.spare_last or needed <= width:
        return grid
    return replace(grid, header=grid.header[:-1], rows=[row[:-1] for row in grid.rows], align=grid.align[:-1])


def _render(block: Block, everything: bool) -> Iterator[RenderableType]:
    if isinstance(block, Heading):
        yield ""
        yield _text(block.text, "bold underline")
    elif isinstance(block, Paragraph):
        yield _text(block.text)
    elif isinstance(block, Code):
        yield from (_text(f"    {line}", "cyan") for line in block.lines)
    elif isinstance(block, Facts):
        if block.title:
            yield _text(block.title, "bold")
        yield _labelled([(f"  {label} ", value) for label, value in block.rows])
    elif isinstance(block, Grid):
        table = Table(box=None, pad_edge=False, header_style="dim")
        shown = block.rows[: None if everything else block.brief]
        for name, side in zip(block.header, block.align, strict=True):
            table.add_column(
                _text(name), justify="right" if side == "r" else "left", overflow="fold", no_wrap=side == "r"
            )
        for row in shown:
            table.add_row(*map(_text, row))
        yield table
        if len(shown) < len(block.rows):
            yield _text(f"... and {len(block.rows) - len(shown):,} more. --details lists them all.", "dim")


def _footer(report: Report, hidden: int) -> Iterator[RenderableType]:
    """What is not shown, or else how to get this result again."""
    if hidden and not report.details:
        yield _text(f"... and {hidden:,} more. --details lists them all.", "dim")
    yield ""
    if report.details:
        more = f"{counted(hidden, 'more note')}, " if hidden else ""
        yield _text(f"--details adds {more}{report.details}.", "dim")
    else:
        yield _text(reproduction(report.provenance, brief=True), "dim")


def to_terminal(report: Report, everything: bool) -> str:
    """The alerts, the verdict, the blocks and the other warnings, at the terminal's width."""
    console = Console(highlight=False)
    console.width = min(console.width, MAX_WIDTH)
    notes = report.notes
    most = ONE_SCREEN_WARNINGS if report.details else BRIEF_WARNINGS
    shown = notes if everything else notes[:most]
    with console.capture() as captured:
        if report.alerts:
            console.print(_labelled([("Warning:", text) for text in report.alerts]), style="bold yellow")
        console.print(_text(report.verdict, "bold"))
        for block in report.blocks:
            fitted = _fitted(block, console.width) if isinstance(block, Grid) else block
            for part in _render(fitted, everything):
                console.print(part, soft_wrap=isinstance(block, Code))
        if shown:
            listed = _labelled([("-", text) for text in shown])
            console.print("", _text("Take note", "bold yellow"), listed, sep="\n")
        for part in _footer(report, hidden=len(notes) - len(shown)):
            console.print(part)
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())
