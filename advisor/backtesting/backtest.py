"""Our policy beside the alternatives, on one log."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from advisor.backtesting.accounts import Account, account_of
from advisor.backtesting.hindsight import hindsight
from advisor.backtesting.replay import replay
from advisor.backtesting.results import Backtest, PolicyResult, Variant, shares, verdict_of
from advisor.backtesting.rules import provider_rules
from advisor.errors import AdvisorError
from advisor.planning.market import Market
from advisor.planning.offers import Holding
from advisor.planning.outlook import MONTH
from advisor.planning.pictures import bands
from advisor.planning.pools import Pool
from advisor.planning.results import purchase_of
from advisor.planning.setting import Setting
from advisor.planning.term_rule import MIN_DAYS, Strategy, default_caution

WARMUP_DAYS = 56
CAUTIONS = (0.0, 0.1, 0.2, 0.5, 1.0)
SCORED_POOLS = 20


def _reviews(market: Market) -> range:
    days, given = market.demand.hours // 24, market.options.warmup_days
    shorter = min(max(days // 3 // 7 * 7, 28 if days > 42 else MIN_DAYS), WARMUP_DAYS)
    warmup = given or (WARMUP_DAYS if days >= 365 else shorter)
    if not market.pools:
        raise AdvisorError(
            "there are no priced virtual machine hours to replay",
            "See what was read with `advisor usage`, and give --prices if any lack a price.",
        )
    if days <= warmup:
        fix = "Lower --warmup-days." if given else f"It needs {warmup + 7 - days} more days."
        raise AdvisorError(f"the log covers {days} days, and the first {warmup} are history only", fix)
    return range(24 * warmup, market.demand.hours, 24 * market.options.review_days)


def _strategies(ours: Strategy) -> dict[str, Strategy]:
    singles = {
        f"predictor {name}": replace(
            ours, voters=(name,), caution=None if len(ours.voters) > 1 else ours.caution
        )
        for name in ours.voters
    }
    return (
        {"advisor": ours}
        | singles
        | {f"caution {caution}": replace(ours, caution=caution) for caution in CAUTIONS}
    )


def _same(strategy: Strategy) -> Strategy:
    """Strategies that act alike are replayed once."""
    return (
        replace(strategy, caution=None)
        if strategy.caution == default_caution(len(strategy.voters))
        else strategy
    )


def _forecast_record(setting: Setting, pools: Sequence[Pool], reviews: Sequence[int]) -> pd.DataFrame:
    """Four-week forecasts and what happened, in on-demand money per hour: one row for each pool and date."""
    market, rows = setting.market, {}
    for (pool, hour), predicted in setting.forecaster.kept_forecasts().items():
        if pool in pools and hour in reviews and hour + MONTH <= market.demand.hours:
            actual = float(market.levels(pool, hour, hour + MONTH).mean())
            values = predicted | {
                "the vote": float(np.median(list(predicted.values()))),
                "what happened": actual,
            }
            rows[market.demand.time(hour + MONTH // 2), pool.label()] = {
                name: v * pool.value for name, v in values.items()
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _error(record: pd.DataFrame, name: str) -> float | None:
    if name not in record or not (total := record["what happened"][record[name].notna()].sum()):
        return None
    return float((record[name] - record["what happened"]).abs().sum() / total)


def _result(
    name: str, ledger: Sequence[Holding], account: Account, listed: float, best: float, market: Market
) -> PolicyResult:
    purchases = tuple(
        purchase_of(holding, market.demand) for holding in sorted(ledger, key=lambda h: h.start)
    )
    return PolicyResult(
        name,
        account.cost,
        *shares(account.cost, listed, best),
        purchases,
        account.covered / listed if listed else 0.0,
        1 - account.waste / account.fees if account.fees else None,
        account.waste,
        account.owed,
        estimated=any(purchase.estimated for purchase in purchases),
    )


def _series(
    market: Market, accounts: Mapping[str, Account], record: pd.DataFrame, first: int
) -> dict[str, pd.DataFrame]:
    demand = market.demand
    spend = bands(market.rates @ demand.running[:, first:], demand.end)
    positions = [demand.hour(time) - first - 1 for time in spend.index]
    cost = pd.DataFrame(
        {name: account.hourly_cost.cumsum()[positions] for name, account in accounts.items()}, spend.index
    )
    forecasts = record.groupby(level=0).sum(min_count=1) if len(record) else record
    return {
        "demand": spend.assign(committed=accounts["advisor"].committed[positions]),
        "cost": cost,
        "forecasts": forecasts,
    }


def _notes(
    setting: Setting, first: int, is_bound: bool, held: Sequence[Holding]
) -> tuple[list[str], list[str]]:
    """How to read the result, and what it cannot show."""
    market = setting.market
    notes = [
        f"The first {first // 24} days are history only. The lookback and minimum rules are our reading of "
        "the providers' documents, not their code, each on the one plan that served it best."
    ]
    if is_bound:
        notes.append(
            "Hindsight is a bound: no schedule costs less, and the best one may cost more, so "
            "capture is understated."
        )
    warnings = []
    if (replayed := market.demand.hours - first) < market.longest_term:
        warnings.append(
            f"The replay covers {replayed // 24} days after a {first // 24}-day warm-up, less than a "
            f"{market.longest_term // 730}-month term. It cannot show what happens in the rest of the term, "
            "and favours whoever commits most: see what is still owed."
        )
    if len(held) < len(setting.held):
        warnings.append(
            "Commitments seen in the bill, or starting after the warm-up, are set aside, so every "
            "policy starts alike."
        )
    if market.options.schedule is not None:
        warnings.append("The schedule was written with hindsight, so it flatters this replay.")
    if not isinstance(setting.strategy.caution, float) and first < setting.strategy.min_hours:
        warnings.append(f"Advisor buys nothing before it has {MIN_DAYS} days of log.")
    return notes, warnings


def run_backtest(setting: Setting) -> Backtest:
    market, reviews = setting.market, _reviews(setting.market)
    first, strategies = reviews[0], _strategies(setting.strategy)
    held = [item.holding for item in setting.held if item.origin != "the bill" and item.holding.start < first]
    scope = (
        "machine"
        if any(market.offers_of_smallest(p) for p in market.pools if p.scope == "machine")
        else "fleet"
    )
    scored = sorted(
        (p for p in market.pools if p.scope == scope),
        key=lambda p: -p.value * market.levels(p, 0, market.demand.hours).sum(),
    )[:SCORED_POOLS]
    replayed = replay(
        setting.forecaster, list(dict.fromkeys(map(_same, strategies.values()))), held, reviews, scored
    )
    ours = {name: replayed[_same(strategy)] for name, strategy in strategies.items()}
    best = hindsight(market, held, first)
    ledgers = {
        "on-demand": [],
        **provider_rules(market, held, reviews),
        "advisor": ours["advisor"],
        "hindsight": best.ledger,
    }
    accounts = {name: account_of(market, [*held, *ledger], first) for name, ledger in ledgers.items()}
    listed = accounts["on-demand"].cost
    least = (
        accounts["hindsight"].cost
        if best.bound is None
        else min(best.bound, *(a.cost for a in accounts.values()))
    )
    results = [
        _result(name, ledgers[name], account, listed, least, market) for name, account in accounts.items()
    ]
    if best.bound is not None:
        results[-1] = PolicyResult("hindsight", least, *shares(least, listed, least), is_bound=True)
        del accounts["hindsight"]
    record = _forecast_record(setting, scored, reviews)

    def variant(name: str, key: str, caution: float | None = None) -> Variant:
        cost = account_of(market, [*held, *ours[key]], first).cost
        return Variant(name, cost, *shares(cost, listed, least), caution, _error(record, name))

    predictors = [
        variant("the vote", "advisor"),
        *(variant(name, f"predictor {name}") for name in setting.strategy.voters),
    ]
    cautions = [variant(f"caution {caution:g}", f"caution {caution}", caution) for caution in CAUTIONS]
    notes, warnings = _notes(setting, first, best.bound is not None, held)
    if any(result.estimated for result in results):
        warnings.append("Some of the plans' prices are estimates.")
    return Backtest(
        market.demand.time(first),
        market.demand.end,
        setting.prices.currency,
        verdict_of(tuple(results), setting.prices.currency),
        tuple(results),
        tuple(predictors),
        tuple(cautions),
        tuple(notes),
        _series(market, accounts, record, first),
        setting.warnings(warnings),
        setting.provenance,
    )
