"""Run a process and measure it."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

ADVISOR = (sys.executable, "-m", "advisor")


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # peak resident memory


def measure(*command: object, repeats: int = 1) -> Run:
    """The fastest of the repeats."""
    runs = []
    for _ in range(repeats):
        start = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {command}")
        runs.append(Run(time.perf_counter() - start, usage.ru_maxrss / 1024))
    return min(runs, key=lambda run: run.seconds)


def python(code: str, repeats: int = 1) -> Run:
    return measure(sys.executable, "-c", code, repeats=repeats)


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
