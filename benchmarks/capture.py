"""Capture on the eight real cases, the mixed menu, and synthetic demand of other shapes."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import advisor
from advisor.backtesting.results import Backtest
from measuring import data_folder, header, row

LOGS = ("forward", "backward")
MENUS = ("reserved-1y", "reserved-3y", "savings-1y", "savings-3y")
POLICIES = ("advisor", "lookback-7", "lookback-30", "lookback-60", "lookback-30-guarded", "minimum-30")


def shapes() -> dict[str, pd.DataFrame]:
    hours, draw = np.arange(3 * 8760), np.random.default_rng(0)
    daily = 1 + 0.3 * np.sin(2 * np.pi * hours / 24)
    series = {
        "flat": {"a": np.full(len(hours), 50)},
        "daily cycle": {"a": draw.poisson(50 * daily)},
        "seasonal": {"a": draw.poisson(50 * daily * (1 + 0.4 * np.sin(2 * np.pi * hours / 8760)))},
        "bursty": {"a": 20 + 80 * np.repeat(draw.random(len(hours) // 12) < 0.1, 12)},
        "month-end batch": {"a": 20 + 80 * (hours // 24 % 30 >= 24)},
        "step migration": {"a": 50 * (hours < 12000), "b": 50 * (hours >= 12000)},
    }
    times = pd.date_range("2022-01-03", periods=len(hours), freq="h", name="timestamp")
    return {name: pd.DataFrame(columns, times) for name, columns in series.items()}


def run(usage: Path | pd.DataFrame, menu: str) -> Backtest:
    return advisor.backtest(usage, prices=data_folder() / f"benchmark/prices/{menu}.csv")


def main() -> None:
    logs = {log: data_folder() / f"data/demand/shavedice_{log}.csv.gz" for log in LOGS}
    inputs = logs | shapes()
    cases = [(name, menu) for name in inputs for menu in (*MENUS, *["mixed"] * (name in logs))]
    with ProcessPoolExecutor() as workers:
        found = workers.map(run, [inputs[name] for name, _ in cases], [menu for _, menu in cases])
        results = dict(zip(cases, found, strict=True))
    captures = pd.DataFrame(
        {case: {p: result.policy(p).capture for p in POLICIES} for case, result in results.items()}
    ).T
    real = captures.loc[[(log, menu) for log in LOGS for menu in MENUS]]
    lines = {f"{log}, {menu}": values for (log, menu), values in real.iterrows()}
    lines |= {f"**{log} cases**": real.loc[log].mean() for log in LOGS}
    lines |= {"**mean capture**": real.mean(), "**worst case**": real.min()}
    header("case", *POLICIES)
    for name, values in lines.items():
        row(name, *(f"{value:.2f}" for value in values))
    saved = [np.mean([results[log, "mixed"].policy(p).savings_rate for log in LOGS]) for p in POLICIES]
    row("**mixed menu: share of the bill saved**", *(f"{value:.3f}" for value in saved))
    header("synthetic shape, mean of four menus", *POLICIES)
    for name in inputs:
        if name not in logs:
            row(name, *(f"{value:.2f}" for value in captures.loc[name].mean()))


if __name__ == "__main__":
    main()
