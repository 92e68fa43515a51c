"""Which groups of accounts a commitment serves."""

from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from advisor.commitments import Commitment
from advisor.ledger.ledger import Ledger
from advisor.market.market import Market
from advisor.periods import WEEK
from advisor.usage.accounts import Group
from advisor.usage.charges.rows import USAGE


def follows_its_owner(commitment: Commitment) -> bool:
    """Whether its owner's sharing decides whom it serves. Azure's have scopes of their own, and Google's
    spend commitments serve the whole billing account."""
    provider = commitment.machine.provider
    return provider != "azure" and not (provider == "gcp" and commitment.plan.kind == "savings_plan")


def _named_groups(commitment: Commitment, market: Market) -> list[Group]:
    """Those that its scope or its owner names. An empty part stands for any."""
    organisation = market.organisation
    of_owner = organisation.group_of(commitment.origin.owner, commitment.origin.payer)
    if commitment.scope.accounts:
        return [
            organisation.group_of(account, commitment.origin.payer) for account in commitment.scope.accounts
        ]
    name = commitment.scope.sharing_group
    if name and any(group.name == name for group in market.groups):
        return [Group(of_owner.payer, name)]
    return [of_owner] if commitment.origin.owner and follows_its_owner(commitment) else []


def _in_group(commitment: Commitment, group: Group, is_named: bool) -> Commitment:
    """Where the group is all that limits it, that is its scope."""
    scope = commitment.scope
    if is_named and group.title and (not scope.limit or (group.account and scope.accounts)):
        accounts = (group.account,) if group.account else ()
        commitment = commitment.scoped(
            is_shared=False, limit=group.title, accounts=accounts, sharing_group=group.name
        )
    return commitment.scoped(group=group)


def _candidates(commitment: Commitment, market: Market) -> list[Commitment]:
    named = _named_groups(commitment, market)
    payer = market.organisation.group_of(commitment.origin.owner, commitment.origin.payer).payer

    def may_serve(group: Group) -> bool:
        providers = {"", *(machine.provider for machine in market.rows_in(group))}
        is_within = (
            group in named or group._replace(payer="") in named if named else payer in ("", group.payer)
        )
        return is_within and commitment.machine.provider in providers

    groups = list(filter(may_serve, market.groups)) or named[:1] or [Group(payer)]
    return [_in_group(commitment, group, is_named=bool(named)) for group in groups]


def served_lately(market: Market, ledger: Ledger) -> dict[str, dict[Group, float]]:
    """By its name in the bill: the on-demand money that each commitment covered last week, in each group."""
    found: dict[str, dict[Group, float]] = defaultdict(lambda: defaultdict(float))
    rows = covered_last_week(market, ledger)
    amounts = rows["on_demand_cost"].fillna(rows["hours"])
    totals = amounts.groupby([rows["commitment"], rows["account"], rows["payer"]]).sum()
    for (name, account, payer), amount in totals[totals > 0].items():
        found[name][market.organisation.group_of(account, payer)] += amount
    return found


def covered_last_week(market: Market, ledger: Ledger) -> pd.DataFrame:
    """The ledger's rows of usage that name a commitment."""
    rows = ledger.rows[ledger.rows["day"] >= market.day_of(market.demand.hours - WEEK)]
    return rows[(rows["role"] == USAGE) & (rows["commitment"] != "")]


def placings(commitment: Commitment, market: Market, served: Mapping[Group, float]) -> list[Commitment]:
    """The whole commitment, once for each group that it may serve. Whatever the user says of sharing, it
    goes on serving those that the bill shows it `served`: their usage must not be bought for twice."""
    if not market.organisation.is_divided:
        return [commitment]
    candidates = _candidates(commitment, market)
    if not served or set(served) == {candidate.scope.group for candidate in candidates}:
        return candidates
    return [commitment.scoped(group=group) for group in served]
