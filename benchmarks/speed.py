"""Start-up, recommend and backtest, each beside a bare process that does the unavoidable part."""

from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from advisor_pricing import catalogue
from measuring import ADVISOR, data_folder, header, measure, python, row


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


def main() -> None:
    log = data_folder() / "data/demand/shavedice_forward.csv.gz"
    mixed = ("--prices", data_folder() / "benchmark/prices/mixed.csv")
    click = python("import click", 10)
    read = python(f"import pandas; pandas.read_csv({str(log)!r})", 5)
    header("what", "seconds", "MB", "times the baseline", "baseline", "target")
    for name, run, base, label, target in (
        ("`--help`", measure(*ADVISOR, "--help", repeats=10), click, "`import click`", "3 times"),
        (
            "`recommend`, benchmark log",
            measure(*ADVISOR, "recommend", log, *mixed, repeats=3),
            read,
            "`pandas.read_csv`",
            "8 times",
        ),
        (
            "`backtest`, benchmark log",
            measure(*ADVISOR, "backtest", log, *mixed),
            read,
            "`pandas.read_csv`",
            "100 times, 2 GB",
        ),
    ):
        row(
            name,
            f"{run.seconds:.2f}",
            f"{run.megabytes:.0f}",
            f"{run.seconds / base.seconds:.1f}",
            label,
            target,
        )
    # One size of each AWS family and many Azure sizes, so that the catalogue's plans are all weighed.
    aws = [("us-east-1", sku) for sku in catalogue().skus("aws") if sku.endswith(".4xlarge")]
    regions = ("eastus", "eastus2", "westus2", "westus3", "centralus", "westeurope", "northeurope", "uksouth")
    sizes = [
        sku
        for sku in catalogue().skus("azure")
        if sku.startswith(("standard_d16", "standard_e16", "standard_m"))
    ]
    with TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        made_up = [("r", f"sku{n}") for n in range(1000)]
        real = [*aws, *((region, sku) for sku in sizes for region in regions)][:1000]
        for name, skus, prices in (("mixed menu", made_up, mixed), ("catalogue", real, ())):
            write_log(path, skus, 365)
            run = measure(*ADVISOR, "recommend", path, *prices)
            read = python(f"import pandas; pandas.read_csv({str(path)!r})")
            row(
                f"`recommend`, {len(skus):,} types for a year, {name}",
                f"{run.seconds:.1f}",
                f"{run.megabytes:.0f}",
                f"{run.seconds / read.seconds:.1f}",
                "`pandas.read_csv`",
                "30 s, 2 GB",
            )
        runs = []
        for count in (25, 100):
            write_log(path, made_up[:count], 365)
            runs.append(measure(*ADVISOR, "backtest", path, *mixed))
        row(
            "`backtest`, 100 pools for a year",
            f"{runs[1].seconds:.1f}",
            f"{runs[1].megabytes:.0f}",
            f"{runs[1].seconds / runs[0].seconds:.1f}",
            "25 pools",
            "4 times",
        )
    run = measure(*ADVISOR, "simulate", "--paper", "--episodes", data_folder() / "benchmark/episodes.csv")
    row("`simulate`, the whole paper", f"{run.seconds:.1f}", f"{run.megabytes:.0f}", "", "", "60 s")


if __name__ == "__main__":
    main()
