"""Output formats, exit codes, and ending cleanly."""

import csv
import hashlib
import io
import json
import os
import pty
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import advisor
from helpers import ADVISOR, EXAMPLES, HELD_HEADER, answer, few_quick, log, menu, refusal, run, saved, write


def test_exit_codes():
    held = write("held.csv", HELD_HEADER, "2025-05-01,reserved-1y,,,m5.large,,6")  # ends 26 days after today
    command = (
        "recommend",
        saved(log(10)),
        "--prices",
        menu("reserved-1y"),
        "--commitments",
        held,
        "--today=2026-04-05",
    )
    saving = answer(*command)["totals"]["expected_first_year_saving"]
    run(*command, "--fail-if-saving", saving + 1, "--fail-if-expiring", 25)
    assert json.loads(run(*command, "--fail-if-saving", saving - 1, "--format=json", code=3).stdout)[
        "purchases"
    ]
    run(*command, "--fail-if-expiring", 26, code=4)


def test_a_result_records_how_to_reproduce_it():
    usage = saved(log(1))
    record = answer("recommend", usage, "--seed", 7, "--max-term", 12)["provenance"]
    assert (record["version"], record["seed"], record["options"]["max_term"]) == (advisor.__version__, 7, 12)
    assert record["inputs"][0]["digest"] == f"sha256:{hashlib.sha256(Path(usage).read_bytes()).hexdigest()}"
    assert record["price_dates"]


@pytest.mark.parametrize("sku", ["=1+1", "+a", "-a", "@a"])
def test_formulas_stay_text_in_csv_and_read_back(sku):
    command = ("recommend", saved(log({sku: 2})), "--prices", menu("reserved-1y"))
    text = run(*command, "--format", "csv").stdout
    assert next(csv.DictReader(io.StringIO(text)))["sku"] == f"'{sku}"
    assert answer(*command, "--commitments", write("held.csv", text))["purchases"] == []
    assert answer("usage", "usage.csv", "--output", "log.csv")["hours"] == answer("usage", "log.csv")["hours"]
    assert f",{sku}" not in Path("log.csv").read_text()


def test_names_stay_text_on_the_terminal_and_in_markdown():
    command = ("recommend", saved(log({"[red]a\x1b[2J|<b>@x": 2})), "--prices", menu("reserved-1y"))
    assert "[red]a\\x1b[2J|<b>@x" in run(*command).stdout
    markdown = run(*command, "--format", "markdown").stdout
    assert markdown.startswith("## ")
    assert not any(text in markdown for text in ("<b>", "\x1b", "@x", "J|"))


def test_no_output_replaces_an_input_or_is_left_half_written():
    usage = saved(log(1))
    prices = menu()
    Path("link.csv").symlink_to(usage)
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    assert "one of the inputs" in refusal("usage", usage, "--output", "link.csv")
    assert "one of the inputs" in refusal("recommend", usage, "--prices", prices, "--html", prices)
    assert "cannot write" in refusal("recommend", usage, "--html", "no/such/folder.html")
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


def test_examples_never_replace_a_changed_file():
    run("examples")
    write("examples/usage.csv", "mine")
    assert "already there" in refusal("examples")
    assert Path("examples/usage.csv").read_text() == "mine\n"


def test_a_console_that_is_not_utf8():
    command = [*ADVISOR, "usage", saved(log({"größe 大": 1}, 48))]
    result = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (result.returncode, result.stderr, b"gr\\xf6" in result.stdout) == (0, b"", True)


@pytest.mark.parametrize("style", few_quick(["table", "csv", "json"]))
def test_a_closed_pipe(style):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*ADVISOR, "decide", "--shop=a:1:5", "--format", style]
    result = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"The output was closed before it was complete.\n")


SLOW_READER = """\
import time, advisor
class Slow:
    name = "slow"
    def matches(self, table):
        print("started", flush=True)
        {}
@advisor.hookimpl
def advisor_readers(): return [Slow()]"""


@pytest.mark.parametrize(
    "work",
    few_quick(["table.scan(lambda: 'SELECT sum(hash(range)) FROM range(20000000000)')", "time.sleep(60)"]),
)
@pytest.mark.parametrize("number", few_quick([signal.SIGHUP, signal.SIGINT, signal.SIGTERM]))
def test_a_signal_ends_a_run_cleanly(work, number):
    slow = write("slow.py", SLOW_READER.format(work))
    scratch = Path("scratch").absolute()
    scratch.mkdir()
    Path("usage.csv").write_text((EXAMPLES / "usage.csv").read_text(), "utf-16")  # read through a copy
    with subprocess.Popen(
        [*ADVISOR, "recommend", "usage.csv", "--plugin", slow],
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        assert process.stderr.readline() == b"started\n"
        time.sleep(1)  # into the work; an earlier signal must end the same way
        assert list(scratch.iterdir())
        process.send_signal(number)
        assert (process.stderr.read(), process.wait()) == (b"Interrupted.\n", 128 + number)
    assert list(scratch.iterdir()) == []


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("style", ["table", "json"])
def test_a_full_disk(style):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*ADVISOR, "decide", "--shop=a:1:5", "--format", style], stdout=full, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr.count(b"\n"), b"No space" in done.stderr) == (1, 1, True)


@pytest.mark.parametrize("line", ['html = "../notes.txt"', 'html = "link/notes.txt"', 'html = "alias.html"'])
def test_a_config_that_was_not_named_writes_nothing_outside_its_folder(line, monkeypatch):
    notes = Path(write("notes.txt", "mine")).absolute()
    write("inner/advisor.toml", line)
    monkeypatch.chdir("inner")
    Path("link").symlink_to("..")
    Path("alias.html").symlink_to(notes)
    assert "--config" in refusal("recommend", saved(log(1)))
    assert notes.read_text() == "mine\n"
    run("recommend", "usage.csv", "--config", "advisor.toml")


def on_a_terminal(*arguments, **environment):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm-256color"} | environment
    with subprocess.Popen([*ADVISOR, *arguments], stdout=theirs, stderr=theirs, env=environment):
        os.close(theirs)
        output = b""
        with suppress(OSError):
            while block := os.read(ours, 1 << 16):
                output += block
    os.close(ours)
    return output


@pytest.mark.slow
def test_a_terminal_gets_progress_and_colour_unless_told_not_to():
    command = ("backtest", EXAMPLES / "usage.csv", "--policy", "advisor")
    coloured = on_a_terminal(*command)
    plain = on_a_terminal(*command, NO_COLOR="1")
    assert b"%" in coloured.partition(b"Following")[0]
    assert (b"33m" in coloured, b"33m" in plain) == (True, False)


def test_help_imports_nothing_heavy():
    code = "import sys, advisor.cli; print({'numpy', 'pandas', 'duckdb', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
