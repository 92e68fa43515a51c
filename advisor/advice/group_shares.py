"""Each group's share of each machine type, in each month of a budget."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import pandas as pd

from advisor.advice.spending import Spending
from advisor.advice.whose import OF_MACHINES, of_machine
from advisor.arrays import TINY, Floats, Ints
from advisor.forecast.schedule import Fate, factors_of, fate_of, shares_changed
from advisor.market.owners import column_of
from advisor.market.pools import Pool
from advisor.study import Study


def _names_in(shares: pd.DataFrame, study: Study, by: str) -> pd.Series:
    """For each row of `Owners.shares`."""
    if by in OF_MACHINES:
        return shares["row"].map(
            dict(enumerate(of_machine(machine, by) for machine in study.market.machines))
        )
    return shares["owner" if by == "account" else column_of(study.options.tag_key)]


def _as_shares(money: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Each name's share of each column's money. A column that has none takes the shares of `others`."""
    has_money = money.sum() > TINY
    shares = (money / money.sum()).loc[:, has_money]
    return pd.concat([shares, others.loc[:, ~has_money]], axis=1).fillna(0.0).sort_index(axis=1)


def _under_schedule(shares: pd.DataFrame, spending: Spending) -> Iterator[tuple[Ints, pd.DataFrame]]:
    """The rows of each pool of machines of which the schedule changes some owner's part, with each name's
    share of its money in each month. A pool's sizes are forecast together, so they are shared together."""
    market = spending.market
    now = market.demand.end
    ahead = spending.middle.hours - market.demand.hours

    @cache
    def by_month(fate: Fate) -> Floats:
        return spending.totals(factors_of(fate, now, ahead), spending.month_edges)

    hourly = (spending.mix * market.rates)[shares["row"]] * shares["share"]
    fates = (
        fate_of(about, "fleet", market.machines[row])
        for row, about in zip(shares["row"], shares["changes"], strict=True)
    )
    money = pd.DataFrame(list(map(by_month, fates)), shares.index).mul(hourly, axis=0)
    recent = pd.DataFrame(dict.fromkeys(money, hourly))

    def of_names(frame: pd.DataFrame, pool: Pool) -> pd.DataFrame:
        return frame[shares["row"].isin(pool.rows)].groupby(shares["name"]).sum()

    is_owned = shares["changes"].map(lambda about: any(change.selection.names_owner for change in about))
    for pool in dict.fromkeys(market.pool_of[row] for row in shares["row"][is_owned & (hourly > 0)]):
        # Work that has moved on is still booked to the rows that it left, though their owners may be gone.
        as_before = of_names(recent, pool) / of_names(recent, pool).sum()
        in_fleet = _as_shares(of_names(money, pool.fleet), as_before)
        yield pool.rows, _as_shares(of_names(money, pool), in_fleet)


def monthly_shares(spending: Spending, study: Study, by: str) -> dict[str, dict[int, Floats | float]]:
    """Each name's share of each row of the demand, in each month: that of the last four weeks, as the
    schedule changes it."""
    changes = study.forecaster.schedule.changes
    shares = shares_changed(changes, study.owners, study.options.tag_key)
    shares["name"] = _names_in(shares, study, by)
    moves_shares = by not in OF_MACHINES and any(change.selection.names_owner for change in changes)
    scheduled = list(_under_schedule(shares, spending)) if moves_shares else []
    changed = [row for rows, _ in scheduled for row in rows.tolist()]
    found = defaultdict[str, dict[int, Floats | float]](dict)
    for (name, row), share in (
        shares[~shares["row"].isin(changed)].groupby(["name", "row"])["share"].sum().items()
    ):
        found[name][row] = share
    for rows, of_names in scheduled:
        for name, by_month in of_names.iterrows():
            found[name] |= dict.fromkeys(rows.tolist(), by_month.to_numpy())
    return found
