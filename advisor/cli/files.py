"""advisor examples and advisor schema: files that ship with the package."""

from pathlib import Path

import click

from advisor.errors import AdvisorError

PACKAGE = Path(__file__).parent.parent
SCHEMAS = (
    "recommend",
    "recommend-viewing",
    "budget",
    "portfolio",
    "backtest",
    "whatif",
    "usage",
    "prices",
    "decide",
    "simulate",
    "sql",
    "plugins",
)


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="examples")
def examples(folder: Path) -> None:
    """Copy the example files to FOLDER (default: examples)."""
    from advisor.tables.files import atomic

    source = next(path for path in (PACKAGE / "examples", PACKAGE.parent / "examples") if path.is_dir())
    files = {
        folder / p.relative_to(source): p.read_bytes()
        for p in source.rglob("*")
        if p.is_file() and "__pycache__" not in p.parts
    }
    try:
        for target, content in files.items():
            if target.exists() and target.read_bytes() != content:
                raise AdvisorError(
                    "a different file of this name is already there", "Name another folder.", str(target)
                )
        for target, content in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            with atomic(target) as scratch:
                scratch.write_bytes(content)
    except OSError as error:
        raise AdvisorError(
            f"cannot write here: {error.strerror}", "Name another folder.", str(folder)
        ) from None
    click.echo(f"Wrote {len(files)} files. Now try: advisor recommend {folder / 'usage.csv'}")


@click.command()
@click.argument("name", type=click.Choice(SCHEMAS), metavar="COMMAND")
def schema(name: str) -> None:
    """Print the JSON Schema of a command's --format json.

    COMMAND is recommend, recommend-viewing, budget, portfolio, backtest, whatif, usage, prices, decide,
    simulate, sql or plugins.
    """
    click.echo((PACKAGE / "schemas" / f"{name}.json").read_text("utf-8"), nl=False)
