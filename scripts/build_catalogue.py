"""Build the built-in catalogue from distilled price tables: build_catalogue.py PRICES_FOLDER [OUTPUT]."""

import csv
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from advisor_pricing import Machine, Plan, PriceBook
from advisor_pricing.plans import aws_plan_name

OUTPUT = Path(__file__).parent.parent / "pricing/advisor_pricing/data/catalogue.json.gz"
AWS_PRODUCTS = {"ri_standard": "ri-standard", "ri_convertible": "ri-convertible", "sp_compute": "compute-sp"}
ON_DEMAND = {"on_demand": "on-demand", "sustained_use_full_month": "sustained-use"}
RESERVED = {"reservation": "reservation", "cud_resource": "cud"}


def read(path: Path) -> list[dict[str, str]]:
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def prices(folder: Path) -> Iterator[tuple[Machine, Plan]]:
    """Oldest first, so that a newer figure replaces an older one."""
    rows = [row for path in sorted(folder.glob("*.csv")) for row in read(path)]
    for row in sorted(rows, key=lambda row: row["as_of"]):
        product, years = row["plan_kind"], int(row["term_years"])
        if product in ON_DEMAND:
            name, kind = ON_DEMAND[product], "on_demand"
        elif product in RESERVED:
            name, kind = f"{RESERVED[product]}-{years}y", "reserved"
        else:
            name = aws_plan_name(AWS_PRODUCTS[product], years, row["payment_option"])
            kind = "savings_plan" if product == "sp_compute" else "reserved"
        estimate = "the total is quoted; half is taken to be upfront" if "assumed" in row["note"] else ""
        # An Azure reservation fits any OS and replaces the Linux price, so it is kept beside that price.
        machine = Machine(row["provider"], row["region"], row["sku"], row["os"].replace("any", "linux"))
        money = float(row["upfront"]), float(row["hourly"])
        if any(money):
            yield machine, Plan(name, kind, 12 * years, *money, "USD", row["as_of"], row["source"], estimate)


def metal_sizes(book: PriceBook) -> dict[str, float]:
    """Each metal type's normalisation factor: that of the virtual size in its family with the same price."""
    rates = {
        sku: plan.hourly
        for sku in book.skus("aws")
        for plan in book.plans(Machine("aws", "us-east-1", sku, "linux"))
        if plan.kind == "on_demand"
    }
    return {
        metal: 8.0 * int(found[2])
        for sku, rate in rates.items()
        if (found := re.fullmatch(r"(.+)\.(\d+)xlarge", sku))
        and abs(rates.get(metal := f"{found[1]}.metal", 0) / rate - 1) < 0.001
    }


def main(folder: Path, output: Path = OUTPUT) -> None:
    book = PriceBook("catalogue")
    count = book.add(prices(folder))
    regions = read(folder / "reference/azure_Regions.csv")
    book.facts = {
        "aws_metal": metal_sizes(book),
        # Only display names are aliases: a name without spaces is kept as the bill spells it.
        "azure_regions": {
            name.lower(): row["RegionId"]
            for row in regions
            for name in (row["OriginalValue"], row["RegionName"])
            if " " in name and row["RegionId"]
        },
    }
    output.write_bytes(book.dump())
    print(f"{count:,} prices, {output.stat().st_size:,} bytes")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
