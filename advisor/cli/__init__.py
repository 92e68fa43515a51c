"""The `advisor` command. Its modules import only click until a command runs, so that help is quick."""

import atexit
import errno
import gc
import os
import signal
import sys
from contextlib import suppress
from typing import Any

import click

from advisor.cli import (
    backtest,
    decide,
    files,
    plugins,
    portfolio,
    prices,
    recommend,
    simulate,
    sql,
    usage,
    whatif,
)
from advisor.cli.stopping import noting_signals
from advisor.errors import AdvisorError
from advisor.version import __version__

CLOSED_PIPE = 141
_UNWRITABLE = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class _Main(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        """End cleanly whatever happens: one message, and no traceback."""
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        # Importing pandas and scikit-learn makes many objects that last. Sweeping them is a fifth of a short
        # run.
        gc.set_threshold(50_000)
        # numpy and scipy would each start threads that spin as they load, and that we then never use.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        atexit.register(gc.freeze)
        received: list[int] = []
        try:
            with noting_signals() as received:
                return super().invoke(ctx)
        except BaseException as error:
            if received or isinstance(error, KeyboardInterrupt):
                click.echo("Interrupted.", err=True)
                ctx.exit(128 + next(iter(received), signal.SIGINT))
            if isinstance(error, OSError) and error.errno in _UNWRITABLE:
                with suppress(OSError):  # or Python would try to write the rest as it exits
                    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                if error.errno == errno.EPIPE:
                    click.echo("The output was closed before it was complete.", err=True)
                    ctx.exit(CLOSED_PIPE)
                message = f"cannot write: {error.strerror}. Free some space, or write elsewhere."
            elif isinstance(error, AdvisorError):
                message = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(error))
            elif isinstance(error, MemoryError):
                message = "there is not enough memory. Give a shorter period or fewer machine types."
            else:
                raise
            raise click.ClickException(message) from None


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
