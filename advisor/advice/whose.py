"""Whose some usage or a commitment is: its provider, account, service, region or tag. An empty name is
nobody's."""

import pandas as pd

from advisor.errors import AdvisorError
from advisor.market.holdings import Holding
from advisor.study import Study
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
