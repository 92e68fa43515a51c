"""Replay past seasons. Each is decided before its first episode, from the seasons that had ended by then."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from advisor.backtesting.results import (
    ACTUAL,
    CAUTIONS,
    VOTE,
    Backtest,
    PolicyResult,
    Variant,
    chosen_policies,
    shares,
    verdict_of,
    with_ranks,
)
from advisor.errors import AdvisorError
from advisor.notices import ranked
from advisor.skirental.algorithms import best_deterministic
from advisor.skirental.shops import Shop
from advisor.streaming.advice import shop_and_day
from advisor.streaming.seasons import Season
from advisor.streaming.viewer import Viewer


@dataclass(frozen=True)
class SeasonBill:
    """What one policy paid for one season."""

    date: pd.Timestamp
    show: str
    season: int
    watched: int
    store: str
    bought_on: int | None
    cost: float


def _bill(viewer: Viewer, season: Season, shop: Shop, day: int | None) -> SeasonBill:
    bought_on = None
    if day is not None and day <= season.watched:
        bought_on = viewer.episode_watched(season, day)
    return SeasonBill(
        date=season.views[0],
        show=season.show,
        season=season.number,
        watched=season.watched,
        store=shop.name,
        bought_on=bought_on,
        cost=float(shop.cost(day, season.watched)),
    )


def _total(bills: Sequence[SeasonBill]) -> float:
    return sum(bill.cost for bill in bills)


class _Replay:
    """The seasons that have ended, and what was known before each began."""

    def __init__(self, viewer: Viewer) -> None:
        self.viewer = viewer
        self.seasons = viewer.history(viewer.end)
        if not self.seasons:
            fix = "Give a longer log, or price more shows."
            raise AdvisorError("no priced season has been finished or dropped yet", fix)
        self.dates = pd.DatetimeIndex([season.views[0] for season in self.seasons])
        self.predicted = [viewer.opening_predictions(season) for season in self.seasons]
        self.records = [viewer.record(viewer.before(season)) for season in self.seasons]
        self.voters = [predictor.name for predictor in viewer.predictors]
        self.ledgers = self._ledgers()
        self.forecasts = pd.DataFrame(self.predicted, self.dates)
        self.forecasts[VOTE] = self.forecasts.median(axis=1)
        self.forecasts[ACTUAL] = [season.watched for season in self.seasons]

    def _ours(self, voters: Sequence[str], caution: float | str | None) -> list[SeasonBill]:
        bills = []
        for season, predictions, record in zip(self.seasons, self.predicted, self.records, strict=True):
            opening = self.viewer.opening(season)
            votes = [predictions[name] for name in voters if name in predictions]
            shop, day = shop_and_day(self.viewer.decision(opening, votes, caution, record), opening)
            bills.append(_bill(self.viewer, season, shop, day))
        return bills

    def _ledgers(self) -> dict[str, list[SeasonBill]]:
        viewer = self.viewer
        renting = []
        buying = []
        by_rule = []
        for season in self.seasons:
            problem = viewer.problem(viewer.opening(season))
            rule = best_deterministic(problem)
            renting.append(_bill(viewer, season, problem.shops[0], day=None))
            buying.append(_bill(viewer, season, problem.seller, day=1))
            by_rule.append(_bill(viewer, season, rule.shop, rule.day))
        return {
            "always-rent": renting,
            "always-buy": buying,
            "break-even": by_rule,
            "advisor": self._ours(self.voters, viewer.options.caution),
            "hindsight": [
                min(pair, key=lambda bill: bill.cost) for pair in zip(renting, buying, strict=True)
            ],
        }

    def _shares(self, cost: float) -> tuple[float, float | None]:
        return shares(cost, _total(self.ledgers["always-rent"]), _total(self.ledgers["hindsight"]))

    def result(self, name: str) -> PolicyResult:
        bills = tuple(self.ledgers[name])
        cost = _total(bills)
        savings_rate, capture = self._shares(cost)
        return PolicyResult(name=name, cost=cost, savings_rate=savings_rate, capture=capture, purchases=bills)

    def _variant(self, name: str, bills: Sequence[SeasonBill], caution: float | None = None) -> Variant:
        error = None
        if name in self.forecasts:
            actual = self.forecasts[ACTUAL]
            error = float((self.forecasts[name] - actual).abs().sum() / actual.sum())
        cost = _total(bills)
        savings_rate, capture = self._shares(cost)
        return Variant(
            name=name,
            cost=cost,
            savings_rate=savings_rate,
            capture=capture,
            caution=caution,
            forecast_error=error,
        )

    def by_predictor(self) -> tuple[Variant, ...]:
        alone = [self._variant(name, self._ours([name], self.viewer.options.caution)) for name in self.voters]
        vote = self._variant(VOTE, self.ledgers["advisor"])
        return with_ranks([vote, *alone], lambda each: each.forecast_error)

    def by_caution(self) -> tuple[Variant, ...]:
        return tuple(self._variant(f"caution {c:g}", self._ours(self.voters, c), c) for c in CAUTIONS)


def replay(viewer: Viewer) -> Backtest:
    """Our advice beside always renting, always buying, the break-even rule and hindsight."""
    past = _Replay(viewer)
    wanted = viewer.options.policies
    shown = tuple(past.result(name) for name in chosen_policies(wanted, list(past.ledgers)))
    predictors = () if wanted else past.by_predictor()
    cautions = () if wanted else past.by_caution()
    costs = {name: [bill.cost for bill in bills] for name, bills in past.ledgers.items()}
    count = len(past.seasons)
    note = f"{count} finished or dropped seasons are replayed, each decided before its first episode."
    notices = ranked(viewer.notices)
    return Backtest(
        start=past.dates[0],
        end=viewer.end,
        currency=viewer.stores.currency,
        verdict=verdict_of(past.result("always-rent"), shown, viewer.stores.currency),
        policies=shown,
        predictors=predictors,
        cautions=cautions,
        notes=(note,),
        series={"cost": pd.DataFrame(costs, past.dates).cumsum(), "forecasts": past.forecasts},
        provenance=viewer.provenance,
        notices=notices,
    )
