"""advisor plugins"""

import inspect

import click

from advisor.cli import options
from advisor.cli.output import emit, given, quietly

_KINDS = {
    "advisor_predictors": "predictor",
    "advisor_episode_predictors": "episode predictor",
    "advisor_readers": "reader",
    "advisor_price_sources": "price source",
}


@click.group(invoke_without_command=True)
@options.plugin
@options.format_option
@click.pass_context
def plugins(context: click.Context, plugins: tuple[str, ...], style: str) -> None:
    """List predictors, readers and price sources."""
    if context.invoked_subcommand:
        return
    from advisor.hooks import Plugins
    from advisor.options import Options
    from advisor.provenance import provenance_of
    from advisor.report.blocks import Block, Grid, Heading, Report

    chosen = Options(plugins=plugins)
    loaded = quietly(Plugins, chosen)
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
    blocks: list[Block] = []
    for kind in _KINDS.values():
        rows = [
            (
                r["name"],
                r["summary"] if r["plugin"].startswith("builtin-") else f"{r['summary']} [{r['plugin']}]",
            )
            for r in records
            if r["kind"] == kind
        ]
        blocks += [Heading(f"{kind.capitalize()}s"), Grid(("Name", ""), rows, "ll")]
    verdict = "Choose predictors with --predictor NAME. Readers and price sources are used as needed."
    emit(
        lambda _: Report(
            "Plugins",
            verdict,
            blocks,
            {"plugins": records},
            list(records[0]),
            records,
            provenance_of(chosen, []),
            loaded.notices,
        ),
        style,
    )


@plugins.command()
@click.argument("name")
@options.plugin
@options.format_option
@click.pass_context
def check(context: click.Context, name: str, plugins: tuple[str, ...], style: str) -> None:
    """Check that a predictor keeps the contract."""
    from advisor.forecast.conformance import check_predictor
    from advisor.hooks import Plugins
    from advisor.options import Options
    from advisor.provenance import Provenance
    from advisor.report.blocks import Report
    from advisor.streaming.conformance import check_episode_predictor

    outer = context.parent.params if context.parent else {}
    loaded = quietly(Plugins, Options(plugins=(*outer.get("plugins", ()), *plugins)))
    if episodes := loaded.named("advisor_episode_predictors").get(name):
        passed = quietly(check_episode_predictor, episodes)
    else:
        passed = quietly(check_predictor, loaded.choose("advisor_predictors", [name])[0])
    verdict = f"{name} passes, on these histories: {', '.join(passed)}."
    records = [{"name": name, "passed": case} for case in passed]
    report = Report(
        "Conformance",
        verdict,
        [],
        {"name": name, "passed": passed},
        ("name", "passed"),
        records,
        Provenance(given({"plugins": plugins})),
        loaded.notices,
    )
    emit(lambda _: report, outer.get("style", style) if style == "table" else style)
