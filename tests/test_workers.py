"""Any number of cores gives the same answer, and no worker outlives its run."""

import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from advisor.advice import recommendation
from advisor.planning import forecasting_ahead
from advisor.running import workers
from advisor.running.forking import is_worker
from advisor.running.workers import Task, working_on
from advisor.usage import scanning
from advisor_predictors.averages import WeeklyProfile
from helpers import ADVISOR, EXAMPLES, HOURS, TODAY, answer, codes, few_quick, log, menu, refusal, saved

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has workers")


@pytest.fixture
def eager(monkeypatch):
    """Workers for the smallest input. This lists each task that a worker finished, and whether it gave an
    answer."""
    monkeypatch.setattr(scanning, "LONG_BYTES", 0)
    monkeypatch.setattr(recommendation, "MANY_TYPES", 0)
    monkeypatch.setattr(forecasting_ahead, "POOLS_A_TASK", 1)
    answered = []
    wait_for = workers._Crew._wait_for

    def noting(crew, number):
        wait_for(crew, number)
        answered.append((crew._folder / str(number)).exists())

    monkeypatch.setattr(workers._Crew, "_wait_for", noting)
    return answered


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
    assert all(eager)


def test_the_order_of_many_files_and_their_faults_are_kept(eager, monkeypatch):
    for day, sku in enumerate(("Web", "WEB", "db", "web"), 1):
        saved(
            log({sku: day}, hours=24).assign(
                timestamp=pd.date_range(f"2026-03-0{day}", periods=24, freq="h")
            ),
            f"logs/{day}.csv",
        )
    Path("logs/notes.csv").write_text("who,what\nme,this\n")
    monkeypatch.setenv("ADVISOR_WORKERS", "3")
    result = answer("usage", "logs")
    assert {row["sku"]: row["hours"] for row in result["hours"]} == {"Web": 24 * 7, "db": 24 * 3}
    assert any("notes.csv" in warning for warning in result["warnings"])
    for name in ("5", "6"):
        saved(bills.cur(lineItem__UsageAmount="many"), f"logs/{name}.csv")
    assert "5.csv" in refusal("usage", "logs")


def test_a_predictor_that_keeps_state_is_called_in_this_process(eager, monkeypatch):
    class Counting:
        name = "counting"

        def __init__(self):
            self.calls = 0

        def predict(self, history, horizon):
            self.calls += 1
            return WeeklyProfile().predict(history, horizon)

    monkeypatch.setenv("ADVISOR_WORKERS", "3")
    predictor = Counting()
    advisor.recommend(varied(6), prices=menu("reserved-1y"), predictors=predictor)
    assert (predictor.calls, eager) == (7, [])  # each type, and the fleet


def test_a_predictor_that_fails_in_a_worker_is_reported(eager, monkeypatch):
    class Picky(WeeklyProfile):
        name = "picky"

        def predict(self, history, horizon):
            if history.attrs["pool"].machines[0].sku == "type0":
                raise ValueError("not this one")
            return super().predict(history, horizon)

    monkeypatch.setenv("ADVISOR_WORKERS", "3")
    result = advisor.recommend(varied(6), prices=menu("reserved-1y"), predictors=[Picky(), "seasonal"])
    assert "not this one" in codes(result)["predictor-dropped"]
    assert False in eager


def test_a_worker_that_dies_or_fails_costs_only_time():
    def work(number):
        if is_worker() and number == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        return 6 // (3 - number), is_worker()

    tasks = [Task(partial(work, number)) for number in range(4)]
    with working_on(tasks, 4):
        assert [task() for task in tasks[:3]] == [(2, False), (3, True), (6, True)]
        with pytest.raises(ZeroDivisionError):
            tasks[3]()


def test_an_answer_never_has_a_copy_of_what_is_known_by_its_identity():
    class Thing:
        pass

    known = Thing()
    other = Thing()
    tasks = [Task(lambda thing=thing: (thing, is_worker())) for thing in (known, other)]
    with working_on(tasks, 2, [known]):
        assert [task() for task in tasks] == [(known, True), (other, False)]


def test_a_wrong_number_of_workers(eager, monkeypatch):
    monkeypatch.setenv("ADVISOR_WORKERS", "0")
    assert "ADVISOR_WORKERS is '0'" in refusal("recommend", saved(log(3)))


def is_running(process):
    with suppress(OSError):
        return Path(f"/proc/{process}/stat").read_text().split()[2] != "Z"
    return False


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM), (os.kill, signal.SIGKILL)]
)
def test_a_signal_stops_every_worker(send, number):
    stalling = (
        "import os, time, advisor.usage.scanning as scanning, advisor.cli\n"
        "scanning.LONG_BYTES = 0\n"
        "scanning.part_of = lambda *_, **__: (os.write(2, b'%d\\n' % os.getpid()), time.sleep(60))\n"
        "advisor.cli.main()"
    )
    scratch = Path("scratch").absolute()
    scratch.mkdir()
    with subprocess.Popen(
        [sys.executable, "-c", stalling, "usage", EXAMPLES / "company"],
        env=os.environ | {"TMPDIR": str(scratch), "ADVISOR_WORKERS": "2"},
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        children = {int(process.stderr.readline()) for _ in range(2)} - {process.pid}
        assert len(children) == 2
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
        env=os.environ | {"TERM": "xterm", "ADVISOR_WORKERS": "2"},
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


@pytest.mark.slow
def test_a_regression_is_the_same_wherever_it_is_fitted():
    script = (
        "import json, sys, multiprocessing, numpy as np\n"
        "from advisor.forecast.regression import MODULE, median_line\n"
        "from advisor.running.imports import imported_apart\n"
        "causes = np.sin(np.arange(50.0))\n"
        "with imported_apart(MODULE):\n"
        "    print(json.dumps([median_line(causes, causes / 2), MODULE in sys.modules]))\n"
        "    multiprocessing.active_children()[0].kill()\n"
        "    print(json.dumps([median_line(causes, causes / 2), MODULE in sys.modules]))\n"
    )
    if len(os.sched_getaffinity(0)) == 1:
        pytest.skip("there is one core")
    apart, here = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    (line, is_loaded), (same, is_loaded_now) = (json.loads(text) for text in (apart, here))
    assert (line, is_loaded, is_loaded_now) == (same, False, True)
    assert line == pytest.approx([0.5, 0], abs=1e-3)
