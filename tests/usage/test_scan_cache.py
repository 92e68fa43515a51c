"""Earlier scans save time, and never change a result."""

import json
import os
import random
import shutil
import stat
import subprocess
from copy import deepcopy
from pathlib import Path

import pandas as pd
import pytest

import advisor
import bills
from advisor.usage import scanning
from advisor.usage.finding import cache
from advisor.usage.finding.entries import read_scan
from helpers import ADVISOR, EXAMPLES, TODAY, answer, few_quick, hours_of, log, refusal, run, saved, write

pytestmark = pytest.mark.own_scans

SCANS = Path(".cache/scans")


@pytest.fixture
def scanned(monkeypatch):
    """The names of the files that are really read."""
    names = []
    open_tables = scanning.open_tables

    def noting(source, *more):
        names.append(Path(source).name)
        return open_tables(source, *more)

    monkeypatch.setenv("ADVISOR_WORKERS", "1")
    monkeypatch.setattr(scanning, "open_tables", noting)
    return names


def total(source, **settings):
    return sum(hours_of(advisor.read_usage(source, **settings)).values())


def two_accounts():
    other = {
        "lineItem__UsageAccountId": "222",
        "resourceTags__user:team": "data",
        "lineItem__ResourceId": "i",
    }
    return pd.concat([bills.cur(48, 2), bills.cur(48, 1, sku="c5.large", **other)])


@pytest.mark.parametrize(
    "line",
    few_quick(
        [
            "usage company",
            "portfolio company --by tag:team --allocate spread",
            "recommend company --sharing none",
            "backtest usage.csv --policy advisor",
            "whatif cur.csv.gz --buy compute-sp-1y-no-upfront:1",
        ],
        2,
    ),
)
def test_every_result_is_the_same_with_the_cache_and_without(line, scanned):
    command, source, *options = line.split()
    arguments = (command, EXAMPLES / source, *options, "--today", "2026-12-02")
    first = answer(*arguments)
    assert scanned
    scanned.clear()
    assert (answer(*arguments), scanned) == (first, [])
    assert answer(*arguments, "--no-cache") == first
    assert scanned


@pytest.mark.slow
def test_every_real_bill_comes_back_exactly_as_it_was_scanned(shared, monkeypatch):
    compared = []
    write_scan = cache.write_scan

    def checking(scan, key, file):
        write_scan(scan, key, file)
        file.flush()
        with open(f"/proc/self/fd/{file.fileno()}", "rb") as written:
            compared.append((deepcopy(scan), read_scan(key, written)))

    if not Path("/proc/self/fd").exists():
        pytest.skip("an open file cannot be read again here")
    monkeypatch.setattr(cache, "write_scan", checking)
    for name in sorted(pd.read_csv(shared / "data/expected_hours.csv")["file"].unique()):
        advisor.read_usage(shared / "data" / name)
    assert len(compared) > 10
    for scan, again in compared:
        assert vars(scan) | {"parts": None} == vars(again) | {"parts": None}
        for part, same in zip(scan.parts, again.parts, strict=True):
            for name, value in vars(part).items():
                if isinstance(value, pd.DataFrame):
                    pd.testing.assert_frame_equal(value, getattr(same, name), check_exact=True)
                else:
                    assert value == getattr(same, name), name


def test_the_next_month_reads_only_what_is_new(scanned):
    saved(bills.cur(start="2026-03-01", sku="r5.large"), "bill/march.csv")
    saved(bills.cur(start="2026-04-01"), "bill/april.csv")
    advisor.read_usage("bill/march.csv")  # here it is the first file, and its machine type the first
    scanned.clear()
    assert hours_of(advisor.read_usage("bill")) == {
        ("m5.large", "on_demand"): 48,
        ("r5.large", "on_demand"): 48,
    }
    assert scanned == ["april.csv"]


def test_no_cache_keeps_nothing():
    run("usage", saved(log(3)), "--no-cache")
    write("advisor.toml", "no-cache = true")
    run("usage", "usage.csv")
    assert not Path(".cache").exists()


@pytest.mark.slow
def test_a_scan_made_under_other_options_is_never_used():
    bill = saved(two_accounts(), "bill.csv")
    plain = write("log.csv", "timestamp,sku,quantity,other", '01/02/2026 00:00,é.large,"1,500",2')
    read = {"date_order": "dmy", "decimal": ","}
    cases = [
        (bill, {}),
        (bill, {"exclude_skus": "c5.*"}),
        (bill, {"exclude_accounts": "111"}),
        (bill, {"accounts": "111"}),
        (bill, {"services": "rds"}),
        (plain, read),
        (plain, read | {"date_order": "mdy"}),
        (plain, read | {"decimal": "."}),
        (plain, read | {"encoding": "cp1252"}),
        (plain, read | {"timezone": "Asia/Tokyo"}),
        (plain, read | {"period_hours": 3}),
        (plain, read | {"provider": "azure"}),
        (plain, read | {"region": "north"}),
        (plain, read | {"columns": {"quantity": "other"}}),
    ]

    def seen(source, settings):
        usage = advisor.read_usage(source, **settings)
        return repr((usage.hours, usage.left_out, usage.demand.start))

    fresh = [seen(source, settings | {"no_cache": True}) for source, settings in cases]
    assert len(set(fresh)) == len(cases)
    for _ in range(2):
        assert [seen(*case) for case in cases] == fresh


def test_options_that_do_not_bear_on_reading_share_a_scan(scanned):
    usage = saved(log(3))
    run("usage", usage)
    run("recommend", usage, "--max-term", 12, "--today", TODAY)
    run("portfolio", usage, "--by", "region", "--discount", 5)
    assert scanned == ["usage.csv"]


@pytest.mark.parametrize("is_sampled", [False, True])
def test_a_file_that_changes_under_the_same_size_and_time_is_read_again(is_sampled, monkeypatch):
    if is_sampled:  # and the samples miss the change
        monkeypatch.setattr("advisor.provenance.digest", lambda path: "sha256-sampled:0")
    path = Path(saved(log(3, hours=10)))
    before = path.stat()
    assert total(path) == 30
    path.write_text(path.read_text().replace("3.0", "4.0"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert (path.stat().st_size, total(path)) == (before.st_size, 40)


def test_a_file_that_is_replaced_while_it_is_read_is_not_kept(monkeypatch):
    open_tables = scanning.open_tables

    def replacing(*arguments):
        saved(log(40, hours=10))
        return open_tables(*arguments)

    monkeypatch.setattr(scanning, "open_tables", replacing)
    assert total(saved(log(3, hours=10))) == 400
    assert not list(SCANS.iterdir())


def test_other_code_does_not_use_these_scans(scanned, monkeypatch):
    total(saved(log(3)))
    monkeypatch.setattr(cache, "_our_version", lambda: "later")
    total("usage.csv")
    assert len(scanned) == 2


READER = """
import os, advisor, pandas as pd
class Own:
    name = "own"
    def matches(self, table): return True
    def read(self, table, options):
        return pd.DataFrame({"start": [0], "end": [3600], "sku": "a", "hours": float(os.environ["HOURS"])})
@advisor.hookimpl
def advisor_readers(): return [Own()]"""


def test_a_plugins_reader_is_always_asked(monkeypatch):
    assert total(saved(log(3, hours=10))) == 30
    for hours in (1, 2):
        monkeypatch.setenv("HOURS", str(hours))
        assert total("usage.csv", plugins=write("own.py", READER)) == hours


def test_standard_input_is_not_taken_for_a_file_of_its_name():
    write("-", "anything")
    for machines in (1, 2):
        text = log(machines, hours=10).to_csv(index=False)
        done = subprocess.run(
            [*ADVISOR, "usage", "-", "--format=json"], input=text.encode(), capture_output=True
        )
        assert json.loads(done.stdout)["hours"][0]["hours"] == 10 * machines


def test_only_the_user_can_read_it():
    SCANS.mkdir(parents=True)
    SCANS.chmod(0o777)
    before = os.umask(0)
    try:
        total(saved(log(3)))
    finally:
        os.umask(before)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (SCANS, *SCANS.iterdir())] == [0o700, 0o600]


def test_a_link_in_place_of_the_folder_is_not_followed(monkeypatch):
    monkeypatch.setenv("ADVISOR_CACHE_MB", "0")
    write("elsewhere/notes.txt", "mine")
    SCANS.parent.mkdir()
    SCANS.symlink_to(Path("elsewhere").absolute())
    assert total(saved(log(3, hours=10))) == 30
    assert os.listdir("elsewhere") == ["notes.txt"]


@pytest.mark.slow
def test_past_its_limit_what_was_used_longest_ago_goes(scanned, monkeypatch):
    monkeypatch.setenv("ADVISOR_CACHE_MB", "1")
    draw = random.Random(0)
    for name in "abc":  # each is kept in about 0.4 MB
        saved(log([draw.random() for _ in range(32_000)]), f"{name}.csv")
    for name in "abacab":
        total(f"{name}.csv")
        assert sum(path.stat().st_size for path in SCANS.iterdir()) <= 1e6
    assert scanned == ["a.csv", "b.csv", "c.csv", "b.csv"]
    monkeypatch.setenv("ADVISOR_CACHE_MB", "lots")
    assert "ADVISOR_CACHE_MB is 'lots'" in refusal("usage", "a.csv")


def test_a_damaged_entry_costs_only_time(scanned):
    bill = saved(bills.reserved_cur(days=2))
    right = answer("usage", bill)
    (entry,) = SCANS.iterdir()
    sound = entry.read_bytes()
    total(saved(log(3), "other.csv"))
    (other,) = set(SCANS.iterdir()) - {entry}
    draw = random.Random(0)
    places = [draw.randrange(len(sound)) for _ in range(12)]
    flipped = [sound[:at] + bytes([sound[at] ^ 1 << at % 8]) + sound[at + 1 :] for at in places]
    for damaged in (b"", sound[: len(sound) // 2], other.read_bytes(), *flipped):
        entry.write_bytes(damaged)
        assert answer("usage", bill) == right
    scanned.clear()
    assert (answer("usage", bill), scanned) == (right, [])  # it has been mended


def test_a_folder_that_cannot_be_made_costs_only_time():
    write(".cache", "a file")
    assert total(saved(log(3, hours=10))) == 30


def test_a_full_disk_costs_only_time():
    resource = pytest.importorskip("resource")
    usage = saved(log(3))
    done = subprocess.run(
        [*ADVISOR, "usage", usage, "--format=json"],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (done.stderr, list(SCANS.iterdir())) == (b"", [])
    assert json.loads(done.stdout) == answer("usage", usage)


@pytest.mark.slow
def test_runs_at_once_agree_even_as_the_cache_is_cleared():
    command = [*ADVISOR, "usage", EXAMPLES / "company", "--format=json"]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(3)]
    first = runs[0].communicate()[0]
    shutil.rmtree(SCANS, ignore_errors=True)
    outputs = [first, *(each.communicate()[0] for each in runs[1:])]
    assert list(map(json.loads, outputs)) == [answer("usage", EXAMPLES / "company", "--no-cache")] * 3


def test_the_cache_deletes_only_its_own_files(monkeypatch):
    monkeypatch.setenv("ADVISOR_CACHE_MB", "1")
    SCANS.mkdir(mode=0o700, parents=True)
    others = [
        Path(write(SCANS / name, "x" * 2_000_000)) for name in ("thesis.txt", "notes.part", "results.npz")
    ]
    assert total(saved(log(3, hours=10))) == 30
    assert set(SCANS.iterdir()) > set(others)
