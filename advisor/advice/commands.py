"""The shell lines that look up a purchase's offering and buy it. They are printed, and never run here."""

import hashlib
import math
import shlex
from collections.abc import Sequence

import pandas as pd

from advisor.advice.forms import aws_platform, gcp_resources, plan_type
from advisor.market.offers import Holding
from advisor_pricing.gcp_shapes import is_memory
from advisor_pricing.services import service_of


class _Variable(str):
    """What an earlier line looked up. The shell stops at it if that found nothing."""


OFFERING, ORDER = _Variable('"${offering:?}"'), _Variable('"${order:?}"')
SUBSCRIPTION = _Variable('"/subscriptions/${subscription:?}"')
_GENERAL = ("e2", "n2", "n2d", "n4", "n4a", "n4d", "t2d", "c4", "c4a", "c4d")
_GCP_TYPES = {
    "n1": "general-purpose", "c2": "compute-optimized", "m1": "memory-optimized", "m2": "memory-optimized",
    **{series: f"compute-optimized-{series}" for series in ("c2d", "c3", "c3d", "h3")},
    **{series: f"general-purpose-{series}" for series in _GENERAL},
}  # fmt: skip
Options = dict[str, object]


def _line(command: str, options: Options) -> str:
    """Every value is quoted. True is an option with no value, a list has several, and None is left out."""
    words = [command]
    for name, value in options.items():
        if value is True or isinstance(value, _Variable):
            words.append(name if value is True else f"{name} {value}")
        elif isinstance(value, list):
            words += [name, *map(shlex.quote, value)]
        elif value is not None and value is not False:
            words.append(f"{name}{'=' if str(value).startswith('-') else ' '}{shlex.quote(str(value))}")
    return " ".join(words)


def _kept(name: str, command: str, options: Options) -> str:
    return (
        f"{name}=$( {_line(command, options | {'--output': 'tsv' if command.startswith('az') else 'text'})} )"
    )


def _seconds(holding: Holding) -> int:
    return holding.offer.plan.hours * 3600


def _payment(holding: Holding) -> str:
    return holding.offer.plan.payment.replace("-", " ").title()


def _ec2(holding: Holding, when: str | None) -> list[str]:
    machine, region = holding.offer.machine, {"--region": holding.offer.machine.region}
    platform, is_dedicated = aws_platform(machine.os)
    wanted: Options = {
        **region, "--instance-type": machine.sku, "--product-description": platform,
        "--instance-tenancy": "dedicated" if is_dedicated else "default",
        "--offering-class": holding.offer.plan.variant,
        "--offering-type": _payment(holding), "--min-duration": _seconds(holding),
        "--max-duration": _seconds(holding),
        "--no-include-marketplace": True, "--filters": "Name=scope,Values=Region",
        "--query": "ReservedInstancesOfferings[].ReservedInstancesOfferingId",
    }  # fmt: skip
    order: Options = {
        **region,
        "--reserved-instances-offering-id": OFFERING,
        "--instance-count": int(holding.quantity),
        "--purchase-time": when,
    }
    buy = "aws ec2 purchase-reserved-instances-offering"
    return [
        _kept("offering", "aws ec2 describe-reserved-instances-offerings", wanted),
        _line(buy, order | {"--dry-run": True}),
        _line(buy, order),
    ]


def _aws_plan(holding: Holding, token: str, when: str | None) -> list[str]:
    plan, machine = holding.offer.plan, holding.offer.machine
    filters = [f"name=region,values={machine.region}", f"name=instanceFamily,values={machine.sku}"]
    wanted: Options = {
        "--plan-types": plan_type(holding.offer), "--durations": _seconds(holding),
        "--payment-options": _payment(holding),
        "--currencies": plan.currency, "--filters": filters if machine.sku else None,
        "--query": "searchResults[].offeringId",
    }  # fmt: skip
    down = math.ceil(holding.quantity * plan.hours * max(plan.upfront / plan.total, 0.5) - 1e-9)
    order: Options = {
        "--savings-plan-offering-id": OFFERING, "--commitment": f"{holding.quantity:.12g}",
        "--upfront-payment-amount": down if plan.payment == "partial-upfront" else None,
        "--client-token": token, "--purchase-time": when,
    }  # fmt: skip
    return [
        _kept("offering", "aws savingsplans describe-savings-plans-offerings", wanted),
        _line("aws savingsplans create-savings-plan", order),
    ]


def _aws_nodes(holding: Holding, token: str) -> list[str]:
    """The reply is filtered exactly, as RDS matches an engine in part and two services take no filter."""
    machine, service = holding.offer.machine, service_of(holding.offer.machine)
    if (shop := service.reservations) is None:
        return []
    payment = (
        _payment(holding) if shop.payment == "OfferingType" else _payment(holding).upper().replace(" ", "_")
    )
    texts = {shop.size: machine.sku, shop.payment: payment} | (
        {shop.product: service.product(machine)} if shop.product else {}
    )
    tests = [
        f"{key}=='" + value.replace("\\", "\\\\").replace("'", "\\'") + "'" for key, value in texts.items()
    ]
    tests += [
        f"Duration==`{_seconds(holding)}`",
        *[f"MultiAZ==`{str(machine.deployment == 'multi-az').lower()}`"] * bool(machine.deployment),
    ]
    wanted: Options = {
        "--region": machine.region,
        **({shop.size_option: machine.sku} if shop.size_option else {}),
        "--query": f"{shop.listed}[?{' && '.join(tests)}].{shop.offering}",
    }
    # A Multi-AZ cluster is reserved as its three instances.
    count = int(holding.quantity) * (3 if machine.deployment == "multi-az-cluster" else 1)
    order: Options = {
        "--region": machine.region,
        f"--{shop.noun}-offering-id": OFFERING,
        shop.count: count,
        **({shop.name: token} if shop.name else {}),
    }
    return [
        _kept("offering", f"aws {shop.program} describe-{shop.noun}-offerings", wanted),
        _line(f"aws {shop.program} purchase-{shop.noun}-offering", order),
    ]


def _azure(holding: Holding, token: str) -> list[str]:
    plan, machine = holding.offer.plan, holding.offer.machine
    common: Options = {
        "--display-name": token,
        "--term": f"P{plan.term_months // 12}Y",
        "--applied-scope-type": "Shared",
    }
    account = _kept("subscription", "az account show", {"--query": "id"})
    if not holding.offer.is_reservation:
        alias: Options = {
            "--order-alias-name": token, **common, "--sku": "Compute_Savings_Plan",
            "--billing-plan": None if plan.upfront else "P1M",
            "--billing-scope-id": SUBSCRIPTION,
            "--commitment": f"{{amount:{holding.quantity:.12g},currency-code:{plan.currency},grain:Hourly}}",
        }  # fmt: skip
        return [account, _line("az billing-benefits savings-plan-order-aliases create", alias)]
    order: Options = {
        "--sku": machine.sku, "--location": machine.region, "--reserved-resource-type": "VirtualMachines",
        "--quantity": int(holding.quantity),
        **common, "--billing-plan": "Upfront" if plan.upfront else "Monthly", "--billing-scope": SUBSCRIPTION,
        "--instance-flexibility": "On",
    }  # fmt: skip
    command = "az reservations reservation-order"
    quote = _kept("order", f"{command} calculate", order | {"--query": "properties.reservationOrderId"})
    return [
        account,
        _line(f"{command} calculate", order),
        quote,
        _line(f"{command} purchase", {"--reservation-order-id": ORDER, **order}),
    ]


def _gcp(holding: Holding, token: str, together: Sequence[Holding]) -> list[str]:
    """GPUs and Local SSD need a reservation in a zone, which a bill's region does not give."""
    shape, machine = gcp_resources(holding, together), holding.offer.machine
    if (
        not shape
        or not shape.is_plain
        or shape.series not in _GCP_TYPES
        or (is_memory(machine.sku) and shape.vcpus)
    ):
        return []
    memory = shape.memory or 0
    size = f"{memory * 1024:.0f}MB" if memory % 1 else f"{memory:.0f}GB"
    order: Options = {
        "--region": machine.region, "--plan": f"{holding.offer.plan.term_months}-month",
        "--type": _GCP_TYPES[shape.series],
        "--resources": f"vcpu={shape.vcpus:.0f},memory={size}",
    }  # fmt: skip
    return [
        _line("gcloud compute commitments list", {"--regions": machine.region}),
        _line(f"gcloud compute commitments create {token}", order),
    ]


def commands_for(
    holding: Holding, day: pd.Timestamp, is_later: bool, together: Sequence[Holding] = ()
) -> tuple[str, ...]:
    """The same advice always has the same token, so a provider refuses to sell it twice. A later purchase has
    commands only if it can be queued."""
    offer, machine = holding.offer, holding.offer.machine
    token = (
        "advisor-"
        + hashlib.sha256(
            repr((machine, offer.plan.name, holding.quantity, f"{day:%Y-%m-%d}")).encode()
        ).hexdigest()[:16]
    )
    when = f"{day:%Y-%m-%dT%H:%M:%SZ}" if is_later else None
    if offer.plan.term_months not in (12, 36) or (offer.is_reservation and not machine.region):
        return ()
    if machine.provider == "aws" and not offer.is_reservation:
        return tuple(_aws_plan(holding, token, when))
    if machine.provider == "aws":
        return tuple(
            _ec2(holding, when) if machine.service == "vm" else () if is_later else _aws_nodes(holding, token)
        )
    if is_later:
        return ()
    if machine.provider == "gcp" and offer.is_reservation:
        return tuple(_gcp(holding, token, together))
    return tuple(_azure(holding, token)) if machine.provider == "azure" else ()
