"""Where to rent and when to buy, for each season that is under way or not yet begun."""

from dataclasses import dataclass

import pandas as pd

from advisor.frames import Tabular
from advisor.notices import Notice, ranked
from advisor.provenance import Provenance
from advisor.skirental.decision import Decision
from advisor.skirental.policy import Policy, worst_case
from advisor.skirental.shops import Shop
from advisor.streaming.seasons import Season
from advisor.streaming.viewer import DROPPED_AFTER, Viewer


@dataclass(frozen=True)
class SeasonAdvice:
    """Where to rent one season's episodes, and before which to buy it."""

    show: str
    season: int
    episodes: int
    watched: int
    store: str
    buy_on: int | None  # the episode before which to buy; None for never
    season_price: float
    already_paid: float  # estimated: every episode so far, rented at this store
    worst_case_ratio: float  # of the whole season's cost, what is already paid included
    predictions: dict[str, float]
    advice: str
    next_episode: int = 1  # the one after the furthest that was watched


@dataclass(frozen=True)
class ViewingAdvice(Tabular):
    """The advice on every season that is under way or not yet begun."""

    tables = ("purchases",)

    as_of: pd.Timestamp
    currency: str
    verdict: str
    purchases: tuple[SeasonAdvice, ...]  # buy before the next episode
    later: tuple[SeasonAdvice, ...]  # rent for now
    provenance: Provenance
    notices: tuple[Notice, ...] = ()


def shop_and_day(decision: Decision, season: Season) -> tuple[Shop, int | None]:
    """The decision for someone who has got this far, and who can rent at any store.

    Episodes already rented count towards the day. If the rest then rents for no more than the season costs,
    the answer is the cheapest rental and no purchase.
    """
    problem = decision.problem
    cheapest_rental = problem.shops[0]
    if decision.buy_on is None:
        return cheapest_rental, None
    shop = next(shop for shop in problem.shops if shop.name == decision.shop)
    day = max(decision.buy_on, season.watched + 1)
    left = season.most_watched - day + 1
    return (shop, day) if shop.buy < cheapest_rental.rent * left else (cheapest_rental, None)


def _advise(viewer: Viewer, season: Season) -> SeasonAdvice:
    predictions = viewer.predictions(season, viewer.history(viewer.end))
    past = viewer.record(viewer.end)
    decision = viewer.decision(season, list(predictions.values()), viewer.options.caution, past)
    shop, day = shop_and_day(decision, season)
    next_episode = season.watched + season.skipped + 1
    buy_on = None if day is None else day + season.skipped
    if buy_on is None:
        advice = f"Rent at {shop.name}; never buy the season."
    elif buy_on == next_episode:
        advice = f"Buy the season at {shop.name} now, before episode {buy_on}."
    else:
        advice = f"Rent at {shop.name}; buy the season at episode {buy_on}."
    return SeasonAdvice(
        show=season.show,
        season=season.number,
        episodes=season.episodes,
        watched=season.watched,
        store=shop.name,
        buy_on=buy_on,
        season_price=float(shop.buy),
        already_paid=float(shop.rent * season.watched),
        worst_case_ratio=worst_case(decision.problem, Policy.fixed(shop, day), season.watched)[0],
        predictions=predictions,
        advice=advice,
        next_episode=next_episode,
    )


def advise(viewer: Viewer) -> ViewingAdvice:
    """A season that has not been watched for two months is dropped, and gets none."""
    under_way = [
        s
        for s in viewer.seasons
        if not s.is_finished and (not s.views or viewer.end - s.views[-1] <= DROPPED_AFTER)
    ]
    found = [_advise(viewer, season) for season in under_way]
    now = tuple(advice for advice in found if advice.buy_on == advice.next_episode)
    later = tuple(advice for advice in found if advice not in now)
    verdict = (
        "Nothing to decide: no priced season is under way. Name a show and season in the stores file "
        "for advice on it."
    )
    if first := next(iter((*now, *later)), None):
        verdict = f"{first.show}, season {first.season}: {first.advice}"
    notices = ranked(viewer.notices)
    return ViewingAdvice(
        as_of=viewer.end,
        currency=viewer.stores.currency,
        verdict=verdict,
        purchases=now,
        later=later,
        provenance=viewer.provenance,
        notices=notices,
    )
