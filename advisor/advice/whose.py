"""Whose some usage or a commitment is: its provider, account, service, region or tag. An empty name is
nobody's."""

import pandas as pd

from advisor.errors import AdvisorError
from advisor.market.holdings import Holding
from advisor.periods import FOUR_WEEKS
from advisor.prices.resources import rows_of
from advisor.study import Study
from advisor.usage.charges.rows import USAGE
from advisor_pricing import Machine

#: The splits that a machine type's own name settles.
OF_MACHINES = ("provider", "service", "region")


def check_split(by: str, study: Study) -> None:
    """Refuse a split that the usage cannot give."""
    if by == "account" and not study.market.organisation.accounts:
        raise AdvisorError("the usage has no account column", "Give the bill itself, or add that column.")


def of_machine(machine: Machine, by: str) -> str:
    """`by` is one of `OF_MACHINES`."""
    if by == "service":
        return machine.service if machine.sku else ""
    return machine.region if by == "region" else machine.provider


def of_commitment(item: Holding, by: str, study: Study) -> str:
    """For money of its own, which served no usage."""
    if by == "account":
        return study.market.organisation.id_of(item.origin.owner)
    if by == "provider":
        return item.provider
    return of_machine(item.offer.machine, by) if by in OF_MACHINES else ""


def of_charges(study: Study, by: str) -> pd.Series:
    """A name for each row of the ledger."""
    rows = study.ledger.rows
    if by == "account":
        ids = {account: study.market.organisation.id_of(account) for account in rows["account"].unique()}
        names = rows["account"].map(ids)
    elif by in OF_MACHINES:
        names = rows["machine"].map(dict(enumerate(of_machine(m, by) for m in study.ledger.machines)))
    else:
        names = rows["tag"]
    names = names.astype(object)
    return names.mask(names == "", rows["unweighed"].astype(object)) if by == "service" else names


def shares_of_hours(charges: pd.DataFrame, names: pd.Series, study: Study, within: list[str]) -> pd.DataFrame:
    """Each name's `share` of these charges' hours, `within` each row of the demand, or day too."""
    market = study.market
    rows = charges[(charges["role"] == USAGE) & ~charges["is_excluded"]]
    whose = ["machine", "account", "payer"]
    places = [
        (number, account, payer, row, amount)
        for number, account, payer in rows[whose].drop_duplicates().itertuples(index=False)
        for row, amount in rows_of(
            study.ledger.machines[number], market.rows_in(market.organisation.group_of(account, payer))
        )
    ]
    placed = rows[[*whose, "day", "hours"]].assign(name=names.reindex(rows.index))
    placed = placed.merge(pd.DataFrame(places, columns=[*whose, "row", "amount"]), on=whose)
    placed["hours"] = placed["hours"] * placed["amount"]
    hours = placed.groupby([*within, "name"])["hours"].sum()
    hours = hours[hours > 0]
    return (hours / hours.groupby(level=within).transform("sum")).rename("share").reset_index()


def recent_shares(study: Study, by: str) -> pd.DataFrame:
    """Each name's `share` of each row of the demand, by the hours of the last four weeks."""
    market = study.market
    rows = pd.DataFrame({"row": range(len(market.machines))})
    if by in OF_MACHINES:
        return rows.assign(name=[of_machine(machine, by) for machine in market.machines], share=1.0)
    charges = study.ledger.rows
    recent = charges[charges["day"] >= market.day_of(market.demand.hours - FOUR_WEEKS)]
    shares = shares_of_hours(recent, of_charges(study, by), study, within=["row"]).astype({"row": int})
    return rows.merge(shares, on="row", how="left").fillna({"name": "", "share": 1.0})
