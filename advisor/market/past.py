"""The past by day: read where the bill states it, and billed by the model where it does not.

Either way it is a frame of these columns, so that every figure is a sum of rows:

    day, provider, usage   the day since 1970, and the label of the machine type, if any
    charge, row            its row in the ledger if it is read, or its type's in the demand if not; or NONE
    held                   the position of the commitment among those held, or NONE
    on_demand_cost, cost   with no commitment, and amortised. The cost includes what went unused
    covered, committed     the part of each that is under a commitment
    unused, paid           of a commitment
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from advisor.arrays import Floats, Ints
from advisor.ledger.ledger import Ledger
from advisor.market.accounts import billed, hours_used
from advisor.market.held import Held, billed_names, with_price
from advisor.market.market import Market
from advisor.market.quotes import Pricer
from advisor.usage.charges.rows import USAGE, scaled

NONE = -1
MONEY = ["on_demand_cost", "cost", "covered", "committed", "unused", "paid"]
#: Fewer machines than this are the rounding of a subtraction.
_NO_MACHINES = 1e-6
_COLUMNS = ["day", "provider", "usage", "charge", "row", "held", *MONEY]
#: What is needed of the ledger, which can have millions of rows.
_STATED = [
    "day",
    "provider",
    "machine",
    "role",
    "commitment",
    "commitment_kind",
    "hours",
    "on_demand_cost",
    "cost",
    "unused",
    "paid",
]


def _frame(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    filled = [part.reindex(columns=_COLUMNS, fill_value=NONE) for part in parts if len(part)]
    kinds = dict.fromkeys(MONEY, float) | dict.fromkeys(("day", "charge", "row", "held"), np.int32)
    return (pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=_COLUMNS)).astype(kinds)


def days_from(first: int, market: Market) -> tuple[Ints, Ints]:
    """The days of the log from hour `first` on, and how many hours after that each begins."""
    days = np.arange(market.day_of(first), market.day_of(market.demand.hours - 1) + 1)
    return days, np.maximum([market.hour_at(day) - first for day in days.tolist()], 0)


def modelled(market: Market, held: Sequence[Held], first: int = 0) -> pd.DataFrame:
    """The log from hour `first` on, billed under the commitments."""
    demand = market.demand
    if first >= demand.hours:
        return _frame([])
    hours = np.arange(first, demand.hours)
    days, edges = days_from(first, market)

    def daily(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, edges, axis=-1))

    holdings = [with_price(item, market) for item in held]
    done = billed(market, holdings, first)
    left = daily(done.left) * market.rates[:, None]
    licences = daily(demand.running[:, first:]) * market.licences[:, None]
    parts = []
    for costs, labels in ((left, [m.label() for m in market.machines]), (licences, [""] * len(left))):
        row, day = np.nonzero(costs)
        columns = {"day": days[day], "held": NONE, "on_demand_cost": costs[row, day], "cost": costs[row, day]}
        columns["provider"] = np.array([machine.provider for machine in demand.machines], object)[row]
        columns["row"] = row
        columns["usage"] = np.array(labels, object)[row]
        parts.append(pd.DataFrame(columns).assign(covered=0.0, committed=0.0, unused=0.0, paid=np.nan))
    for index, (holding, use) in enumerate(zip(holdings, hours_used(done, holdings, first), strict=True)):
        item = held[index]
        cover = holding.offer.cover
        in_force = holding.in_force(hours)
        daily_hours = daily(in_force)
        worth = np.divide(
            done.served[cover], done.used[cover], out=np.zeros(len(hours)), where=done.used[cover] > 0
        )
        covered = daily(worth * use) * holding.capacity
        hourly = holding.quantity * holding.offer.cost
        fees = daily_hours * hourly
        idle = daily(in_force * (1 - item.elsewhere) - use * item.usable).clip(min=0) * hourly
        columns = {"day": days, "provider": item.provider, "usage": "", "held": index, "paid": np.nan}
        money = {
            "on_demand_cost": covered,
            "covered": covered,
            "cost": fees,
            "committed": fees,
            "unused": idle,
        }
        parts.append(pd.DataFrame(columns | money)[daily_hours > 0])
    return _frame(parts)


@dataclass(frozen=True, eq=False)
class Past:
    rows: pd.DataFrame
    modelled_providers: tuple[str, ...]  # that have days with no figures from a bill
    idle: tuple[int, ...]  # listed commitments that the bill lacks and that fit nothing: they are modelled
    denied: tuple[int, ...]  # those that the bill lacks though it has usage for them: they are left out
    estimated_on_demand: float  # what covered usage would have cost, where the bill does not say

    @property
    def basis(self) -> str:
        return "model" if self.modelled_providers or self.idle else "bill"


def _on_demand_costs(rows: pd.DataFrame, ledger: Ledger, pricer: Pricer) -> tuple[pd.Series, pd.Series]:
    """What each row would have cost with no commitment, and whether that is an estimate.

    Google's covered rows have their price before the sustained-use discount that they would have earned.
    """
    is_covered = (rows["role"] == USAGE) & (rows["commitment_kind"] != "")
    is_open = is_covered & (rows["on_demand_cost"].isna() | (rows["provider"] == "gcp"))
    machines = {n: ledger.machines[n] for n in rows["machine"][is_open].unique() if ledger.machines[n].sku}
    quotes = {number: pricer.quote(machine) for number, machine in machines.items()}
    prices = {
        number: quote.rate * quote.negotiated
        for number, quote in quotes.items()
        if quote.on_demand and quote.on_demand.currency == ledger.currency
    }
    sustained = rows["machine"].map({number: quote.sustained for number, quote in quotes.items()})
    sustained = sustained.astype(float).where(is_covered).fillna(1)
    priced = rows["hours"] * rows["machine"].map(prices).astype(float)
    costs = (rows["on_demand_cost"] * sustained).fillna(priced).fillna(rows["cost"])
    return costs, is_covered & (rows["on_demand_cost"].isna() | (sustained < 1))


def _claimants(
    key: str, kind: str, machine_rows: set[int], held: Sequence[Held], seen: set[str]
) -> list[int]:
    """The commitments behind some charges: those of their name, or else those that could have covered them
    and that no covered row names."""
    named = [index for index, item in enumerate(held) if key and item.commitment.billed_as == key]
    return named or [
        index
        for index, item in enumerate(held)
        if item.holding.offer.plan.kind == kind
        and item.commitment.billed_as not in seen
        and not machine_rows.isdisjoint(item.holding.offer.cover.weight_of)
    ]


def _shared_out(
    rows: pd.DataFrame, claimants: Sequence[int], held: Sequence[Held], market: Market
) -> Iterator[pd.DataFrame]:
    """Among several commitments, by what those in force on each day cost. With none, the rows stay whole."""
    if len(claimants) < 2:
        yield rows.assign(held=claimants[0] if claimants else NONE)
        return
    noons = np.array([market.hour_at(day) + 12 for day in rows["day"].tolist()])
    holdings = [with_price(held[index], market) for index in claimants]
    weights = np.array([h.in_force(noons) * h.quantity * (h.offer.cost or 1) for h in holdings])
    weights[:, weights.sum(axis=0) == 0] = 1
    for index, shares in zip(claimants, weights / weights.sum(axis=0), strict=True):
        yield scaled(rows, shares, MONEY).assign(held=index)[shares > 0]


def _read(rows: pd.DataFrame, ledger: Ledger, held: Sequence[Held], market: Market) -> Iterator[pd.DataFrame]:
    is_held = (rows["commitment_kind"] != "") | (rows["role"] != USAGE)
    labels = np.array([machine.label() for machine in ledger.machines], object)
    unused = rows["unused"].fillna(0)
    rows = rows.assign(
        charge=rows.index,
        usage=labels[rows["machine"].to_numpy()],
        cost=rows["cost"] + unused,
        covered=rows["on_demand_cost"].where(is_held, 0.0),
        committed=(rows["cost"] + unused).where(is_held, 0.0),
        unused=unused,
    )
    yield rows[~is_held].assign(held=NONE)
    named = billed_names(held)
    seen = named & set(rows["commitment"][rows["role"] == USAGE])
    of_held = rows[is_held].assign(usage="")
    machine = of_held["machine"].mask(of_held["commitment"].isin(named), NONE)
    kind = of_held["commitment_kind"].mask(of_held["commitment"].isin(named), "")
    for (key, kind_name, number), group in of_held.groupby([of_held["commitment"], kind, machine]):
        places = market.rows_anywhere(ledger.machines[number]) if number != NONE else []
        claimants = _claimants(key=key, kind=kind_name, machine_rows=set(places), held=held, seen=seen)
        yield from _shared_out(group, claimants, held, market)


def _is_denied(item: Held, market: Market) -> bool:
    """Whether usage that it should have covered was billed on demand."""
    demand = market.demand
    rows = item.holding.offer.cover.rows
    hours = slice(max(item.holding.start, 0), item.holding.end)
    on_demand = demand.running[rows, hours] - sum(values[rows, hours] for values in demand.covered.values())
    return item.usable > 0 and bool((on_demand > _NO_MACHINES).any())


def past_of(market: Market, pricer: Pricer, held: Sequence[Held], ledger: Ledger, first: int = 0) -> Past:
    """From the day of hour `first` on."""
    counts = ~ledger.read["is_excluded"] & (ledger.read["day"] >= market.day_of(first))
    stated = ledger.read.loc[counts, _STATED]
    costs, is_estimate = _on_demand_costs(stated, ledger, pricer)
    read = _frame(list(_read(stated.assign(on_demand_cost=costs), ledger, held, market)))
    billed_providers = set(ledger.read["provider"])
    in_bill = set(read["held"].unique())
    absent = [
        index
        for index, item in enumerate(held)
        if not item.commitment.billed_as
        and item.provider in billed_providers
        and index not in in_bill
        and max(item.holding.start, first) < min(item.holding.end, market.demand.hours)
    ]
    denied = [index for index in absent if _is_denied(held[index], market)]
    idle = [index for index in absent if index not in denied and held[index].commitment.is_listed]
    simulated = _frame([]) if ledger.is_whole and not idle else modelled(market, held, first)
    is_modelled = pd.Series(False, simulated.index)
    is_idle = simulated["held"].isin(idle)
    for provider, days in simulated["day"].groupby(simulated["provider"]):
        is_modelled[days.index] = ledger.is_modelled(provider, days)
        is_idle[days.index] &= days.isin(stated["day"][stated["provider"] == provider].unique())
    wasted = simulated[is_idle].assign(on_demand_cost=0.0, covered=0.0, unused=simulated["cost"][is_idle])
    providers = set(simulated["provider"][is_modelled]) or (set() if len(stated) else {""})
    return Past(
        rows=_frame([read, simulated[is_modelled], wasted]),
        modelled_providers=tuple(sorted(providers)),
        idle=tuple(sorted(set(wasted["held"].tolist()))),
        denied=tuple(denied),
        estimated_on_demand=float(costs[is_estimate].sum()),
    )
