"""Names of machine types and accounts that a user gives, and that match nothing in the input."""

from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase

from advisor.errors import AdvisorError, quoted
from advisor.notices import Notice
from advisor.options import StudyOptions
from advisor.plural import first_few
from advisor.tables import open_table
from advisor.usage.accounts import account_key
from advisor.usage.sharing import Organisation
from advisor_pricing import Machine
from advisor_pricing.selectors import is_real, selects

#: An error lists this many of the bill's accounts.
LISTED_ACCOUNTS = 20


def _is_in_price_file(name: str, options: StudyOptions) -> bool:
    if options.prices is None:
        return False
    with open_table(options.prices, options) as table:
        skus = table.read(table.require({"sku": ()}))["sku"]
    return any(fnmatchcase(sku.lower(), name.lower()) for sku in skus.unique())


def check_real(name: str, options: StudyOptions, where: str) -> None:
    """Refuse a name that neither a provider nor the user's price file has. It is a slip, and the machines
    that were meant would be bought for."""
    if not (is_real(name) or _is_in_price_file(name, options)):
        raise AdvisorError(
            f"{quoted(name)} is no SKU, family, service or provider, in the input or in the prices",
            "Write it as `advisor usage` shows it, or as m5, 'm5.*', rds or aws.",
            where,
        )


def unmatched_skus(options: StudyOptions, machines: Sequence[Machine]) -> Iterator[Notice]:
    """One for each --exclude-sku that is real, and matches none of the input's machine types."""
    for name in options.exclude_skus:
        if not any(selects(name, machine) for machine in machines):
            check_real(name, options, "--exclude-sku")
            yield Notice("unmatched-exclusion", f"--exclude-sku {name} matched no usage in this input.")


def unmatched_accounts(
    options: StudyOptions, organisation: Organisation, seen: Collection[str]
) -> Iterator[Notice]:
    """One for each account that is given and that the input lacks. `seen` are more of its accounts."""
    accounts = organisation.accounts
    keys = {*accounts, *map(account_key, seen)}
    if options.accounts and not any(account_key(account) in accounts for account in options.accounts):
        known = first_few([account.label() for account in accounts.values()], most=LISTED_ACCOUNTS)
        fix = f"Give the id of one of: {known}." if known else "Check its spelling."
        raise AdvisorError(f"--account {first_few(options.accounts)} matched no usage", fix)
    ids = {account.name.casefold(): account.id for account in accounts.values() if account.name}
    for flag, given in (("--account", options.accounts), ("--exclude-account", options.exclude_accounts)):
        for account in (account for account in given if account_key(account) not in keys):
            if its_id := ids.get(account.casefold()):
                raise AdvisorError(f"{flag} {account} is an account's name", f"Give its id, {its_id}.")
            yield Notice("unmatched-exclusion", f"{flag} {account} matched no usage. Check its spelling.")
