"""AWS Cost Explorer's recommendations: the JSON of its two calls, and the console's CSV of reservations."""

import re
from collections.abc import Iterator
from typing import Any

from advisor.advice.provider_advice.items import Item, NotWeighed, Suggestion
from advisor.errors import AdvisorError
from advisor.ledger.lists.entries import years_in
from advisor_pricing import HOURS_PER_MONTH, Machine
from advisor_pricing.aws_lines import region_named
from advisor_pricing.plans import aws_plan_name
from advisor_pricing.services import services
from advisor_pricing.skus import canonical

_PLANS = {"COMPUTE_SP": "compute-sp", "EC2_INSTANCE_SP": "ec2-sp", "DATABASE_SP": "database-sp"}
_DETAILS = {"ec2": "vm", "es": "opensearch"}
CONSOLE_QUANTITY = "Recommended Instance Quantity Purchase"
#: The console's columns, where the JSON has another name. From the Cost Explorer user guide.
_CONSOLE = {
    "RecommendedNumberOfInstancesToPurchase": (CONSOLE_QUANTITY,),
    "TermInYears": ("Term",),
    "Region": ("Location",),
    "Platform": ("OS",),
    "ProductDescription": ("Cache Engine",),
    "LicenseModel": ("License",),
    "DeploymentOption": ("Deployment",),
    "RecurringStandardMonthlyCost": ("Recurring Monthly Cost",),
    "EstimatedMonthlySavingsAmount": ("Estimated Monthly Savings", "Estimated Savings"),
}
CONSOLE_NUMBERS = (
    CONSOLE_QUANTITY,
    "Upfront Cost",
    *_CONSOLE["RecurringStandardMonthlyCost"],
    *_CONSOLE["EstimatedMonthlySavingsAmount"],
)


def _suggestion(item: Item, product: str, kind: str, machine: Machine, quantity: float | None) -> Suggestion:
    years = years_in(str(item["terminyears"]))
    saving = item.number("EstimatedMonthlySavingsAmount")
    recurring = item.number("RecurringStandardMonthlyCost")
    rate = None
    if recurring is not None and quantity:
        monthly = recurring + (item.number("UpfrontCost") or 0) / years / 12
        rate = monthly / HOURS_PER_MONTH / quantity
    return Suggestion(
        plan=aws_plan_name(product, years, item["paymentoption"]),
        kind=kind,
        years=years,
        machine=machine,
        quantity=quantity or 0,
        yearly_saving=saving and 12 * saving,
        lookback_days=item.days(),
        currency=item.first("CurrencyCode"),
        rate=rate,
    )


def savings_plans(advice: Any) -> Iterator[Suggestion]:
    if advice.get("SavingsPlansType", "COMPUTE_SP") not in _PLANS:
        raise AdvisorError(
            f"{advice['SavingsPlansType']} plans are not weighed", f"Ask for one of: {', '.join(_PLANS)}."
        )
    summary = advice.get("SavingsPlansPurchaseRecommendationSummary")
    for detail in advice.get("SavingsPlansPurchaseRecommendationDetails") or filter(None, [summary]):
        item = Item(advice, detail, detail.get("SavingsPlansDetails"))
        product = _PLANS[item["savingsplanstype"]]
        machine = Machine(provider="aws", region="", sku="", os="")
        if product == "ec2-sp":
            machine = Machine(
                provider="aws", region=region_named(item["region"]), sku=item["instancefamily"].lower(), os=""
            )
        hourly = item.number("HourlyCommitmentToPurchase")
        yield _suggestion(item, product, kind="savings_plan", machine=machine, quantity=hourly)


def _sku(item: Item) -> str:
    return str(item.first("InstanceType", "NodeType") or f"{item['instanceclass']}.{item['instancesize']}")


def _reservation(item: Item, service: str) -> Suggestion:
    if service == "vm":
        tenancy = " dedicated" if item.first("Tenancy").lower() == "dedicated" else ""
        machine = canonical(
            Machine(provider="aws", region="", sku=_sku(item), os=item.first("Platform") + tenancy)
        )
        product = f"ri-{(item.first('OfferingClass') or 'standard').lower()}"
    else:
        engine = item.first("DatabaseEngine", "ProductDescription")
        if re.search("oracle|sql ?server|db2", engine, re.I):
            engine = f"{engine} {item.first('DatabaseEdition')} {item.first('LicenseModel')}"
        machine = services()[service].machine(_sku(item), engine, item.first("DeploymentOption"))
        product = "ri"
    machine = machine._replace(region=region_named(item["region"]))
    count = item.number("RecommendedNumberOfInstancesToPurchase")
    return _suggestion(item, product, kind="reserved", machine=machine, quantity=count)


def reservations(advice: Any) -> Iterator[Suggestion | NotWeighed]:
    specification = advice.get("ServiceSpecification", {}).get("EC2Specification")
    for detail in advice.get("RecommendationDetails", []):
        if "ReservedCapacityDetails" in detail:
            yield NotWeighed("DynamoDB reserved capacity")
            continue
        ((key, given),) = detail["InstanceDetails"].items()
        name = key.lower().removesuffix("instancedetails")
        yield _reservation(Item(advice, specification, detail, given), _DETAILS.get(name, name))


def _service_of(item: Item) -> str:
    """The console's file does not name it."""
    sku = _sku(item).lower()
    if sku.startswith("db."):
        return "rds" if item.first("DatabaseEngine") else "memorydb"
    if sku.startswith("cache."):
        return "elasticache"
    if sku.endswith("search") or item.first("InstanceClass"):
        return "opensearch"
    return "redshift" if item.first("NodeType") else "vm"


def console_row(row: dict[str, Any]) -> Iterator[Suggestion]:
    written = Item(row)
    item = Item({name: written.first(*columns) for name, columns in _CONSOLE.items()}, row)
    yield _reservation(item, _service_of(item))
