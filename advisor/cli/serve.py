"""advisor serve"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.help import Grouped
from advisor.cli.output import quietly
from advisor.cli.streams import printing_to_stderr
from advisor.options import Options, ServeOptions

#: The highest port that TCP has.
LAST_PORT = 65535


@click.command(cls=Grouped)
@options.usage_argument
@click.option(
    "--port",
    type=click.IntRange(0, LAST_PORT),
    default=0,
    metavar="N",
    help="The port on 127.0.0.1.  [default: a free one]",
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@options.of(ServeOptions)
def serve(usage: tuple[str, ...], port: int, no_browser: bool, **settings: Any) -> None:
    """Open the plan in your browser, to change it and see what that costs.

    The page is for this machine alone, and its address holds a secret. The options are those of `advisor
    recommend`, and are where the page starts from. Ctrl-C stops it, so download what you want to keep.
    """
    import threading
    import webbrowser

    from advisor.running.blas import without_blas_threads
    from advisor.web.desk import Desk
    from advisor.web.server import Server, listening

    chosen = Options.of(ServeOptions(**settings))
    config = click.get_current_context().meta.get("config")
    with listening(port) as listener, without_blas_threads():
        server = quietly(lambda: Server(Desk(usage, chosen), listener, has_config=bool(config)))
        click.echo(server.guard.address)
        if config:
            click.echo(f"Options were read from {config}.", err=True)
        click.echo("The planner is at that address until Ctrl-C. Download what you want to keep.", err=True)
        with printing_to_stderr():
            if not no_browser:  # a browser in the terminal does not return until it is closed
                threading.Thread(
                    target=webbrowser.open, args=(server.guard.one_time_address(),), daemon=True
                ).start()
            server.run()
    click.echo("Stopped.", err=True)
