"""Where to rent and when to buy, for each season that is under way or not yet begun."""

from dataclasses import dataclass

import pandas as pd

from advisor.frames import Tabular
from advisor.notices import Notice, messages, ranked
from advisor.provenance import Provenance
from advisor.skirental import Policy, Shop, worst_case
from advisor.streaming.seasons import Season
from advisor.streaming.viewer import DROPPED_AFTER, Viewer


@dataclass(frozen=True)
class SeasonAdvice:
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


@dataclass(frozen=True)
class ViewingAdvice(Tabular):
    tables = ("purchases",)

    as_of: pd.Timestamp
    currency: str
    verdict: str
    purchases: tuple[SeasonAdvice, ...]  # buy before the next episode
    later: tuple[SeasonAdvice, ...]  # rent for now
    warnings: tuple[str, ...]
    provenance: Provenance
    notices: tuple[Notice, ...] = ()


def buying_episode(shop: Shop, day: int | None, watched: int, episodes: int) -> int | None:
    """Episodes already rented count towards the day. Never buy if renting the rest costs less."""
    if day is None:
        return None
    day = max(day, watched + 1)
    return day if day <= episodes and shop.buy < shop.rent * (episodes - day + 1) else None


def _advise(viewer: Viewer, season: Season) -> SeasonAdvice:
    problem = viewer.problem(season)
    predictions = viewer.predictions(season, viewer.history(viewer.end))
    decision = viewer.decision(
        season, list(predictions.values()), viewer.options.caution, viewer.record(viewer.end)
    )
    shop = next(shop for shop in problem.shops if shop.name == decision.shop)
    day = buying_episode(shop, decision.buy_on, season.watched, season.episodes)
    if day is None:
        shop = min(problem.shops, key=lambda shop: shop.rent)
        advice = f"Rent at {shop.name}; never buy the season."
    elif day == season.watched + 1:
        advice = f"Buy the season at {shop.name} now, before episode {day}."
    else:
        advice = f"Rent at {shop.name}; buy the season at episode {day}."
    return SeasonAdvice(
        show=season.show,
        season=season.number,
        episodes=season.episodes,
        watched=season.watched,
        store=shop.name,
        buy_on=day,
        season_price=float(shop.buy),
        already_paid=float(shop.rent * season.watched),
        worst_case_ratio=worst_case(problem, Policy.fixed(shop, day), season.watched)[0],
        predictions=predictions,
        advice=advice,
    )


def advise(viewer: Viewer) -> ViewingAdvice:
    under_way = [
        s
        for s in viewer.seasons
        if s.watched < s.episodes and (not s.views or viewer.end - s.views[-1] <= DROPPED_AFTER)
    ]
    found = [_advise(viewer, season) for season in under_way]
    now = tuple(advice for advice in found if advice.buy_on == advice.watched + 1)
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
        warnings=messages(notices),
        provenance=viewer.provenance,
        notices=notices,
    )
