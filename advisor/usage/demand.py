"""The result of reading usage."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from advisor.arrays import Floats
from advisor.provenance import Input
from advisor.usage.commitments import Commitment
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

    @property
    def hours(self) -> int:
        return int(self.running.shape[1])

    @property
    def end(self) -> pd.Timestamp:
        return self.time(self.hours)

    def time(self, hour: int) -> pd.Timestamp:
        return self.start + hour * ONE_HOUR

    def hour(self, time: pd.Timestamp) -> int:
        return int(round((time - self.start) / ONE_HOUR))  # noqa: RUF046

    def until(self, hour: int) -> "Demand":
        covered = {name: values[:, :hour] for name, values in self.covered.items()}
        return replace(self, running=self.running[:, :hour], covered=covered)


@dataclass(frozen=True, eq=False)
class Usage:
    demand: Demand
    hours: Mapping[tuple[Machine, str], float]  # by machine type and coverage, demand or not
    left_out: Mapping[str, int]  # rows by reason
    rows: int
    held: tuple[Commitment, ...]
    list_prices: Mapping[Machine, Plan]
    plan_rates: Mapping[Machine, float]  # savings plan rates seen on the bill
    from_bill: bool
    formats: tuple[str, ...]
    inputs: tuple[Input, ...]
    warnings: tuple[str, ...]
