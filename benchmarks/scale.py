"""Scan generated CURs beside a bare DuckDB group-by: scale.py [--spark] GIGABYTES..."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from measuring import ADVISOR, header, measure, python, row, side_by_side

BYTES_PER_ROW = 970
FILLER_COLUMNS = 100


def write_cur(path: Path, gigabytes: float) -> None:
    """A month of a legacy CUR, 120 columns wide. One row in five is a machine, of 40 types in 3 regions."""
    resources = int(gigabytes * 1e9 / BYTES_PER_ROW / 720)
    filler = ", ".join(
        f"CASE WHEN (r + {i}) % 2 = 0 THEN 'attribute ' || (r % 97) END AS \"product/attribute{i}\""
        for i in range(FILLER_COLUMNS)
    )
    duckdb.sql("SET enable_progress_bar = false")
    duckdb.sql(f"""
        COPY (
            WITH cells AS (
                SELECT n, n // {resources} AS h, n % {resources} AS r, r % 5 = 0 AS vm,
                    ['m5', 'c5', 'r5', 'm6i', 'c6i', 'r6i', 'm6g', 'c6g'][1 + r // 5 % 8] || '.'
                        || ['large', 'xlarge', '2xlarge', '4xlarge', '8xlarge'][1 + r // 40 % 5] AS size
                FROM range({resources * 720}) rows(n)
            )
            SELECT md5(n::VARCHAR) AS "identity/LineItemId", '111122223333' AS "bill/PayerAccountId",
                (444455550000 + r % 12)::VARCHAR AS "lineItem/UsageAccountId",
                CASE WHEN vm AND r % 35 = 0 THEN 'DiscountedUsage' ELSE 'Usage' END
                    AS "lineItem/LineItemType",
                strftime(TIMESTAMP '2026-06-01' + to_hours(h), '%Y-%m-%dT%H:%M:%SZ')
                    AS "lineItem/UsageStartDate",
                strftime(TIMESTAMP '2026-06-01' + to_hours(h + 1), '%Y-%m-%dT%H:%M:%SZ')
                    AS "lineItem/UsageEndDate",
                CASE WHEN r % 5 < 3 THEN 'AmazonEC2' ELSE 'AmazonS3' END AS "lineItem/ProductCode",
                CASE WHEN vm THEN 'BoxUsage:' || size ELSE 'EBS:VolumeUsage.gp' || r % 30 END
                    AS "lineItem/UsageType",
                CASE WHEN vm THEN 'RunInstances' ELSE 'CreateVolume' END AS "lineItem/Operation",
                'us-east-1a' AS "lineItem/AvailabilityZone",
                'i-' || md5(r::VARCHAR)[:17] AS "lineItem/ResourceId",
                CASE WHEN vm THEN 1 ELSE (hash(n) % 100000) / 1e4 END AS "lineItem/UsageAmount",
                'USD' AS "lineItem/CurrencyCode", 0.096 AS "lineItem/UnblendedRate",
                0.096 AS "lineItem/UnblendedCost",
                '$0.096 per On Demand Linux ' || size || ' Instance Hour' AS "lineItem/LineItemDescription",
                CASE WHEN vm THEN size END AS "product/instanceType",
                CASE WHEN vm THEN 'Linux' END AS "product/operatingSystem",
                ['us-east-1', 'us-west-2', 'eu-west-1'][1 + r // 200 % 3] AS "product/region",
                0.096 AS "pricing/publicOnDemandRate", {filler}
            FROM cells
        ) TO '{path}'""")


def main(arguments: list[str]) -> None:
    header("CUR, GB", "engine", "seconds", "seconds per GB", "MB", "times a bare DuckDB group-by")
    for size in [float(argument) for argument in arguments if argument != "--spark"] or [1, 10]:
        with TemporaryDirectory() as folder:
            path = Path(folder) / "cur.csv"
            write_cur(path, size)
            os.sync()  # or writing it out competes with the first runs
            query = (
                'SELECT "lineItem/UsageStartDate", "lineItem/UsageType", "product/region", '
                f'"lineItem/LineItemType", SUM("lineItem/UsageAmount") FROM read_csv({str(path)!r}) '
                "GROUP BY ALL"
            )
            ours, gigabytes = (*ADVISOR, "usage", path), path.stat().st_size / 1e9
            baseline = python(f"import duckdb; duckdb.sql({query!r}).df()")
            bare, embedded = side_by_side(baseline, ours, repeats=7 if size < 3 else 2)
            runs = {"duckdb": embedded}
            if "--spark" in arguments:
                runs["spark"] = measure((*ours, "--engine", "spark"))
            for engine, run in runs.items():
                memory = f"{run.megabytes:.0f}" if engine == "duckdb" else "not measured"
                times = (f"{run.seconds:.1f}", f"{run.seconds / gigabytes:.1f}")
                row(f"{gigabytes:.1f}", engine, *times, memory, f"{run.seconds / bare.seconds:.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
