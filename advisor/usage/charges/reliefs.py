"""Discount rows and recurring credits, taken off the charges that they were for.

A month's relief is a share of what it names: a machine type, or else a service, or else the whole bill.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.usage.charges.rows import day_of, month_of, scaled
from advisor.usage.money import COMMITMENTS, has_net_cost
from advisor_pricing import Machine
from advisor_pricing.services import service_of

DISCOUNT = "discount"
CREDIT = "credit"
#: Within one month, a credit recurs if it comes on more than this share of the days.
MOST_DAYS = 0.5
_NET = ("on_demand_cost", "cost", "fee", "unused", "paid")


def _counted(money: pd.DataFrame) -> pd.Series:
    """Whether each row is a relief that no other column has taken off already, and that will come again."""
    is_negative = money["plain_cost"] < 0
    is_net = (money["relief"] == "") & money["has_net"]
    has_net_columns = is_net.groupby(money["month"]).transform("any")
    is_discount = (money["relief"] == DISCOUNT) & ~has_net_columns
    credits = money[(money["relief"] == CREDIT) & is_negative]
    days = money["start"].nunique()
    of_service = credits.groupby("service")
    is_daily = of_service["start"].transform("nunique") > MOST_DAYS * days
    recurs = (of_service["month"].transform("nunique") > 1) | is_daily
    return (is_discount & is_negative) | recurs.reindex(money.index, fill_value=False)


def _shares(reliefs: pd.DataFrame, charged: pd.DataFrame, keys: list[str], rows: pd.DataFrame) -> pd.Series:
    """For each of the `rows`: the share that the reliefs with its keys take off what those were charged."""
    if reliefs.empty:
        return pd.Series(0.0, rows.index)
    shares = -reliefs.groupby(keys)["plain_cost"].sum() / charged.groupby(keys)["paid"].sum()
    return rows.join(shares.rename("share"), on=keys)["share"].replace([np.inf, -np.inf], np.nan).fillna(0)


def net_of_reliefs(rows: pd.DataFrame, money: pd.DataFrame, machines: Sequence[Machine]) -> pd.DataFrame:
    """The charges, less the reliefs among the parts' `money`. Covered usage follows its commitment's fee."""
    money = money[money["start"].notna()]
    if not ((money["relief"] != "") & (money["plain_cost"] < 0)).any():
        return rows
    providers = np.array([machine.provider for machine in machines], object)
    has_type = np.array([bool(machine.sku) for machine in machines])
    is_lower = has_net_cost(money)
    money = money.assign(
        month=month_of(day_of(money)),
        provider=providers[money["machine"]],
        paid=money["cost"].where(is_lower, money["plain_cost"]),
        has_net=is_lower,
    )
    reliefs = money[_counted(money)]
    charged = money[money["relief"] == ""]
    titles = np.array([service_of(each).title if each.sku else COMMITMENTS for each in machines], object)
    keys = rows[["machine"]].assign(
        month=month_of(day_of(rows)), provider=providers[rows["machine"]], service=titles[rows["machine"]]
    )
    is_typed = has_type[reliefs["machine"]]
    lumps = reliefs[~is_typed]
    is_for_service = lumps["service"].isin(charged["service"])
    share = (
        _shares(reliefs[is_typed], charged, ["month", "machine"], keys)
        + _shares(lumps[is_for_service], charged, ["month", "service"], keys)
        + _shares(lumps[~is_for_service], charged, ["month", "provider"], keys)
    )
    left = (1 - share).clip(0, 1)
    return scaled(rows, left, _NET)
