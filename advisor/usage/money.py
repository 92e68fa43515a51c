"""Every unit of an input's money, in one of four groups.

    weighed        usage that gets advice, and the commitments for it
    coverable      what a commitment could cover, but that is not weighed or that the user left out
    other          what no commitment covers, such as storage, tax and spot
    unrecognised   what is not known to be any of those

A part keeps its money by day, in the columns of COLUMNS. `plain_cost` is as the bill's plainest column has
it, and NaN in a result of version 3 or earlier. `cost` is net of discounts, where the bill has that.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from advisor.notices import Notice
from advisor.options import Denomination
from advisor.plural import first_few

WEIGHED = "weighed"
COVERABLE = "coverable"
OTHER = "other"
UNRECOGNISED = "unrecognised"
GROUPS = (WEIGHED, COVERABLE, OTHER, UNRECOGNISED)
#: The service of a savings plan's own rows, which have no machine type.
COMMITMENTS = "commitments"
#: `relief` is discount or credit, for a row that takes money off others. `unweighed` names coverable usage.
#: `charge` is tax, discount or credit for every row of those types, whatever it is for.
TEXTS = ("group", "service", "currency", "relief", "unweighed", "provider", "charge")
TAX = "tax"
COLUMNS = ("start", "machine", *TEXTS, "plain_cost", "cost")
#: Less than this would be shown as 0.00.
HALF_A_CENT = 0.005
#: Unrecognised spend below this share of a bill could not change a decision.
NOTABLE_SHARE = 0.01
#: AWS gives money to ten decimals, the most of any provider. Later digits are noise from adding it up.
DECIMALS = 10


@dataclass(frozen=True)
class Money:
    """What one service cost in one group, over the whole input. The currency is empty if no row gives it."""

    group: str
    service: str
    cost: float
    currency: str


def no_money() -> pd.DataFrame:
    """A part's money with every column, and no row."""
    kinds = dict.fromkeys(COLUMNS, float) | dict.fromkeys(TEXTS, object) | {"machine": int}
    return pd.DataFrame(columns=COLUMNS).astype(kinds)


def joined_money(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of several parts' money, as one frame."""
    filled = [frame for frame in frames if len(frame)]
    return pd.concat(filled, ignore_index=True) if filled else no_money()


def exchanged(rows: pd.DataFrame, columns: Sequence[str], options: Denomination) -> pd.DataFrame:
    """With these columns of money in the currency of the totals, in the rows that have an exchange rate."""
    if not options.exchange_rates:
        return rows
    rates = rows["currency"].astype(object).str.upper().map(options.exchange_rates).astype(float)
    converted = {name: rows[name] * rates.fillna(1) for name in columns}
    currency = rows["currency"].astype(object).mask(rates.notna(), (options.currency or "").upper())
    return rows.assign(**converted, currency=currency)


def has_net_cost(rows: pd.DataFrame) -> pd.Series:
    """Whether each row's `cost` is net of a discount that its plain cost is not."""
    return rows["cost"].abs() < rows["plain_cost"].abs() - HALF_A_CENT


def by_service(rows: pd.DataFrame) -> tuple[Money, ...]:
    """In the order of GROUPS, and then the dearest first."""
    sums = rows.groupby(["group", "service", "currency"])["plain_cost"].sum().round(DECIMALS)
    found = [
        Money(group, service, cost, currency) for (group, service, currency), cost in sums.items() if cost
    ]
    return tuple(sorted(found, key=lambda money: (GROUPS.index(money.group), -money.cost)))


def unweighed_costs(rows: pd.DataFrame, metered: Collection[str]) -> dict[str, float]:
    """The cost of each coverable service that gets no advice, the largest first.

    An older query's result does not tell storage from other usage. There, a service whose `metered` usage is
    weighed has only storage left.
    """
    is_storage = rows["plain_cost"].isna() & rows["unweighed"].isin(metered)
    named = rows[(rows["unweighed"] != "") & ~is_storage]
    costs = Counter(named.groupby("unweighed")["cost"].sum().round(DECIMALS).to_dict())
    return {name: cost for name, cost in costs.most_common() if cost >= HALF_A_CENT}


def unrecognised(money: Sequence[Money]) -> Iterator[Notice]:
    """The notice of spend that is not known, if there is enough of it to matter."""
    unknown = [each for each in money if each.group == UNRECOGNISED and each.cost > 0]
    total = sum(each.cost for each in unknown)
    if total > NOTABLE_SHARE * sum(max(each.cost, 0) for each in money):
        named = first_few([f"{each.service} ({each.cost:,.2f})" for each in unknown])
        message = f"Not weighed, as it is not recognised. A commitment may cover some of it: {named}."
        yield Notice("not-weighed", message, total)
