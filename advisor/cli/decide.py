"""advisor decide"""

from typing import Any

import click

from advisor.cli import options
from advisor.cli.output import emit, given
from advisor.notices import Notice

ALGORITHMS = ("break-even", "follow", "deterministic", "randomized", "optimal")


@click.command()
@options.shops
@click.option(
    "--machine",
    "machines",
    multiple=True,
    metavar="PROVIDER:REGION:SKU",
    help="A cloud machine as a shop: rent by the hour, or reserve. Repeatable.",
)
@click.option(
    "--term",
    type=click.IntRange(1, 120),
    default=12,
    show_default=True,
    metavar="MONTHS",
    help="The reservation term for --machine. The job ends within it.",
)
@click.option(
    "--predict",
    "predictions",
    type=float,
    multiple=True,
    metavar="USES",
    help="How many uses you expect. Several predictions vote.",
)
@click.option(
    "--caution",
    type=float,
    metavar="0..1",
    help="0 trusts the prediction fully; 1 guards most against its being wrong.  [default: 0.5]",
)
@click.option(
    "--max-ratio",
    type=float,
    help="Trust the prediction as far as keeps the worst case under this multiple of the best cost.",
)
@click.option(
    "--past",
    type=options.FILE,
    help="A file of prediction,actual pairs. Uses the caution that would have done best.",
)
@click.option("--horizon", type=int, help="The most uses there can be, such as a season's episodes.")
@click.option("--switching-cost", type=float, help="What it costs to rent at one shop and buy at another.")
@click.option(
    "--algorithm",
    type=click.Choice(ALGORITHMS),
    default="deterministic",
    show_default=True,
    help="break-even ignores predictions, follow trusts them, and optimal is the best randomized policy.",
)
@click.option("--seed", type=int, default=0, help="The seed for a randomized policy's draw.")
@click.option(
    "--trade-off", is_flag=True, help="Also show each algorithm's worst case against its cost when right."
)
@click.option(
    "--unit", metavar="WORD", help="What one use is called.  [default: day, or hour with --machine]"
)
@options.price_file
@options.spelling
@options.format_option
@options.html
def decide(style: str, html: str | None, **values: Any) -> None:
    """Rent or buy, at which shop, and when.

    \b
        advisor decide --shop Google:1.99:29.99 --shop Amazon:2.99:19.99 \\
            --horizon 24 --predict 20 --unit episode
    """
    from advisor.hooks import Plugins
    from advisor.market.quotes import Pricer
    from advisor.market.shops import machine_shops, read_shops
    from advisor.options import Options
    from advisor.provenance import Provenance, input_of
    from advisor.report.decision import report
    from advisor.skirental import Problem, decision, parse_shop
    from advisor.streaming.durations import read_past
    from advisor_pricing import HOURS_PER_MONTH

    reading = Options(**{name: values[name] for name in ("prices", "date_order", "decimal", "encoding")})
    shops = list(map(parse_shop, values["shop_texts"]))
    horizon = values["horizon"]
    notices = list[Notice]()
    dates = list[str]()
    shops += read_shops(values["shop_file"], reading) if values["shop_file"] else []
    if values["machines"]:
        priced, notices, dates = machine_shops(
            values["machines"], values["term"], Pricer(reading, Plugins(reading))
        )
        term = values["term"] * HOURS_PER_MONTH
        shops = shops + priced
        horizon = term if horizon is None else min(horizon, term)
    problem = Problem(shops, horizon, values["switching_cost"])
    past = read_past(values["past"], reading) if values["past"] else []
    result = decision.decide(
        problem,
        past=past,
        **{name: values[name] for name in ("predictions", "algorithm", "caution", "max_ratio", "seed")},
    )
    curve = (
        decision.trade_off(problem, result.votes, result.voters)
        if values["trade_off"] or (html and result.voters)
        else []
    )
    inputs = tuple(input_of(values[name]) for name in ("shop_file", "past", "prices") if values[name])
    recorded = {
        name: value
        for name, value in given(values).items()
        if name != "seed" and (name != "term" or values["machines"])
    }
    unit = values["unit"] or ("hour" if values["machines"] else "day")
    emit(
        lambda _: report(
            result, curve, unit, notices, Provenance(recorded, values["seed"], tuple(dates), inputs)
        ),
        style,
        html=html,
    )
