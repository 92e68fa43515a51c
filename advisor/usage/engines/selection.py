"""What a bill's query must know of the accounts: which count, and which share commitments."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from advisor.options import Scanning
from advisor.tables.database import literal
from advisor.usage.accounts import OTHERS, is_any_of


@dataclass(frozen=True)
class Selection:
    """`groups` has the group of each account. It is None if a payer's accounts all share."""

    excluded: Sequence[str] = ()
    kept: Sequence[str] = ()
    groups: Mapping[str, str] | None = None

    @classmethod
    def of(cls, options: Scanning) -> "Selection":
        return cls(excluded=options.exclude_accounts, kept=options.accounts, groups=options.sharing_groups)

    @property
    def needs_accounts(self) -> bool:
        """Whether the bill must have an account column."""
        return bool(self.excluded or self.kept) or self.groups is not None

    def is_left_out(self) -> str:
        """The test of a row, or nothing if every row counts."""
        tests = []
        if self.excluded:
            tests.append(is_any_of("account", list(self.excluded)))
        if self.kept:
            tests.append(f"NOT COALESCE({is_any_of('account', list(self.kept))}, FALSE)")
        return " OR ".join(tests)

    def sharer(self) -> str:
        """The account that stands for a row's group, so that the hours grow with the groups alone."""
        groups = self.groups or {}
        members = defaultdict(list)
        for account, group in groups.items():
            if account != OTHERS:
                members[group].append(account)
        cases = [
            f"WHEN {is_any_of('account', accounts)} THEN {literal(accounts[0])}"
            for accounts in members.values()
        ]
        others = literal(OTHERS) if OTHERS in groups else "account"
        return f"CASE {' '.join(cases)} ELSE {others} END" if cases else others
