"""How much of the capture is tuning: choose the constants without one source, and score them on it."""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from unittest.mock import patch

import pandas as pd

import advisor
from advisor.backtesting.replay import replay
from advisor.forecast import risks, workloads
from advisor.hooks import Plugins
from advisor.market.costs import hourly_costs
from advisor.periods import DAY, WEEK
from advisor.planning import stepping
from advisor.study import prepare
from logs import LOGS, MENUS, log_file, menu_file, source_of
from measuring import table

#: Reviews are four weeks apart, which keeps this quick and moves every capture a little.
BETWEEN_REVIEWS = 4 * WEEK
CONSTANTS = {
    "WAITING": stepping.WAITING,
    "ERRATIC": stepping.ERRATIC,
    "RESTLESS": risks.RESTLESS,
    "FALLS_PER_BOOM": workloads.FALLS_PER_BOOM,
}
SETTINGS = {"defaults": {}} | {
    f"{name} x {factor}": {name: value * factor} for name, value in CONSTANTS.items() for factor in (0.5, 2)
}


def captures(log: str, menu: str) -> dict[str, float]:
    """Under each setting. The log is read, and hindsight is solved, only once."""
    options = advisor.Options(prices=menu_file(menu))
    found = {}
    usage = advisor.read_usage(log_file(log))
    first = 56 * DAY
    ends = advisor.backtest(log_file(log), prices=menu_file(menu), policies=["on-demand", "hindsight"])
    most, least = (policy.cost for policy in ends.policies)
    for setting, values in SETTINGS.items():
        with ExitStack() as patches:
            for module in [m for name, m in sys.modules.items() if name.startswith("advisor.")]:
                for name in values.keys() & vars(module).keys():
                    patches.enter_context(patch.object(module, name, values[name]))
            study = prepare(usage, options, Plugins(options))
            runs = replay(
                study.forecaster, [study.policy], [], range(first, usage.demand.hours, BETWEEN_REVIEWS)
            )
            cost = hourly_costs(study.market, runs[study.policy].purchases, first).cost
        found[setting] = (most - cost) / (most - least)
    return found


def main() -> None:
    cases = [(log, menu) for log in LOGS for menu in MENUS]
    with ProcessPoolExecutor() as workers:
        found = list(workers.map(captures, *zip(*cases, strict=True)))
    scores = pd.DataFrame(found, [source_of(log) for log, _ in cases])
    table("setting", scores.mean().to_frame("mean capture"), 3)
    chosen = {source: scores.drop(index=source).mean().idxmax() for source in scores.index}
    scores["left out"] = [row[chosen[source]] for source, row in scores.iterrows()]
    means = scores[["defaults", "left out"]].groupby(level=0, sort=False).mean()
    means.loc["**mean, 40 cases**"] = scores[["defaults", "left out"]].mean()
    table("source", means.assign(chosen=pd.Series(chosen)), 3)


if __name__ == "__main__":
    main()
