"""Print a report, and show progress while it is being made."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from advisor import progress
from advisor.notices import Notice

if TYPE_CHECKING:
    from advisor.report.blocks import Report


@contextmanager
def progress_bar() -> Iterator[None]:
    """On a terminal only, and gone once the work is done."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    from advisor.report.words import printable

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn())
    # It is drawn at each report, as a thread that draws could hold a lock at the moment that a worker forks.
    bar = Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
    )
    with bar:
        task = bar.add_task("Working", total=1)
        token = progress.listener.set(
            lambda name, done: bar.update(task, description=printable(name), completed=done, refresh=True)
        )
        try:
            yield
        finally:
            progress.listener.reset(token)


def quietly(work: Callable[..., Any], *arguments: Any, **settings: Any) -> Any:
    """Run the work with a progress bar. Plugins print to stderr, so stdout holds the result alone."""
    from contextlib import redirect_stdout

    with progress_bar(), redirect_stdout(sys.stderr):
        return work(*arguments, **settings)


def emit(
    make: Callable[[bool], "Report"],
    style: str,
    details: bool = False,
    html: str | None = None,
    page: Callable[[], "Report"] | None = None,
) -> None:
    """`make` builds the report, in full if it is given True. `page` builds another for HTML."""
    from advisor.report.data import to_csv, to_json
    from advisor.report.words import printable

    config = click.get_current_context().meta.get("config")

    def noted(report: "Report") -> "Report":
        if not config:
            return report
        notice = Notice("config-file", f"Options were read from {config}.")
        # A report that is kept to one screen would hide it at the end.
        position = len(report.alerts) if report.details else len(report.notices)
        return replace(report, notices=[*report.notices[:position], notice, *report.notices[position:]])

    report = noted(make(details))
    if html:
        from advisor.files import atomic
        from advisor.report.html import to_html

        with atomic(html, [*(source.path for source in report.provenance.inputs), config or ""]) as scratch:
            scratch.write_text(to_html(noted(page() if page else make(True))), "utf-8", "replace")
    if style == "table":
        from advisor.report.terminal import to_terminal

        text = to_terminal(report, details)
    elif style == "markdown":
        from advisor.report.markdown import to_markdown

        text = to_markdown(report, details)
    else:
        text = (to_json if style == "json" else to_csv)(report)
    for warning in report.warnings if style == "csv" else ():
        click.echo(f"Warning: {printable(warning)}", err=True)
    if style == "csv" and not sys.stdout.isatty():  # a file of commitments must not depend on the console
        click.echo(text.encode(errors="replace"), nl=False)
    else:
        sys.stdout.write("\n".join(map(printable, text.split("\n"))) if style == "csv" else text)
        sys.stdout.flush()


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were set, for the record of a result."""
    return {
        name: value
        for name, value in values.items()
        if value is not None and value is not False and value != ()
    }
