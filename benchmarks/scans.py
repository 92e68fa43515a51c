"""Scan daily Azure bills, whose hours are rebuilt from each machine's rows, beside a bare DuckDB group-by.
Name cases to run only those."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import ADVISOR, header, in_duckdb, row, side_by_side, write_apart

#: The fastest run of so many counts.
TURNS = 5
#: The columns of an Enterprise Agreement's cost details that are read, and their values.
AZURE_COLUMNS = {
    "BillingAccountId": "'1234567'",
    "SubscriptionId": "subscription",
    "Date": "STRFTIME(DATE '2025-06-01' + day::INTEGER, '%m/%d/%Y')",
    "MeterCategory": "IF(vm, 'Virtual Machines', ['Storage', 'Bandwidth', 'Log Analytics'][1 + r % 3])",
    "MeterSubCategory": "IF(vm, 'Dsv5 Series', 'Series ' || r % 30)",
    "MeterName": "IF(vm, size, 'Meter ' || r % 30)",
    "Quantity": "quantity",
    "Cost": "quantity * 0.096",
    "UnitPrice": "0.096",
    "PayGPrice": "0.096",
    "BillingCurrency": "'USD'",
    "ResourceLocation": "['eastus', 'westus2', 'westeurope'][1 + r // 200 % 3]",
    "ResourceId": "'/subscriptions/' || subscription || '/resourceGroups/main/providers/' || md5(r::VARCHAR)",
    "AdditionalInfo": """IF(vm, '{"UsageType":"ComputeHR","ServiceType":"Standard_' || size || '"}', NULL)""",
    "UnitOfMeasure": "IF(vm, '1 Hour', '1 GB')",
    "ChargeType": "'Usage'",
    "PricingModel": "'OnDemand'",
}
#: The real export has 55 columns.
UNREAD_COLUMNS = 55 - len(AZURE_COLUMNS)


def write_azure(bill: Path, resources: int, one_in: int) -> None:
    """A year of daily rows as one CSV. One resource in `one_in` is a machine, and half of those are shut down
    at night."""
    cells = [f"{value} AS {name}" for name, value in AZURE_COLUMNS.items()]
    cells += [f"IF((r + {i}) % 2 = 0, 'attribute ' || r % 97, NULL) AS a{i}" for i in range(UNREAD_COLUMNS)]
    query = f"""
        WITH cells AS (
            SELECT n // {resources} AS day, n % {resources} AS r, r % {one_in} = 0 AS vm,
                r // {one_in} AS machine, md5((r % 12)::VARCHAR) AS subscription,
                ['D', 'E'][1 + machine // 2 % 2] || [2, 4, 8, 16, 32][1 + machine // 4 % 5] || 's_v5' AS size,
                CASE WHEN NOT vm THEN hash(n) % 100000 / 1e4 WHEN machine % 2 = 0 THEN 24
                    ELSE 9 + hash(n) % 120 / 60 END AS quantity
            FROM range({resources * 365}) rows(n)
        )
        SELECT {", ".join(cells)} FROM cells"""
    bill.mkdir()
    write_apart(query, bill / "year.csv")
    os.sync()  # or writing it out competes with the first runs


#: By case: its title, its resources, and how many of those there are for each machine.
CASES = {
    "azure": ("1,000 machines among 5,000 resources", 5000, 5),
    "few": ("1,000 machines alone", 1000, 1),
    "many": ("10,000 machines alone", 10_000, 1),
}


def compare(case: str, bill: Path) -> None:
    title, resources, one_in = CASES[case]
    write_azure(bill, resources, one_in)
    gigabytes = sum(path.stat().st_size for path in bill.iterdir()) / 1e9
    columns = "Date, MeterName, ResourceLocation, PricingModel, SUM(Quantity)"
    rows = f"read_csv('{bill}/*.csv', dateformat = '%m/%d/%Y')"
    group_by = in_duckdb(f"SELECT {columns} FROM {rows} GROUP BY ALL")
    run, bare = side_by_side((*ADVISOR, "usage", bill), group_by, repeats=TURNS)
    row(
        title,
        f"{gigabytes:.1f}",
        f"{run.seconds:.1f}",
        f"{run.megabytes:.0f}",
        f"{run.seconds / bare.seconds:.1f}",
    )


def main() -> None:
    header("a year of Azure", "GB", "seconds", "MB", "times a bare DuckDB group-by")
    for case in sys.argv[1:] or CASES:
        with TemporaryDirectory() as folder:
            compare(case, Path(folder, "bill"))


if __name__ == "__main__":
    main()
