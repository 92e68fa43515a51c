"""advisor plugins"""

import inspect

import click

from advisor.cli import options
from advisor.cli.output import emit, given, quietly
from advisor.notices import Notice
from advisor.options import Options

_KINDS = {
    "advisor_predictors": "predictor",
    "advisor_episode_predictors": "episode predictor",
    "advisor_readers": "reader",
    "advisor_price_sources": "price source",
}


def _provided(chosen: Options) -> tuple[list[dict[str, str]], list[Notice]]:
    from advisor.hooks import Plugins

    loaded = Plugins(chosen)
    records = [
        {
            "name": item.name,
            "kind": kind,
            "plugin": source,
            "summary": (inspect.getdoc(item) or "").partition("\n")[0] if "predictor" in kind else "",
        }
        for hook, kind in _KINDS.items()
        for source, item in loaded.provided(hook)
    ]
    return records, loaded.notices


def _row(record: dict[str, str]) -> tuple[str, str]:
    if record["plugin"].startswith("builtin-"):
        return record["name"], record["summary"]
    return record["name"], f"{record['summary']} [{record['plugin']}]"


def _checked(name: str, chosen: Options) -> tuple[list[str], list[Notice]]:
    """The cases that the predictor passed."""
    from advisor.forecast.conformance import check_predictor
    from advisor.hooks import Plugins
    from advisor.streaming.conformance import check_episode_predictor

    loaded = Plugins(chosen)
    if episodes := loaded.named("advisor_episode_predictors").get(name):
        return check_episode_predictor(episodes), loaded.notices
    return check_predictor(loaded.choose("advisor_predictors", [name])[0]), loaded.notices


@click.group(invoke_without_command=True)
@options.named("plugins")
@options.format_option
@click.pass_context
def plugins(context: click.Context, plugins: tuple[str, ...], style: str) -> None:
    """List predictors, readers and price sources."""
    if context.invoked_subcommand:
        return
    from advisor.provenance import provenance_of
    from advisor.report.blocks import Block, Grid, Heading, Report

    chosen = Options(plugins=plugins)
    records, notices = quietly(_provided, chosen)
    blocks: list[Block] = []
    for kind in _KINDS.values():
        rows = [_row(record) for record in records if record["kind"] == kind]
        blocks += [Heading(f"{kind.capitalize()}s"), Grid(("Name", ""), rows, "ll")]
    report = Report(
        title="Plugins",
        verdict="Choose predictors with --predictor NAME. Readers and price sources are used as needed.",
        blocks=blocks,
        data={"plugins": records},
        columns=list(records[0]),
        records=records,
        provenance=provenance_of(chosen, []),
        notices=notices,
    )
    emit(lambda _: report, style)


@plugins.command()
@click.argument("name")
@options.named("plugins")
@options.format_option
@click.pass_context
def check(context: click.Context, name: str, plugins: tuple[str, ...], style: str) -> None:
    """Check that a predictor keeps the contract."""
    from advisor.provenance import Provenance
    from advisor.report.blocks import Report

    outer = context.parent.params if context.parent else {}
    passed, notices = quietly(_checked, name, Options(plugins=(*outer.get("plugins", ()), *plugins)))
    report = Report(
        title="Conformance",
        verdict=f"{name} passes, on these histories: {', '.join(passed)}.",
        blocks=[],
        data={"name": name, "passed": passed},
        columns=("name", "passed"),
        records=[{"name": name, "passed": case} for case in passed],
        provenance=Provenance(given({"plugins": plugins})),
        notices=notices,
    )
    emit(lambda _: report, outer.get("style", style) if style == "table" else style)
