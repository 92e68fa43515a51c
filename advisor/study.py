"""Everything that a recommendation, a backtest and a what-if start from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.errors import AdvisorError
from advisor.forecast.contract import Predictor
from advisor.forecast.forecasts import warnings_of
from advisor.forecast.snapshots import Forecaster
from advisor.hooks import Plugins
from advisor.ledger.lists.reading import read_commitments
from advisor.market.held import Held, match_held
from advisor.market.market import Market
from advisor.market.offers import Holding
from advisor.market.price_file import read_size_groups
from advisor.market.price_summary import PriceSummary, in_one_currency, summarise
from advisor.market.quotes import Pricer
from advisor.market.reconciliation import against_bill
from advisor.market.resources import in_resources
from advisor.options import Options
from advisor.planning.review import Mandate
from advisor.planning.term_rule import Strategy
from advisor.provenance import Provenance, provenance_of
from advisor.usage import Usage
from advisor.usage.quality import fully_reported

DEFAULT_PREDICTORS = ("yearly-average", "seasonal", "sklearn-median")


@dataclass(frozen=True)
class Study:
    market: Market
    forecaster: Forecaster
    mandate: Mandate
    held: tuple[Held, ...]
    prices: PriceSummary
    provenance: Provenance
    pricer: Pricer
    unweighed: Mapping[str, float]
    #: Warnings: that the bill contradicts what was read; about the inputs; and of usual assumptions.
    alerts: tuple[str, ...]
    notes: tuple[str, ...]
    assumptions: tuple[str, ...]

    @property
    def as_of(self) -> pd.Timestamp:
        return self.market.demand.end

    @property
    def holdings(self) -> list[Holding]:
        """What is held beyond the log's end."""
        return [item.holding for item in self.held if item.holding.end > self.market.demand.hours]

    def warnings(self, more: Sequence[str] = ()) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(
                [*self.alerts, *self.notes, *self.forecaster.failures.values(), *more, *self.assumptions]
            )
        )


def _predictors(options: Options, plugins: Plugins, warnings: list[str]) -> tuple[list[Predictor], list[Any]]:
    """Those that vote, and those that state facts."""
    voters = plugins.choose("advisor_predictors", options.predictors or DEFAULT_PREDICTORS)
    if "schedule" in options.predictors and options.schedule is None:
        raise AdvisorError("the schedule predictor has no file", "Give it one with --schedule FILE.")
    stated = plugins.choose("advisor_predictors", [*voters, *(["schedule"] if options.schedule else [])])
    loaded = [
        p.name for source, p in plugins.provided("advisor_predictors") if source in map(str, options.plugins)
    ]
    if loaded and not options.predictors:
        warnings.append(f"{loaded[0]} is loaded but does not vote. Choose it with --predictor {loaded[0]}.")
    return voters, [predictor for predictor in stated if hasattr(predictor, "known_changes")]


def prepare(usage: Usage, options: Options, plugins: Plugins) -> Study:
    demand, trimmed = fully_reported(usage)
    warnings = [
        *plugins.warnings,
        *(text for text in usage.warnings if text not in usage.assumptions),
        *trimmed,
    ]
    usage.check_one_currency()
    pricer = Pricer(options, plugins, usage.list_prices, usage.paid_prices)
    listed, notes = read_commitments(options.commitments, options)
    warnings += notes
    demand, listed = in_resources(demand, listed, pricer.can_restate)
    quotes, currency = in_one_currency(pricer.quotes(demand.machines), options.currency)
    prices = summarise(quotes, currency, demand, options.prices is not None)
    market = Market(
        demand, quotes, options, read_size_groups(options.size_groups, options) if options.size_groups else {}
    )
    held, notes = match_held(market, listed, usage.held, usage.plan_rates)
    voters, facts = _predictors(options, plugins, warnings)
    for predictor in (*voters, *facts):
        warnings += warnings_of(predictor, market.machines)
    forecaster = Forecaster(market, voters, facts)
    strategy = Strategy(forecaster.names, options.caution, options.algorithm == "randomized", options.seed)
    provenance = provenance_of(options, usage.inputs, prices.dates)
    return Study(
        market,
        forecaster,
        Mandate.of(strategy, options),
        tuple(held),
        prices,
        provenance,
        pricer,
        usage.unweighed,
        tuple(against_bill(usage, pricer, options)),
        (*warnings, *notes, *pricer.warnings, *prices.warnings),
        usage.assumptions,
    )
