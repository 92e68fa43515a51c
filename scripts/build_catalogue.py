"""Build the built-in catalogue from price extracts: build_catalogue.py PRICES_FOLDER [OUTPUT].

It prints the error of each way of estimating, as the table in docs/prices.md has it.
"""

import csv
import gzip
import json
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from advisor_pricing import Machine, Plan, PriceBook
from advisor_pricing.book import Listing, member_of
from advisor_pricing.discounts import WAYS, learn
from advisor_pricing.estimates import list_price, rebase
from advisor_pricing.listings import PriceList, listings_in
from advisor_pricing.machines import machine_from
from advisor_pricing.plans import aws_plan_name, with_half_upfront
from advisor_pricing.services import services
from advisor_pricing.services.rds import ENGINES

OUTPUT = Path(__file__).parent.parent / "pricing/advisor_pricing/data/catalogue.zip"
#: The files that go into it, each with its path in the folder. Any other file there is passed over.
SOURCES = Path(__file__).with_name("catalogue_sources.txt")
AWS_PRODUCTS = {"ri_standard": "ri-standard", "ri_convertible": "ri-convertible", "sp_compute": "compute-sp"}
ON_DEMAND = {"on_demand": "on-demand", "sustained_use_full_month": "sustained-use"}
RESERVED = {"reservation": "reservation", "cud_resource": "cud"}
Prices = Iterator[tuple[Machine, Plan]]
Sources = dict[Machine, dict[Path, list[Plan]]]


def read(path: Path) -> list[dict[str, str]]:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def distilled(path: Path) -> Prices:
    for row in read(path):
        product = row["plan_kind"]
        years = int(row["term_years"])
        if product in ON_DEMAND:
            name = ON_DEMAND[product]
            kind = "on_demand"
        elif product in RESERVED:
            name = f"{RESERVED[product]}-{years}y"
            kind = "reserved"
        else:
            name = aws_plan_name(AWS_PRODUCTS[product], years, row["payment_option"])
            kind = "savings_plan" if product == "sp_compute" else "reserved"
        plan = Plan(
            name=name,
            kind=kind,
            term_months=12 * years,
            upfront=float(row["upfront"]),
            hourly=float(row["hourly"]),
            currency="USD",
            as_of=row["as_of"],
            source=row["source"],
        )
        # An Azure reservation fits any OS and replaces the Linux price, so it is kept beside that price.
        machine = Machine(row["provider"], row["region"], row["sku"], row["os"].replace("any", "linux"))
        yield machine, with_half_upfront(plan) if "assumed" in row["note"] else plan


def tidy(path: Path, source: str) -> Prices:
    for row in read(path):
        name = row["plan"]
        os = row["os"].replace("ubuntu-pro", "ubuntu pro")
        service = row["service"]
        if service in ("ec2", "gce", "vm"):
            service = "vm"
            os = os.replace("any", "linux")
        elif service == "rds":
            os = re.sub(r"CreateDBInstance:(\d+)", lambda code: ENGINES.get(code[1], "?"), os)
        # Left out: other services, units that are not weighed, and Azure commitments that include a licence.
        if service not in services() or "?" in os:
            continue
        if service != "vm" and re.search("[A-Z]", row["sku"]) and not services()[service].meter(row["sku"]):
            continue
        if row["provider"] == "azure" and os != "linux" and row["kind"] != "on_demand":
            continue
        if row["provider"] != "aws":
            name = re.sub(
                r"cud-resource-(\dy).*", r"cud-\1", re.sub(r"compute-sp-(\dy).*", r"savings-plan-\1", name)
            )
        plan = Plan(
            name=name,
            kind=row["kind"],
            term_months=int(row["term_months"] or 0),
            upfront=float(row["upfront"] or 0),
            hourly=float(row["hourly"] or 0),
            currency="USD",
            as_of=row["as_of"],
            source=source,
        )
        machine = machine_from({**row, "service": service, "os": os})
        yield machine, with_half_upfront(plan) if row["payment"].endswith("amortised") else plan


def sources(folder: Path) -> Sources:
    credits = {
        row[0]: f"{row[1].removeprefix('https://github.com/')}@{row[3][:7]}"
        for row in (list(r.values()) for r in read(folder.parent / "SOURCES.csv"))
    }
    files = {}
    for name in SOURCES.read_text("utf-8").split():
        path = folder / name
        files[path] = tidy(path, credits[f"prices/{name}"]) if name.startswith("tidy/") else distilled(path)
    found: Sources = defaultdict(lambda: defaultdict(list))
    spellings: dict[Machine, Machine] = {}
    for path, prices in files.items():
        for machine, plan in (price for price in prices if price[1].rate > 0):
            found[spellings.setdefault(machine._replace(sku=machine.sku.lower()), machine)][path].append(plan)
    return found


def newest(by_source: dict[Path, list[Plan]]) -> list[Plan]:
    """Each plan's best price. A commitment keeps its discount from the on-demand price of its own source."""
    base = max(filter(None, map(list_price, by_source.values())), key=lambda plan: plan.as_of, default=None)
    reason = "an older quote's discount, applied to a newer list price"
    plans = [plan for own in by_source.values() for plan in (rebase(own, base, reason) if base else own)]
    plans.sort(key=lambda plan: (-plan.must_win_by, plan.as_of))
    return [*filter(None, [base]), *{plan.name: plan for plan in plans}.values()]


def teaching(
    machine: Machine, by_source: dict[Path, list[Plan]]
) -> Iterator[tuple[Machine, Plan, list[Plan]]]:
    """What typical discounts are learnt from. AWS's savings plans follow other rules, and so do licences."""
    for plans in by_source.values() if machine.service != "vm" or machine.os == "linux" else ():
        base = list_price(plans)
        taught = [
            p
            for p in plans
            if p.kind == "reserved" or (p.kind == "savings_plan" and machine.provider == "azure")
        ]
        taught = [replace(p, name=p.name.removesuffix("-monthly")) for p in taught]
        if base and (taught := [plan for plan in taught if plan.rate < base.hourly]):
            yield machine, base, taught


def with_sustained_use(prices: dict[Machine, list[Plan]]) -> None:
    """Google's discount for a whole month depends on the series alone, and is quoted in some regions only."""
    shares = {}
    for machine, plans in prices.items():
        for plan in (plan for plan in plans if plan.name == "sustained-use"):
            shares[machine.sku.partition("-")[0]] = plan.hourly / plans[0].hourly
    for machine, plans in prices.items():
        share = shares.get(machine.sku.partition("-")[0]) if machine.provider == "gcp" else None
        if share and plans[0].kind == "on_demand" and all(plan.name != "sustained-use" for plan in plans):
            plans.append(replace(plans[0].scaled(share), name="sustained-use"))


def facts(prices: dict[Machine, list[Plan]], folder: Path) -> dict[str, object]:
    def rates(provider: str, region: str) -> dict[str, float]:
        listed = (
            (m, plans)
            for m, plans in prices.items()
            if (m.provider, m.region, m.os) == (provider, region, "linux")
        )
        return {m.sku: plans[0].hourly for m, plans in listed if plans[0].kind == "on_demand"}

    aws = rates("aws", "us-east-1")
    gcp = rates("gcp", "us-central1")
    regions = read(folder / "reference/azure_Regions.csv")
    real = {machine.region for machine in prices if machine.provider == "azure"}
    return {
        # A metal type's normalisation factor is that of the virtual size in its family with the same price.
        "aws_metal": {
            metal: 8.0 * int(found[2])
            for sku, rate in aws.items()
            if (found := re.fullmatch(r"(.+)\.(\d+)xlarge", sku))
            and abs(aws.get(metal := f"{found[1]}.metal", 0) / rate - 1) < 0.001
        },
        "azure_regions": {
            name.lower(): row["RegionId"]
            for row in regions
            for name in (row["RegionName"], row["OriginalValue"])
            if name and row["RegionId"] and name.lower() not in real
        },
        # A machine type's memory is what its price leaves after its vCPUs.
        "gcp_memory": {
            sku: round((rate - int(found[2]) * gcp[f"{found[1]}-vcpu-hour"]) / gcp[f"{found[1]}-gb-hour"], 1)
            for sku, rate in gcp.items()
            if (found := re.fullmatch(r"([cn]\w+)-[a-z]+-(\d+)(-metal)?", sku))
            and f"{found[1]}-gb-hour" in gcp
            and found[1] != "n1"
        },
    }


def listings(found: Sources) -> dict[str, list[Listing]]:
    """By family, what each source has and lacks."""
    by_source: dict[Path, list[tuple[Machine, Plan]]] = defaultdict(list)
    for machine, sources_of_it in found.items():
        for path, plans in sources_of_it.items():
            by_source[path] += [(machine, plan) for plan in plans]
    by_family = defaultdict(list)
    for _, prices in sorted(by_source.items()):
        for family, listing in listings_in(PriceList(prices)):
            by_family[family].append(listing)
    return by_family


def main(folder: Path, output: Path = OUTPUT) -> None:
    found = sources(folder)
    prices = {machine: newest(by_source) for machine, by_source in found.items()}
    with_sustained_use(prices)
    books: dict[str, PriceBook] = defaultdict(lambda: PriceBook(""))
    count = sum(
        books[member_of(machine)].add((machine, plan) for plan in plans) for machine, plans in prices.items()
    )
    learnt = learn(quote for machine, by_source in found.items() for quote in teaching(machine, by_source))
    members = {name: book.content() for name, book in books.items()} | {"facts": facts(prices, folder)}
    members |= {f"learnt/{peers}": content for peers, content in learnt.items()}
    members |= {f"listings/{family}": content for family, content in listings(found).items()}
    with zipfile.ZipFile(output, "w") as archive:
        for name, content in sorted(members.items()):
            archive.writestr(
                zipfile.ZipInfo(name), json.dumps(content, separators=(",", ":")), zipfile.ZIP_DEFLATED, 9
            )
    print(f"{count:,} prices, {output.stat().st_size:,} bytes")
    for peers, content in learnt.items():
        for suffix in ("", "+reservation"):
            errors = [content["errors"].get(way + suffix) for way in WAYS]
            if any(errors):
                print(
                    f"| {peers}{suffix} |",
                    " | ".join(f"{100 * error[0]:.1f}" if error else "" for error in errors),
                    "|",
                )


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
