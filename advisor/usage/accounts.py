"""Accounts, subscriptions and projects, and the groups in which they share commitments."""

import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from advisor.errors import AdvisorError
from advisor.tables import Table
from advisor.tables.database import literal
from advisor.tables.table import recode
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
    """Equal for the spellings of one id. FOCUS writes a subscription as a path. AWS's console groups an
    account's digits in fours, and a spreadsheet drops its leading zeros or adds ".0"."""
    key = account.strip().lower().replace(_SUBSCRIPTION, "")
    if re.fullmatch(r"\d{4}-\d{4}-\d{4}|\d+\.0", key):
        key = key.replace("-", "").removesuffix(".0")
    return key.lstrip("0")


def is_any_of(column: str, accounts: list[str]) -> str:
    """In SQL: whether the column's `account_key` is that of one of the accounts."""
    key = f"LTRIM(REPLACE(LOWER(TRIM({column})), '{_SUBSCRIPTION}', ''), '0')"
    keys = list(map(account_key, accounts))
    as_numbers = [f"{each}.0" for each in keys if each.isdecimal()]
    return f"{key} IN ({', '.join(map(literal, keys + as_numbers))})"


def account_id(text: str, where: Callable[[str], str]) -> str:
    """An id as a file has it, but for the ".0" of one that was saved as a number.

    One that has lost the digits that tell accounts apart is refused. `where` gives the place of its text.
    """
    if re.fullmatch(r"\d([.,]\d*)?E\+\d\d?", text, re.I):
        fix = "Give the file as it was exported, or have the spreadsheet read that column as text."
        raise AdvisorError(f"a spreadsheet has rounded the account's id to {text}", fix, where(text))
    return re.sub(r"^(\d+)\.0+$", r"\1", text)


def account_ids(texts: pd.Series, table: Table) -> pd.Series:
    """A table's column of categories, as ids."""
    return recode(texts, lambda text: account_id(text, table.where_text))


def unless_zeros(text: str) -> str:
    """Empty for the id of zeros that Azure gives to unused money."""
    return "" if re.fullmatch("[0-]*", text) else text


def payer_id(text: str) -> str:
    """Without the path that Azure's FOCUS export puts before it."""
    return unless_zeros(text.rstrip("/").rpartition("/")[2])


class Arn(NamedTuple):
    """Where an AWS resource is. Both parts are empty for an id that is no ARN."""

    region: str = ""
    account: str = ""


def arn_parts(identity: str) -> Arn:
    """From arn:partition:service:region:account:resource."""
    found = re.match("arn:[^:]*:[^:]*:([^:]*):([^:]*):", identity)
    return Arn(*found.groups()) if found else Arn()
