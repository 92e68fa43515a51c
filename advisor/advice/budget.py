"""The budget of a plan, as a whole or by group."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from advisor.advice import caveats, whose
from advisor.advice.group_shares import monthly_shares
from advisor.advice.months import columns_of, month_rows, months_of, year_of
from advisor.advice.outcome import Outcome
from advisor.advice.planner import Planner
from advisor.advice.results import Action, ContractState, Month, Year
from advisor.advice.sharing import assumed_sharing, sharing_notices
from advisor.advice.shortfalls import contract_states, shortfall_notices
from advisor.advice.spending import Spending
from advisor.advice.verdict import as_of_in_words, on_contracts, qualified
from advisor.arrays import TINY, Floats
from advisor.frames import Tabular
from advisor.market.biller import takings
from advisor.market.covers import Cover
from advisor.notices import Notice
from advisor.plural import counted, first_few
from advisor.provenance import Provenance
from advisor.study import Study
from advisor.usage.money import WEIGHED, Money
from advisor.usage.tags import check_count
from advisor_pricing.services import service_of


@dataclass(frozen=True, kw_only=True)
class GroupMonth(Month):
    """One group's part of a month."""

    group: str | None  # None for what has no account, service, region or tag
    account_name: str | None


@dataclass(frozen=True, kw_only=True)
class Budget(Tabular):
    """What `budget` says."""

    tables = ("months", "totals", "actions", "money", "contracts")

    as_of: pd.Timestamp
    today: pd.Timestamp
    currency: str
    verdict: str
    covers: str  # which spend it is for, and which it leaves out
    by: str | None
    months: tuple[Month | GroupMonth, ...]  # with `by`, a row for each month and group
    totals: tuple[Month, ...]  # a row for each month
    year: Year
    actions: tuple[Action, ...]  # the free ones that it takes as done
    money: tuple[Money, ...]  # the input's whole cost, of which the budget is for the group `weighed`
    provenance: Provenance
    notices: tuple[Notice, ...]
    contracts: tuple[ContractState, ...] = ()


class _Split:
    """The middle future's money by machine type, with a column for each month."""

    def __init__(self, spending: Spending) -> None:
        market = spending.market
        sample = spending.middle
        edges = spending.month_edges
        hours = spending.totals(sample.usage, edges)
        left = spending.totals(spending.billed.left, edges)
        licences = market.licences[:, None] * hours
        self.columns = defaultdict[str, Floats](lambda: np.zeros(hours.shape))
        self.columns["on_demand_cost"] = market.rates[:, None] * hours + licences
        self.columns["left_on_demand"] = market.rates[:, None] * left + licences
        #: For each cover, the share of its use in each month that each of its rows has.
        self.users: dict[Cover, Floats] = {}
        moved_left = dict(sample.moved)
        for cover, taken in takings(sample.usage.copy(), spending.billed.capacity):
            drawn = spending.totals(taken, edges) * cover.weights[:, None]
            self.users[cover] = drawn / np.maximum(drawn.sum(axis=0), TINY)
            if cover.follows in moved_left:
                followed = spending.billed.served[cover] - market.rates[cover.rows] @ taken
                moved_left[cover.follows] = moved_left[cover.follows] - followed
        for fleet in (
            pool for pool in market.pools if pool.place in sample.moved and pool.breadth == "fleet"
        ):
            recent = spending.mix[fleet.rows] * market.rates[fleet.rows]
            shares = (recent / recent.sum())[:, None]
            self.columns["on_demand_cost"][fleet.rows] += shares * spending.totals(
                sample.moved[fleet.place], edges
            )
            self.columns["left_on_demand"][fleet.rows] += shares * spending.totals(
                moved_left[fleet.place], edges
            )


def _by_name(spending: Spending, study: Study, by: str) -> dict[str, dict[str, Floats]]:
    """A commitment's money falls on the usage that it serves in each month. With none, it is its owner's."""
    split = _Split(spending)
    months = len(spending.month_edges) - 1
    found = defaultdict[str, dict[str, Floats]](lambda: defaultdict(lambda: np.zeros(months)))
    for payments in spending.payments(spending.month_edges):
        cover = payments.holding.offer.cover
        users = split.users.get(cover, np.zeros((len(cover.rows), months)))
        is_idle = ~users.any(axis=0)
        for column, values in columns_of(payments).items():
            split.columns[column][cover.rows] += users * values
            if (values * is_idle).any():
                found[whose.of_commitment(payments.holding, by, study)][column] += values * is_idle
    for name, of_rows in monthly_shares(spending, study, by).items():
        shares = np.array([np.broadcast_to(share, months) for share in of_rows.values()])
        for column, values in split.columns.items():
            found[name][column] += (shares * values[list(of_rows)]).sum(axis=0)
    return {name: columns for name, columns in found.items() if any(map(np.any, columns.values()))}


def _group_months(spending: Spending, totals: Sequence[Month], study: Study, by: str) -> Iterator[GroupMonth]:
    """By month, and then the dearest group first. A group has its part of the month's range."""
    groups = _by_name(spending, study, by)
    check_count(len(groups) - 1, study.options.tag_key)
    whole = np.array([(m.amortised_low, m.amortised_cost, m.amortised_high) for m in totals]).T
    rows = {}
    for name, columns in groups.items():
        share = (columns["left_on_demand"] + columns["fees"]) / np.maximum(whole[1], TINY)
        below, above = np.diff(whole, axis=0) * share
        rows[name] = list(month_rows(columns, spending, spending.month_edges, below, above))
    dearest_first = sorted(rows, key=lambda name: -sum(month.amortised_cost for month in rows[name]))
    for index in range(len(totals)):
        for name in dearest_first:
            account_name = study.market.organisation.name_of(name) if by == "account" else ""
            yield GroupMonth(**vars(rows[name][index]), group=name or None, account_name=account_name or None)


def _covers(study: Study) -> str:
    market = study.market
    priced = (machine for machine, rate in zip(market.machines, market.rates, strict=True) if rate)
    titles = ", ".join(dict.fromkeys(service_of(machine).title for machine in priced))
    sentences = [f"It covers {titles}, on demand or committed, and the commitments for them."]
    money = [
        replace(each, cost=each.cost * (study.options.rate_of(each.currency) or 1)) for each in study.money
    ]
    rest = sorted((each for each in money if each.group != WEIGHED), key=lambda each: -each.cost)
    whole = sum(each.cost for each in money)
    unconverted = {each.currency for each in money} - {"", *study.options.exchange_rates}
    covered = {each.service for each in money if each.group == WEIGHED}
    services = dict.fromkeys(each.service for each in rest if each.cost > 0)
    names = first_few([f"other charges for {name}" if name in covered else name for name in services])
    if names and whole > 0 and len(unconverted) <= 1:
        share = sum(each.cost for each in rest) / whole
        sentences.append(f"It leaves out the other {share:.0%} of the bill: {names}.")
    else:
        sentences.append(f"It leaves out all other spend, such as {names or 'storage, spot and tax'}.")
    if unpriced := [
        gap for gap in study.prices.unpriced if not market.rates[market.rows_anywhere(gap.machine)].any()
    ]:
        sentences.append(f"It also leaves out {counted(len(unpriced), 'machine type')} with no price.")
    return " ".join(sentences)


def _verdict(year: Year, currency: str) -> str:
    return (
        f"With the plan followed, the next 12 months cost an estimated {year.amortised_cost:,.0f} {currency} "
        f"amortised (8 times in 10, between {year.amortised_low:,.0f} and {year.amortised_high:,.0f}), and "
        f"{year.cash:,.0f} in cash."
    )


def budget_of(study: Study) -> Budget:
    """The months of the plan that `recommend` gives with the same options."""
    planner = Planner(study)
    planner.check_long_enough("a budget")
    whose.check_split(study.options.by or "", study)
    return budgeted(planner.whole_year(planner.begun), planner)


def budgeted(outcome: Outcome, planner: Planner) -> Budget:
    """The same, from the outcome of the planner's whole year."""
    study = planner.study
    by = study.options.by
    totals = months_of(outcome)
    year = year_of(outcome)
    currency = study.prices.currency
    contracts = tuple(contract_states(planner.spent, outcome))
    notices = [
        *shortfall_notices(contracts, currency),
        *caveats.of_any_plan(planner, outcome),
        *sharing_notices(assumed_sharing(study), currency),
    ]
    verdict = " ".join([_verdict(year, currency), *on_contracts(outcome.plan, contracts)])
    return Budget(
        as_of=study.as_of,
        today=study.market.demand.time(study.today),
        currency=currency,
        verdict=as_of_in_words(study) + qualified(verdict, study, outcome.plan.purchases),
        covers=_covers(study),
        by=by,
        months=tuple(_group_months(outcome.spending, totals, study, by)) if by else totals,
        totals=totals,
        year=year,
        actions=tuple(planner.actions_of(outcome.plan)),
        money=study.money,
        provenance=study.provenance,
        notices=study.notices_with(notices),
        contracts=contracts,
    )
