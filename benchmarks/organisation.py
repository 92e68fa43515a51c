"""Time and memory on a large company's bill: 500 accounts, 200 types, a year, and a tag of 1,000 values."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measuring import ADVISOR, header, in_duckdb, measure, row, write_apart

ACCOUNTS = 500
TYPES = 200
TEAMS = 1000
#: Each is one type in one account, for one team. Their number times the days is the size of the ledger.
WORKLOADS_AN_ACCOUNT = 8
#: One workload in this many has a reservation to itself, and one of those in ten leaves half of it idle.
RESERVED = 20
#: The idle ones are for these families, which nothing else runs.
SHRUNK = ["m4", "c4", "r4", "m5a", "r5a"]
LIMIT_MB = 1500
FAMILIES = ["m5", "c5", "r5", "m6i", "c6i", "r6i", "m6g", "c6g", "r6g", "m7g"]
SIZES = ["large", "xlarge", "2xlarge", "4xlarge", "8xlarge"]
REGIONS = ["us-east-1", "us-west-2", "eu-west-1", "eu-central-1"]
COMMANDS = (
    "portfolio --by account",
    "portfolio --by tag:team --allocate spread",
    "recommend",
    "recommend --sharing FILE",
)
BARE = """
    SELECT line_item_usage_start_date::DATE, line_item_usage_account_id, line_item_usage_type,
        product_region_code, resource_tags['user_team'], SUM(line_item_unblended_cost)
    FROM '{}/*.parquet' GROUP BY ALL"""


def _month(month: int, accounts: int) -> str:
    """The rows of a CUR 2.0: usage by the hour, and each reservation's fee."""
    first = f"(TIMESTAMP '2025-12-01' + to_months({month}))"
    last = f"({first} + to_months(1))"
    workloads = f"""
        SELECT w, w % {RESERVED} = 0 AS is_reserved, w % {10 * RESERVED} = 0 AS is_idle,
            IF(is_idle, w // {10 * RESERVED} % {len(SHRUNK)},
                {len(SHRUNK)} + hash(w) % {TYPES - len(SHRUNK)}) AS t,
            (100000000001 + w % {accounts})::VARCHAR AS account,
            IF(is_idle, {SHRUNK}[1 + t::INT], {FAMILIES}[1 + t::INT % 10]) || '.'
                || {SIZES}[1 + t::INT // 10 % 5] AS size,
            {REGIONS}[1 + t::INT // 50] AS region, 0.096 * 2 ** (t // 10 % 5) AS price,
            IF(is_reserved, 'arn:aws:ec2:' || region || ':' || account || ':reserved-instances/' || w, NULL)
                AS arn
        FROM range({accounts * WORKLOADS_AN_ACCOUNT}) workloads(w)"""
    shared = """'100000000000' AS bill_payer_account_id, account AS line_item_usage_account_id,
        'account ' || account AS line_item_usage_account_name, 'AmazonEC2' AS line_item_product_code,
        'RunInstances' AS line_item_operation, region AS product_region_code,
        arn AS reservation_reservation_a_r_n"""
    return f"""
        SELECT {shared}, IF(is_reserved, 'DiscountedUsage', 'Usage') AS line_item_line_item_type,
            hour AS line_item_usage_start_date, hour + to_hours(1) AS line_item_usage_end_date,
            'BoxUsage:' || size AS line_item_usage_type,
            IF(is_reserved, 2, 1 + w % 3 + (hour(hour) > w % 24)::INT)::DOUBLE AS line_item_usage_amount,
            IF(is_reserved, 0, price * line_item_usage_amount) AS line_item_unblended_cost,
            IF(is_reserved, 0.6 * price * 2, 0) AS reservation_effective_cost,
            price AS pricing_public_on_demand_rate,
            map {{'user_team': 'team-' || w % {TEAMS}, 'user_name': 'workload-' || w}} AS resource_tags
        FROM range({first}, {last}, to_hours(1)) hours(hour), ({workloads})
        UNION ALL BY NAME
        SELECT {shared}, 'RIFee' AS line_item_line_item_type, 'HeavyUsage:' || size AS line_item_usage_type,
            {first} AS line_item_usage_start_date, {last} AS line_item_usage_end_date,
            IF(is_idle, 4, 2) AS reservation_number_of_reservations,
            reservation_number_of_reservations * date_diff('hour', {first}, {last}) AS line_item_usage_amount,
            0.6 * price * line_item_usage_amount AS line_item_unblended_cost,
            line_item_unblended_cost * (1 - 2 / reservation_number_of_reservations)
                AS reservation_unused_recurring_fee,
            '3yr' AS pricing_lease_contract_length, 'convertible' AS pricing_offering_class,
            'No Upfront' AS pricing_purchase_option, '2025-06-01T00:00:00Z' AS reservation_start_time,
            '2028-05-31T00:00:00Z' AS reservation_end_time
        FROM ({workloads}) WHERE is_reserved"""


def write_bill(folder: Path, accounts: int = ACCOUNTS, months: int = 12) -> None:
    folder.mkdir()
    for month in range(months):
        write_apart(_month(month, accounts), folder / f"month-{month}.parquet")


def write_groups(path: Path, count: int) -> Path:
    rows = (f"{100000000001 + number},unit-{number % count}" for number in range(ACCOUNTS))
    path.write_text("\n".join(["account,group", *rows]))
    return path


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        bill = Path(scratch, "bill")
        write_bill(bill)
        groups = write_groups(Path(scratch, "groups.csv"), 2)
        bare = measure(in_duckdb(BARE.format(bill)))
        header("command", "seconds", "times a bare group-by", "MB", f"share of {LIMIT_MB} MB")
        for line in sys.argv[1:] or COMMANDS:
            name, *options = line.replace("FILE", str(groups)).split()
            run = measure((*ADVISOR, name, bill, *options))
            ratios = (
                f"{run.seconds / bare.seconds:.1f}",
                f"{run.megabytes:.0f}",
                f"{run.megabytes / LIMIT_MB:.2f}",
            )
            row(f"`{line}`", f"{run.seconds:.0f}", *ratios)
