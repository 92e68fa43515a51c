"""Which workloads a step's purchases cover, in an engineer's words."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from advisor.arrays import NOISE, Floats
from advisor.market.biller import Sample, bill
from advisor.market.holdings import Holding
from advisor.market.repeated_week import left_in_week
from advisor.planning.plan import Step
from advisor.plural import counted
from advisor.study import Study
from advisor_pricing.services import service_of

#: A reason names this many machine types, and this many accounts, so that it stays a sentence.
TYPES_NAMED = 3
ACCOUNTS_NAMED = 2

#: By row of the demand: each account's name, and its share of the row.
AccountShares = dict[int, list[tuple[str, float]]]


def owners_of(study: Study) -> AccountShares:
    """Empty unless the bill has several accounts."""
    organisation = study.market.organisation
    found: AccountShares = defaultdict(list)
    if len(organisation.accounts) > 1:
        for row, name, share in study.owners.shares().itertuples(index=False):
            if name:
                found[row].append((organisation.name_of(name) or name, share))
    return found


def _listed(amounts: Counter[str], most: int, noun: str) -> str:
    """Such as "a, b and 3 more types"."""
    names = [name for name, _ in amounts.most_common(most)]
    if rest := len(amounts) - len(names):
        names.append(counted(rest, f"more {noun}"))
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


class Workloads:
    """What one step would have covered last week, on top of all that is in force on its day."""

    def __init__(self, step: Step, owners: AccountShares) -> None:
        bounds = step.choice.bounds
        self._owners = owners
        self._market = bounds.snapshot.market
        self._week = bounds.snapshot.week
        rates = self._market.rates
        reservations = [new for new in step.purchases if new.offer.is_reservation]
        unreserved = left_in_week(self._week, [*bounds.held, *reservations])
        all_week = [
            replace(each, start=0, end=self._week.shape[1]) for each in (*bounds.held, *step.purchases)
        ]
        self._billed = bill(Sample.hourly(self._week, 0), rates, all_week)
        self._by_plans = (unreserved - self._billed.left).sum(axis=1)

    def _money(self, holding: Holding) -> Floats:
        """For each row of its cover. A reservation serves any of them, and a savings plan some first."""
        rows = holding.offer.cover.rows
        hours = self._by_plans[rows]
        if holding.offer.is_reservation or hours.max(initial=0) <= NOISE:
            hours = self._week[rows].sum(axis=1)
        return np.asarray(self._market.rates[rows] * hours)

    def largest_row(self, holding: Holding) -> int | None:
        """That of the machine type on which it saves most on-demand money."""
        rows = holding.offer.cover.rows
        return int(rows[self._money(holding).argmax()]) if len(rows) else None

    def names(self, holding: Holding) -> str:
        """Such as "m7g.xlarge, c6i.2xlarge and 9 more types, in api-prod and web-prod". It is empty if none
        of its usage ran."""
        types = Counter[str]()
        accounts = Counter[str]()
        for row, money in zip(holding.offer.cover.rows.tolist(), self._money(holding).tolist(), strict=True):
            if money > NOISE:
                machine = self._market.machines[row]
                is_metered = service_of(machine).is_metered(machine)
                types[service_of(machine).title if is_metered else machine.sku] += money
                accounts.update({name: money * share for name, share in self._owners.get(row, ())})
        if not types:
            return ""
        where = f", in {_listed(accounts, ACCOUNTS_NAMED, 'account')}" if accounts else ""
        return _listed(types, TYPES_NAMED, "type") + where

    def sentence(self, holding: Holding) -> str:
        """What it covers, and how busy that would have kept it."""
        if not (names := self.names(holding)):
            return "Nothing that it covers ran last week."
        used = float(self._billed.utilisation(holding.offer.cover).mean())
        return f"It covers {names}. Last week that would have kept it {used:.0%} used."
