"""Start-up, recommend and backtest, each beside a bare process that does the unavoidable part."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from advisor_pricing import catalogue
from measuring import ADVISOR, data_folder, header, measure, python, row, side_by_side


def write_log(path: Path, skus: list[tuple[str, str]], days: int) -> None:
    """Hourly usage for each (region, SKU): a base, a daily cycle and noise."""
    database = duckdb.connect()
    database.execute("CREATE TABLE skus (n INTEGER, region VARCHAR, sku VARCHAR)")
    database.executemany("INSERT INTO skus VALUES (?, ?, ?)", [(n, *pair) for n, pair in enumerate(skus)])
    database.execute(f"""
        COPY (
            SELECT TIMESTAMP '2025-01-06' + to_hours(h) AS timestamp, region, sku,
                CAST(3 + n % 20 + n % 5 * (1 + sin(h / 3.82)) + hash(n, h) % 3 AS INTEGER) AS quantity
            FROM range({24 * days}) hours(h), skus
        ) TO '{path}'""")


def real_skus() -> list[tuple[str, str]]:
    """1,000 (region, SKU) pairs from the catalogue."""
    aws = [("us-east-1", sku) for sku in catalogue().skus("aws") if sku.endswith(".4xlarge")]
    regions = ("eastus", "eastus2", "westus2", "westus3", "centralus", "westeurope", "northeurope", "uksouth")
    prefixes = ("standard_d16", "standard_e16", "standard_m")
    sizes = [sku for sku in catalogue().skus("azure") if sku.startswith(prefixes)]
    return [*aws, *((region, sku) for sku in sizes for region in regions)][:1000]


def compare(
    name: str, ours: Sequence[object], label: str, baseline: Sequence[object], target: str, repeats: int = 1
) -> None:
    run, base = side_by_side((*ADVISOR, *ours), baseline, repeats=repeats)
    row(
        name, f"{run.seconds:.2f}", f"{run.megabytes:.0f}", f"{run.seconds / base.seconds:.1f}", label, target
    )


def reading(path: Path) -> tuple[str, Sequence[object]]:
    return "`pandas.read_csv`", python(f"import pandas; pandas.read_csv({str(path)!r})")


def main() -> None:
    log = data_folder() / "data/demand/shavedice_forward.csv.gz"
    mixed = ("--prices", data_folder() / "benchmark/prices/mixed.csv")
    header("what", "seconds", "MB", "times the baseline", "baseline", "target")
    compare("`--help`", ["--help"], "`import click`", python("import click"), "3 times", 10)
    compare("`recommend`, forward log", ["recommend", log, *mixed], *reading(log), "8 times", 5)
    compare("`backtest`, forward log", ["backtest", log, *mixed], *reading(log), "100 times, 2 GB")
    ours = [
        "backtest",
        log,
        "--policy=advisor",
        "--prices",
        data_folder() / "benchmark/prices/reserved-1y.csv",
    ]
    compare("`backtest --policy advisor`, one plan", ours, *reading(log), "10 times", 2)
    with TemporaryDirectory() as folder:
        large = Path(folder) / "large.csv"
        made_up = [("r", f"sku{n}") for n in range(1000)]
        for name, skus, prices in (("mixed menu", made_up, mixed), ("catalogue", real_skus(), ())):
            write_log(large, skus, 365)
            title = f"`recommend`, {len(skus):,} types for a year, {name}"
            compare(title, ["recommend", large, *prices], *reading(large), "10 times, 1 GB")
    run = measure((*ADVISOR, "simulate", "--paper", "--episodes", data_folder() / "benchmark/episodes.csv"))
    row("`simulate`, the whole paper", f"{run.seconds:.2f}", f"{run.megabytes:.0f}", "", "", "60 s")


if __name__ == "__main__":
    main()
