"""Which groups of accounts a commitment serves."""

from dataclasses import replace

from advisor.market.market import Market
from advisor.usage.accounts import GROUP, Group
from advisor.usage.commitments import Commitment


def follows_its_owner(commitment: Commitment) -> bool:
    """Whether its owner's sharing decides whom it serves. Azure's have scopes of their own, and Google's
    spend commitments serve the whole billing account."""
    provider = commitment.machine.provider
    return provider != "azure" and not (provider == "gcp" and commitment.kind == "savings_plan")


def _named_groups(commitment: Commitment, market: Market) -> list[Group]:
    """Those that its scope or its owner names. An empty part stands for any."""
    organisation = market.organisation
    of_owner = organisation.group_of(commitment.owner, commitment.payer)
    if commitment.accounts:
        return [organisation.group_of(account, commitment.payer) for account in commitment.accounts]
    if commitment.scope.startswith(GROUP) and any(g.scope == commitment.scope for g in market.groups):
        return [Group(of_owner.payer, commitment.scope)]
    return [of_owner] if commitment.owner and follows_its_owner(commitment) else []


def _in_group(commitment: Commitment, group: Group, is_named: bool) -> Commitment:
    """Where the group is all that limits it, that is its scope."""
    is_groups = not commitment.is_limited or (group.is_one_account and bool(commitment.accounts))
    if is_named and group.scope and is_groups:
        return replace(commitment, group=group, scope=group.scope)
    return replace(commitment, group=group)


def placings(commitment: Commitment, market: Market) -> list[Commitment]:
    """The whole commitment, once for each group that it may serve."""
    if market.organisation.groups is None and not market.organisation.payers:
        return [commitment]
    named = _named_groups(commitment, market)
    payer = market.organisation.group_of(commitment.owner, commitment.payer).payer
    found = [
        group
        for group in market.groups
        if any(commitment.machine.provider in ("", machine.provider) for machine in market.rows_in(group))
        and (
            any(each in (group, Group("", group.scope)) for each in named)
            if named
            else payer in ("", group.payer)
        )
    ]
    return [_in_group(commitment, group, bool(named)) for group in found or named[:1] or [Group(payer)]]
