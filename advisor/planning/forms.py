"""The fields that each provider's purchase form asks for."""

from advisor.planning.offers import Holding
from advisor_pricing import HOURS_PER_MONTH
from advisor_pricing.skus import gcp_resources

_AWS_PLATFORMS = {"linux": "Linux/UNIX", "rhel": "Red Hat Enterprise Linux", "suse": "SUSE Linux"}


def form_of(holding: Holding) -> dict[str, str]:
    plan, machine, quantity = holding.offer.plan, holding.offer.machine, f"{holding.quantity:.12g}"
    years, months = divmod(plan.term_months, 12)
    term = {"Term": f"{plan.term_months} months" if months else f"{years} year{'s' * (years > 1)}"}
    payment = {"Payment option": plan.payment.replace("-", " ").title()}
    if machine.provider == "azure":
        payment = {"Scope": "Shared", "Billing frequency": "Upfront" if plan.upfront else "Monthly"}
    if plan.kind == "savings_plan":
        fields = {"Type": "Compute Savings Plan"}
        if machine.sku:
            fields = {
                "Type": "EC2 Instance Savings Plan",
                "Region": machine.region,
                "Instance family": machine.sku,
            }
        fields |= term | {"Hourly commitment": quantity} | payment
        if plan.payment == "partial-upfront":
            fields["Upfront payment"] = f"{holding.quantity * plan.upfront:.2f}"
    elif machine.provider == "aws":
        os = machine.os.removesuffix(" dedicated")
        fields = {
            "Region": machine.region,
            "Platform": _AWS_PLATFORMS.get(os, os.title()),
            "Tenancy": "Default" if os == machine.os else "Dedicated",
            "Offering class": plan.variant.title(),
            "Instance type": machine.sku,
            **term,
            **payment,
            "Scope": "Region",
            "Quantity": quantity,
        }
    elif machine.provider == "gcp" and (resources := gcp_resources(machine.sku)):
        cpus, memory = resources
        fields = {
            "Region": machine.region,
            "Machine series": machine.sku.partition("-")[0].upper().replace("CUSTOM", "N1"),
            **term,
            "vCPUs": f"{cpus * holding.quantity:.12g}",
            "Memory": f"{memory * holding.quantity:.12g} GB"
            if memory
            else f"that of {quantity} x {machine.sku}",
        }
    else:
        fields = {"Region": machine.region, "Size": machine.sku, **term, **payment, "Quantity": quantity}
        if machine.provider == "azure":
            fields["Optimize for"] = "Instance size flexibility"
    fields["Monthly charge"] = (
        f"{holding.quantity * plan.hourly * HOURS_PER_MONTH:.2f}" if plan.hourly else ""
    )
    return {name: value for name, value in fields.items() if value}
