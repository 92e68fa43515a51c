"""Scan generated bills beside a bare DuckDB group-by. Name cases to run only those."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from advisor.tables.table import key_of
from advisor.usage.formats.aws_cur import CUR
from local_cluster import cluster
from measuring import ADVISOR, header, in_duckdb, measure, row, side_by_side, write_apart

MONTH = 720
#: By case: its title, the months, the resources billed each hour, and the kind of file.
CASES = {
    "1gb": ("a month of CUR as one CSV", 1, 1430, "csv"),
    "10gb": ("a month of CUR as one large CSV", 1, 14_300, "csv"),
    "parquet": ("a year of CUR as 12 Parquet parts", 12, 2780, "parquet"),
    "gzip": ("a year of CUR 2.0 as 12 gzip parts", 12, 500, "csv.gz"),
    "spark": ("the same", 12, 500, "csv.gz"),
}
#: Each column's name in a legacy CUR, in Athena or CUR 2.0, and its value. One row in five is a machine.
COLUMNS = [
    ("identity/LineItemId", "identity_line_item_id", "md5(n::VARCHAR)"),
    ("bill/PayerAccountId", "bill_payer_account_id", "'111122223333'"),
    ("lineItem/UsageAccountId", "line_item_usage_account_id", "(444455550000 + r % 12)::VARCHAR"),
    ("lineItem/LineItemType", "line_item_line_item_type", "IF(r % 35 = 0, 'DiscountedUsage', 'Usage')"),
    ("lineItem/UsageStartDate", "line_item_usage_start_date", "hour"),
    ("lineItem/UsageEndDate", "line_item_usage_end_date", "hour + to_hours(1)"),
    ("lineItem/ProductCode", "line_item_product_code", "IF(r % 5 < 3, 'AmazonEC2', 'AmazonS3')"),
    ("lineItem/UsageType", "line_item_usage_type", "IF(vm, 'BoxUsage:' || size, 'EBS:Volume' || r % 30)"),
    ("lineItem/Operation", "line_item_operation", "IF(vm, 'RunInstances', 'CreateVolume')"),
    ("lineItem/AvailabilityZone", "line_item_availability_zone", "'us-east-1a'"),
    ("lineItem/ResourceId", "line_item_resource_id", "'i-' || md5(r::VARCHAR)[:17]"),
    ("lineItem/UsageAmount", "line_item_usage_amount", "IF(vm, 1, (hash(n) % 100000) / 1e4)"),
    ("lineItem/CurrencyCode", "line_item_currency_code", "'USD'"),
    ("lineItem/UnblendedRate", "line_item_unblended_rate", "'0.096'"),
    ("lineItem/UnblendedCost", "line_item_unblended_cost", "0.096::DOUBLE"),
    (
        "lineItem/LineItemDescription",
        "line_item_line_item_description",
        "'$0.096 per Linux ' || size || ' Hour'",
    ),
    ("product/instanceType", "product_instance_type", "IF(vm, size, NULL)"),
    ("product/region", "product_region_code", "['us-east-1', 'us-west-2', 'eu-west-1'][1 + r // 200 % 3]"),
    ("pricing/publicOnDemandRate", "pricing_public_on_demand_rate", "'0.096'"),
    ("pricing/publicOnDemandCost", "pricing_public_on_demand_cost", "0.096::DOUBLE"),
    (
        "reservation/ReservationARN",
        "reservation_reservation_a_r_n",
        "IF(r % 35 = 0, 'ri-' || size || r // 200 % 3, NULL)",
    ),
    ("reservation/EffectiveCost", "reservation_effective_cost", "IF(r % 35 = 0, 0.06, 0)::DOUBLE"),
    *(
        (f"product/a{i}", f"product_a{i}", f"IF((r + {i}) % 2 = 0, 'attribute ' || r % 97, NULL)")
        for i in range(98)
    ),
]


def write_month(path: Path, month: int, resources: int, naming: int) -> None:
    """Machines of 40 types in 3 regions. CSV has 120 columns. Parquet has 25, as unread ones cost nothing."""
    columns = COLUMNS[:25] if path.suffix == ".parquet" else COLUMNS
    cells = [f'{column[2]} AS "{column[naming]}"' for column in columns]
    options = "" if path.suffix == ".parquet" else "(TIMESTAMPFORMAT '%Y-%m-%dT%H:%M:%SZ')"
    query = f"""
        WITH cells AS (
            SELECT n, n % {resources} AS r, r % 5 = 0 AS vm,
                TIMESTAMP '2025-06-01' + to_hours({month * MONTH} + n // {resources}) AS hour,
                ['m5', 'c5', 'r5', 'm6i', 'c6i', 'r6i', 'm6g', 'c6g'][1 + r // 5 % 8] || '.'
                    || ['large', 'xlarge', '2xlarge', '4xlarge', '8xlarge'][1 + r // 40 % 5] AS size
            FROM range({resources * MONTH}) rows(n)
        )
        SELECT {", ".join(cells)} FROM cells"""
    write_apart(query, path, options)


def write_case(case: str, bill: Path) -> tuple[str, ...]:
    """Write its bill into a new folder, and return a bare group-by of five of its columns."""
    _, months, resources, kind = CASES[case]
    naming = int(kind != "csv")
    bill.mkdir()
    for month in range(months):
        write_month(bill / f"month-{month}.{kind}", month, resources, naming)
    os.sync()  # or writing it out competes with the first runs
    start, usage_type, region, row_type, amount = (f'"{COLUMNS[i][naming]}"' for i in (4, 7, 17, 3, 11))
    columns = f"{start}, {usage_type}, {region}, {row_type}, SUM({amount})"
    return in_duckdb(f"SELECT {columns} FROM '{bill}/*.{kind}' GROUP BY ALL")


def group_by_all_read(bill: Path) -> tuple[str, ...]:
    """A bare group-by of Parquet that reads the columns that Advisor does. It sums the numbers, keeps the
    bounds of the ids, and groups by the rest."""
    read = {name for spellings in CUR.columns.values() for name in map(key_of, spellings)}
    numbers = {key_of(name) for number in CUR.numbers for name in CUR.columns[number]}
    selected = []
    for name in (name for _, name, _ in COLUMNS if key_of(name) in read):
        if key_of(name) in numbers:
            selected.append(f"SUM(TRY_CAST({name} AS DOUBLE))")
        elif name in ("line_item_resource_id", "line_item_usage_account_id"):
            selected.append(f"MIN({name}), MAX({name})")
        else:
            selected.append(name)
    query = f"SELECT {', '.join(selected)} FROM '{bill}/*.parquet' GROUP BY ALL"
    # The groups are left in DuckDB, as making a string of each text would take longer than the query.
    return in_duckdb(f"CREATE TABLE grouped AS {query}; SELECT COUNT(*) FROM grouped")


def compare(case: str, folder: Path) -> None:
    title, months, resources, _ = CASES[case]
    bill = folder / "bill"
    group_by = write_case(case, bill)
    ours = (*ADVISOR, "usage", bill)
    gigabytes = sum(path.stat().st_size for path in bill.iterdir()) / 1e9
    bare, embedded = side_by_side(group_by, ours, repeats=2 if gigabytes > 3 else 7)
    runs = {"DuckDB": embedded} if case != "spark" else {}
    for workers in (1, 2) if case == "spark" else ():
        with cluster(folder, workers) as (master, _):
            runs[f"Spark, workers: {workers}"] = measure((*ours, "--engine=spark", "--spark-master", master))
    for engine, run in runs.items():
        size = (f"{months * MONTH * resources / 1e6:.1f}", f"{gigabytes:.1f}")
        memory = f"{run.megabytes:.0f}" if run is embedded else ""
        row(title, *size, engine, f"{run.seconds:.1f}", memory, f"{run.seconds / bare.seconds:.2f}")


if __name__ == "__main__":
    header("bill", "million rows", "GB", "engine", "seconds", "MB", "times a bare DuckDB group-by")
    for name in sys.argv[1:] or ("10gb", "gzip", "spark"):  # speed.py has the others
        with TemporaryDirectory() as scratch:
            compare(name, Path(scratch))
