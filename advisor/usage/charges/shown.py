"""The commitments that a bill shows: the bill's view of each, from the rows that name it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from advisor.usage.charges.layers import layers_of
from advisor.usage.charges.rows import FEE, PAYMENT, USAGE, Charges, day_of
from advisor.usage.commitments import THE_BILL, Commitment, kind_in, parse_time, size_ratio, timestamp
from advisor.usage.records import DAY, HOUR
from advisor_pricing import Machine
from advisor_pricing.services import service_of
from advisor_pricing.skus import family_of

#: A commitment's size is read from its last week of rows, which has both busy days and whole ones.
RECENT = 7 * DAY
#: Rows can arrive this much later than others, so only a longer silence means that a commitment has ended.
LATE = 2 * DAY
#: A payment with a shorter period than this gives its own date, and not a term.
SHORTEST_TERM = pd.Timedelta(days=28)
#: A monthly payment is sure to show in a bill of this length.
LONGEST_MONTH = 31 * DAY


def _last(texts: pd.Series) -> str:
    given = texts[texts != ""]
    return str(given.iloc[-1]) if len(given) else ""


@dataclass(frozen=True, eq=False)
class _Trace:
    """The rows that name one commitment, in order of time, and how far their provider's bill reaches."""

    rows: pd.DataFrame
    machines: tuple[Machine, ...]
    first: float
    last: float
    names_all_cover: bool  # whether each covered row of the bill says what covered it

    @cached_property
    def used(self) -> pd.DataFrame:
        return self.rows[self.rows["role"] == USAGE]

    @cached_property
    def own(self) -> pd.DataFrame:
        return self.rows[self.rows["role"] != USAGE]

    @cached_property
    def fees(self) -> pd.DataFrame:
        return self.rows[self.rows["role"] == FEE]

    @cached_property
    def in_force(self) -> pd.DataFrame:
        return self.rows[self.rows["role"] != PAYMENT]

    @cached_property
    def has_money(self) -> bool:
        return bool(self.in_force["cost"].notna().any())

    @cached_property
    def kind(self) -> str:
        said = _last(self.rows["commitment_kind"])
        return said or kind_in(_last(self.rows["commitment_plan"])) or "savings_plan"

    @cached_property
    def served(self) -> Machine | None:
        """The machine type that it covered for the most hours."""
        hours = self.used["hours"].groupby(self.used["machine"]).sum()
        return self.machines[hours.idxmax()] if (hours > 0).any() else None

    @cached_property
    def machine(self) -> Machine:
        """As its own rows name it. A fee row may not say Multi-AZ, which the usage that it covers does."""
        every: list[Machine] = [self.machines[number] for number in self.own["machine"].unique()]
        named = next((machine for machine in reversed(every) if machine.sku), None)
        if named is None:
            return self.served or self.machines[int(self.rows["machine"].iloc[-1])]
        if self.served is None or self.rows["is_pooled"].any():
            return named
        if named.provider == "azure":
            named = named._replace(region=self.served.region)
        if np.isnan(size_ratio(self.served, named)) and self.fees["commitment_quantity"].isna().all():
            return self.served
        if named.sku == self.served.sku and named.deployment != self.served.deployment:
            fee_rate = self.fees["fee"].sum() / (self.fees["hours"].sum() or np.nan)
            if np.isclose(fee_rate, self.used["cost"].sum() / self.used["hours"].sum(), rtol=0.01):
                return self.served
        return named

    @cached_property
    def units(self) -> pd.Series:
        """Hours of the reservation's own size, or money at the plan's rates, for each row in force."""
        rows = self.in_force
        if self.kind == "savings_plan" or rows["is_pooled"].any():
            return rows["units"]
        ratios = {n: size_ratio(self.machines[n], self.machine) for n in rows["machine"].unique()}
        hours = rows["hours"].where(rows["hours"] > 0)
        return hours * rows["machine"].map(ratios).where(rows["role"] == USAGE, 1.0)

    @cached_property
    def rate(self) -> float:
        """What a unit costs for an hour: by the fee, or else by what it covered, or else by what idled."""
        rows = self.in_force
        if len(written := rows["commitment_rate"].dropna()):
            return float(written.iloc[-1])
        candidates = (rows["fee"], rows["cost"].where(rows["role"] == USAGE), rows["unused"])
        for money in candidates:
            is_known = money.notna() & (self.units > 0)
            is_recent = is_known & (rows["start"] > rows["start"][is_known].max() - RECENT)
            if money[is_recent].sum() > 0:
                return float(money[is_recent].sum() / self.units[is_recent].sum())
        return 1.0 if self.kind == "savings_plan" else np.nan

    def per_hour(self, rows: pd.DataFrame, amounts: pd.Series) -> pd.Series:
        """The amounts per hour, on each day. Rows with no money are from hourly results, and stay so."""
        periods = day_of(rows) if self.has_money else rows["start"]
        seconds = rows["end"].groupby(periods).max() - rows["start"].groupby(periods).min()
        return amounts.groupby(periods).sum() * HOUR / seconds.where(seconds > 0)

    @cached_property
    def quantity(self) -> float:
        """As its fee states it. Otherwise, what was used and unused on the busiest of its last days."""
        if len(stated := self.fees["commitment_quantity"].dropna()):
            return float(stated.iloc[-1])
        rows = self.fees if len(self.fees) else self.in_force
        if self.has_money:
            rows = rows[rows["start"] > rows["start"].max() - RECENT]
        by_money = (rows["cost"] + rows["unused"].fillna(0)) / self.rate
        units = self.units[rows.index]
        # Unused hours may be those of another size than the one that names the reservation here.
        units = units.mask((rows["unused"] > 0) & (rows["role"] != FEE) & by_money.notna()).fillna(by_money)
        return float(self.per_hour(rows, units).max())

    @cached_property
    def prepaid(self) -> float | None:
        """The share of its price that was paid upfront."""
        if self.fees["fee"].sum() > 0 and self.fees["paid"].notna().any():
            return float(np.clip(1 - self.fees["paid"].sum() / self.fees["fee"].sum(), 0, 1))
        if not self.has_money or self.in_force["paid"].isna().all():
            return None  # this kind of bill has no payments
        recurring = self.rows["paid"].sum() - self.rows["upfront"].sum()
        if self.machine.provider == "aws":
            whole = self.in_force["cost"].sum() + self.in_force["unused"].sum()
            return float(np.clip(1 - recurring / whole, 0, 1)) if whole else None
        if recurring > 0:  # the others take it all monthly, or all upfront
            return 0.0
        is_sure = self.rows["upfront"].sum() > 0 or self.seen[1] - self.seen[0] >= LONGEST_MONTH
        return 1.0 if is_sure else None

    @cached_property
    def seen(self) -> tuple[float, float]:
        rows = self.in_force if len(self.in_force) else self.rows
        return float(rows["start"].min()), float(rows["end"].max())

    def stated_term(self) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        """As the latest row that gives one has it."""
        for row in self.rows[self.rows["commitment_end"] != ""].tail(1).to_dict("records"):
            start, end = (parse_time(row[name], THE_BILL) for name in ("commitment_start", "commitment_end"))
            if row["role"] != PAYMENT or (start and end and end - start >= SHORTEST_TERM):
                return start, end
        return None, None

    def term(self) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
        """Rows that begin after the bill does date its start, and rows that stop early its end."""
        start, end = self.stated_term()
        if not self.names_all_cover:
            return start, end
        first_seen, last_seen = self.seen
        if start is None and first_seen >= self.first + DAY:
            start = timestamp(first_seen)
        # With no rows of its own, a commitment that has a date may only be idle.
        if last_seen < self.last - LATE and (end is None or len(self.fees) or self.own["unused"].any()):
            end = min(filter(None, (end, timestamp(last_seen))))
        return start, end

    def owner(self) -> str:
        """An ARN's fifth field, or else the one account that its own rows are billed to."""
        fields = self.rows["commitment"].iloc[0].split(":")
        if fields[0] == "arn" and len(fields) > 5:
            return str(fields[4])
        accounts = set(self.own["account"]) - {""}
        return accounts.pop() if len(accounts) == 1 else ""

    def plan_rates(self) -> tuple[tuple[Machine, float], ...]:
        """What an hour of each machine type drew, in the last week in which the plan covered it."""
        used = self.used[(self.used["units"] > 0) & (self.used["unweighed"] == "")]
        used = used[used["start"] > used.groupby("machine")["start"].transform("max") - RECENT]
        totals = used.groupby("machine")[["units", "hours"]].sum()
        return tuple(
            (self.machines[number], float(f"{units / hours:.9g}"))
            for number, units, hours in totals.itertuples()
            if hours > 0
        )


def _as_savings_plan(commitment: Commitment, trace: _Trace) -> Commitment:
    machine, served = trace.machine, trace.served
    is_for_family = commitment.plan.startswith("ec2-sp")
    fleet = service_of(served).fleet if served else commitment.fleet
    if is_for_family or commitment.plan.startswith(("compute-sp", "flex-cud")):
        fleet = ""
    return replace(
        commitment,
        machine=Machine(machine.provider, (served or machine).region if is_for_family else "", "", ""),
        family=family_of(machine.provider, (served or machine).sku) if is_for_family else "",
        fleet="database" if "database" in commitment.plan else fleet,
        plan_rates=trace.plan_rates(),
    )


def _commitments(trace: _Trace) -> Iterator[Commitment]:
    rows, is_pooled = trace.rows, bool(trace.rows["is_pooled"].any())
    plan = _last(trace.own["commitment_plan"]) or _last(rows["commitment_plan"])
    start, end = trace.term()
    if not (trace.has_money or plan or trace.stated_term()[1]):
        return  # nothing is known but covered hours, from which the cover is inferred
    quantity, rate = trace.quantity, trace.rate
    if not quantity > 0 and (unused := trace.per_hour(trace.own, trace.own["unused"]).max()) > 0:
        quantity, rate = 1.0, float(unused)  # wholly idle, and the bill gives no more than its cost
    if not quantity > 0:
        return
    commitment = Commitment(
        plan=plan or ("reservation" if trace.kind == "reserved" else "savings plan"),
        kind=trace.kind,
        machine=trace.machine,
        quantity=round(quantity, 5),
        start=start,
        end=end,
        origin=THE_BILL,
        zonal=bool(_last(rows["commitment_zone"])) or "zonal" in plan,
        rate=float(f"{rate:.9g}") if rate > 0 else None,
        identity="" if is_pooled else rows["commitment"].iloc[0],
        fleet="" if trace.machine.sku else _last(rows["unweighed"]),
        owner=trace.owner(),
        zone=_last(rows["commitment_zone"]),
        currency=_last(rows["currency"]).upper(),
        prepaid=trace.prepaid,
        is_net=trace.has_money,
        billed_as=rows["commitment"].iloc[0],
    )
    if trace.kind == "savings_plan":
        commitment = _as_savings_plan(commitment, trace)
    if is_pooled and len(trace.fees):
        yield from layers_of(commitment, trace.fees, trace.first, trace.last - LATE)
    else:
        yield commitment


def commitments_in(charges: Charges) -> list[Commitment]:
    """Each commitment that the charges name, but for those that only concern excluded usage.

    They are in the order of their last fees, after those that have none.
    """
    traces = []
    for _, rows in charges.rows.groupby(charges.part_of_machine("provider"), sort=True):
        usage, named = rows[rows["role"] == USAGE], rows[rows["commitment"] != ""]
        dated = usage if len(usage) else rows
        names_all_cover = not ((usage["commitment_kind"] != "") & (usage["commitment"] == "")).any()
        for _, own in named.groupby("commitment", sort=True):
            if not own["is_excluded"].all() and (own["role"] != PAYMENT).any():
                first, last = dated["start"].min(), dated["end"].max()
                traces.append(_Trace(own, charges.machines, first, last, names_all_cover))
    traces.sort(key=lambda trace: (not trace.fees.empty, trace.fees["start"].max() if len(trace.fees) else 0))
    return [commitment for trace in traces for commitment in _commitments(trace)]
