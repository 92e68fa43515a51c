"""What the bill charged on demand, beside the prices. Where they differ, the bill's own price is used."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from advisor.periods import DAY_SECONDS, WEEK_SECONDS
from advisor.prices.pricer import PLAUSIBLE, Corrections, Pricer
from advisor.prices.resources import resources_of
from advisor.usage.charges.rows import is_on_demand
from advisor.usage.demand import Usage
from advisor_pricing import Machine
from advisor_pricing.gcp_shapes import resource_skus, shape_of
from advisor_pricing.plans import list_price

#: A larger error than this is as large as the differences between the plans that the advice chooses from.
TOLERANCE = 0.02
#: Sustained use earns its first credit after a quarter of a month, so this many days of one must show some.
DAYS_TO_EARN = 10


@dataclass(frozen=True)
class _Charged:
    """One machine type's hours on demand, and their cost before any credit for sustained use."""

    hours: float
    cost: float
    currency: str
    has_parts: bool = False  # whether Google's cost has more than the vCPUs


def _on_demand(usage: Usage) -> pd.DataFrame:
    rows = usage.charges.rows
    kept = rows.loc[
        is_on_demand(rows) & rows["cost"].notna(),
        ["machine", "start", "hours", "cost", "credits", "currency"],
    ]
    return kept.assign(cost=kept["cost"] + kept["credits"].fillna(0))


def _charged(rows: pd.DataFrame, usage: Usage) -> dict[Machine, _Charged]:
    """In each type's last week, which shows the contract as it stands. Failing that, over the whole bill.
    A type that is billed in several currencies is compared in that of its price."""
    found = {machine: _Charged(*totals) for machine, totals in usage.billed.items()}
    if usage.mixed_currencies:
        prices = {**usage.paid_prices, **usage.list_prices}
        priced_in = {n: prices[m].currency for n, m in enumerate(usage.charges.machines) if m in prices}
        own = rows["currency"].str.upper()
        rows = rows[own == rows["machine"].map(priced_in).fillna(own)]
    recent = rows[rows["start"] > rows.groupby("machine")["start"].transform("max") - WEEK_SECONDS]
    recent = recent.assign(of_parts=(recent["hours"] == 0) & (recent["cost"] > 0))
    sums = recent.groupby("machine").agg(
        {"hours": "sum", "cost": "sum", "currency": "last", "of_parts": "any"}
    )
    for number, hours, cost, currency, has_parts in sums[sums["hours"] > 0].itertuples():
        found[usage.charges.machines[number]] = _Charged(hours, cost, currency.upper(), has_parts)
    return found


def billed_unit(machine: Machine) -> tuple[Machine, float]:
    """What an hour of the machine type is billed as, and how many. Google's rows of hours have vCPUs
    alone."""
    shape = shape_of(machine.sku) if machine.provider == "gcp" else None
    return (machine._replace(sku=resource_skus(shape.series)[0]), shape.vcpus) if shape else (machine, 1.0)


def _share_of_list(machine: Machine, charged: _Charged, pricer: Pricer) -> float | None:
    """What was charged over the list price. None if the two cannot be compared."""
    unit, count = (machine, 1.0) if charged.has_parts else billed_unit(machine)
    price = list_price(pricer.quote(unit).plans)
    if price is None or charged.currency not in ("", price.currency) or not count:
        return None
    return charged.cost / (charged.hours * count * price.hourly)


def _lacks_sustained_use(rows: pd.DataFrame, usage: Usage, pricer: Pricer) -> bool:
    """Whether Google's machines ran for long enough to earn that discount, and the bill shows none."""
    machines = usage.charges.machines
    numbers = [number for number in rows["machine"].unique() if machines[number].provider == "gcp"]
    rows = rows[rows["machine"].isin([n for n in numbers if pricer.quote(machines[n]).sustained < 1])]
    days = pd.Series(pd.to_datetime((rows["start"] // DAY_SECONDS).unique(), unit="D"))
    longest = days.groupby([days.dt.year, days.dt.month]).size().max()
    return bool(longest >= DAYS_TO_EARN and rows["cost"].sum() > 0 and not rows["credits"].fillna(0).any())


def _with_resources(shares: Mapping[Machine, float]) -> dict[Machine, float]:
    """Google's machine types may be restated in resources, which get the lowest share of their types."""
    found = dict(shares)
    for machine, share in shares.items():
        shape = shape_of(machine.sku) if machine.provider == "gcp" else None
        for resource, _ in resources_of(machine) if shape and shape.is_plain else ():
            found[resource] = min(share, found.get(resource, share))
    return found


def corrections_from(usage: Usage, pricer: Pricer) -> Corrections:
    """The user's own price is only ever lowered. A discount that they state takes the bill's place."""
    rows = _on_demand(usage)
    compared = {}
    for machine, charged in _charged(rows, usage).items() if not pricer.options.states_discount else ():
        share = _share_of_list(machine, charged, pricer)
        if share is not None and (share < 1 or pricer.is_public(machine, pricer.quote(machine))):
            compared[machine] = share
    shares = _with_resources(
        {
            machine: share
            for machine, share in compared.items()
            if abs(share / pricer.quote(machine).negotiated - 1) > TOLERANCE
        }
    )
    plausible = {machine: share for machine, share in shares.items() if 1 / PLAUSIBLE < share < PLAUSIBLE}
    return Corrections(
        shares=plausible,
        implausible={machine: share for machine, share in shares.items() if machine not in plausible},
        charged=frozenset(_with_resources(compared)),
        lacks_sustained_use=_lacks_sustained_use(rows, usage, pricer),
    )
