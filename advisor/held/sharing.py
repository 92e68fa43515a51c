"""What the bill shows of sharing. No column says whether it is on.

Cover that crosses from one account to another proves that both share. A commitment that stands idle while
another account pays for what it fits proves that one of the two does not.
"""

from collections.abc import Sequence

from advisor.held.groups import covered_last_week, follows_its_owner
from advisor.ledger.ledger import Ledger
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.usage.accounts import OTHERS, account_key


def seen_sharing(held: Sequence[Holding], market: Market, ledger: Ledger) -> set[str]:
    """The accounts that are proved to share: those between which a commitment crossed last week."""
    served = covered_last_week(market, ledger).groupby("commitment")["account"].unique()
    found = set()
    for commitment in (item.commitment for item in held):
        accounts = set(
            map(account_key, (commitment.origin.owner, *served.get(commitment.origin.billed_as, ())))
        ) - {""}
        # Google's rows do not tell one commitment from its like, so each project may have its own.
        if len(accounts) > 1 and commitment.origin.identity and follows_its_owner(commitment):
            found |= accounts
    return found


def groups_shown(held: Sequence[Holding], market: Market, ledger: Ledger) -> dict[str, str]:
    """As a sharing file would have them, if some accounts do not share. Otherwise nothing.

    Where none of a payer's accounts is proved to share, each stands alone: a purchase that is sized for one
    account does little harm if sharing is on, and one for all is wasted if it is off.
    """
    accounts = market.organisation.accounts
    proved = seen_sharing(held, market, ledger)
    alone: set[str] = set()
    for item in held:
        if (
            item.commitment.scope.passed_over
            and follows_its_owner(item.commitment)
            and item.end > market.demand.hours
        ):
            suspects = set(map(account_key, (item.origin.owner, *item.commitment.scope.passed_over))) - {""}
            payers = {accounts[key].payer for key in suspects if key in accounts}
            everyone = {
                key for key, a in accounts.items() if a.provider == item.provider and a.payer in payers
            }
            alone |= suspects - proved if everyone & proved else suspects | everyone
    return {account: account for account in sorted(alone)} | {OTHERS: ""} if alone else {}
