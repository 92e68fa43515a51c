"""All that is read from one file. It owes nothing to any other, so it can be made apart, and kept."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from advisor.notices import Notice
from advisor.usage.parts import Part, Register
from advisor_pricing import Machine


@dataclass
class Scan:
    """Its parts give machine types and sharers as positions in its own lists."""

    parts: list[Part] = field(default_factory=list)  # one for each table in the file
    machines: list[Machine] = field(default_factory=list)
    sharers: list[tuple[str, str]] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    assumed_linux: list[Machine] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    formats: list[str] = field(default_factory=list)
    orders_shown: list[str] = field(default_factory=list)  # of day and month, by the dates of its tables
    orders_assumed: list[str] = field(default_factory=list)
    tag_keys: list[str] = field(default_factory=list)

    def entered_in(self, register: Register) -> list[Part]:
        """The parts, with the numbers that all files share."""
        register.assumed.update(self.assumed)
        register.assumed_linux.update(self.assumed_linux)
        machines = [register.enter(machine) for machine in self.machines]
        sharers = [register.sharers.setdefault(sharer, len(register.sharers)) for sharer in self.sharers]
        return [_renumbered(part, machines, sharers) for part in self.parts]


def _cells_renumbered(cells: pd.DataFrame, machines: list[int], sharers: list[int]) -> pd.DataFrame:
    if "machine" not in cells:
        return cells
    cells = cells.copy(deep=False)
    cells["machine"] = np.array(machines, np.int32)[cells["machine"]]
    cells["sharer"] = np.array(sharers, np.min_scalar_type(max(sharers)))[cells["sharer"]]
    return cells


def _renumbered(part: Part, machines: list[int], sharers: list[int]) -> Part:
    if machines == list(range(len(machines))) and sharers == list(range(len(sharers))):
        return part
    numbers = np.array(machines, np.int64)
    return replace(
        part,
        cells=_cells_renumbered(part.cells, machines, sharers),
        shapes=_cells_renumbered(part.shapes, machines, sharers),
        charges=part.charges.assign(machine=numbers[part.charges["machine"]]),
        money=part.money.assign(machine=numbers[part.money["machine"]]),
        list_prices={machines[own]: plan for own, plan in part.list_prices.items()},
        plan_rates={machines[own]: rate for own, rate in part.plan_rates.items()},
        paid_prices={machines[own]: plan for own, plan in part.paid_prices.items()},
        currencies={(machines[own], currency) for own, currency in part.currencies},
        billed={machines[own]: totals for own, totals in part.billed.items()},
    )
