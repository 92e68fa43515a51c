"""Everything that a recommendation, a backtest and a what-if start from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from advisor.errors import AdvisorError
from advisor.forecast.contract import Predictor
from advisor.hooks import Plugins
from advisor.options import Options
from advisor.planning.held import Held, match_held
from advisor.planning.market import Market
from advisor.planning.offers import Holding
from advisor.planning.outlook import Forecaster
from advisor.planning.term_rule import Strategy
from advisor.prices import Pricer
from advisor.prices.file import read_size_groups
from advisor.prices.summary import PriceSummary, in_one_currency, summarise
from advisor.provenance import Provenance, provenance_of
from advisor.usage import Commitment, Usage
from advisor.usage.commitments import read_commitments
from advisor.usage.quality import fully_reported

DEFAULT_PREDICTORS = ("retirement", "weekly-retirement", "sklearn-retirement")


@dataclass(frozen=True)
class Setting:
    market: Market
    forecaster: Forecaster
    strategy: Strategy
    held: tuple[Held, ...]
    prices: PriceSummary
    provenance: Provenance
    notes: tuple[str, ...]

    @property
    def as_of(self) -> pd.Timestamp:
        return self.market.demand.end

    @property
    def holdings(self) -> list[Holding]:
        """What is held beyond the log's end."""
        return [item.holding for item in self.held if item.holding.end > self.market.demand.hours]

    def warnings(self, more: Sequence[str] = ()) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.notes, *self.forecaster.failures.values(), *more]))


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


def prepare(usage: Usage, options: Options, plugins: Plugins) -> Setting:
    demand, trimmed = fully_reported(usage)
    warnings = [*plugins.warnings, *usage.warnings, *trimmed]
    pricer = Pricer(options, plugins, usage.list_prices)
    quotes, currency = in_one_currency(
        [pricer.quote(machine) for machine in demand.machines], options.currency
    )
    prices = summarise(quotes, currency, demand)
    market = Market(
        demand, quotes, options, read_size_groups(options.size_groups, options) if options.size_groups else {}
    )
    listed: list[Commitment] = []
    for source in options.commitments:
        commitments, notes = read_commitments(source, options)
        listed += commitments
        warnings += notes
    held, notes = match_held(market, listed, usage.held, usage.plan_rates)
    voters, facts = _predictors(options, plugins, warnings)
    for predictor in (*voters, *facts):
        warnings += predictor.warnings(market.machines) if hasattr(predictor, "warnings") else []
    forecaster = Forecaster(market, voters, facts)
    strategy = Strategy(forecaster.names, options.caution, options.algorithm == "randomized", options.seed)
    provenance = provenance_of(options, usage.inputs, prices.dates)
    return Setting(
        market,
        forecaster,
        strategy,
        tuple(held),
        prices,
        provenance,
        (*warnings, *notes, *pricer.warnings, *prices.warnings),
    )
