"""Replay past seasons. Each is decided before its first episode, from the seasons that had ended by then."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from advisor.backtesting.backtest import CAUTIONS
from advisor.backtesting.results import Backtest, PolicyResult, Variant, chosen_policies, shares, verdict_of
from advisor.errors import AdvisorError
from advisor.notices import messages, ranked
from advisor.skirental import Shop, best_deterministic
from advisor.streaming.advice import buying_episode
from advisor.streaming.seasons import Season
from advisor.streaming.viewer import Viewer


@dataclass(frozen=True)
class SeasonBill:
    date: pd.Timestamp
    show: str
    season: int
    watched: int
    store: str
    bought_on: int | None
    cost: float


def _bill(season: Season, shop: Shop, day: int | None) -> SeasonBill:
    bought = day if day is not None and day <= season.watched else None
    return SeasonBill(
        date=season.views[0],
        show=season.show,
        season=season.number,
        watched=season.watched,
        store=shop.name,
        bought_on=bought,
        cost=float(shop.cost(day, season.watched)),
    )


def _simple_policies(viewer: Viewer, season: Season) -> dict[str, SeasonBill]:
    problem = viewer.problem(season)
    rule = best_deterministic(problem)
    renting = _bill(season, problem.shops[0], None)
    buying = _bill(season, problem.seller, 1)
    return {
        "always-rent": renting,
        "always-buy": buying,
        "break-even": _bill(season, rule.shop, rule.day),
        "hindsight": min(renting, buying, key=lambda bill: bill.cost),
    }


def replay(viewer: Viewer) -> Backtest:
    seasons = viewer.history(viewer.end)
    if not seasons:
        raise AdvisorError(
            "no priced season has been finished or dropped yet", "Give a longer log, or price more shows."
        )
    predicted = [viewer.opening_predictions(season) for season in seasons]
    records = [viewer.record(season.views[0] - pd.Timedelta(seconds=1)) for season in seasons]
    names = [predictor.name for predictor in viewer.predictors]

    def ours(voters: Sequence[str], caution: float | str | None) -> list[SeasonBill]:
        bills = []
        for season, predictions, record in zip(seasons, predicted, records, strict=True):
            decision = viewer.decision(
                season, [predictions[n] for n in voters if n in predictions], caution, record
            )
            shop = next(shop for shop in decision.problem.shops if shop.name == decision.shop)
            day = buying_episode(shop, decision.buy_on, 0, season.episodes)
            bills.append(_bill(season, shop if day else decision.problem.shops[0], day))
        return bills

    simple = [_simple_policies(viewer, season) for season in seasons]
    ledgers = {name: [bills[name] for bills in simple] for name in simple[0]}
    ledgers |= {"advisor": ours(names, viewer.options.caution)}
    ledgers["hindsight"] = ledgers.pop("hindsight")
    costs = {name: sum(bill.cost for bill in bills) for name, bills in ledgers.items()}
    baseline = costs["always-rent"]
    best = costs["hindsight"]
    policies = tuple(
        PolicyResult(name, costs[name], *shares(costs[name], baseline, best), tuple(bills))
        for name, bills in ledgers.items()
    )
    wanted = chosen_policies(viewer.options.policies, list(ledgers))
    shown = tuple(policy for policy in policies if policy.name in wanted)
    dates = pd.DatetimeIndex([season.views[0] for season in seasons])
    forecasts = pd.DataFrame(predicted, dates)
    forecasts = forecasts.assign(
        **{"the vote": forecasts.median(axis=1), "what happened": [s.watched for s in seasons]}
    )

    def variant(name: str, bills: Sequence[SeasonBill], caution: float | None = None) -> Variant:
        cost = sum(bill.cost for bill in bills)
        actual = forecasts["what happened"]
        error = float((forecasts[name] - actual).abs().sum() / actual.sum()) if name in forecasts else None
        return Variant(name, cost, *shares(cost, baseline, best), caution, error)

    singles = [variant(name, ours([name], viewer.options.caution)) for name in names]
    cost = pd.DataFrame(
        {name: [bill.cost for bill in bills] for name, bills in ledgers.items()}, dates
    ).cumsum()
    notices = ranked(viewer.notices)
    return Backtest(
        start=dates[0],
        end=viewer.end,
        currency=viewer.stores.currency,
        verdict=verdict_of(policies[0], shown, viewer.stores.currency),
        policies=shown,
        predictors=() if viewer.options.policies else (variant("the vote", ledgers["advisor"]), *singles),
        cautions=tuple(
            variant(f"caution {c:g}", ours(names, c), c) for c in CAUTIONS if not viewer.options.policies
        ),
        notes=(
            f"{len(seasons)} finished or dropped seasons are replayed, "
            "each decided before its first episode.",
        ),
        series={"cost": cost, "forecasts": forecasts},
        warnings=messages(notices),
        provenance=viewer.provenance,
        notices=notices,
    )
