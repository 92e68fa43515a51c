"""A purchase in each provider's words: the product's name, its purchase form, and how it can be undone."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from advisor.market.offers import Holding, Offer
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.gcp_shapes import Shape, is_resource, resource_skus, shape_of
from advisor_pricing.services import service_of

_AWS_WORDS = {
    "rhel": "Red Hat Enterprise Linux", "suse": "SUSE Linux", "byol": "BYOL", "ha": "with HA",
    "sql": "with SQL Server",
}  # fmt: skip


def term_in_words(months: int) -> str:
    return f"{months}-month" if months % 12 else f"{months // 12}-year"


def plan_type(offer: Offer) -> str:
    """Of a savings plan, as AWS's interfaces spell it."""
    return "EC2Instance" if offer.machine.sku else (offer.machine.os or "compute").title()


def product_of(offer: Offer) -> str:
    """Such as "3-year Standard Reserved Instance, all upfront"."""
    plan, machine = offer.plan, offer.machine
    if offer.is_reservation:
        standard = plan.variant.title() if machine.service == "vm" else service_of(machine).title
        names = {
            "aws": f"{standard} Reserved Instance",
            "azure": "Reserved VM Instance",
            "gcp": "committed use discount",
        }
    else:
        names = {
            "aws": f"{plan_type(offer).replace('2I', '2 I')} Savings Plan",
            "azure": "savings plan for compute",
        }
    name = names.get(machine.provider, "reservation" if offer.is_reservation else "savings plan")
    payment = (
        "paid monthly" if machine.provider != "aws" and not plan.upfront else plan.payment.replace("-", " ")
    )
    return f"{term_in_words(plan.term_months)} {name}, {payment}"


def aws_platform(os: str) -> tuple[str, bool]:
    """(AWS's name for it, whether its tenancy is dedicated)."""
    system = os.removesuffix(" dedicated")
    words = " ".join(_AWS_WORDS.get(word, word.title()) for word in system.split())
    if "HA with" in words:
        words = words.replace("with HA with", "with") + " and HA"
    return "Linux/UNIX" if system in ("linux", "") else words, system != os


def gcp_resources(holding: Holding, together: Sequence[Holding] = ()) -> Shape | None:
    """In Google's steps: whole vCPUs, and memory by 256 MB. vCPUs and memory that are advised `together`
    for one series and term are one commitment."""
    offer = holding.offer
    if not (shape := shape_of(offer.machine.sku)):
        return None
    parts = [(shape, holding.quantity)]
    for other in together if is_resource(offer.machine.sku) else ():
        is_alike = (other.offer.plan.name, other.offer.machine.region) == (
            offer.plan.name,
            offer.machine.region,
        )
        if is_alike and other.offer is not offer and other.offer.machine.sku in resource_skus(shape.series):
            parts.append((shape_of(other.offer.machine.sku) or shape, other.quantity))

    def total(name: str, step: float) -> float | None:
        amounts = [getattr(part, name) and getattr(part, name) * count for part, count in parts]
        return None if None in amounts else math.ceil(sum(amounts) / step - 1e-9) * step

    return replace(
        shape,
        vcpus=total("vcpus", 1) or 0,
        memory=total("memory", 0.25),
        gpus=total("gpus", 1),
        ssd=total("ssd", 1),
    )


def _gcp_form(holding: Holding, shape: Shape) -> dict[str, str]:
    def amount(value: float | None, unit: str) -> str:
        return (
            f"that of {holding.quantity:.12g} x {holding.offer.machine.sku}"
            if value is None
            else f"{value:.12g}{unit}" * (value > 0)
        )

    return {
        "Machine series": shape.series.upper(),
        "vCPUs": amount(shape.vcpus, ""),
        "Memory": amount(shape.memory, " GB"),
        "GPUs": amount(shape.gpus, f" x {shape.gpu}"),
        "Local SSD": amount(shape.ssd, " GB"),
        "Reservation": "attach one for these machines" * (shape.gpus != 0 or shape.ssd != 0),
    }


def form_of(holding: Holding, together: Sequence[Holding] = ()) -> dict[str, str]:
    plan, machine, quantity = holding.offer.plan, holding.offer.machine, f"{holding.quantity:.12g}"
    years, months = divmod(plan.term_months, 12)
    term = {"Term": f"{plan.term_months} months" if months else f"{years} year{'s' * (years > 1)}"}
    payment, fields = {"Payment option": plan.payment.replace("-", " ").title()}, {"Region": machine.region}
    if machine.provider == "azure":
        payment = {"Scope": "Shared", "Billing frequency": "Upfront" if plan.upfront else "Monthly"}
    if plan.kind == "savings_plan":
        name = f"{plan_type(holding.offer).replace('2I', '2 I')} Savings Plan"
        fields = {
            "Type": name,
            **fields,
            "Instance family": machine.sku,
            **term,
            "Hourly commitment": quantity,
            **payment,
        }
        fields["Upfront payment"] = f"{holding.quantity * plan.upfront:.2f}" * (
            plan.payment == "partial-upfront"
        )
    elif machine.service != "vm":
        service = service_of(machine)
        fields |= {
            "Service": service.title,
            "Engine": service.product(machine),
            "Deployment": machine.deployment,
        }
        fields |= {"Instance type": machine.sku, **term, **payment, "Quantity": quantity}
    elif machine.provider == "aws":
        platform, is_dedicated = aws_platform(machine.os)
        fields |= {
            "Platform": platform,
            "Tenancy": "Dedicated" if is_dedicated else "Default",
            "Offering class": plan.variant.title(),
        }
        fields |= {"Instance type": machine.sku, **term, **payment, "Scope": "Region", "Quantity": quantity}
    elif machine.provider == "gcp" and (shape := gcp_resources(holding, together)):
        fields |= term | _gcp_form(holding, shape)
        fields["Note"] = "one commitment holds both the vCPUs and the memory" * is_resource(machine.sku)
    else:
        fields |= {"Size": machine.sku, **term, **payment, "Quantity": quantity}
        fields["Optimize for"] = "Instance size flexibility" * (machine.provider == "azure")
    fields["Monthly charge"] = (
        f"{holding.quantity * plan.hourly * HOURS_PER_MONTH:.2f}" if plan.hourly else ""
    )
    return {name: value for name, value in fields.items() if value}


def undo_of(holding: Holding, day: pd.Timestamp) -> str:
    """For a purchase made on this day."""
    offer, provider = holding.offer, holding.offer.machine.provider
    if provider == "aws" and not offer.is_reservation:
        if holding.quantity > 100:
            return "It cannot be returned, as it is over 100 USD an hour."
        last = min(day + pd.Timedelta(days=7), day + pd.offsets.MonthEnd(0))
        return (
            "It can be returned within 7 days and the same UTC month, 10 times a year: until "
            f"{last:%Y-%m-%d} if bought on {day:%Y-%m-%d}."
        )
    if provider == "aws" and offer.machine.service == "vm":
        way = (
            "exchanged for one of no less value"
            if offer.plan.variant == "convertible"
            else "offered for sale after 30 days, for a 12% fee"
        )
        return f"It cannot be cancelled, but can be {way}."
    if provider == "azure" and offer.is_reservation:
        exchange = (
            "It keeps one last exchange"
            if day.date().isoformat() < "2027-02-01"
            else "It cannot be exchanged"
        )
        return f"What is left can be refunded at any time, up to 50,000 USD in any 12 months. {exchange}."
    return (
        "It cannot be undone."
        if provider in ("aws", "azure", "gcp")
        else "Ask the provider whether it can be undone."
    )
