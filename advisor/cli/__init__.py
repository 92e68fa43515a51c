"""The `advisor` command. Its modules import only click until a command runs, so that help is quick."""

import os
import sys
from typing import Any

import click

from advisor.cli import backtest, decide, files, plugins, prices, recommend, simulate, sql, usage, whatif
from advisor.errors import AdvisorError
from advisor.version import __version__

INTERRUPTED, CLOSED_PIPE = 130, 141


class _Main(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """End cleanly whatever happens: one message, and no traceback."""
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(CLOSED_PIPE)
        except BaseException as error:
            if _was_interrupted(error):
                click.echo("Interrupted.", err=True)
                ctx.exit(INTERRUPTED)
            if isinstance(error, AdvisorError):
                message = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(error))
            elif isinstance(error, MemoryError):
                message = "there is not enough memory. Give a shorter period or fewer machine types."
            else:
                raise
            raise click.ClickException(message) from None


def _was_interrupted(error: BaseException | None) -> bool:
    """DuckDB and some imports wrap Ctrl-C in an error of their own."""
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _was_interrupted(error.__cause__ or error.__context__)
    )


_SETTINGS = {
    "help_option_names": ["-h", "--help"],
    "token_normalize_func": lambda token: token.replace("_", "-"),
}


@click.group("advisor", cls=_Main, context_settings=_SETTINGS)
@click.version_option(__version__, prog_name="advisor")
def main() -> None:
    """Which pricing plan to commit to, how much, and when.

    Works offline on a usage log or cloud bill, needs no credentials, and never buys anything. To try it:

    \b
        advisor examples
        advisor recommend examples/usage.csv
    """


for command in (
    recommend.recommend, backtest.backtest, whatif.whatif, usage.usage, prices.prices, decide.decide,
    simulate.simulate, sql.sql, plugins.plugins, files.examples, files.schema,
):  # fmt: skip
    main.add_command(command)
