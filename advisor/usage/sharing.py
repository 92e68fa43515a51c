"""Which accounts share commitments: those of one payer, unless the user or the bill says otherwise."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Options
from advisor.periods import DAY_SECONDS
from advisor.plural import counted, first_few
from advisor.tables import open_table
from advisor.usage.accounts import EVERYONE, OTHERS, Group, account_ids, account_key
from advisor.usage.charges.rows import USAGE, Charges
from advisor.usage.limits import MAX_CELLS_APART, MAX_SHARING_GROUPS, MAX_TYPES_APART

#: An account's last four weeks say whether it has usage of its own.
RECENT = 28 * DAY_SECONDS
_COLUMNS = {
    "account": ("account_id", "subscription", "subscription_id", "project", "project_id", "id"),
    "group": ("sharing_group", "group_name"),
}


@dataclass(frozen=True)
class Account:
    """An account, subscription or project, as the bill last showed it."""

    id: str  # as the bill has it
    provider: str
    payer: str = ""
    name: str = ""
    recent_usage: float = 0.0  # at on-demand prices or, in a log without money, in hours
    holds: bool = False  # whether a commitment has been billed to it lately

    def label(self) -> str:
        return f"{self.id} ({self.name})" if self.name and self.name != self.id else self.id


@dataclass(frozen=True, eq=False)
class Organisation:
    """`accounts` and `groups` are by `account_key`. `groups` is None if a payer's accounts all share, and an
    account that it lacks shares with none. `payers` has the present payer for each that the bill names,
    where a provider has several."""

    accounts: Mapping[str, Account] = field(default_factory=dict)
    payers: Mapping[str, str] = field(default_factory=dict)
    groups: Mapping[str, str] | None = None

    @property
    def is_divided(self) -> bool:
        """Whether any accounts do not share with each other."""
        return self.groups is not None or bool(self.payers)

    @cached_property
    def _sizes(self) -> Counter[str]:
        return Counter((self.groups or {}).values())

    def _within_payer(self, account: str) -> Group:
        key = account_key(account)
        name = "" if self.groups is None else self.groups.get(key, self.groups.get(OTHERS))
        if name == "":
            return EVERYONE
        is_alone = name is None or (self._sizes[name] == 1 and key in (self.groups or ()) and key != OTHERS)
        return Group(account=self.id_of(account)) if is_alone else Group(name=name or "")

    def group_of(self, account: str, payer: str = "") -> Group:
        """A purchase list may name a payer where it is no account, as Google's billing account."""
        known = self.accounts.get(account_key(account))
        payer = payer or (known.payer if known else account)
        return self._within_payer(account)._replace(payer=self.payers.get(payer, ""))

    @cached_property
    def members(self) -> dict[tuple[str, Group], list[Account]]:
        """By provider and group."""
        found: dict[tuple[str, Group], list[Account]] = {}
        for account in self.accounts.values():
            found.setdefault((account.provider, self.group_of(account.id)), []).append(account)
        return found

    def _account(self, account: str) -> Account:
        """One that the bill lacks has only its id."""
        return self.accounts.get(account_key(account)) or Account(id=account, provider="")

    def id_of(self, account: str) -> str:
        """In the bill's spelling."""
        return self._account(account).id

    def name_of(self, account: str) -> str:
        """The account's name in the bill, if it has one."""
        return self._account(account).name

    def label_of(self, account: str) -> str:
        """The account's id, with its name if it has one."""
        return self._account(account).label()


def _accounts(charges: Charges) -> dict[str, Account]:
    """Each has the last name and payer that the bill gives it. An AWS payer is an account too."""
    rows = charges.rows.filter(["account", "payer", "account_name"])
    usage = charges.rows["on_demand_cost"].fillna(charges.rows["hours"])
    is_recent = charges.rows["start"] > charges.rows["start"].max() - RECENT
    recent = usage[is_recent & (charges.rows["role"] == USAGE)].groupby(rows["account"]).sum()
    owners = set(rows["account"][is_recent & (charges.rows["role"] != USAGE)])
    latest = rows.assign(provider=charges.part_of_machine("provider")).drop_duplicates(keep="last")
    found: dict[str, Account] = {}
    for account, payer, name, provider in latest.itertuples(index=False):
        if provider == "aws" and payer:
            found.setdefault(account_key(payer), Account(id=payer, provider=provider, payer=payer))
        if account:
            before = found.get(account_key(account), Account(id=account, provider=provider))
            found[account_key(account)] = Account(
                id=account,
                provider=provider or before.provider,
                payer=payer or before.payer,
                name=name or before.name,
                recent_usage=max(float(recent.get(account, 0.0)), before.recent_usage),
                holds=account in owners or before.holds,
            )
    return dict(sorted(found.items()))


def _payers(charges: Charges, accounts: Mapping[str, Account]) -> dict[str, str]:
    """A payer whose accounts have all gone to another, or that another export spells otherwise, is that
    other."""
    rows = charges.rows.filter(["payer", "account"]).assign(provider=charges.part_of_machine("provider"))
    found: dict[str, str] = {}
    for _, of_provider in rows[rows["payer"] != ""].drop_duplicates().groupby("provider"):
        present = {}
        for payer, own in of_provider.groupby("payer")["account"]:
            payers_now = Counter(accounts[account_key(account)].payer for account in own if account)
            is_gone = bool(payers_now) and payer not in payers_now
            present[payer] = payers_now.most_common()[0][0] if is_gone else payer
        if len(set(present.values())) > 1:
            found |= present
    return found


def organisation_of(charges: Charges, options: Options) -> Organisation:
    """`options` have their sharing `with_groups_read`."""
    accounts = _accounts(charges)
    return Organisation(
        accounts=accounts,
        payers={} if options.sharing_word == "all" else _payers(charges, accounts),
        groups=options.sharing_groups,
    )


def check_size_apart(groups: int, types: int = 0, hours: int = 0) -> None:
    """`types` counts a machine type once for each group that runs it."""
    if groups > MAX_SHARING_GROUPS:
        cause = f"there are {groups:,} groups of accounts or more, and the limit is {MAX_SHARING_GROUPS:,}"
    elif types > MAX_TYPES_APART or types * hours > MAX_CELLS_APART:
        cause = (
            f"the groups of accounts run {types:,} machine types or more between them, and the limits are "
            f"{MAX_TYPES_APART:,} types and {MAX_CELLS_APART:,} type-hours"
        )
    else:
        return
    raise AdvisorError(cause, "Give fewer groups, or take some accounts at a time with --account.")


def _read_groups(options: Options) -> dict[str, str]:
    if isinstance(options.sharing, str) and options.sharing.isalpha() and not Path(options.sharing).exists():
        raise AdvisorError(f"--sharing is {options.sharing!r}", "Use all, none, or the path of a file.")
    with open_table(options.sharing, options) as table:
        rows = table.read(table.require(_COLUMNS))
        if rows.empty:
            raise AdvisorError("no account is listed", "Add rows of account,group.", table.name)
        table.refuse(rows["account"] == "", "the account is empty", "Fill it in or remove the row.")
        table.refuse(rows["group"] == "", "the group is empty", "Name one, if only for this account.")
        rows["account"] = account_ids(rows["account"], table)
        keys = rows["account"].astype(str).map(account_key)
        names = rows["group"].astype(str)
        names = names.groupby(names.str.casefold()).transform("first")
        is_in_two = names != names.groupby(keys).transform("first")
        table.refuse(is_in_two, "the account is in two groups", "Keep it in one.")
    return dict(zip(keys, names, strict=True))


def with_groups_read(options: Options) -> Options:
    """With a sharing of none, or a file, as the group of each account that has one."""
    if options.sharing is None or options.sharing_word == "all":
        return options
    if isinstance(options.sharing, Mapping):
        groups = {account_key(str(account)): str(name) for account, name in options.sharing.items()}
    else:
        groups = {} if options.sharing_word == "none" else _read_groups(options)
    check_size_apart(groups=len(set(groups.values())))
    return replace(options, sharing=groups)


def unlisted_accounts(organisation: Organisation) -> Iterator[Notice]:
    """The notice of accounts that have usage and that a sharing file lacks, if there are any."""
    groups = organisation.groups
    if not groups or OTHERS in groups:
        return
    unlisted = [
        account.label()
        for key, account in organisation.accounts.items()
        if key not in groups and account.recent_usage
    ]
    if unlisted:
        yield Notice(
            "sharing-unlisted",
            f"The sharing file lacks {counted(len(unlisted), 'account')}: {first_few(unlisted)}. "
            f"Each is advised alone. A row for the account {OTHERS} gives all others a group.",
        )
