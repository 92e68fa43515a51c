"""How the stated savings and ranges held: for a year from every half year of each log, and for three years
from a short log."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import pandas as pd

import advisor
from advisor.backtesting.calibration import BETWEEN_CUTS, range_check, range_checks
from advisor.backtesting.results import RangeCheck
from advisor.hooks import Plugins
from advisor.periods import DAY, YEAR
from advisor.study import Study, prepare
from advisor.usage.demand import Usage
from logs import LOGS, log_file, menu_file
from measuring import table

#: A month's bill and a quarter's, which is what most users have.
SHORT_LOGS = (35, 91)
#: Half years leave most logs with four cuts or fewer, so where those fall matters.
QUARTER = BETWEEN_CUTS // 2
GAP = "stated minus real"


def study_of(usage: Usage, menu: str) -> Study:
    options = advisor.Options(prices=menu_file(menu))
    return prepare(usage, options, Plugins(options))


def from_short_logs(usage: Usage, menu: str, days: int) -> Iterator[RangeCheck]:
    """Each short log starts half a year after the last, while at least a year follows it."""
    demand = usage.demand
    for first in range(0, demand.hours - days * DAY - YEAR, BETWEEN_CUTS):
        rest = replace(demand, start=demand.time(first), running=demand.running[:, first:], covered={})
        study = study_of(replace(usage, demand=rest), menu)
        if check := range_check(study, study.policy, days * DAY):
            yield check


def checks(log: str) -> list[dict[str, object]]:
    """Money is a share of what was committed."""
    usage = advisor.read_usage(log_file(log))
    cases = {menu: range_checks(study_of(usage, menu)) for menu in ("reserved-1y", "savings-1y")}
    cases["reserved-1y, every quarter"] = range_checks(study_of(usage, "reserved-1y"), between=QUARTER)
    for menu in ("reserved-3y", "savings-3y"):
        cases |= {f"{menu}, from {days} days": from_short_logs(usage, menu, days) for days in SHORT_LOGS}
    return [
        {
            "log": log,
            "advice": name,
            "below the range": check.side == "below",
            "above it": check.side == "above",
            "width": (check.saving_range.high - check.saving_range.low) / check.total_commitment,
            GAP: (check.expected_saving - check.real_saving) / check.total_commitment,
            "lost money": check.real_saving < 0,
        }
        for name, found in cases.items()
        for check in found
    ]


def main() -> None:
    with ProcessPoolExecutor() as workers:
        found = pd.DataFrame([check for checked in workers.map(checks, LOGS) for check in checked])
    groups = found.drop(columns="log").groupby("advice", sort=False)
    table("advice", pd.concat([groups.size().rename("cuts"), groups.mean()], axis=1))
    gaps = found.pivot_table(GAP, index="log", columns="advice", sort=False)
    gaps.loc["**mean size**"] = gaps.abs().mean()
    table(GAP, gaps, 3)


if __name__ == "__main__":
    main()
