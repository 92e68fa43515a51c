"""The CSV form of the AWS bulk price lists, for each service and for savings plans."""

import csv
from collections.abc import Iterable, Iterator
from dataclasses import replace

from advisor_pricing.aws_lines import classify
from advisor_pricing.fields import FieldError, number_in
from advisor_pricing.plans import Machine, Plan, aws_plan_name, from_rate
from advisor_pricing.products import MONTHS_A_YEAR
from advisor_pricing.service import Line
from advisor_pricing.services import service_of
from advisor_pricing.services.rds import ENGINES

SOURCE = "AWS bulk price list"
#: These are lists of their own, so the other's silence on them proves nothing.
PLANS_SOURCE = "AWS savings plan price list"
_PRODUCTS = {
    "ComputeSavingsPlans": "compute-sp",
    "EC2InstanceSavingsPlans": "ec2-sp",
    "DatabaseSavingsPlans": "database-sp",
}
Row = dict[str, str]


def read_csv(lines: Iterable[str]) -> Iterator[tuple[Machine, Plan]]:
    """The prices of the machine types in a list of either kind, dated as it is."""
    reader = csv.reader(lines, strict=True)
    as_of = ""
    for header in reader:
        if header[:1] == ["Publication Date"]:
            as_of = header[1].partition("T")[0]
        if "RateCode" in header:
            rows = (dict(zip(header, row, strict=True)) for row in reader if row)
            read, source = (_savings_plans, PLANS_SOURCE) if "DiscountedRate" in header else (_offers, SOURCE)
            for machine, plan in read(rows):
                yield machine, replace(plan, as_of=as_of, source=source)
            return
    raise FieldError("it has no header row")


def _machine(
    row: Row, service: str, region: str, sku: str, usage_type: str, operation: str
) -> Machine | None:
    engine = row.get("Database Engine") or row.get("Cache Engine") or row.get("Engine") or ""
    line = Line(usage_type.lower(), operation.lower(), sku=sku.lower(), engine=engine.lower())
    found = classify(service, line)
    if not found.machine or not region or found.coverage or "platform" in found.machine.os:
        return None
    code = operation.partition(":")[2]
    if found.machine.service == "rds" and code and code not in ENGINES:
        return None  # such as RDS Custom or Outposts, whose prices would overwrite those of others
    if found.machine.service == "rds" and row.get("Deployment Option"):
        return (
            service_of(found.machine)
            .machine(found.machine.sku, found.machine.engine, row["Deployment Option"])
            ._replace(region=region)
        )
    return found.machine._replace(region=region)


def _offers(rows: Iterable[Row]) -> Iterator[tuple[Machine, Plan]]:
    """A reservation's upfront and hourly prices are on separate rows."""
    reserved: dict[tuple[Machine, str], Plan] = {}
    for row in rows:
        machine = _machine(
            row=row,
            service=row.get("serviceCode", ""),
            region=row["Region Code"],
            sku=row.get("Instance Type", ""),
            usage_type=row["usageType"],
            operation=row["operation"],
        )
        if machine is None or row.get("MarketOption", "") not in ("", "OnDemand"):
            continue
        price = number_in(row["PricePerUnit"], "PricePerUnit")
        if row["TermType"] == "OnDemand" and price > 0 and row.get("StartingRange", "") in ("", "0"):
            yield machine, Plan("on-demand", "on_demand", hourly=price, currency=row["Currency"])
        elif row["TermType"] == "Reserved" and row["PurchaseOption"].endswith("Upfront"):
            years = int(row["LeaseContractLength"][0])
            product = f"ri-{row['OfferingClass']}" if machine.service == "vm" else "ri"
            name = aws_plan_name(product, years, row["PurchaseOption"])
            plan = reserved.get(
                (machine, name), Plan(name, "reserved", MONTHS_A_YEAR * years, currency=row["Currency"])
            )
            is_upfront = row["Unit"] == "Quantity"
            reserved[machine, name] = (
                replace(plan, upfront=price) if is_upfront else replace(plan, hourly=price)
            )
    for (machine, name), plan in reserved.items():
        if plan.total and name.endswith(plan.payment):  # half of a pair would be a wrong price
            yield machine, plan


def _savings_plans(rows: Iterable[Row]) -> Iterator[tuple[Machine, Plan]]:
    for row in rows:
        usage_type = row["DiscountedUsageType"]
        sku = row.get("DiscountedInstanceType") or usage_type.partition(":")[2]
        machine = _machine(
            row=row,
            service=row.get("DiscountedServiceCode", ""),
            region=row["DiscountedRegionCode"],
            sku=sku,
            usage_type=usage_type,
            operation=row["DiscountedOperation"],
        )
        if machine and row["Product Family"] in _PRODUCTS and (rate := float(row["DiscountedRate"])) > 0:
            years = int(row["LeaseContractLength"])
            name = aws_plan_name(_PRODUCTS[row["Product Family"]], years, row["PurchaseOption"])
            yield machine, replace(from_rate(name, rate), currency=row["Currency"])
