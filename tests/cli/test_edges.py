"""A full disk, a closed terminal, paths that cannot be used, and plugins that print."""

import gzip
import json
import os
import resource
import signal
import subprocess
from pathlib import Path

import pytest

import advisor
from helpers import ADVISOR, EXAMPLES, answer, codes, few_quick, log, menu, refusal, run, saved, write

TOO_LONG = "a" * 300
NOISY = """\
import ctypes, os, sys, advisor

def noise():
    print("by Python")
    print("by the first stream", file=sys.__stdout__)
    os.system("echo by a program")
    ctypes.CDLL(None).puts(b"by C")

noise()

class Noisy:
    name = "noisy"

    def plans(self, machine):
        noise()

    def predict(self, history, horizon):
        return [1.0] * horizon

@advisor.hookimpl
def advisor_price_sources():
    noise()
    return [Noisy()]

@advisor.hookimpl
def advisor_predictors():
    noise()
    return [Noisy()]"""
WAITING = """\
import sys, advisor
print("started", flush=True)
sys.stdin.readline()"""


@pytest.mark.parametrize("unbuffered", ["1", ""])
@pytest.mark.parametrize("line", ["decide --shop=a:1:5 --format json", "schema decide", "--help"])
def test_output_that_is_cut_short_is_an_error(line, unbuffered):
    """A limit on a file's size, like a disk that fills, lets a write take only part of what it is given."""
    with open("out.txt", "w") as output:
        done = subprocess.run(
            [*ADVISOR, *line.split()],
            stdout=output,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
        )
    assert Path("out.txt").stat().st_size == 200
    assert (done.returncode, done.stderr.count(b"\n"), b"cannot write" in done.stderr) == (1, 1, True)


@pytest.mark.parametrize(
    "line",
    few_quick(["prices show --sku m5.large", "plugins", "plugins check noisy", "recommend usage.csv"], 2),
)
def test_nothing_that_a_plugin_prints_reaches_the_result(line):
    saved(log(2, 600))
    command = [*ADVISOR, *line.split(), "--plugin", write("noisy.py", NOISY), "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONUNBUFFERED": ""})
    assert json.loads(done.stdout)["schema"] == 1
    assert set(done.stderr.splitlines()) == {"by Python", "by the first stream", "by a program", "by C"}


def test_a_run_under_nohup_outlives_its_terminal():
    with subprocess.Popen(
        [*ADVISOR, "plugins", "--plugin", write("waiting.py", WAITING)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN),
    ) as process:
        assert process.stderr.readline() == b"started\n"
        process.send_signal(signal.SIGHUP)
        listing, _ = process.communicate(b"\n")
    assert (process.returncode, b"seasonal" in listing) == (0, True)


@pytest.mark.parametrize("path", [TOO_LONG, "loop/x"], ids=["too long", "loop"])
@pytest.mark.parametrize(
    "line",
    [
        "usage {}",
        "usage usage.csv --output {}.csv",
        "portfolio usage.csv --html {}.html",
        "portfolio usage.csv --prices {}",
        "portfolio usage.csv --commitments {}",
        "portfolio usage.csv --against {}",
        "recommend usage.csv --sharing {}",
        "usage usage.csv --plugin {}.py",
        "usage usage.csv --config {}",
        "prices import {}",
        "examples {}",
    ],
)
def test_a_path_that_the_system_refuses_is_named(line, path):
    Path("loop").symlink_to("loop")
    saved(log(1, 48))
    assert path in refusal(*line.format(path).split())


def test_the_functions_name_such_a_path_too():
    with pytest.raises(advisor.AdvisorError, match=TOO_LONG):
        advisor.read_usage(TOO_LONG)


def test_the_longest_name_can_be_written():
    name = "a" * 251 + ".csv"
    run("usage", saved(log(1, 48)), "--output", name)
    assert Path(name).read_text().startswith("timestamp,")


@pytest.mark.parametrize(
    "line",
    [
        "usage --output x.xlsx",
        "usage --output X.JSON",
        "usage --output x.parquet.gz",
        "usage --output x.csv.zst",
        "portfolio --html x.pdf",
    ],
)
def test_a_name_that_promises_another_format_is_refused(line):
    command, option, name = line.split()
    assert "End the name in one of" in refusal(command, saved(log(1, 48)), option, name)
    assert not Path(name).exists()


@pytest.mark.parametrize(("name", "separator"), [("x.tsv", "\t"), ("x.csv", ","), ("x.txt", ","), ("x", ",")])
def test_a_log_is_written_as_its_name_says(name, separator):
    hours = answer("usage", saved(log(3, 48)), "--output", name)["hours"]
    assert Path(name).read_text().startswith(f"timestamp{separator}provider")
    assert answer("usage", name)["hours"] == hours


@pytest.mark.parametrize("damage", ["folder", "loop", "text", "shape"])
def test_a_price_cache_that_cannot_be_read_is_named(damage):
    cache = Path(".cache/prices.json.gz")
    cache.parent.mkdir()
    if damage == "folder":
        cache.mkdir()
    elif damage == "loop":
        cache.symlink_to(cache.name)
    elif damage == "text":
        cache.write_text("prices")
    else:
        cache.write_bytes(gzip.compress(b'{"format": 1, "terms": [], "rows": null, "facts": {}}'))
    said = refusal("prices", "show", "--sku", "m5.large")
    assert str(cache) in said
    assert "plugin" not in said


@pytest.mark.parametrize(
    "option", ["--backtest", "--discount=10", "--max-upfront=5", "--account=1", "--kind=reserved"]
)
def test_an_option_for_cloud_usage_is_not_ignored_in_silence(option):
    result = answer("recommend", EXAMPLES / "viewing.csv", "--stores", EXAMPLES / "stores.csv", option)
    (notice,) = [notice for notice in result["notices"] if notice["code"] == "option-unused"]
    assert option.partition("=")[0] in notice["message"]


def test_nor_is_a_profile_that_nothing_has():
    assert "--profile" in codes(advisor.recommend(log(1), prices=menu(), profile="A"))["option-unused"]
    viewing = advisor.recommend(EXAMPLES / "viewing.csv", stores=EXAMPLES / "stores.csv", profile="A")
    assert "--profile" in codes(viewing)["option-unused"]


def test_options_that_are_used_get_no_such_notice():
    settings = {
        "caution": 0.3,
        "seed": 2,
        "algorithm": "randomized",
        "currency": "USD",
        "today": "2026-12-24",
    }
    result = advisor.recommend(EXAMPLES / "viewing.csv", stores=EXAMPLES / "stores.csv", **settings)
    assert "option-unused" not in codes(result)
