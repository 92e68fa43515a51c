"""The `advisor` command. Its modules import only click until a command runs, so that help is quick."""

import os
from typing import Any

import click

from advisor.cli import (
    backtest,
    budget,
    decide,
    files,
    plugins,
    portfolio,
    prices,
    recommend,
    serve,
    simulate,
    sql,
    usage,
    whatif,
)
from advisor.cli.stopping import ending_cleanly
from advisor.cli.streams import prepare_streams
from advisor.running.memory import sweep_seldom
from advisor.version import __version__


class _Main(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        prepare_streams()
        with ending_cleanly():  # --help and --version print from here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        sweep_seldom()
        # numpy and scipy would each start threads that spin as they load, and that we then never use.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        with ending_cleanly():
            return super().invoke(ctx)


_SETTINGS = {
    "help_option_names": ["-h", "--help"],
    "token_normalize_func": lambda token: token.replace("_", "-"),
}


@click.group("advisor", cls=_Main, context_settings=_SETTINGS)
@click.version_option(__version__, prog_name="advisor")
def main() -> None:
    """Which pricing plan to commit to, how much, and when.

    Works offline on a usage log or cloud bill, or reads it from a bucket. It never buys anything. To try it:

    \b
        advisor examples
        advisor recommend examples/usage.csv
    """


for command in (
    recommend.recommend,
    serve.serve,
    budget.budget,
    portfolio.portfolio,
    backtest.backtest,
    whatif.whatif,
    usage.usage,
    prices.prices,
    decide.decide,
    simulate.simulate,
    sql.sql,
    plugins.plugins,
    files.examples,
    files.schema,
):
    main.add_command(command)
