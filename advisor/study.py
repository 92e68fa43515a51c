"""Everything that a portfolio, a recommendation, a backtest and a what-if start from."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial

import pandas as pd

from advisor.commitments import Entry
from advisor.commitments.billed.shown import commitments_in
from advisor.commitments.lists.reading import read_commitments
from advisor.commitments.matching import one_record_each, without_those_left_out
from advisor.errors import AdvisorError
from advisor.forecast.changes import Change
from advisor.forecast.forecasts import warnings_of
from advisor.forecast.schedule import Schedule, checked
from advisor.forecast.snapshots import Forecaster, Voter
from advisor.forecast.statements import read_schedule
from advisor.held.past import Past
from advisor.held.sharing import groups_shown, projects_shown
from advisor.held.squaring import squared
from advisor.hooks import Plugins
from advisor.ledger.discounts import Discounts, discounts_in
from advisor.ledger.ledger import Ledger, ledger_of
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.market.owners import Owners
from advisor.notices import Notice, ranked
from advisor.options import Options
from advisor.planning.review import BuyingPolicy
from advisor.planning.term_rule import Algorithm
from advisor.prices.agreement import agreement_in
from advisor.prices.charged import corrections_from
from advisor.prices.exchange import in_billed_currencies
from advisor.prices.held_rates import held_rates
from advisor.prices.price_file import read_size_groups
from advisor.prices.price_summary import PriceSummary, in_one_currency, summarise
from advisor.prices.pricer import Pricer
from advisor.prices.resources import in_resources
from advisor.provenance import Input, Provenance, provenance_of
from advisor.running.memory import release
from advisor.usage.accounts import account_key
from advisor.usage.charges.rows import Charges
from advisor.usage.demand import Demand, Usage
from advisor.usage.money import Money
from advisor.usage.quality import FRESH_DAYS, fully_reported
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
    daily_money: pd.DataFrame  # as `usage.money` describes it
    is_bill: bool
    cover_untold: frozenset[str]  # the providers whose inputs do not tell covered hours from others
    ledger: Ledger
    owners: Owners
    recent: Past  # the last four weeks
    model_error: float | None
    notices: tuple[Notice, ...]
    schedule_notices: tuple[Notice, ...] = ()
    shared: "Study | None" = None  # where sharing is off, the same with it on

    @property
    def as_of(self) -> pd.Timestamp:
        """The end of the log."""
        return self.market.demand.end

    @property
    def is_old(self) -> bool:
        """Whether the log ended too long ago to advise on today."""
        demand = self.market.demand
        return bool(demand.hours) and (self.market.today - demand.last_day).days > FRESH_DAYS

    @property
    def today(self) -> int:
        """The hour at which the plan starts: today's first, or the log's end if that is later or is old."""
        demand = self.market.demand
        midnight = demand.hour(pd.Timestamp(self.market.today, tz="UTC"))
        return max(midnight, demand.hours) if demand.hours and not self.is_old else demand.hours

    @property
    def live(self) -> list[Holding]:
        """What is held beyond the log's end."""
        return [item for item in self.held if item.end > self.market.demand.hours]

    @property
    def as_read(self) -> "Study":
        """The same, before any accounts were set apart for what the bill shows of their sharing."""
        return self.shared if self.shared and self.options.sharing is None else self

    def following(self, changes: Sequence[Change]) -> "Study":
        """The same, under this schedule."""
        schedule = Schedule(changes, self.owners)
        return replace(
            self,
            forecaster=self.forecaster.following(schedule),
            schedule_notices=tuple(checked(schedule, self.owners, self.options)),
            shared=self.shared and self.shared.following(changes),
        )

    def with_options(self, options: Options) -> "Study":
        """The same, under other limits and choices. The bill, its prices and the schedule stay."""
        shared = self.shared
        if shared:
            shared = shared.with_options(replace(options, sharing=shared.options.sharing))
        return replace(
            self,
            options=options,
            policy=BuyingPolicy.of(self.policy.algorithm, options),
            provenance=replace(self.provenance, options=options.changed()),
            shared=shared,
        )

    def noting(self, notices: Iterable[Notice]) -> "Study":
        """The same, with more notices."""
        return replace(self, notices=(*self.notices, *notices))

    def notices_with(self, more: Iterable[Notice] = ()) -> tuple[Notice, ...]:
        """The study's notices, those of predictors that have failed since, and `more`, in order."""
        failures = (Notice("predictor-dropped", text) for text in self.forecaster.failures.values())
        return ranked([*self.notices, *self.schedule_notices, *failures, *more])


def _forecaster(owners: Owners, plugins: Plugins, notices: list[Notice]) -> Forecaster:
    """With the voters, those that state facts, and those that only a backtest tries: the default ones and
    any from --plugin."""
    options = plugins.options
    market = owners.market
    provided = plugins.provided("advisor_predictors")
    voting = plugins.choose("advisor_predictors", options.predictors or DEFAULT_PREDICTORS)
    if "schedule" in options.predictors and options.schedule is None:
        raise AdvisorError("the schedule predictor has no file", "Give it one with --schedule FILE.")
    for predictor in voting:
        notices += [Notice("predictor", text) for text in warnings_of(predictor, market.machines)]
    loaded = [predictor for source, predictor in provided if source in map(str, options.plugins)]
    if loaded and not options.predictors:
        message = (
            f"{loaded[0].name} is loaded but does not vote. Choose it with --predictor {loaded[0].name}."
        )
        notices.append(Notice("plugin-unused", message))
    usual = [predictor for _, predictor in provided if predictor.name in DEFAULT_PREDICTORS]
    built_in = [predictor.name for source, predictor in provided if source == "builtin-predictors"]
    return Forecaster(
        market,
        predictors=[*usual, *loaded, *voting],
        voters=[Voter(predictor.name) for predictor in voting],
        facts=[predictor for predictor in voting if hasattr(predictor, "known_changes")],
        schedule=Schedule((), owners),
        is_built_in=not loaded and all(wanted in built_in for wanted in options.predictors),
    )


def _gross_unless_discounted(entry: Entry, discounts: Discounts) -> Entry:
    """A bill with no discount may still be before one that the user states."""
    is_net = entry.price.is_net and entry.machine.provider in discounts.providers
    return replace(entry, price=replace(entry.price, is_net=is_net))


def _matched(
    entries: Sequence[Entry], demand: Demand, discounts: Discounts
) -> tuple[list[Entry], list[Notice]]:
    """One entry for each commitment, from those of the lists and of the bill."""
    listed = [entry for entry in entries if entry.origin.is_listed]
    shown = [_gross_unless_discounted(entry, discounts) for entry in entries if not entry.origin.is_listed]
    return one_record_each(listed, shown, demand.start, demand.end)


def prepare(
    usage: Usage, options: Options, plugins: Plugins, tagged: Callable[[str], Charges] | None = None
) -> Study:
    """Price the usage, match what is held to it, and check that model against the bill. `tagged` gives the
    charges with the values of a tag that the usage was not read by."""
    if not options.exchange_rates:
        usage.check_one_currency()
    options = replace(options, run_date_order=usage.date_order)
    plugins = plugins.with_options(options)
    demand, trimmed = fully_reported(usage, options.current_day)
    discounts = discounts_in(usage.charges)
    agreement = agreement_in(usage.charges, options)
    pricer = Pricer(options, plugins, usage.list_prices, usage.paid_prices, discounts, agreement)
    pricer = pricer.corrected(corrections_from(usage, pricer))
    listed, of_lists = read_commitments(options.commitments, options)
    listed = without_those_left_out(listed, usage.charges, options.accounts)
    demand, entries = in_resources(demand, [*listed, *commitments_in(usage.charges)], pricer.can_restate)
    matched, merged = _matched(entries, demand, discounts)
    pricer = pricer.with_rates(held_rates(entries, matched, f"{demand.end:%Y-%m-%d}"))
    quotes, currency = in_one_currency(pricer.quotes(demand.machines), options)
    quotes = in_billed_currencies(quotes, demand.places, usage, options)
    prices = summarise(quotes, currency, demand, options.prices is not None)
    # Later quotes are for machine types that get no advice, or that have been quoted already.
    notices = [*plugins.notices, *usage.notices, *trimmed, *of_lists, *pricer.notices, *prices.notices]
    size_groups = read_size_groups(options.size_groups, options) if options.size_groups else {}
    market = Market(
        demand,
        quotes,
        size_groups=size_groups,
        organisation=usage.organisation,
        today=options.current_day,
        cost_of_capital=options.cost_of_capital or 0,
        assumed_linux=usage.assumed_linux,
        quote=pricer.quote,
    )
    ledger = ledger_of(usage.charges, discounts, currency, options)
    found = squared(matched, usage, market, pricer, ledger, currency)
    notices += [*agreement.notices(), *merged, *found.notices]
    if options.profile is not None:
        notices.append(Notice("option-unused", "--profile has no effect without --stores."))
    release()

    charges = Charges(found.ledger.rows, found.ledger.machines)
    owners = Owners(
        found.market, charges, lambda key: tagged(key) if tagged and key != options.tag_key else charges
    )
    forecaster = _forecaster(owners, plugins, notices)
    algorithm = Algorithm(forecaster.voters, options.caution, options.algorithm == "randomized", options.seed)
    study = Study(
        options=options,
        market=found.market,
        forecaster=forecaster,
        policy=BuyingPolicy.of(algorithm, options),
        held=found.held,
        prices=prices,
        provenance=provenance_of(options, usage.inputs, prices.dates),
        pricer=pricer,
        unweighed=usage.unweighed,
        money=usage.money,
        daily_money=usage.daily_money,
        is_bill=usage.from_bill,
        cover_untold=usage.cover_untold,
        ledger=found.ledger,
        owners=owners,
        recent=found.recent,
        model_error=found.model_error,
        notices=tuple(notices),
    )
    if options.schedule is None:
        return study
    return study.following(read_schedule(options.schedule, options).changes)


def _check_can_be_read_again(inputs: Sequence[Input]) -> None:
    if not all(source.digest for source in inputs):
        raise AdvisorError("a pipe can be read only once", "Give the bill as a file.")


def _read_tag(sources: Sources, first: Sequence[Input], plugins: Plugins, key: str) -> Charges:
    """A scan keeps only the one tag that it was asked for, so another takes a scan of its own."""
    _check_can_be_read_again(first)
    usage = read(sources, replace(plugins.options, by=f"tag:{key}"), plugins)
    if usage.inputs != first:
        raise AdvisorError("the bill has changed since it was read", "Start again.")
    return usage.charges


def _read_apart(
    sources: Sources,
    first: Study,
    groups: Mapping[str, str],
    plugins: Plugins,
    tagged: Callable[[str], Charges],
) -> Study:
    """The hours are not kept by account, so the bill is read again for the groups that it has shown."""
    options = first.options
    try:
        _check_can_be_read_again(first.provenance.inputs)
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
    study = prepare(usage, options, plugins, tagged)
    limited = [notice for notice in first.notices if notice.code == "not-shared"]
    return replace(study, notices=(*limited, *study.notices), shared=first)


def prepare_by_group(sources: Sources, options: Options, plugins: Plugins) -> Study:
    """With the accounts that do not share apart: as the user says, or else as the bill shows."""
    usage = read(sources, options, plugins)
    tagged = cache(partial(_read_tag, sources, usage.inputs, plugins))
    study = prepare(usage, options, plugins, tagged)
    if options.sharing is None:
        groups = groups_shown(study.held, study.market, study.ledger)
        projects, of_projects = projects_shown(study.held, study.market, study.ledger)
        if groups:
            return _read_apart(sources, study.noting(of_projects), projects | groups, plugins, tagged)
        if projects:  # that is a sign and no proof, so a bill that cannot be divided is not refused
            study = study.noting(of_projects)
            with suppress(AdvisorError):
                return _read_apart(sources, study, projects, plugins, tagged)
    if usage.organisation.groups is None:
        return study
    return replace(study, shared=prepare(usage.with_sharing_on(), options, plugins, tagged))
