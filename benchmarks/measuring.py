"""Run a process and measure it."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ADVISOR = (sys.executable, "-P", "-m", "advisor")


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # peak resident memory, of the largest process


def measure(command: Sequence[object], cache: Path | None = None) -> Run:
    """With an empty cache, unless one is given. Python keeps its bytecode, as it does in an install."""
    with TemporaryDirectory() as empty:
        environment = os.environ | {"ADVISOR_CACHE_DIR": str(cache or empty), "PYTHONDONTWRITEBYTECODE": ""}
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"failed: {command}")
    return Run(seconds, usage.ru_maxrss / 1024)


def side_by_side(*commands: Sequence[object], repeats: int = 1) -> list[Run]:
    """Each command's fastest run. They take turns, so that a busy spell slows all alike."""
    rounds = [[measure(command) for command in commands] for _ in range(repeats)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def python(code: str) -> tuple[str, ...]:
    return sys.executable, "-c", code


def in_duckdb(query: str) -> tuple[str, ...]:
    """A process that runs the query into a DataFrame."""
    return python(f"import duckdb; duckdb.sql('SET enable_progress_bar = false'); duckdb.sql({query!r}).df()")


def write_apart(query: str, path: Path, options: str = "") -> None:
    """In a process of its own, as a child's peak memory counts its parent's."""
    script = f"SET memory_limit = '2GB'; COPY ({query}) TO '{path}' {options}"
    measure(python(f"import duckdb; duckdb.sql({script!r})"))


def data_folder() -> Path:
    folder = os.environ.get("ADVISOR_TEST_DATA")
    if not folder:
        sys.exit("Set ADVISOR_TEST_DATA to the folder that holds data/demand and benchmark/prices.")
    return Path(folder)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def table(title: str, frame: Any, digits: int = 2) -> None:
    header(title, *frame.columns)
    for name, *values in frame.astype(object).fillna("").itertuples():
        row(name, *(f"{value:.{digits}f}" if isinstance(value, float) else value for value in values))
