"""A report on the terminal. Users' text is never read as markup."""

from collections.abc import Iterator
from dataclasses import replace

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from advisor.plural import counted
from advisor.report.blocks import Block, Code, Facts, Grid, Heading, Paragraph, Report
from advisor.report.words import printable, reproduction

MAX_WIDTH = 110
COLUMN_GAP = 2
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


def to_terminal(report: Report, everything: bool) -> str:
    console = Console(highlight=False)
    console.width = min(console.width, MAX_WIDTH)
    others = report.notes
    warnings = others[: None if everything else ONE_SCREEN_WARNINGS if report.details else BRIEF_WARNINGS]
    hidden = len(others) - len(warnings)
    with console.capture() as captured:
        if report.alerts:
            console.print(_labelled([("Warning:", text) for text in report.alerts]), style="bold yellow")
        console.print(_text(report.verdict, "bold"))
        for block in report.blocks:
            fitted = _fitted(block, console.width) if isinstance(block, Grid) else block
            for part in _render(fitted, everything):
                console.print(part, soft_wrap=isinstance(block, Code))
        if warnings:
            console.print(
                "", _text("Take note", "bold yellow"), _labelled([("-", text) for text in warnings]), sep="\n"
            )
        if hidden and not report.details:
            console.print(_text(f"... and {hidden:,} more. --details lists them all.", "dim"))
        more = f"{counted(hidden, 'more note')}, " * bool(hidden)
        last = (
            f"--details adds {more}{report.details}."
            if report.details
            else reproduction(report.provenance, 8)
        )
        console.print("", _text(last, "dim"), sep="\n")
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())
