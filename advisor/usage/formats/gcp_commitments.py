"""Which of Google's commitments a fee is for, or a credit comes from. The bill gives them no ids.

Fees and usage of one pool meet by their descriptions, such as "Commitment v1: N2 Cpu in Americas for 1 Year"
and "N2 Instance Core running in Americas". All text is lower case.
"""

import re
from dataclasses import dataclass

from advisor_pricing import Machine
from advisor_pricing.gcp_shapes import resource_skus

NO_TYPE = Machine("gcp", "", "", "")
_RESOURCES = {"gpu": "gpu|nvidia", "ssd": "ssd", "vcpu": r"\b(cpu|core)\b", "gb": r"\bram\b"}
_NAMED_SERIES = {"compute optimized": "c2", "memory-optimized": "m1"}


@dataclass(frozen=True)
class SpendCommitment:
    """Money per hour for some services. Discounts are for one year and three, from Google's CUD pages."""

    plan: str
    services: str
    discounts: tuple[float, float]
    unweighed: str = ""


_SPEND = (
    SpendCommitment("cloud-sql-cud", "cloud sql", (0.25, 0.52), "Cloud SQL"),
    SpendCommitment("flex-cud", r"compute engine|kubernetes|cloud run|\bgce\b|flex", (0.28, 0.46)),
)


def spend_commitment(text: str) -> SpendCommitment | None:
    """The one for this service, or that a fee's description names."""
    return next((spend for spend in _SPEND if re.search(spend.services, text)), None)


def years_of(text: str) -> int:
    """Of a fee's description, or of a consumption model's description or id."""
    return 3 if re.search(r"3 ?year|70d7-d1ab-12a4", text) else 1


def share_paid(plan: str) -> float:
    """Of the on-demand price, under a spend commitment such as flex-cud-3y. For any other plan, all."""
    name, _, term = plan.rpartition("-")
    for spend in _SPEND:
        if spend.plan == name:
            one_year, three_years = spend.discounts
            return 1 - (one_year if term == "1y" else three_years)
    return 1.0


def resource_of(description: str) -> str:
    return next((name for name, words in _RESOURCES.items() if re.search(words, description)), "licence")


def series_of(description: str) -> str:
    """N1 is the one series that a description may leave unsaid."""
    words = re.sub(r"^commitment[^:]*:", "", description)
    if named := re.search(r"\b[a-z]\d[a-z]?\b", words):
        return "m1" if named[0] == "m2" else named[0]
    return next((series for text, series in _NAMED_SERIES.items() if text in words), "n1")


def resource_machine(description: str, region: str) -> Machine:
    """One vCPU or one GB of the series. Other resources get no advice, and have no machine type."""
    skus = dict(zip(("vcpu", "gb"), resource_skus(series_of(description)), strict=True))
    sku = skus.get(resource_of(description))
    return Machine("gcp", region, sku, "linux") if sku else NO_TYPE


def resource_pool(description: str, region: str) -> str:
    return f"{resource_machine(description, region).sku or resource_of(description)} {region}"
