"""The past split among accounts, services, regions or a tag's values, in the three usual ways."""

from dataclasses import dataclass

import pandas as pd

from advisor.frames import in_cents
from advisor.held.past import NONE, Past
from advisor.portfolio.owners import by_name_and_commitment
from advisor.study import Study
from advisor.usage.tags import check_count


@dataclass(frozen=True, kw_only=True)
class GroupFigures:
    """Money is in whole cents that add up to the totals. Shares are None for a group with no usage."""

    name: str | None  # None for what has no account, service, region or tag
    account_name: str | None
    on_demand_cost: float
    cost: float  # with its waste
    waste: float
    savings_rate: float | None
    coverage: float | None


def _spread(money: pd.DataFrame) -> pd.Series:
    """Each commitment's unused money falls on its users, by what they used. With none, it stays."""
    of_commitment = money.groupby(level="held").transform("sum")
    is_spread = (of_commitment["used"] > 0) & (money.index.get_level_values("held") != NONE)
    return (of_commitment["unused"] * money["used"] / of_commitment["used"]).where(is_spread, money["unused"])


def _allocated(money: pd.DataFrame, way: str) -> pd.DataFrame:
    """By name, with the `cost` and the `unused` part of it that each bears."""
    if way == "spread":
        money = money.assign(unused=_spread(money))
    groups = money.groupby(level="name").sum()
    groups["cost"] = groups["used"] + groups["unused"]
    if way == "pooled" and groups["on_demand_cost"].sum():
        shares = groups["on_demand_cost"] / groups["on_demand_cost"].sum()
        return groups.assign(cost=shares * groups["cost"].sum(), unused=shares * groups["unused"].sum())
    return groups


def groups_of(past: Past, study: Study) -> list[GroupFigures]:
    """The dearest first."""
    options = study.options
    if options.by is None:
        return []
    groups = _allocated(by_name_and_commitment(past, options.by, study), options.allocate)
    check_count(len(groups) - 1, options.tag_key)
    # Fees have no tag or service, and make no group for those unless some of them went unused.
    groups = groups[groups.any(axis=1) | ((groups.index != "") & (options.by == "account"))]
    rounded = groups[["on_demand_cost", "cost", "unused"]].apply(in_cents) if len(groups) else groups
    found = []
    for name, exact in groups.to_dict("index").items():
        full = exact["on_demand_cost"]
        account_name = study.market.organisation.name_of(name) if options.by == "account" else ""
        figures = GroupFigures(
            name=name or None,
            account_name=account_name or None,
            on_demand_cost=float(rounded.at[name, "on_demand_cost"]),
            cost=float(rounded.at[name, "cost"]),
            waste=float(rounded.at[name, "unused"]),
            savings_rate=1 - exact["cost"] / full if full else None,
            coverage=exact["covered"] / full if full else None,
        )
        found.append(figures)
    return sorted(found, key=lambda group: -group.cost)
