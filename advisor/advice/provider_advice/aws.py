"""AWS Cost Explorer's recommendations: the JSON of its two calls, and the console's CSV of reservations."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from advisor.advice.provider_advice.items import Item, NotWeighed, Suggestion
from advisor.errors import AdvisorError
from advisor_pricing import HOURS_PER_MONTH, Machine
from advisor_pricing.fields import FieldError, Fields
from advisor_pricing.plans import aws_plan_name
from advisor_pricing.products import MONTHS_A_YEAR, Term, product_named
from advisor_pricing.regions import region_named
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


def _suggestion(item: Item, product: str, machine: Machine, quantity: float | None) -> Suggestion:
    years = Term.parse(item.text("TermInYears")).years
    saving = item.number("EstimatedMonthlySavingsAmount")
    recurring = item.number("RecurringStandardMonthlyCost")
    rate = None
    if recurring is not None and quantity:
        monthly = recurring + (item.number("UpfrontCost") or 0) / years / MONTHS_A_YEAR
        rate = monthly / HOURS_PER_MONTH / quantity
    return Suggestion(
        product=product_named(aws_plan_name(product, years, item.text("PaymentOption"))),
        machine=machine,
        quantity=quantity or 0,
        yearly_saving=saving and MONTHS_A_YEAR * saving,
        lookback_days=item.days(),
        currency=item.text("CurrencyCode", default=""),
        rate=rate,
    )


def savings_plans(advice: Fields) -> Iterator[Suggestion]:
    """From the reply of get-savings-plans-purchase-recommendation: each detail, or else its summary."""
    kind = advice.text("SavingsPlansType", default="COMPUTE_SP")
    if kind not in _PLANS:
        raise AdvisorError(f"{kind} plans are not weighed", f"Ask for one of: {', '.join(_PLANS)}.")
    summary = advice.part("SavingsPlansPurchaseRecommendationSummary")
    for detail in advice.parts("SavingsPlansPurchaseRecommendationDetails") or filter(None, [summary]):
        item = Item(advice, detail, detail.part("SavingsPlansDetails"))
        product = _PLANS[item.text("SavingsPlansType")]
        machine = Machine(provider="aws")
        if product == "ec2-sp":
            region = region_named("aws", item.text("Region"))
            machine = machine._replace(region=region, sku=item.text("InstanceFamily").lower())
        hourly = item.number("HourlyCommitmentToPurchase")
        yield _suggestion(item, product, machine, hourly)


def _sku(item: Item) -> str:
    whole = item.text("InstanceType", "NodeType", default="")
    return whole or f"{item.text('InstanceClass')}.{item.text('InstanceSize')}"


def _reservation(item: Item, service: str) -> Suggestion:
    optional = partial(item.text, default="")
    if service == "vm":
        tenancy = " dedicated" if optional("Tenancy").lower() == "dedicated" else ""
        machine = canonical(Machine(provider="aws", sku=_sku(item), os=optional("Platform") + tenancy))
        product = f"ri-{item.text('OfferingClass', default='standard').lower()}"
    else:
        engine = optional("DatabaseEngine", "ProductDescription")
        if re.search("oracle|sql ?server|db2", engine, re.I):
            engine = f"{engine} {optional('DatabaseEdition')} {optional('LicenseModel')}"
        machine = services()[service].machine(_sku(item), engine, optional("DeploymentOption"))
        product = "ri"
    machine = machine._replace(region=region_named("aws", item.text("Region")))
    count = item.number("RecommendedNumberOfInstancesToPurchase")
    return _suggestion(item, product, machine, count)


def reservations(advice: Fields) -> Iterator[Suggestion | NotWeighed]:
    """From one of the Recommendations of get-reservation-purchase-recommendation."""
    specification = advice.part("ServiceSpecification").part("EC2Specification")
    for detail in advice.parts("RecommendationDetails"):
        if detail.has("ReservedCapacityDetails"):
            yield NotWeighed("DynamoDB reserved capacity")
            continue
        by_service = detail.part("InstanceDetails")
        keys = list(filter(by_service.has, by_service))
        if len(keys) != 1:
            raise FieldError("InstanceDetails does not describe one machine type")
        name = keys[0].lower().removesuffix("instancedetails")
        yield _reservation(Item(advice, specification, detail, by_service[keys[0]]), _DETAILS.get(name, name))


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
    """From a row of the console's CSV, under the JSON's names."""
    written = Item(row)
    item = Item({name: written.first(*columns) for name, columns in _CONSOLE.items()}, row)
    yield _reservation(item, _service_of(item))
