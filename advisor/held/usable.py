"""How much of each commitment held can serve the log's machines.

Demand is kept by group of accounts, and leaves other services out. So a commitment that is limited to part
of a group, or is spent on other services, is modelled as a smaller one that is shared, at its full price.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from advisor.arrays import NOISE, Floats
from advisor.ledger.ledger import Ledger, Use
from advisor.market.biller import Sample, bill
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.notices import Notice
from advisor.periods import DAY, FOUR_WEEKS, WEEK
from advisor.prices.resources import rows_of
from advisor.usage.accounts import account_key
from advisor.usage.charges.rows import USAGE
from advisor_pricing.plans import QUANTITY_PLACES

#: Less than this share of a commitment is no sign of a limit. It is the error that the model is allowed.
NOTICEABLE = 0.02
#: Halvings of the range in which the usable share lies, which find it to one part in a million.
HALVINGS = 20


@dataclass(frozen=True)
class LastWeek:
    """Of a commitment's life within the log, or of the log if it has yet to start."""

    market: Market
    ledger: Ledger
    item: Holding

    @property
    def hours(self) -> slice:
        last = min(self.item.end, self.market.demand.hours)
        return slice(max(last - WEEK, 0), max(last, 0))

    @property
    def days(self) -> tuple[int, int]:
        return self.market.day_of(self.hours.start), self.market.day_of(self.hours.stop + DAY - 1)

    def use(self) -> Use | None:
        return self.ledger.use_of(self.item.origin.billed_as, *self.days)

    @cached_property
    def usage(self) -> pd.DataFrame:
        rows = self.ledger.between(*self.days)
        rows = rows[(rows["role"] == USAGE) & (rows["provider"] == self.item.provider) & ~rows["is_excluded"]]
        whose = list(zip(rows["account"], rows["payer"], strict=True))
        groups = {pair: self.market.organisation.group_of(*pair) for pair in set(whose)}
        return rows.loc[[groups[pair] == self.item.commitment.scope.group for pair in whose]]

    def _rows_of(self, number: int) -> list[tuple[int, float]]:
        """Where one of the ledger's machine types stands in the demand of the commitment's group."""
        return rows_of(self.ledger.machines[number], self.market.rows_in(self.item.commitment.scope.group))

    def machines(self, usage: pd.DataFrame) -> Floats:
        """The mean number of each type that these charges are for."""
        found = np.zeros(len(self.market.machines))
        for number, hours in usage["hours"].groupby(usage["machine"]).sum().items():
            for row, amount in self._rows_of(number):
                found[row] += hours * amount
        return found / max(self.hours.stop - self.hours.start, 1)

    def excess(self, others: Sequence[Holding], share: float) -> float:
        """By how much of this commitment the biller covers more than the bill did, if `share` is usable."""
        holding = self.item
        demand = self.market.demand
        kinds = {"reserved", holding.offer.plan.kind}  # reservations apply first
        holdings = [other for other in others if other.offer.plan.kind in kinds]
        running = demand.running[:, self.hours]
        sample = Sample.hourly(running, self.hours.start)
        left = bill(sample, self.market.rates, [*holdings, self.item.with_usable(share)]).left
        billed_left = running - sum(
            demand.covered[kind][:, self.hours] for kind in kinds & set(demand.covered)
        )
        cover = holding.offer.cover
        covered_beyond_bill = cover.weights @ (billed_left - left)[cover.rows].sum(axis=1)
        return float(covered_beyond_bill / holding.capacity_in(sample.hours).sum())

    def share_as_billed(self, others: Sequence[Holding], least: float, most: float) -> float:
        """The largest usable share at which the biller covers no more than the bill did."""
        for _ in range(HALVINGS):
            middle = (least + most) / 2
            if self.excess(others, middle) > NOISE:  # more than the rounding of floats
                most = middle
            else:
                least = middle
        return round(most, QUANTITY_PLACES)

    def own_accounts(self) -> set[str]:
        """Its owner and those that it served."""
        commitment = self.item.commitment
        served = self.usage["account"][self.usage["commitment"] == commitment.origin.billed_as]
        return {commitment.origin.owner, *served} - {""}

    def passed_over(self) -> frozenset[str]:
        """The other accounts that ran what it fits without it."""
        usage = self.usage
        commitment = self.item.commitment
        is_open = ~usage["commitment_kind"].isin(["reserved", commitment.plan.kind]) & (usage["hours"] > 0)
        others = usage[is_open & ~usage["account"].isin([*self.own_accounts(), ""])]
        served = self.item.offer.cover.weight_of
        fitting = [
            number
            for number in others["machine"].unique()
            if any(row in served for row, _ in self._rows_of(number))
        ]
        return frozenset(others["account"][others["machine"].isin(fitting)])


def _as_billed(week: LastWeek, others: Sequence[Holding], most: float) -> tuple[float, frozenset[str]]:
    """The usable share that the bill shows, and the accounts that it passes over where no list says why.

    Hours on demand beside an idle commitment that fits them mean that it is not shared.
    """
    commitment = week.item.commitment
    use = week.use()
    if use and use.unused < NOTICEABLE * use.total:
        return most, frozenset()
    is_limited = commitment.scope.is_part_of_group or bool(commitment.scope.zone)
    is_unsaid = commitment.origin.billed_as and not (is_limited or commitment.scope.is_stated)
    accounts = week.passed_over() if is_unsaid else frozenset()
    # Daily means hide the hours in which a commitment idles, so there its idleness alone shows no limit.
    is_seen_idle = bool(commitment.origin.billed_as and use) and not week.market.demand.averaged
    if not (is_limited or accounts or is_seen_idle) or week.excess(others, most) < NOTICEABLE:
        return most, frozenset()
    return week.share_as_billed(others, use.served / use.total if use else 0.0, most), accounts


class _Scopes:
    """The mean usage within each scope that no commitment has taken yet."""

    def __init__(self) -> None:
        self._left: dict[tuple[str, ...], Floats] = {}

    def share(self, week: LastWeek) -> float | None:
        """None if the usage is not known by account."""
        accounts = week.item.commitment.scope.accounts
        usage = week.usage
        if not accounts or not (usage["account"] != "").any():
            return None
        within = usage[usage["account"].map(account_key).isin(list(map(account_key, accounts)))]
        left = week.machines(within[within["commitment_kind"] == ""])[:, None]
        if week.item.end > week.market.demand.hours:
            left = self._left.setdefault(accounts, left)
        holding = week.item
        taken = holding.offer.cover.absorb(left, holding.capacity)
        return float(holding.offer.cover.weights @ taken[:, 0] / holding.capacity)


def _scope_notices(item: Holding, is_known: bool, is_inferred: bool) -> Iterator[Notice]:
    if is_inferred:
        yield Notice(
            "not-shared",
            f"{item.label()} stands idle while other accounts run what it fits without it, so it is taken "
            f"to be limited to {item.scope}. Sharing it would put it to use.",
        )
    if not is_known:
        yield Notice(
            "scope-unknown",
            f"{item.label()} is limited to {item.scope}, but the usage does not show what runs there. It is "
            "counted as shared, so more may be worth buying. Give the bill, or add an account column.",
        )


def with_usable_shares(
    held: Sequence[Holding], market: Market, ledger: Ledger, is_bill: bool
) -> tuple[list[Holding], list[Notice]]:
    """Each commitment with only the capacity that can serve the log's machines."""
    found = list(held)
    notices = list[Notice]()
    scopes = _Scopes()
    names_all_cover = not (ledger.rows["commitment_kind"] != "")[ledger.rows["commitment"] == ""].any()
    for index, item in sorted(enumerate(held), key=lambda pair: pair[1].offer.cover.order):
        week = LastWeek(market, ledger, item)
        use = week.use()
        item = replace(item, elsewhere=use.elsewhere / use.total if use else 0.0)
        share: float | None = 1 - item.elsewhere
        passed_over = frozenset[str]()
        has_run = item.start < week.hours.stop and item.start < item.end
        can_serve = len(item.offer.cover.rows) and item.capacity
        if can_serve and is_bill and has_run and item.end > market.demand.hours - FOUR_WEEKS:
            others = found[:index] + found[index + 1 :]
            if names_all_cover:  # so one that the bill does not name has covered nothing
                others = [other for other in others if other.origin.billed_as]
            share, passed_over = _as_billed(week, others, 1 - item.elsewhere)
        elif can_serve and item.commitment.scope.is_part_of_group:
            share = scopes.share(week)
        if passed_over:
            scope = ", ".join(sorted(week.own_accounts())) or "another account"
            item = replace(item, record=item.commitment.scoped(limit=scope, passed_over=passed_over))
        if share is not None and share != 1:
            item = item.with_usable(share)
        found[index] = item
        if item.end > market.demand.hours:
            notices += _scope_notices(item, is_known=share is not None, is_inferred=bool(passed_over))
    return found, notices
