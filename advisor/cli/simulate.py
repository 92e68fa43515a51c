"""advisor simulate"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.output import emit, given

ALGORITHMS = ("deterministic", "randomized", "follow", "break-even", "optimal", "no-plus-one")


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
    from advisor.market.shops import read_shops
    from advisor.options import Options
    from advisor.provenance import Provenance, input_of
    from advisor.report.simulation import report
    from advisor.skirental import Problem, experiments, parse_shop, six_shops
    from advisor.skirental.simulation import Simulator
    from advisor.streaming.durations import read_viewers

    shops = [
        *map(parse_shop, values["shop_texts"]),
        *(read_shops(values["shop_file"], Options()) if values["shop_file"] else []),
    ]
    problem = Problem(shops or six_shops())
    figures = []
    defaults = {
        "algorithms": ["deterministic"],
        "cautions": [0.5],
        "sigmas": [0.0],
        "biases": [0.0],
        "predictions": [1],
    }
    if values["max_days"] is not None:
        settings: list[Any] = [values[name] or default for name, default in defaults.items()]
        points = Simulator.uniform(problem, values["max_days"]).grid(*settings)
        figures.append(experiments.figure_of(f"Use of up to {values['max_days']:,} days", points))
    elif any(values[name] for name in defaults) or not (values["paper"] or values["episodes"]):
        raise click.UsageError(
            "Give --max-days for a simulation of your own, or --paper or --episodes alone."
        )
    if values["paper"]:
        figures += experiments.synthetic_figures(problem)
    if values["episodes"]:
        figures += experiments.streaming_figures(
            shops or experiments.STREAMING_SHOPS, *read_viewers(values["episodes"], Options())
        )
    provenance = Provenance(
        given(values),
        inputs=tuple(input_of(values[name]) for name in ("shop_file", "episodes") if values[name]),
    )
    emit(lambda everything: report(figures, everything, provenance), style, details, html)
