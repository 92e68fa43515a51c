"""The logs and price menus of the benchmark."""

from pathlib import Path

import numpy as np
import pandas as pd

from measuring import data_folder

CLOUD = ("shavedice_forward", "shavedice_backward", "binder_gcp_bill", "firefox_ci", "jenkins_bill")
LOGS = (*CLOUD, "hpc_hpc2n", "hpc_sandia_ross", "pypi_python", "npm_electron", "wikipedia")
MENUS = ("reserved-1y", "reserved-3y", "savings-1y", "savings-3y")


def log_file(name: str) -> Path:
    return data_folder() / f"data/demand/{name}.csv.gz"


def menu_file(name: str) -> Path:
    return data_folder() / f"benchmark/prices/{name}.csv"


def source_of(log: str) -> str:
    """The two Shaved Ice logs are one record, forwards and reversed."""
    return "shavedice" if log.startswith("shavedice") else log


def shapes() -> dict[str, pd.DataFrame]:
    """Three years of made-up demand, of kinds that the real logs lack."""
    hours = np.arange(3 * 8760)
    draw = np.random.default_rng(0)
    daily = 1 + 0.3 * np.sin(2 * np.pi * hours / 24)
    days = hours / 24
    boom = np.minimum(np.exp((days - 150) / 30), np.exp((150 - days) / 90))
    series = {
        "flat": {"a": np.full(len(hours), 50)},
        "daily cycle": {"a": draw.poisson(50 * daily)},
        "yearly season": {"a": draw.poisson(50 * daily * (1 + 0.4 * np.sin(2 * np.pi * hours / 8760)))},
        "bursty": {"a": 20 + 80 * np.repeat(draw.random(len(hours) // 12) < 0.1, 12)},
        "month-end batch": {"a": 20 + 80 * (hours // 24 % 30 >= 24)},
        "step migration": {"a": 50 * (hours < 12000), "b": 50 * (hours >= 12000)},
        "boom and bust": {"a": draw.poisson((30 + 170 * boom) * daily)},
        "shut down": {"a": draw.poisson(100 * daily * np.clip((900 - days) / 120, 0, 1))},
        "a dozen types that only grow": {
            f"type{n}": draw.integers(1, 10) + (draw.random(len(hours)) < draw.uniform(3, 20) / 8760).cumsum()
            for n in range(12)
        },
    }
    times = pd.date_range("2022-01-03", periods=len(hours), freq="h", name="timestamp")
    return {name: pd.DataFrame(columns, times) for name, columns in series.items()}
