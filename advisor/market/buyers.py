"""In which account to buy, and with what scope."""

from collections.abc import Sequence
from dataclasses import dataclass

from advisor.market.offers import Offer
from advisor.usage.accounts import EVERYONE, SHARED, Group
from advisor.usage.sharing import Account, Organisation


@dataclass(frozen=True)
class Buyer:
    """The account to buy in, and whom the purchase is to serve."""

    account: str | None = None  # None if any will do
    serves: Group = EVERYONE

    @property
    def scope(self) -> str:
        """Whom the purchase is to serve, as a purchase list says it."""
        return self.serves.title or SHARED


def _without_usage(members: Sequence[Account]) -> Account | None:
    """AWS applies a commitment to its owner's usage first, however shallow the discount. From an account
    with none, it goes where it saves most. One that has merely stopped running anything may be closing."""
    unused = [a for a in members if not a.recent_usage and (a.holds or a.id == a.payer)]
    return max(unused, key=lambda account: account.holds, default=None)


def buyer_of(offer: Offer, organisation: Organisation) -> Buyer:
    """Where a purchase for the offer's group of accounts does most good."""
    provider = offer.machine.provider
    group = offer.group
    if provider == "gcp" and not offer.is_reservation:  # it serves the whole billing account
        return Buyer(account=group.payer or None)
    if group.account:
        return Buyer(account=group.account, serves=group)
    members = organisation.members.get((provider, group), [])
    if group.name:  # AWS puts the management account in no group
        members = [account for account in members if account.id != account.payer] or members
    chosen = _without_usage(members) if provider == "aws" else None
    if chosen is None and (group.payer or organisation.groups is not None):
        chosen = max(members, key=lambda a: (a.id == a.payer, a.recent_usage), default=None)
    return Buyer(account=chosen.id if chosen else group.payer or None, serves=group)
