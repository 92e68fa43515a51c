"""Whose each row of the past is: its account, service, region or tag. An empty name is nobody's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from advisor.advice import whose
from advisor.held.past import NONE, Past, days_from
from advisor.held.placing import with_price
from advisor.market.biller import capacities, takings
from advisor.market.owners import shares_of_hours
from advisor.study import Study
from advisor.usage.charges.rows import Charges

#: `used` is the cost without what went unused.
USED = ["on_demand_cost", "used", "covered"]
_DAY_AND_TYPE = ["day", "row"]


def _shares_of_covers(rows: pd.DataFrame, study: Study) -> Iterator[pd.DataFrame]:
    """Simulated rows of commitments, divided among the machine types that they served on each day."""
    market = study.market
    holdings = [with_price(item, market) for item in study.held]
    days, edges = days_from(0, market)
    capacity = capacities(holdings, np.arange(market.demand.hours))
    for cover, taken in takings(market.demand.running.copy(), capacity):
        hours = np.add.reduceat(taken, edges, axis=1)
        position, day = np.nonzero(hours)
        value = hours * market.rates[cover.rows, None]
        drawn = hours * cover.weights[:, None]
        shares = pd.DataFrame({"day": days[day], "row": cover.rows[position]})
        # Types without a price have no value to divide.
        shares["of_value"] = value[position, day] / value.sum(axis=0)[day].clip(min=np.finfo(float).tiny)
        shares["of_cost"] = drawn[position, day] / drawn.sum(axis=0)[day]
        with_this_cover = [n for n, holding in enumerate(holdings) if holding.offer.cover is cover]
        own = rows[rows["held"].isin(with_this_cover)]
        parts = own.drop(columns="row").merge(shares, on="day", how="left")
        parts = parts.fillna({"row": NONE, "of_value": 1.0, "of_cost": 1.0}).astype({"row": np.int64})
        yield parts.assign(
            on_demand_cost=parts["on_demand_cost"] * parts["of_value"],
            covered=parts["covered"] * parts["of_value"],
            used=parts["used"] * parts["of_cost"],
        )


def _simulated(rows: pd.DataFrame, names: pd.Series, by: str, study: Study) -> pd.DataFrame:
    """Cover falls evenly on all who ran a machine type on a day."""
    by_type = pd.concat([rows[rows["held"] == NONE], *_shares_of_covers(rows, study)], ignore_index=True)
    if by in whose.OF_MACHINES:
        of_rows = dict(enumerate(whose.of_machine(machine, by) for machine in study.market.demand.machines))
        return by_type.assign(name=by_type["row"].map(of_rows).fillna(""))
    unread = study.ledger.rows[~study.ledger.rows["is_read"]]
    charges = Charges(unread, study.ledger.machines)
    shares = shares_of_hours(charges, names.to_frame("name"), study.market, _DAY_AND_TYPE)
    shares = shares.astype({"day": np.int64, "row": np.int64})
    parts = by_type.merge(shares, on=_DAY_AND_TYPE, how="left").fillna({"name": "", "share": 1.0})
    return parts.assign(**{column: parts[column] * parts["share"] for column in USED})


def _of_own_rows(rows: pd.DataFrame, by: str, study: Study) -> pd.Series:
    """A commitment's own rows may not say whose it is, or what it is for."""
    of_held = {index: whose.of_commitment(item, by, study) for index, item in enumerate(study.held)}
    known = rows["held"].map(of_held | {NONE: ""})
    said = rows["name"].astype(object).where(rows["name"].notna(), "")
    if by == "account":
        return said.where(said != "", known)
    return known.where(known != "", said)


def by_name_and_commitment(past: Past, by: str, study: Study) -> pd.DataFrame:
    """The columns of USED and `unused`, as billed, indexed by name and by position among what is held."""
    whose.check_split(by, study)
    names = whose.of_charges(study, by)
    rows = past.rows[["day", "charge", "row", "held", "on_demand_cost", "covered", "unused"]]
    rows = rows.assign(used=past.rows["cost"] - rows["unused"], name=names.reindex(rows["charge"]).to_numpy())
    is_read = rows["charge"] != NONE
    usage = [rows[is_read & rows[USED].any(axis=1)]]
    if not is_read.all():
        usage.append(_simulated(rows[~is_read].drop(columns="name"), names, by, study))
    own = rows[(rows["unused"] != 0) | (~rows[USED].any(axis=1) & (rows["held"] != NONE))]
    totals = [part.groupby(["name", "held"])[USED].sum() for part in usage]
    totals.append(own.assign(name=_of_own_rows(own, by, study)).groupby(["name", "held"])[["unused"]].sum())
    return pd.concat(totals).fillna(0.0).groupby(level=["name", "held"]).sum()
