"""The private discounts that a bill shows, as the share of the public price that is paid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import median

import pandas as pd

from advisor.periods import WEEK_SECONDS
from advisor.usage.charges.rows import FEE, USAGE, Charges
from advisor_pricing import Machine
from advisor_pricing.estimates import SAME_PRICE

#: The last week shows the contract as it stands.
RECENT = WEEK_SECONDS
#: Shares are rounded to this many places, so that those of one contract are equal.
SHARE_PLACES = 6
#: By machine type, by (provider, service), and by provider.
Shares = Mapping[object, float]


def _looked_up(shares: Shares, machine: Machine) -> float | None:
    keys = (machine, (machine.provider, machine.service), machine.provider)
    return next((shares[key] for key in keys if key in shares), None)


def _discounted(share: float | None) -> float:
    return share if share is not None and 0 < share < 1 - SAME_PRICE else 1.0


@dataclass(frozen=True)
class Discounts:
    """The shares of the public price that are paid. A share of 1 is no discount."""

    on_usage: Shares = field(default_factory=dict)
    on_commitments: Shares = field(default_factory=dict)
    providers: frozenset[str] = frozenset()  # whose bills have a discount at any time

    def on_demand(self, machine: Machine) -> float:
        """The share that is paid for this machine type with no commitment."""
        return _discounted(_looked_up(self.on_usage, machine))

    def committed(self, machine: Machine) -> float:
        """A new commitment gets no more off than usage on demand does."""
        return max(_discounted(_looked_up(self.on_commitments, machine)), self.on_demand(machine))


def _shares(
    charges: Charges, paid: pd.Series, public: pd.Series, pick: Callable[[list[float]], float]
) -> dict[object, float]:
    """Each machine type's share, and by `pick` those of its service and its provider."""
    provider = charges.part_of_machine("provider")
    start = charges.rows["start"].where(paid.notna() & (public > 0))
    is_recent = start > start.groupby(provider).transform("max") - RECENT
    by_type = charges.rows["machine"][is_recent]
    shares = (paid[is_recent].groupby(by_type).sum() / public[is_recent].groupby(by_type).sum()).round(
        SHARE_PLACES
    )
    machines = [charges.machines[number] for number in shares.index]
    groups: dict[object, list[float]] = {}
    for machine, share in zip(machines, shares, strict=True):
        of_type = (machine, (machine.provider, machine.service)) if machine.sku else ()
        for key in (*of_type, machine.provider):
            groups.setdefault(key, []).append(share)
    return {key: pick(values) for key, values in groups.items()}


def discounts_in(charges: Charges) -> Discounts:
    """Commitments get what those that are held get. With none held, they get AWS's discount on all rows."""
    rows = charges.rows
    is_usage = rows["role"] == USAGE
    is_held = rows["commitment_kind"] != ""
    on_demand = (rows["on_demand_cost"] + rows["credits"].fillna(0)).where(is_usage)
    net = rows["fee"].where(rows["role"] == FEE, rows["cost"].where(is_usage))
    # One bought before the contract has no discount, so the deepest is the one on offer.
    of_held = _shares(charges, net.where(is_held), rows["gross_cost"], min)
    of_others = _shares(charges, net.where(~is_held), rows["gross_cost"], median)
    providers = charges.part_of_machine("provider")
    least = 1 - SAME_PRICE
    is_discounted = (on_demand < least * rows["list_cost"]) | (net < least * rows["gross_cost"])
    by_service = {key: share for key, share in of_held.items() if not isinstance(key, Machine)}
    unheld = {key: share for key, share in of_others.items() if _provider_of(key) not in of_held}
    return Discounts(
        on_usage=_shares(charges, on_demand, rows["list_cost"], median),
        on_commitments=by_service | unheld,
        providers=frozenset(providers[is_discounted & (net > 0)]),
    )


def _provider_of(key: object) -> object:
    return key[0] if isinstance(key, tuple) else key
