"""Any number of cores gives the same answer, from any kind of program, and no worker outlives its run."""

import os
import pty
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from operator import truediv
from pathlib import Path
from threading import Timer

import numpy as np
import pandas as pd
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import advisor
import bills
from advisor.backtesting import replay
from advisor.running import workers
from advisor.running.blas import without_blas_threads
from advisor.usage import scanning
from advisor_predictors.averages import WeeklyProfile
from helpers import ADVISOR, EXAMPLES, HOURS, TODAY, answer, codes, few_quick, log, menu, refusal, saved

pytestmark = pytest.mark.own_scans
needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no process groups")
#: Put before a script, it gives workers to the smallest input.
EAGER = (
    "import advisor, advisor.usage.scanning as scanning, advisor.backtesting.replay as replay\n"
    "scanning.LONG_BYTES = replay.MANY_REVIEWS = 0\n"
)


@pytest.fixture
def eager(monkeypatch):
    """Three workers for the smallest input. This lists the tasks that they were given."""
    monkeypatch.setenv("ADVISOR_WORKERS", "3")
    monkeypatch.setattr(scanning, "LONG_BYTES", 0)
    monkeypatch.setattr(replay, "MANY_REVIEWS", 0)
    given = []

    def noting(pool, tasks, *arguments):
        given.extend(tasks)
        return pool(tasks, *arguments)

    for name in ("on_threads", "in_processes"):
        monkeypatch.setattr(workers, name, partial(noting, getattr(workers, name)))
    return given


def varied(count):
    draw = np.random.default_rng(0)
    return log({f"type{n}": draw.poisson(np.linspace(5 + n, 20, len(HOURS))) for n in range(count)})


@pytest.mark.parametrize(
    "line",
    few_quick(
        [
            "usage company",
            "recommend company",
            "recommend company --sharing none --max-coverage 80",
            "backtest usage.csv --caution auto",
            "backtest company --max-commitment 20000",
        ],
        2,
    ),
)
def test_any_number_of_cores_gives_the_same_answer(line, eager, monkeypatch):
    command, source, *options = line.split()
    results = []
    for count in ("1", "3"):
        monkeypatch.setenv("ADVISOR_WORKERS", count)
        results.append(answer(command, EXAMPLES / source, *options, "--no-cache", "--today", "2026-12-02"))
        assert bool(eager) == (count == "3")
    assert results[0] == results[1]


def test_the_order_of_many_files_and_their_faults_are_kept(eager):
    for day, sku in enumerate(("Web", "WEB", "db", "web"), 1):
        hours = pd.date_range(f"2026-03-0{day}", periods=24, freq="h")
        saved(log({sku: day}, hours=24).assign(timestamp=hours), f"logs/{day}.csv")
    Path("logs/notes.csv").write_text("who,what\nme,this\n")
    result = answer("usage", "logs")
    assert {row["sku"]: row["hours"] for row in result["hours"]} == {"Web": 24 * 7, "db": 24 * 3}
    assert any("notes.csv" in warning for warning in result["warnings"])
    for name in ("5", "6"):
        saved(bills.cur(lineItem__UsageAmount="many"), f"logs/{name}.csv")
    assert "5.csv" in refusal("usage", "logs")


def test_anyone_elses_predictor_is_called_in_this_process_and_its_failure_is_reported(eager):
    class Picky:
        name = "picky"

        def __init__(self):
            self.calls = 0

        def predict(self, history, horizon):
            self.calls += 1
            if history.attrs["pool"].machines[0].sku == "type0":
                raise ValueError("not this one")
            return WeeklyProfile().predict(history, horizon)

    picky = Picky()
    settings = {"prices": menu("reserved-1y"), "predictors": [picky, "seasonal"]}
    assert "not this one" in codes(advisor.recommend(varied(6), **settings))["predictor-dropped"]
    assert picky.calls == 7  # each type, and the fleet
    assert (
        "not this one" in codes(advisor.backtest(varied(2), review_days=70, **settings))["predictor-dropped"]
    )
    assert eager == []


def test_a_workers_error_is_raised_and_its_death_is_one_message():
    with workers.in_processes([partial(truediv, 6, 3), partial(truediv, 6, 0)]) as (fine, failing):
        assert fine.result() == 2
        with pytest.raises(ZeroDivisionError):
            failing.result()
    dying = workers.in_processes([partial(os._exit, 1)])
    with pytest.raises(advisor.AdvisorError, match="ADVISOR_WORKERS=1"), dying as (future,):
        future.result()


def test_a_wrong_number_of_workers(monkeypatch):
    monkeypatch.setenv("ADVISOR_WORKERS", "0")
    assert "ADVISOR_WORKERS is '0'" in refusal("recommend", saved(log(3)))


def test_threads_of_a_host_read_at_once(eager):
    """One reads a folder on workers while the others read a file. A fork would copy their locks."""
    for part in range(3):
        saved(log({f"type{part}": 3}, hours=48), f"folder/{part}.csv")
    read = partial(advisor.read_usage, no_cache=True)
    with ThreadPoolExecutor(2) as host:
        others = [host.submit(read, source) for source in ("folder/0.csv", "folder", "folder/1.csv")]
        totals = [usage.demand.running.sum() for usage in (read("folder"), *(f.result(60) for f in others))]
    assert totals == [432, 144, 432, 144]
    assert len(eager) == 6


def test_runs_that_overlap_give_a_host_its_blas_threads_back():
    def counts():
        return [each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]]

    with threadpool_limits(2, "blas"):
        before = counts()
        first, second = without_blas_threads(), without_blas_threads()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert counts() == [1] * len(before)
        second.__exit__(None, None, None)
        assert counts() == before


@pytest.mark.slow
def test_a_script_with_no_guard_runs_once_and_may_backtest_on_two_threads():
    arguments = f"{saved(varied(2))!r}, prices={menu()!r}"
    Path("host.py").write_text(
        f"{EAGER}from concurrent.futures import ThreadPoolExecutor\nprint('begun')\n"
        f"runs = ThreadPoolExecutor().map(lambda _: advisor.backtest({arguments}), range(2))\n"
        "for run in runs: print(run.cautions)\n"
    )
    environment = os.environ | {"ADVISOR_WORKERS": "2"}
    done = subprocess.run(
        [sys.executable, "host.py"], env=environment, capture_output=True, text=True, timeout=120
    )
    alone = str(advisor.backtest("usage.csv", prices="menu.csv").cautions)
    assert (done.stdout.splitlines(), done.stderr) == (["begun", alone, alone], "")


@contextmanager
def stalled(stall, *arguments):
    """The command in a session of its own, after `stall` has made a step of it say so and wait."""
    scratch = Path("scratch").absolute()
    scratch.mkdir()
    with subprocess.Popen(
        [
            sys.executable,
            "-c",
            f"{EAGER}import os, time, advisor.cli\n{stall}\nadvisor.cli.main()",
            *arguments,
        ],
        env=os.environ | {"TMPDIR": str(scratch), "ADVISOR_WORKERS": "2"},
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        watchdog = Timer(60, os.killpg, (process.pid, signal.SIGKILL))
        watchdog.start()
        try:
            yield process, scratch
        finally:
            watchdog.cancel()


@needs_signals
@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_a_signal_stops_every_scan(send, number):
    endless = "SELECT COUNT(*) FROM range(1000000000000000) WHERE hash(range) = 0"
    stall = f"scanning.part_of = lambda _, table, __: table.scan(lambda: os.write(2, b'\\n') and {endless!r})"
    with stalled(stall, "usage", EXAMPLES / "company") as (process, scratch):
        assert process.stderr.read(2) == b"\n\n"
        send(process.pid, number)
        said = process.stderr.read()
    assert (said.split(b"\r")[-1], process.returncode) == (b"Interrupted.\n", 128 + number)
    assert list(scratch.iterdir()) == []


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@needs_signals
@pytest.mark.parametrize(
    "stop", few_quick([(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)])
)
def test_a_signal_stops_every_process(stop):
    send, number = stop
    stall = "replay.replay = lambda *_: (os.write(2, b'\\n'), time.sleep(60))"
    with stalled(stall, "backtest", saved(varied(2)), "--prices", menu()) as (process, scratch):
        process.stderr.readline()
        children = psutil.Process(process.pid).children()
        assert children
        send(process.pid, number)
        said = process.stderr.read()  # which ends only when no worker holds it open
    while any(map(is_running, children)):
        time.sleep(0.01)
    if number != signal.SIGKILL:
        assert (said, process.returncode) == (b"Interrupted.\n", 128 + number)
        assert list(scratch.iterdir()) == []


@pytest.mark.slow
def test_long_work_shows_progress_on_a_terminal():
    usage = saved(varied(20))
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*ADVISOR, "recommend", usage, "--prices", menu(), "--today", TODAY],
        env=os.environ | {"TERM": "xterm"},
        stdout=subprocess.DEVNULL,
        stderr=terminal,
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # the terminal has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    assert process.returncode == 0
    for stage in (b"Choosing purchases", b"Planning the year ahead", b"Weighing other choices"):
        assert stage in shown
