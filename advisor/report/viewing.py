"""The report of `recommend` on a viewing log."""

from advisor.report.blocks import Block, Facts, Heading, Report
from advisor.report.words import money
from advisor.streaming.advice import SeasonAdvice, ViewingAdvice

_COLUMNS = (
    "show",
    "season",
    "episodes",
    "watched",
    "store",
    "buy_on",
    "season_price",
    "already_paid",
    "worst_case_ratio",
    "advice",
)


def _card(season: SeasonAdvice, currency: str) -> Facts:
    paid = f", for an estimated {money(season.already_paid)} {currency}" if season.watched else ""
    if season.next_episode > season.watched + 1:
        paid += f"; the next is episode {season.next_episode}"
    rows = [
        ("Advice", season.advice),
        ("So far", f"{season.watched} of {season.episodes} episodes{paid}"),
        (
            "Forecast",
            "; ".join(f"{episodes:.1f} episodes ({name})" for name, episodes in season.predictions.items()),
        ),
        (
            "Worst case",
            f"{season.worst_case_ratio:.2f} times the least cost in hindsight, with what is already paid",
        ),
    ]
    return Facts(rows, f"{season.show}, season {season.season}")


def report(result: ViewingAdvice) -> Report:
    """A card for each season, those to buy now first."""
    blocks: list[Block] = []
    for heading, seasons in (("Buy now", result.purchases), ("Rent for now", result.later)):
        if seasons:
            blocks += [Heading(heading), *(_card(season, result.currency) for season in seasons)]
    data = {name: getattr(result, name) for name in ("as_of", "currency", "purchases", "later")}
    records = [vars(season) for season in (*result.purchases, *result.later)]
    return Report(
        title="Viewing advice",
        verdict=result.verdict,
        blocks=blocks,
        data=data,
        columns=_COLUMNS,
        records=records,
        provenance=result.provenance,
        notices=result.notices,
    )
