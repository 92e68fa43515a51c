"""Print a report, and show progress while it is being made."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from advisor.cli.streams import printing_to_stderr
from advisor.notices import Notice
from advisor.running import progress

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
    with progress_bar(), printing_to_stderr():
        return work(*arguments, **settings)


def _with_config_notice(report: "Report", config: str | None) -> "Report":
    if not config:
        return report
    notice = Notice("config-file", f"Options were read from {config}.")
    # A report that is kept to one screen would hide it at the end.
    position = len(report.alerts) if report.details else len(report.notices)
    return replace(report, notices=[*report.notices[:position], notice, *report.notices[position:]])


def _write_page(page: "Report", path: str, config: str | None) -> None:
    from advisor.report.html import to_html
    from advisor.tables.files import atomic

    inputs = [source.path for source in page.provenance.inputs]
    with atomic(path, [*inputs, config or ""], endings=(".html", ".htm")) as scratch:
        scratch.write_text(to_html(page), "utf-8", "replace")


def _print_csv(report: "Report") -> None:
    """Warnings go to stderr, as a table has no place for them."""
    from advisor.report.data import to_csv
    from advisor.report.words import printable

    for warning in report.warnings:
        click.echo(f"Warning: {printable(warning)}", err=True)
    text = to_csv(report)
    if sys.stdout.isatty():
        sys.stdout.write("\n".join(map(printable, text.split("\n"))))
    else:  # a file of commitments must not depend on the console's encoding
        click.echo(text.encode(errors="replace"), nl=False)


def _print(report: "Report", style: str, details: bool) -> None:
    if style == "csv":
        _print_csv(report)
    elif style == "json":
        from advisor.report.data import to_json

        sys.stdout.write(to_json(report))
    elif style == "markdown":
        from advisor.report.markdown import to_markdown

        sys.stdout.write(to_markdown(report, details))
    else:
        from advisor.report.terminal import to_terminal

        sys.stdout.write(to_terminal(report, details))
    sys.stdout.flush()


def emit(
    make: Callable[[bool], "Report"],
    style: str,
    details: bool = False,
    html: str | None = None,
    page: Callable[[], "Report"] | None = None,
) -> None:
    """Print a report, and write its page if `html` names a file.

    `make` builds the report, in full if it is given True. `page` builds another for HTML.
    """
    config = click.get_current_context().meta.get("config")
    report = _with_config_notice(make(details), config)
    if html:
        in_full = page() if page else make(True)
        _write_page(_with_config_notice(in_full, config), html, config)
    _print(report, style, details)


def given(values: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were set, for the record of a result."""
    return {
        name: value
        for name, value in values.items()
        if value is not None and value is not False and value != ()
    }
