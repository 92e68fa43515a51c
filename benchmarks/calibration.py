"""Cut each log every half year, advise for one year, and bill that on the year that followed."""

from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import advisor
from advisor.backtesting.calibration import range_checks
from advisor.hooks import Plugins
from advisor.study import prepare
from logs import LOGS, log_file, menu_file
from measuring import table


def checks(log: str) -> list[dict[str, object]]:
    """Money is a share of what was committed."""
    usage, found = advisor.read_usage(log_file(log)), []
    for menu in ("reserved-1y", "savings-1y"):
        options = advisor.Options(prices=menu_file(menu))
        for check in range_checks(prepare(usage, options, Plugins(options))):
            low, high, real = check.saving_range.low, check.saving_range.high, check.real_saving
            found.append(
                {
                    "log": log,
                    "below the range": check.side == "below",
                    "above it": check.side == "above",
                    "width": (high - low) / check.total_commitment,
                    "stated minus real": (check.expected_saving - real) / check.total_commitment,
                    "lost money": real < 0,
                }
            )
    return found


def main() -> None:
    with ProcessPoolExecutor() as workers:
        found = pd.DataFrame([check for checked in workers.map(checks, LOGS) for check in checked])
    groups = pd.concat([found, found.assign(log="**all**")]).groupby("log", sort=False)
    table("log", pd.concat([groups.size().rename("cuts"), groups.mean()], axis=1))


if __name__ == "__main__":
    main()
