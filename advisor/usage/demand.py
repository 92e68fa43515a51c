"""The result of reading usage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from advisor.arrays import Floats, Ints
from advisor.errors import AdvisorError
from advisor.frames import Tabular
from advisor.notices import Notice
from advisor.provenance import Input
from advisor.usage.accounts import EVERYONE, Group, Place
from advisor.usage.charges.rows import Charges
from advisor.usage.money import Money, no_money
from advisor.usage.sharing import Organisation
from advisor_pricing import Machine, Plan

ONE_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True, eq=False)
class Demand:
    """Machines running in each hour: one row for each machine type."""

    start: pd.Timestamp
    machines: tuple[Machine, ...]
    running: Floats
    covered: Mapping[str, Floats]  # the part that the bill shows as reserved or under a savings plan
    period_hours: int = 1  # of the rows that it was read from
    #: Each row's group, where not all accounts share. A machine type then has a row in each that runs it.
    groups: tuple[Group, ...] = ()
    #: The hours of a row that no input covers. `running` is 0 there, which is not what ran.
    unknown: Mapping[Place, tuple[range, ...]] = field(default_factory=dict)
    #: The share of a row that is means of a day or more, over machines that are not named.
    averaged: Mapping[Place, float] = field(default_factory=dict)

    @property
    def places(self) -> list[Place]:
        """What each row is."""
        return list(zip(self.groups or [EVERYONE] * len(self.machines), self.machines, strict=True))

    def restated(self, parts: Sequence[Sequence[tuple[Place, float]]]) -> "Demand":
        """With each row replaced by its parts: so much, for each machine, of a row of the result."""
        places = sorted({place for found in parts for place, _ in found})
        rows = {place: row for row, place in enumerate(places)}

        def added_up(values: Floats) -> Floats:
            totals = np.zeros((len(rows), self.hours))
            for series, found in zip(values, parts, strict=True):
                for place, amount in found:
                    totals[rows[place]] += amount * series
            return totals

        sources = [(old, new) for old, found in zip(self.places, parts, strict=True) for new, _ in found]
        return replace(
            self,
            unknown={new: self.unknown[old] for old, new in sources if old in self.unknown},
            averaged={new: self.averaged[old] for old, new in sources if old in self.averaged},
            machines=tuple(machine for _, machine in places),
            groups=tuple(group for group, _ in places),
            running=added_up(self.running),
            covered={name: added_up(values) for name, values in self.covered.items()},
        )

    @property
    def hours(self) -> int:
        return int(self.running.shape[1])

    @property
    def end(self) -> pd.Timestamp:
        """The time just after the last hour."""
        return self.time(self.hours)

    @property
    def last_day(self) -> date:
        day: date = self.time(self.hours - 1).date()
        return day

    @property
    def silent(self) -> NDArray[np.bool_]:
        """For each hour, whether nothing at all ran, though some input covers it."""
        silent = np.asarray(~self.running.any(axis=0))
        for blank in {blank for blanks in self.unknown.values() for blank in blanks if blank.start}:
            silent[blank.start : blank.stop] = False
        return silent

    def time(self, hour: int) -> pd.Timestamp:
        """When this hour of the log begins."""
        return self.start + hour * ONE_HOUR

    def month_edges(self, last: int) -> Ints:
        """The hours that bound the calendar months from the log's end until a later hour, with those two."""
        starts = map(self.hour, pd.date_range(self.end.normalize(), self.time(last), freq="MS"))
        return np.array(sorted({self.hours, *(hour for hour in starts if hour > self.hours), last}))

    def hour(self, time: pd.Timestamp) -> int:
        """The hour of the log that begins nearest to this time."""
        return int(round((time - self.start) / ONE_HOUR))  # noqa: RUF046

    def until(self, hour: int) -> "Demand":
        """Without this hour and those after it."""
        covered = {name: values[:, :hour] for name, values in self.covered.items()}
        return replace(self, running=self.running[:, :hour], covered=covered)


@dataclass(frozen=True, eq=False)
class Usage(Tabular):
    """All that was read: hourly demand, charges, commitments, prices, and an account of the other rows."""

    tables = ("hours", "services", "left_out", "money")

    demand: Demand
    hours: Mapping[tuple[Machine, str], float]  # of virtual machines, by type and coverage, demand or not
    left_out: Mapping[str, int]  # rows by reason
    rows: int
    list_prices: Mapping[Machine, Plan]
    plan_rates: Mapping[Machine, float]  # savings plan rates seen on the bill
    from_bill: bool
    formats: tuple[str, ...]
    inputs: tuple[Input, ...]
    services: Mapping[tuple[Machine, str], float] = field(default_factory=dict)  # as `hours`, for the others
    paid_prices: Mapping[Machine, Plan] = field(default_factory=dict)  # negotiated on-demand prices
    #: The hours on demand that the bill gives a cost for, that cost, and its currency.
    billed: Mapping[Machine, tuple[float, float, str]] = field(default_factory=dict)
    unweighed: Mapping[str, float] = field(default_factory=dict)  # the cost of services that get no advice
    mixed_currencies: tuple[str, ...] = ()  # in which one machine type is billed
    notices: tuple[Notice, ...] = ()
    charges: Charges = field(default_factory=Charges)
    organisation: Organisation = field(default_factory=Organisation)
    date_order: Literal["dmy", "mdy"] | None = (
        None  # as the files show it, which holds for the other files too
    )
    by_group: Demand | None = None  # `demand`, where not all accounts share
    assumed_linux: frozenset[Machine] = frozenset()  # the machine types whose system no input gives
    money: tuple[Money, ...] = ()  # the whole cost of the inputs that have one, each unit once
    daily_money: pd.DataFrame = field(default_factory=no_money)  # the same, as `usage.money` describes it
    file_notices: tuple[Notice, ...] = ()  # those of `notices` that the files gave, which a written log keeps
    cover_untold: frozenset[str] = frozenset()  # the providers whose inputs do not tell covered hours apart

    def _records(self, table: str) -> list[dict[str, Any]]:
        if table == "money":
            return super()._records(table)
        if table == "left_out":
            return [{"reason": reason, "rows": rows} for reason, rows in self.left_out.items()]
        return [
            {**machine.parts(), "coverage": coverage, "hours": hours}
            for (machine, coverage), hours in getattr(self, table).items()
        ]

    def with_sharing_on(self) -> "Usage":
        """As if each payer's accounts all shared."""
        organisation = replace(self.organisation, groups=None)
        demand = None
        if self.by_group and organisation.payers:
            by_payer = [(Group(group.payer), machine) for group, machine in self.by_group.places]
            demand = self.by_group.restated([[(place, 1.0)] for place in by_payer])
        return replace(self, organisation=organisation, by_group=demand)

    def check_one_currency(self) -> None:
        """Refuse usage whose prices cannot be added up."""
        if self.mixed_currencies:
            raise AdvisorError(
                f"the same machine types are billed in {' and '.join(self.mixed_currencies)}, which "
                "cannot be added",
                f"Advise on one at a time, with --currency {self.mixed_currencies[0]}. To add them, "
                f"give --exchange-rate {self.mixed_currencies[1]}=RATE too.",
            )
