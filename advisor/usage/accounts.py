"""Accounts, subscriptions and projects, and the groups in which they share commitments."""

import re
from typing import NamedTuple

from advisor.tables.database import literal
from advisor_pricing import Machine

#: In a sharing file, every account that has no row of its own.
OTHERS = "*"
#: In results and in lists, the scope of what every account may use.
SHARED = "shared"
#: There too, what comes before the name of a group of several accounts.
GROUP = "group "
_SUBSCRIPTION = "/subscriptions/"


class Group(NamedTuple):
    """Accounts that share commitments: a named group, one account, or else all a payer's other accounts."""

    payer: str = ""  # empty where a provider has only one
    name: str = ""
    account: str = ""

    @property
    def title(self) -> str:
        """Its accounts in words, which are none for the rest of a payer's."""
        return f"{GROUP}{self.name}" if self.name else self.account

    def label(self) -> str:
        """The group as a message names it. The one group of a provider has no label."""
        return self.title or (f"payer {self.payer}" if self.payer else "")

    def named(self, text: str) -> str:
        """The text, followed by the group if it is one of several."""
        return f"{text} in {self.label()}" if self.label() else text


#: The one group of a provider whose accounts all share.
EVERYONE = Group()
#: A machine type, or a pool's key, within a group.
Place = tuple[Group, Machine]


def account_key(account: str) -> str:
    """Equal for the spellings of one id. FOCUS writes a subscription as a path, and a spreadsheet drops the
    leading zeros of an AWS account."""
    return account.strip().lower().replace(_SUBSCRIPTION, "").lstrip("0")


def is_any_of(column: str, accounts: list[str]) -> str:
    """In SQL: whether the column's `account_key` is that of one of the accounts."""
    key = f"LTRIM(REPLACE(LOWER(TRIM({column})), '{_SUBSCRIPTION}', ''), '0')"
    return f"{key} IN ({', '.join(literal(account_key(account)) for account in accounts)})"


def account_id(text: str) -> str:
    """As the bill has it, or empty for the id of zeros that Azure gives to unused money."""
    return "" if re.fullmatch("[0-]*", text) else text


def payer_id(text: str) -> str:
    """Without the path that Azure's FOCUS export puts before it."""
    return account_id(text.rstrip("/").rpartition("/")[2])


class Arn(NamedTuple):
    """Where an AWS resource is. Both parts are empty for an id that is no ARN."""

    region: str = ""
    account: str = ""


def arn_parts(identity: str) -> Arn:
    """From arn:partition:service:region:account:resource."""
    found = re.match("arn:[^:]*:[^:]*:([^:]*):([^:]*):", identity)
    return Arn(*found.groups()) if found else Arn()
