"""Bills in buckets, on emulators. No test reaches a provider."""

import json
import shutil
import sys
from pathlib import Path
from uuid import uuid4

import duckdb
import pytest

import bills
from advisor.tables.buckets import clients
from emulators import PROGRAMS, SECRET, Store, emulator, relayed
from helpers import EXAMPLES, answer, log, menu, refusal, saved, write

slow = pytest.mark.slow


@pytest.fixture(
    scope="module", params=[pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in PROGRAMS]
)
def served(request, tmp_path_factory):
    with emulator(request.param, tmp_path_factory.mktemp("emulator")) as port:
        yield request.param, port


@pytest.fixture
def store(served):
    with relayed(Store(*served)) as store:
        yield store


def uploaded(store, folder="export"):
    return store.upload(folder, f"bills-{uuid4().hex}")


def result_of(store, *arguments):
    done = store.run(*arguments, "--format", "json")
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def error_of(store, *arguments, **settings):
    done = store.run(*arguments, **settings)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1), done.stderr
    return done.stderr


def without_sources(result):
    return {key: value for key, value in result.items() if key != "provenance"}


def parquet(bill, path):
    """With a column that no query reads, and that is most of the file."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    bill = bill.assign(line_id=[uuid4().hex * 2 + uuid4().hex for _ in range(len(bill))])
    duckdb.from_df(bill).write_parquet(str(path), row_group_size=2048)
    return Path(path)


@slow
def test_the_whole_month_gives_what_a_folder_does(store):
    shutil.copytree(EXAMPLES / "company", "export/cur")
    october = answer("recommend", "export/cur/2026-10.csv.gz")
    Path("export/october.json").write_text(json.dumps(october))
    write("export/sharing.csv", "account,group", "900000000002,data", "*,others")
    write("export/schedule.txt", "m6i.large ends 2027-06-30")
    address = uploaded(store)
    for line in (
        "portfolio {}/cur --by tag:team --against {}/october.json --today 2026-12-02",
        "recommend {}/cur/*.gz --sharing {}/sharing.csv --schedule {}/schedule.txt --today 2026-12-02",
    ):
        remote = result_of(store, *line.replace("{}", address).split())
        assert without_sources(remote) == without_sources(answer(*line.replace("{}", "export").split()))
        assert all(source["digest"].startswith("etag:") for source in remote["provenance"]["inputs"])
    assert set(store.methods) <= {"GET", "HEAD"}


@slow
def test_only_the_newest_delivery_is_fetched_and_of_it_only_the_columns_needed(store):
    month = "BILLING_PERIOD=2026-03"
    for stamp, machines in (("2026-03-10T01:00:00.000Z-old", 9), ("2026-03-21T01:00:00.000Z-new", 20)):
        part = parquet(bills.cur(480, machines), f"export/x/data/{month}/{stamp}/x-00001.snappy.parquet")
        manifest = json.dumps({"dataFiles": [f"s3://bucket/{part.relative_to('export')}"]})
        write(f"export/x/metadata/{month}/{stamp}/x-Manifest.json", manifest)
    write(f"export/x/metadata/{month}/x-Manifest.json", manifest)
    address = uploaded(store)
    for source in (address, f"{address}/x/", f"{address}/x/metadata/{month}/x-Manifest.json"):
        store.sent.clear()
        assert [row["hours"] for row in result_of(store, "usage", source, "--no-cache")["hours"]] == [
            480 * 20
        ]
        assert store.bytes_of("old/x-00001.snappy.parquet") == 0
        assert 0 < store.bytes_of("new/x-00001.snappy.parquet") < part.stat().st_size / 4


@slow
def test_the_next_month_fetches_only_what_is_new_or_replaced(store):
    bucket = f"bills-{uuid4().hex}"
    parquet(bills.cur(24, 2, start="2026-03-01"), "export/march.parquet")
    saved(bills.cur(24, 2, start="2026-04-01"), "export/april.csv")
    address = store.upload("export", bucket)
    assert result_of(store, "usage", address)["hours"][0]["hours"] == 96
    saved(
        bills.cur(24, 2, start="2026-04-01", lineItem__UsageAmount=0.5), "later/april.csv"
    )  # of the same size
    store.upload("later", bucket)
    store.sent.clear()
    assert result_of(store, "usage", address)["hours"][0]["hours"] == 72
    assert (store.bytes_of("march.parquet"), store.bytes_of("april.csv") > 0) == (0, True)


@slow
def test_nested_columns_tags_and_plain_logs_in_parquet(store):
    Path("export").mkdir()
    duckdb.sql(
        "COPY (SELECT * EXCLUDE (resource_tags), resource_tags::JSON::MAP(VARCHAR, VARCHAR) AS resource_tags "
        f"FROM '{EXAMPLES}/company/2026-10.csv.gz') TO 'export/cur.parquet'"
    )
    duckdb.from_df(log(3)).write_parquet("export/log.parquet")
    address = uploaded(store)
    by_team = result_of(store, "portfolio", f"{address}/cur.parquet", "--by", "tag:team")["groups"]
    assert by_team == answer("portfolio", EXAMPLES / "company/2026-10.csv.gz", "--by", "tag:team")["groups"]
    assert "keys: team." in error_of(store, "portfolio", f"{address}/cur.parquet", "--by", "tag:tean")
    assert result_of(store, "usage", f"{address}/log.parquet")["hours"][0]["hours"] == 3 * 90 * 24


@slow
def test_each_failure_is_one_error(store):
    saved(bills.cur(240), "export/march.csv")
    saved(bills.cur(240, start="2026-04-01"), "export/april.csv")
    address = uploaded(store)
    assert "there is no bucket absent" in error_of(store, "usage", f"{store.scheme}://absent/cur")
    assert "no such file or folder" in error_of(store, "usage", f"{address}/may.csv")
    listed = ("--commitments", address, "--no-cache")  # or the bill would not be fetched again below
    assert "not one file" in error_of(store, "portfolio", f"{address}/march.csv", *listed)
    keys = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AZURE_STORAGE_CONNECTION_STRING")
    assert "no credentials" in error_of(store, "usage", address, without=(*keys, "STORAGE_EMULATOR_HOST"))
    store.cuts = "march.csv"
    assert "march.csv: the connection failed or was lost" in error_of(store, "usage", address)
    store.denies = True
    assert "access is denied" in error_of(store, "usage", address)


@pytest.mark.parametrize(
    ("scheme", "library", "extra"), [("s3", "s3fs", "s3"), ("az", "adlfs", "azure"), ("gs", "gcsfs", "gcs")]
)
def test_a_missing_extra_is_named_and_local_files_need_none(scheme, library, extra, monkeypatch):
    for name in (library, "fsspec"):
        monkeypatch.setitem(sys.modules, name, None)
    assert f'pip install ".[{extra}]"' in refusal("usage", f"{scheme}://bills/cur")
    assert answer("usage", saved(log(3)))["hours"]


@pytest.mark.parametrize(
    "address",
    [
        f"s3://key:{SECRET}@bills/cur",
        f"az://bills/cur?sv=2026&sig={SECRET}",
        f"az://bills@{SECRET}.example/cur",
        f"https://bills.example/cur?X-Amz-Signature={SECRET}",
    ],
)
def test_an_address_that_could_hold_a_secret_is_refused_and_not_repeated(address):
    usage = saved(log(3))
    for arguments in (
        ("usage", address),
        ("usage", usage, "--output", address),
        ("usage", usage, "--config", address),
        ("usage", usage, "--plugin", address),
        ("portfolio", usage, "--against", address),
        *(("recommend", usage, flag, address) for flag in ("--prices", "--sharing", "--schedule")),
    ):
        assert SECRET not in refusal(*arguments)


def test_a_config_that_was_merely_found_cannot_reach_out(monkeypatch):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    usage = saved(log(3))
    write("advisor.toml", 'prices = "s3://theirs/prices.csv"')
    assert "pass --config" in refusal("recommend", usage)
    assert "s3://theirs/prices.csv: s3:// addresses need" in refusal(
        "recommend", usage, "--config=advisor.toml"
    )
    write("advisor.toml", 'endpoint-url = "http://127.0.0.1:9"')
    assert "no option" in refusal("recommend", usage, "--prices", menu())


def test_a_connection_string_for_another_account_is_refused(monkeypatch):
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", "AccountName=other;AccountKey=ZHVtbXk=")
    said = refusal("usage", "abfss://bills@ours.dfs.core.windows.net/2026")
    assert "another storage account" in said
    assert "ZHVtbXk" not in said


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        ("MissingDependencyException", "botocore[crt]"),
        ("UnauthorizedSSOTokenError", "aws sso login"),
        ("LoginRefreshRequired", "aws login"),
        ("CredentialRetrievalError", "no credentials"),
    ],
)
def test_a_failure_to_sign_in_is_not_called_one_of_the_network(monkeypatch, name, hint):
    def failing(address):
        raise type(name, (Exception,), {})

    monkeypatch.setattr(clients, "client_of", failing)
    assert hint in refusal("usage", "s3://bills/2026")
