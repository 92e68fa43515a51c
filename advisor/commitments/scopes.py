"""Whom and where a commitment serves."""

from dataclasses import dataclass, replace

from advisor.usage.accounts import EVERYONE, SHARED, Group


@dataclass(frozen=True)
class Scope:
    """The default is that of a commitment of which no source says."""

    is_shared: bool = False  # whether a source says that every account may use it
    limit: str = ""  # what it is limited to, in words. They are only ever shown
    accounts: tuple[str, ...] = ()  # those within the limit, if they are known
    sharing_group: str = ""  # the limit, if that is a group of the user's sharing file
    zone: str = ""
    is_rigid: bool = False  # whether it fits one size alone, as a zonal reservation does
    group: Group = EVERYONE  # the accounts, of those that are advised together, whose usage it serves
    passed_over: frozenset[str] = frozenset()  # accounts that paid on demand while it stood idle

    @property
    def is_stated(self) -> bool:
        """Whether anything says which accounts may use it."""
        return self.is_shared or bool(self.limit)

    @property
    def is_part_of_group(self) -> bool:
        """Whether it is limited to less than the accounts that are advised together."""
        is_that_group = bool(self.sharing_group) and self.sharing_group == self.group.name
        return bool(self.limit) and not is_that_group and self.accounts != (self.group.account,)

    def label(self) -> str:
        """The accounts or the zone that it is limited to, or else `SHARED`."""
        return self.limit or self.zone or SHARED

    def with_accounts_of(self, other: "Scope") -> "Scope":
        """The same zone and sizes, for the accounts that another scope names."""
        return replace(other, zone=self.zone, is_rigid=self.is_rigid, group=self.group)


#: That of a commitment which every account may use.
ALL_ACCOUNTS = Scope(is_shared=True)
