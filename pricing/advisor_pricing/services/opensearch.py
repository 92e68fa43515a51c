"""OpenSearch instances. A reservation fits one size."""

import re
from collections.abc import Mapping

from advisor_pricing.plans import Machine
from advisor_pricing.service import DATABASE_PLAN, Line, Reservations, Service


class OpenSearch(Service):
    name = "opensearch"
    title = "OpenSearch"
    fleet = "database"
    names = ("amazones", "amazon opensearch service", "amazon elasticsearch service")
    words = ("esinstance", "heavyusage", "search")
    reservations = Reservations(
        program="opensearch",
        noun="reserved-instance",
        count="--instance-count",
        name="--reservation-name",
        listed="ReservedInstanceOfferings",
        offering="ReservedInstanceOfferingId",
        size="InstanceType",
        payment="PaymentOption",
        is_paged=False,
    )

    def machine(self, sku: str, variant: str = "", deployment: str = "") -> Machine:
        return super().machine(
            sku if "*" in sku or not sku else re.sub(r"\.(elastic)?search$", "", sku.lower()) + ".search"
        )

    def recognise(self, line: Line) -> Machine | None:
        found = re.fullmatch(r"(?:esinstance|heavyusage):(.+)", line.usage_type)
        return self.machine(found[1]) if found else None

    def described(self, line: Line) -> Machine | None:
        found = re.search(r"\b\w+\.\w+\.(elastic)?search\b", f"{line.sku} {line.description}")
        return self.machine(found[0]) if found else None

    def published_discounts(self, machine: Machine) -> Mapping[str, float]:
        """As for the other databases, the plan is taken to cover the seventh generation and later."""
        return DATABASE_PLAN if re.match(r"[a-z][7-9]", machine.sku) else {}


SERVICE = OpenSearch()
