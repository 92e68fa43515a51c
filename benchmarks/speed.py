"""The main jobs, each in turns with a bare process that does the unavoidable part.
Name cases to run only those."""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import scale
from advisor_pricing import catalogue
from measuring import (
    ADVISOR,
    Run,
    data_folder,
    header,
    in_duckdb,
    measure,
    python,
    row,
    side_by_side,
    write_apart,
)

#: The fastest run of so many counts.
TURNS = 3
Command = Sequence[object]


def write_log(path: Path, skus: Sequence[tuple[str, str]], columns: str = "timestamp, sku, quantity") -> Path:
    """A year of hourly usage for each (region, SKU): a base, a daily cycle and noise."""
    listed = ", ".join(repr((n, *pair)) for n, pair in enumerate(skus))
    hours = f"""
        SELECT TIMESTAMP '2025-01-06' + to_hours(h) AS timestamp, region, sku,
            CAST(3 + n % 20 + n % 5 * (1 + sin(h / 3.82)) + hash(n, h) % 3 AS INTEGER) AS quantity
        FROM range({24 * 365}) hours(h), (VALUES {listed}) skus(n, region, sku)"""
    write_apart(f"SELECT {columns} FROM ({hours})", path)
    return path


def made_up_skus(count: int) -> list[tuple[str, str]]:
    return [("", f"sku{n}") for n in range(count)]


def real_skus() -> list[tuple[str, str]]:
    """1,000 (region, SKU) pairs from the catalogue."""
    aws = [("us-east-1", sku) for sku in catalogue().skus("aws") if sku.endswith(".4xlarge")]
    regions = ("eastus", "eastus2", "westus2", "westus3", "centralus", "westeurope", "northeurope", "uksouth")
    prefixes = ("standard_d16", "standard_e16", "standard_m")
    sizes = [sku for sku in catalogue().skus("azure") if sku.startswith(prefixes)]
    return [*aws, *((region, sku) for sku in sizes for region in regions)][:1000]


def menu(name: str) -> tuple[str, Path]:
    return "--prices", data_folder() / f"benchmark/prices/{name}.csv"


def reading(path: Path) -> dict[str, Command]:
    return {"`pandas.read_csv`": python(f"import pandas; pandas.read_csv({str(path)!r})")}


def _compare(
    name: str, job: Command, baselines: dict[str, Command], target: str = "", turns: int = TURNS
) -> None:
    run, *bare = side_by_side((*ADVISOR, *job), *baselines.values(), repeats=turns)
    ratios = (
        f"{run.seconds / each.seconds:.1f} times {label}" for label, each in zip(baselines, bare, strict=True)
    )
    _report(name, run, "; ".join(ratios), target)


def _report(name: str, run: Run, against: str, target: str) -> None:
    row(name, f"{run.seconds:.2f}", f"{run.megabytes:.0f}", against, target)


class Cases:
    """Each method without an underscore is a case, and gets a folder for its input."""

    def __init__(self) -> None:
        self._forward = data_folder() / "data/demand/shavedice_forward.csv.gz"

    def company(self, folder: Path) -> None:
        measure((sys.executable, data_folder() / "company/company.py", folder))
        bare = in_duckdb(
            "SELECT line_item_usage_start_date, line_item_usage_type, line_item_line_item_type, "
            f"SUM(line_item_usage_amount) FROM '{folder}/cur/**/*.parquet' GROUP BY ALL"
        )
        job = ["recommend", folder / "cur"]
        _compare("`recommend`, a company's CUR", job, {"a group-by": bare}, turns=2 * TURNS)

    def types(self, folder: Path) -> None:
        log = write_log(folder / "log.csv", made_up_skus(1000))
        job = ["recommend", log, *menu("mixed")]
        _compare("`recommend`, 1,000 types for a year, mixed menu", job, reading(log), "1 GB")

    def backtest(self, folder: Path) -> None:
        job = ["backtest", self._forward, *menu("mixed")]
        _compare("`backtest`, forward log, mixed menu", job, reading(self._forward), "1 GB")

    def parquet(self, folder: Path) -> None:
        bill = folder / "bill"
        baselines: dict[str, Command] = {
            "a group-by": scale.write_case("parquet", bill),
            "one of the columns read": scale.group_by_all_read(bill),
        }
        _compare("`usage`, a year of CUR as 12 Parquet parts", ["usage", bill], baselines)
        self._next_month(bill, folder / "cache")

    def _next_month(self, bill: Path, cache: Path) -> None:
        job = (*ADVISOR, "usage", bill)
        newest = max(bill.iterdir(), key=lambda path: path.stat().st_mtime)
        firsts = []
        seconds = []
        for _ in range(TURNS):
            shutil.rmtree(cache, ignore_errors=True)
            firsts.append(measure(job, cache).seconds)
            newest.touch()  # so that its scan is of no use
            seconds.append(measure(job, cache))
        run = min(seconds, key=lambda run: run.seconds)
        share = f"{run.seconds / min(firsts):.2f} of the first scan"
        _report("the same again, with one new part", run, share, "0.35")

    def csv(self, folder: Path) -> None:
        bare = scale.write_case("1gb", folder / "bill")
        job = ["usage", folder / "bill"]
        _compare(
            "`usage`, 1 GB of CUR as CSV", job, {"a group-by": bare}, "1.5 times the group-by", 2 * TURNS
        )

    def example(self, folder: Path) -> None:
        job = ["recommend", Path(__file__).parent.parent / "examples/usage.csv"]
        bare: dict[str, Command] = {"importing pandas and DuckDB": python("import pandas, duckdb")}
        _compare("`recommend examples/usage.csv`", job, bare, turns=4 * TURNS)

    def others(self, folder: Path) -> None:
        bare: dict[str, Command] = {"importing click": python("import click")}
        _compare("`--help`", ["--help"], bare, "3 times the import", turns=4 * TURNS)
        job = ["recommend", self._forward, *menu("mixed")]
        _compare("`recommend`, forward log, mixed menu", job, reading(self._forward), "8 times the read")
        job = ["backtest", self._forward, "--policy=advisor", *menu("reserved-1y")]
        _compare("`backtest --policy advisor`, one plan", job, reading(self._forward), "10 times the read")
        log = write_log(folder / "log.csv", real_skus(), columns="*")
        name = "`recommend`, 1,000 types for a year, catalogue"
        _compare(name, ["recommend", log], reading(log), "10 times the read, in 1 GB", turns=1)
        job = ["simulate", "--paper", "--episodes", data_folder() / "benchmark/episodes.csv"]
        _compare("`simulate`, the whole paper", job, {}, "60 seconds")


def main() -> None:
    cases = Cases()
    header("what", "seconds", "MB", "beside a bare process", "target")
    for name in sys.argv[1:] or [name for name in vars(Cases) if not name.startswith("_")]:
        with TemporaryDirectory() as folder:
            getattr(cases, name)(Path(folder))


if __name__ == "__main__":
    main()
