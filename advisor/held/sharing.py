"""What the bill shows of sharing. No column says whether it is on.

Cover that crosses from one account to another proves that both share. A commitment that stands idle while
another account pays for what it fits proves that one of the two does not.
"""

from collections.abc import Sequence

from advisor.held.groups import covered_last_week, follows_its_owner
from advisor.held.usable import LastWeek
from advisor.ledger.ledger import Ledger
from advisor.market.holdings import Holding
from advisor.market.market import Market
from advisor.notices import Notice
from advisor.usage.accounts import OTHERS, account_key
from advisor.usage.charges.rows import FEE, USAGE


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


def _serves_its_project_alone(item: Holding, market: Market, ledger: Ledger) -> bool:
    """Google spreads a shared commitment over the projects in proportion, unless it is told otherwise. So
    cover that stays in the projects that pay the fee, while others pay on demand, points to project scope."""
    if not (item.provider == "gcp" and item.offer.is_reservation and item.origin.billed_as):
        return False
    week = LastWeek(market, ledger, item)
    rows = ledger.between(*week.days)
    own = rows[rows["commitment"] == item.origin.billed_as]
    served = set(own["account"][own["role"] == USAGE])
    paying = set(own["account"][own["role"] == FEE]) - {""}
    return bool(served and served <= paying and week.passed_over())


def projects_shown(
    held: Sequence[Holding], market: Market, ledger: Ledger
) -> tuple[dict[str, str], list[Notice]]:
    """Each project alone, as a sharing file would have it, and the reason, if the bill points to that."""
    live = (item for item in held if item.start < market.demand.hours < item.end)
    item = next((item for item in live if _serves_its_project_alone(item, market, ledger)), None)
    if item is None:
        return {}, []
    accounts = market.organisation.accounts
    projects = [key for key, a in accounts.items() if (a.provider, a.payer) == ("gcp", item.origin.payer)]
    message = (
        f"{item.label()} covers only the project that pays for it, while others pay on demand for what it "
        "fits. That points to a commitment scope of Project, with which a purchase serves only the project "
        "that it is made in. If the scope is the billing account, give --sharing all."
    )
    return {project: project for project in projects} | {OTHERS: ""}, [Notice("not-shared", message)]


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
