"""Redshift nodes. A reserved node fits one size, and no savings plan covers them."""

import re

from advisor_pricing.plans import Machine
from advisor_pricing.service import Line, Reservations, Service


class Redshift(Service):
    name = "redshift"
    title = "Redshift"
    fleet = "redshift"
    names = ("amazonredshift", "amazon redshift")
    words = ("node", "heavyusage")
    reservations = Reservations(
        program="redshift",
        noun="reserved-node",
        count="--node-count",
        name=None,
        listed="ReservedNodeOfferings",
        offering="ReservedNodeOfferingId",
        size="NodeType",
        conditions=('ReservedNodeOfferingType!=`"Upgradable"`',),  # that kind is for exchanges
    )

    def recognise(self, line: Line) -> Machine | None:
        found = re.fullmatch(r"(?:node|heavyusage):(.+)", line.usage_type)
        return self.machine(found[1]) if found else None

    def described(self, line: Line) -> Machine | None:
        found = re.search(r"\b(ra3|dc\d|ds\d)\.\w+", f"{line.sku} {line.description}")
        return self.machine(found[0]) if found and re.search("node|instance", line.description) else None


SERVICE = Redshift()
