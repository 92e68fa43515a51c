"""Our policy beside the alternatives, on one log."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from advisor import progress
from advisor.advice.charts import bands
from advisor.advice.results import purchase_of
from advisor.advice.sharing import assumed_sharing, sharing_notices
from advisor.backtesting.calibration import range_checks
from advisor.backtesting.hindsight import hindsight
from advisor.backtesting.replay import replaying
from advisor.backtesting.results import Backtest, PolicyResult, Variant, chosen_policies, shares, verdict_of
from advisor.backtesting.rules import RULES, provider_rules
from advisor.errors import AdvisorError
from advisor.market.accounts import Account, account_of
from advisor.market.market import Market
from advisor.market.offers import Holding
from advisor.market.pools import Pool
from advisor.notices import Notice, messages
from advisor.periods import FOUR_WEEKS
from advisor.planning.review import Mandate
from advisor.planning.stepping import MIN_DAYS
from advisor.study import Study
from advisor.workers import Task

POLICIES = ("on-demand", *RULES, "advisor", "hindsight")
WARMUP_DAYS = 56
CAUTIONS = (0.0, 0.1, 0.2, 0.5, 1.0)
SCORED_POOLS = 20


def _reviews(market: Market) -> range:
    days = market.demand.hours // 24
    given = market.options.warmup_days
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


def _variants(ours: Mandate) -> dict[str, Mandate]:
    """Each predictor alone, and other cautions."""
    voters = ours.strategy.voters
    caution = ours.strategy.caution
    strategies = {
        name: replace(ours.strategy, voters=(name,), caution=None if len(voters) > 1 else caution)
        for name in voters
    }
    strategies |= {f"caution {caution:g}": replace(ours.strategy, caution=caution) for caution in CAUTIONS}
    return {name: replace(ours, strategy=strategy) for name, strategy in strategies.items()}


def _scored_pools(study: Study) -> list[Pool]:
    market = study.market
    scope = (
        "machine"
        if any(market.offers(p, study.mandate.menu) for p in market.pools if p.scope == "machine")
        else "fleet"
    )
    pools = (pool for pool in market.pools if pool.scope == scope)
    return sorted(pools, key=lambda p: -p.value * market.levels(p, 0, market.demand.hours).sum())[
        :SCORED_POOLS
    ]


def _forecast_record(study: Study, pools: Sequence[Pool], reviews: Sequence[int]) -> pd.DataFrame:
    """Four-week forecasts and what happened, in on-demand money per hour: one row for each pool and date."""
    market = study.market
    rows = {}
    for (pool, hour), predicted in study.forecaster.month_ahead.items():
        if pool in pools and hour in reviews and hour + FOUR_WEEKS <= market.demand.hours:
            actual = float(market.levels(pool, hour, hour + FOUR_WEEKS).mean())
            values = predicted | {
                "the vote": float(np.median(list(predicted.values()))),
                "what happened": actual,
            }
            rows[market.demand.time(hour + FOUR_WEEKS // 2), pool.label()] = {
                name: v * pool.value for name, v in values.items()
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _error(record: pd.DataFrame, name: str) -> float | None:
    if name not in record or not (total := record["what happened"][record[name].notna()].sum()):
        return None
    return float((record[name] - record["what happened"]).abs().sum() / total)


def _result(
    name: str, ledger: Sequence[Holding], account: Account, listed: float, best: float | None, market: Market
) -> PolicyResult:
    purchases = tuple(purchase_of(holding, market) for holding in sorted(ledger, key=lambda h: h.start))
    return PolicyResult(
        name,
        account.cost,
        *shares(account.cost, listed, best),
        purchases,
        float(account.covered.sum()) / listed if listed else 0.0,
        account.utilisation,
        float(account.waste.sum()),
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
        {name: account.paid.cumsum()[positions] for name, account in accounts.items()}, spend.index
    )
    forecasts = record.groupby(level=0).sum(min_count=1) if len(record) else record
    return {
        "demand": spend.assign(committed=accounts["advisor"].committed[positions])
        if "advisor" in accounts
        else spend,
        "cost": cost,
        "forecasts": forecasts,
    }


def _notes(
    study: Study, first: int, is_bound: bool, held: Sequence[Holding]
) -> tuple[list[str], list[Notice]]:
    """How to read the result, and what it cannot show."""
    market = study.market
    notes = [
        f"The first {first // 24} days are history only. The lookback and minimum rules are our reading of "
        "the providers' documents, not their code, each on the one plan that served it best, or "
        "another where a SKU lacks it."
    ]
    if is_bound:
        notes.append(
            "Hindsight is a bound: no schedule costs less, and the best one may cost more, so "
            "capture is understated."
        )
    notices = []
    longest = min(market.horizon, 730 * (market.options.max_term or market.horizon))
    if (replayed := market.demand.hours - first) < longest:
        notices.append(
            Notice(
                "short-replay",
                f"The replay covers {replayed // 24} days after a {first // 24}-day warm-up, less than a "
                f"{longest // 730}-month term. It cannot show what happens in the rest of the term, "
                "and favours whoever commits most: see what is still owed.",
            )
        )
    if len(held) < len(study.held):
        notices.append(
            Notice(
                "held-set-aside",
                "Commitments seen in the bill, or starting after the warm-up, are set aside, so every "
                "policy starts alike.",
            )
        )
    if market.options.schedule is not None:
        notices.append(
            Notice(
                "hindsight-schedule", "The schedule was written with hindsight, so it flatters this replay."
            )
        )
    if not isinstance(study.mandate.strategy.caution, float) and first < study.mandate.strategy.min_hours:
        notices.append(Notice("short-log", f"Advisor buys nothing before it has {MIN_DAYS} days of log."))
    return notes, notices


def run_backtest(study: Study, policies: Sequence[str] = ()) -> Backtest:
    """Every policy and variant, or only these policies."""
    market = study.market
    ours = study.mandate
    reviews = _reviews(study.market)
    first = reviews[0]
    names = chosen_policies(policies, POLICIES)
    in_full = not policies
    held = [item.holding for item in study.held if item.commitment.is_listed and item.holding.start < first]
    variants, scored = ({"the vote": ours} | _variants(ours), _scored_pools(study)) if in_full else ({}, [])
    mandates = list(dict.fromkeys([ours, *variants.values()])) if "advisor" in names else []
    get_rules = Task(partial(provider_rules, market, ours, held, reviews, [n for n in names if n in RULES]))
    get_best = Task(lambda: hindsight(market, ours, held, first) if "hindsight" in names else None)
    get_ranges = Task(lambda: tuple(range_checks(study)) if in_full else ())
    others = (get_ranges, get_rules, get_best)
    with replaying(
        forecaster=study.forecaster,
        mandates=mandates,
        held=held,
        reviews=reviews,
        scored=scored,
        others=others,
    ) as runs:
        record = _forecast_record(study, scored, reviews)
        progress.report("Finding the best schedule", 0)
        best = get_best()
        progress.report("Replaying the other policies", 0)
        ledgers = {"on-demand": [], **get_rules()}
        ranges = get_ranges()
    ledgers |= {"advisor": runs[ours].ledger} if runs else {}
    ledgers |= {"hindsight": best.ledger} if best and best.bound is None else {}
    accounts = {name: account_of(market, [*held, *ledger], first) for name, ledger in ledgers.items()}
    listed = accounts["on-demand"].cost
    least = None
    is_bound = bool(best and best.bound is not None)
    if best:
        least = (
            accounts["hindsight"].cost
            if best.bound is None
            else min(best.bound, *(a.cost for a in accounts.values()))
        )
    results = [
        _result(name=name, ledger=ledgers[name], account=account, listed=listed, best=least, market=market)
        for name, account in accounts.items()
    ]
    if least is not None and is_bound:
        results.append(PolicyResult("hindsight", least, *shares(least, listed, least), is_bound=True))

    def variant(name: str, caution: float | None = None) -> Variant:
        cost = account_of(market, [*held, *runs[variants[name]].ledger], first).cost
        return Variant(name, cost, *shares(cost, listed, least), caution, _error(record, name))

    notes, notices = _notes(study, first, is_bound, held)
    if any(result.estimated for result in results):
        notices.append(Notice("estimated-price", "Some of the plans' prices are estimates."))
    if any(run.timed_out for run in runs.values()):
        notices.append(
            Notice(
                "solver-time-limit",
                "The solver reached its time limit in some reviews, so Advisor could have saved more.",
            )
        )
    notices += sharing_notices(assumed_sharing(study), study.prices.currency)
    every_notice = study.notices_with(notices)
    shown = tuple(result for result in results if result.name in names)
    verdict = verdict_of(results[0], shown, study.prices.currency)
    if len(held) < len(study.held):
        verdict += " This sets aside commitments that are really held."
    return Backtest(
        start=market.demand.time(first),
        end=market.demand.end,
        currency=study.prices.currency,
        verdict=verdict,
        policies=shown,
        predictors=tuple(variant(name) for name in ("the vote", *ours.strategy.voters) if in_full),
        cautions=tuple(variant(f"caution {caution:g}", caution) for caution in CAUTIONS if in_full),
        notes=tuple(notes),
        series=_series(market, accounts, record, first),
        warnings=messages(every_notice),
        provenance=study.provenance,
        ranges=ranges,
        notices=every_notice,
    )
