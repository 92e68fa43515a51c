"""advisor simulate"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from advisor.cli import options
from advisor.cli.output import emit, given
from advisor.options import Options

if TYPE_CHECKING:
    from advisor.skirental.experiments import Figure

ALGORITHMS = ("deterministic", "randomized", "follow", "break-even", "optimal", "no-plus-one")
#: What a simulation of the user's own takes where its option is not given.
_DEFAULTS: dict[str, list[Any]] = {
    "algorithms": ["deterministic"],
    "cautions": [0.5],
    "sigmas": [0.0],
    "biases": [0.0],
    "predictions": [1],
}


def _figures(values: dict[str, Any]) -> Iterator["Figure"]:
    from advisor.prices.shops import read_shops
    from advisor.skirental import experiments
    from advisor.skirental.shops import Problem, parse_shop, six_shops
    from advisor.skirental.simulation import Simulator
    from advisor.streaming.durations import read_viewers

    shops = list(map(parse_shop, values["shop_texts"]))
    if values["shop_file"]:
        shops += read_shops(values["shop_file"], Options())
    problem = Problem(shops or six_shops())
    if values["max_days"] is not None:
        chosen = {name: values[name] or default for name, default in _DEFAULTS.items()}
        points = Simulator.uniform(problem, values["max_days"]).grid(
            algorithms=chosen["algorithms"],
            cautions=chosen["cautions"],
            sigmas=chosen["sigmas"],
            biases=chosen["biases"],
            voters=chosen["predictions"],
        )
        yield experiments.figure_of(f"Use of up to {values['max_days']:,} days", points)
    elif any(values[name] for name in _DEFAULTS) or not (values["paper"] or values["episodes"]):
        raise click.UsageError(
            "Give --max-days for a simulation of your own, or --paper or --episodes alone."
        )
    if values["paper"]:
        yield from experiments.synthetic_figures(problem)
    if values["episodes"]:
        earlier, later = read_viewers(values["episodes"], Options())
        yield from experiments.streaming_figures(shops or experiments.STREAMING_SHOPS, earlier, later)


@click.command()
@options.shops
@click.option("--paper", is_flag=True, help="Run every synthetic experiment in the paper.")
@click.option(
    "--episodes",
    type=options.FILE,
    help="Run the streaming experiment on a file of viewers by episodes watched.",
)
@click.option("--max-days", type=int, help="True use is equally likely to be any number of days up to this.")
@click.option(
    "--algorithm",
    "algorithms",
    type=click.Choice(ALGORITHMS),
    multiple=True,
    help="Repeatable. break-even and optimal ignore predictions.  [default: deterministic]",
)
@click.option(
    "--caution",
    "cautions",
    type=float,
    multiple=True,
    help="From 0 (trust predictions) to 1. Repeatable.  [default: 0.5]",
)
@click.option(
    "--sigma",
    "sigmas",
    type=float,
    multiple=True,
    help="The standard deviation of the prediction's error. Repeatable.  [default: 0]",
)
@click.option(
    "--bias", "biases", type=float, multiple=True, help="The mean of that error. Repeatable.  [default: 0]"
)
@click.option(
    "--predictions",
    type=int,
    multiple=True,
    help="How many independent predictions vote. Repeatable.  [default: 1]",
)
@options.output
@options.html
def simulate(style: str, details: bool, html: str | None, **values: Any) -> None:
    """Measure the algorithms under noisy predictions.

    Means are exact, not sampled. The shops are the paper's unless you give your own.
    """
    from advisor.provenance import Provenance, input_of
    from advisor.report.simulation import report

    figures = list(_figures(values))
    inputs = tuple(input_of(values[name]) for name in ("shop_file", "episodes") if values[name])
    provenance = Provenance(given(values), inputs=inputs)
    emit(lambda everything: report(figures, everything, provenance), style, details, html)
