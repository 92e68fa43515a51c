"""Everything that a portfolio, a recommendation, a backtest and a what-if start from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from advisor.commitments import Entry
from advisor.commitments.billed.shown import commitments_in
from advisor.commitments.currencies import in_currency
from advisor.commitments.lists.reading import read_commitments
from advisor.commitments.matching import LATE, one_record_each, without_those_left_out
from advisor.errors import AdvisorError
from advisor.forecast import regression
from advisor.forecast.contract import Predictor
from advisor.forecast.forecasts import warnings_of
from advisor.forecast.snapshots import Forecaster
from advisor.held import checks
from advisor.held.as_billed import squared_with_the_bill
from advisor.held.past import Past, past_of
from advisor.held.placing import holdings_of, with_seen_rates
from advisor.held.reconciliation import ModelCheck, check_model, first_checked_hour
from advisor.held.sharing import groups_shown
from advisor.held.usable import with_usable_shares
from advisor.hooks import Plugins
from advisor.ledger.discounts import discounts_in
from advisor.ledger.ledger import Ledger, ledger_of
from advisor.market.holdings import Holding, renewed_until
from advisor.market.market import Market
from advisor.notices import Notice, ranked
from advisor.options import Options
from advisor.planning.review import BuyingPolicy
from advisor.planning.solver import SLOW_MODULE
from advisor.planning.term_rule import Algorithm
from advisor.prices.charged import corrections_from
from advisor.prices.price_file import read_size_groups
from advisor.prices.price_summary import PriceSummary, in_one_currency, summarise
from advisor.prices.quotes import Pricer, Quote
from advisor.prices.resources import in_resources
from advisor.provenance import Provenance, provenance_of
from advisor.running.memory import release
from advisor.usage.accounts import account_key
from advisor.usage.demand import Demand, Usage
from advisor.usage.money import Money
from advisor.usage.quality import fully_reported
from advisor.usage.reading import Sources, read
from advisor.usage.sharing import check_size_apart

DEFAULT_PREDICTORS = ("yearly-average", "seasonal", "sklearn-median")


@dataclass(frozen=True)
class Study:
    """The usage, its prices, what is held and the forecasts, read once and checked against the bill."""

    options: Options
    market: Market
    forecaster: Forecaster
    policy: BuyingPolicy
    held: tuple[Holding, ...]
    prices: PriceSummary
    provenance: Provenance
    pricer: Pricer
    unweighed: Mapping[str, float]
    money: tuple[Money, ...]
    is_bill: bool
    cover_untold: frozenset[str]  # the providers whose inputs do not tell covered hours from others
    ledger: Ledger
    recent: Past  # the last four weeks
    model_error: float | None
    notices: tuple[Notice, ...]
    shared: "Study | None" = None  # where sharing is off, the same with it on

    @property
    def as_of(self) -> pd.Timestamp:
        """The end of the log, which is the day of the advice."""
        return self.market.demand.end

    @property
    def live(self) -> list[Holding]:
        """What is held beyond the log's end."""
        return [item for item in self.held if item.end > self.market.demand.hours]

    def lasting(self, item: Holding) -> Holding:
        """One that renews itself lasts for as long as any purchase would."""
        if not item.commitment.life.renews:
            return item
        return renewed_until(item, self.market.demand.hours + 2 * self.forecaster.horizon)

    @property
    def holdings(self) -> list[Holding]:
        """What the advice takes as held."""
        return [self.lasting(item) for item in self.live]

    def notices_with(self, more: Iterable[Notice] = ()) -> tuple[Notice, ...]:
        """The study's notices, those of predictors that have failed since, and `more`, in order."""
        failures = (Notice("predictor-dropped", text) for text in self.forecaster.failures.values())
        return ranked([*self.notices, *failures, *more])


def _predictors(
    options: Options, plugins: Plugins, notices: list[Notice]
) -> tuple[list[Predictor], list[Any]]:
    """Those that vote, and those that state facts."""
    voters = plugins.choose("advisor_predictors", options.predictors or DEFAULT_PREDICTORS)
    if "schedule" in options.predictors and options.schedule is None:
        raise AdvisorError("the schedule predictor has no file", "Give it one with --schedule FILE.")
    stated = plugins.choose("advisor_predictors", [*voters, *(["schedule"] if options.schedule else [])])
    loaded = [
        p.name for source, p in plugins.provided("advisor_predictors") if source in map(str, options.plugins)
    ]
    if loaded and not options.predictors:
        message = f"{loaded[0]} is loaded but does not vote. Choose it with --predictor {loaded[0]}."
        notices.append(Notice("plugin-unused", message))
    return voters, [predictor for predictor in stated if hasattr(predictor, "known_changes")]


def _forecaster(market: Market, plugins: Plugins, notices: list[Notice]) -> Forecaster:
    voters, facts = _predictors(plugins.options, plugins, notices)
    for predictor in (*voters, *facts):
        notices += [Notice("predictor", text) for text in warnings_of(predictor, market.machines)]
    return Forecaster(market, voters, facts)


def _held(
    entries: Sequence[Entry], usage: Usage, market: Market, pricer: Pricer, ledger: Ledger, currency: str
) -> tuple[list[Holding], list[Notice]]:
    """From the entries that the bill and the lists give of the commitments."""
    listed = [entry for entry in entries if entry.origin.is_listed]
    # A bill with no discount may still be before one that the user states.
    shown = [
        entry
        if entry.machine.provider in ledger.discounts.providers
        else replace(entry, price=replace(entry.price, is_net=False))
        for entry in entries
        if not entry.origin.is_listed
    ]
    records, merged = one_record_each(listed, shown, market.demand.start, market.demand.end)
    records, foreign = in_currency(records, currency, is_chosen=bool(pricer.options.currency))
    records = with_seen_rates(records, usage.plan_rates, market)
    held, matched = holdings_of(records, market, pricer, ledger, is_bill=usage.from_bill)
    held, limited = with_usable_shares(held, market, ledger, usage.from_bill)
    return held, [*merged, *foreign, *matched, *limited]


def _market(usage: Usage, demand: Demand, quotes: Sequence[Quote], options: Options) -> Market:
    size_groups = read_size_groups(options.size_groups, options) if options.size_groups else {}
    capital = options.cost_of_capital or 0
    return Market(
        demand, quotes, size_groups, usage.organisation, options.current_day, capital, usage.assumed_linux
    )


def _without_never_bought(
    held: list[Holding], market: Market, pricer: Pricer, ledger: Ledger
) -> tuple[list[Holding], list[Notice]]:
    """A row with no id, which no provider vouches for, is not held once the bill has long denied it."""
    demand = market.demand
    overdue = [
        index
        for index, item in enumerate(held)
        if item.commitment.origin.is_listed
        and not (item.commitment.origin.identity or item.commitment.origin.billed_as)
        and demand.time(item.start) + LATE <= demand.end < demand.time(item.end)
    ]
    if not overdue or ledger.read.empty:
        return held, []
    denied = past_of(market, pricer, held, ledger, first=first_checked_hour(market)).denied
    gone = [held[index] for index in denied if index in overdue]
    return [item for item in held if item not in gone], list(map(checks.never_bought, gone))


def _squared(
    held: list[Holding], market: Market, pricer: Pricer, ledger: Ledger, is_bill: bool
) -> tuple[list[Holding], Market]:
    """With the bill's own cover where the model's differs, and nothing on sale where that is not enough."""
    if not is_bill:
        return held, market
    held, reasons = squared_with_the_bill(held, market, ledger)
    mispriced = {
        market.pool_of[row]: "the bill's price is too far from any list price to be believed"
        for row, machine in enumerate(market.demand.machines)
        if machine in pricer.corrections.implausible and row in market.pool_of
    }
    reasons = {**reasons, **mispriced}
    return held, market.holding_back(reasons) if reasons else market


def _checked(
    usage: Usage, market: Market, pricer: Pricer, held: Sequence[Holding], ledger: Ledger, currency: str
) -> tuple[Past, float | None, list[Notice]]:
    """The last four weeks as the model bills them, how far that is from the bill, and what is amiss."""
    recent = past_of(market=market, pricer=pricer, held=held, ledger=ledger, first=first_checked_hour(market))
    check = ModelCheck()
    if ledger.currency == currency:
        check = check_model(
            market=market, pricer=pricer, held=held, ledger=ledger, recent=recent, billed=usage.billed
        )
    notices = [
        *checks.held_back(market),
        *check.notices,
        *checks.unknown_use(held, market),
        *checks.private_discounts(market, ledger.discounts, pricer.options),
        *checks.not_in_bill(held, recent.denied, market),
        *checks.other_currency(ledger, currency),
    ]
    return recent, check.error, notices


def _policy(forecaster: Forecaster, options: Options) -> BuyingPolicy:
    randomized = options.algorithm == "randomized"
    algorithm = Algorithm(
        voters=forecaster.names, caution=options.caution, randomized=randomized, seed=options.seed
    )
    return BuyingPolicy.of(algorithm, options)


def prepare(usage: Usage, options: Options, plugins: Plugins) -> Study:
    """Price the usage, match what is held to it, and check that model against the bill."""
    usage.check_one_currency()
    demand, trimmed = fully_reported(usage, options.current_day)
    discounts = discounts_in(usage.charges)
    pricer = Pricer(options, plugins, usage.list_prices, paid_prices=usage.paid_prices, discounts=discounts)
    pricer = pricer.corrected(corrections_from(usage, pricer))
    listed, of_lists = read_commitments(options.commitments, options)
    listed = without_those_left_out(listed, usage.charges, options.accounts)
    demand, entries = in_resources(demand, [*listed, *commitments_in(usage.charges)], pricer.can_restate)
    quotes, currency = in_one_currency(pricer.quotes(demand.machines), options.currency)
    prices = summarise(quotes, currency, demand, options.prices is not None)
    # Later quotes are for machine types that get no advice, or that have been quoted already.
    notices = [*plugins.notices, *usage.notices, *trimmed, *of_lists, *pricer.notices, *prices.notices]
    market = _market(usage, demand, quotes, options)

    ledger = ledger_of(usage.charges, discounts, currency, options)
    held, of_held = _held(entries, usage, market=market, pricer=pricer, ledger=ledger, currency=currency)
    held, of_denied = _without_never_bought(held, market, pricer, ledger)
    held, market = _squared(held, market, pricer, ledger, is_bill=usage.from_bill)
    recent, error, of_check = _checked(
        usage, market, pricer=pricer, held=held, ledger=ledger, currency=currency
    )
    notices += [*of_held, *of_denied, *of_check]
    if options.profile is not None:
        notices.append(Notice("option-unused", "--profile has no effect without --stores."))
    release()

    forecaster = _forecaster(market, plugins, notices)
    return Study(
        options=options,
        market=market,
        forecaster=forecaster,
        policy=_policy(forecaster, options),
        held=tuple(held),
        prices=prices,
        provenance=provenance_of(options, usage.inputs, prices.dates),
        pricer=pricer,
        unweighed=usage.unweighed,
        money=usage.money,
        is_bill=usage.from_bill,
        cover_untold=usage.cover_untold,
        ledger=ledger,
        recent=recent,
        model_error=error,
        notices=tuple(notices),
    )


def _read_apart(sources: Sources, first: Study, groups: Mapping[str, str], plugins: Plugins) -> Study:
    """The hours are not kept by account, so the bill is read again for the groups that it has shown."""
    options = first.options
    try:
        if not all(source.digest for source in first.provenance.inputs):
            raise AdvisorError("a pipe can be read only once", "Give the bill as a file.")
        pairs = first.ledger.rows[["account", "machine"]].drop_duplicates()
        types = pairs.assign(account=pairs["account"].map(account_key).map(groups)).drop_duplicates()
        check_size_apart(groups=len(groups), types=len(types), hours=first.market.demand.hours)
        usage = read(sources, replace(options, sharing=groups), plugins)
    except AdvisorError as error:
        raise AdvisorError(
            "the bill shows that some accounts do not share commitments, but they cannot be advised apart: "
            f"{error.cause}",
            f"{error.fix} If you will turn sharing on before you buy, give --sharing all.",
            error.where,
        ) from None
    study = prepare(usage, options, plugins)
    limited = [notice for notice in first.notices if notice.code == "not-shared"]
    return replace(study, notices=(*limited, *study.notices), shared=first)


def prepare_by_group(sources: Sources, options: Options, plugins: Plugins) -> Study:
    """With the accounts that do not share apart: as the user says, or else as the bill shows."""
    slow_modules = [SLOW_MODULE] if options.predictors else [SLOW_MODULE, regression.MODULE]
    usage = read(sources, options, plugins, needed_next=slow_modules)
    study = prepare(usage, options, plugins)
    if options.sharing is None and (groups := groups_shown(study.held, study.market, study.ledger)):
        return _read_apart(sources, study, groups, plugins)
    if usage.organisation.groups is None:
        return study
    return replace(study, shared=prepare(usage.with_sharing_on(), options, plugins))
