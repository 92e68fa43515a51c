"""MemoryDB nodes. Every reservation is priced for Redis, floats within its family, and covers Valkey too:
docs.aws.amazon.com/memorydb/latest/devguide/reserved-nodes-size.html."""

import re

from advisor_pricing.plans import Machine
from advisor_pricing.service import Line, Reservations, Service, family_group

#: The share of a Redis node's units that each engine takes.
_UNITS = {"redis": 1.0, "valkey": 0.7}


class MemoryDb(Service):
    name = "memorydb"
    title = "MemoryDB"
    fleet = "memorydb"
    variant = "engine"
    names = ("amazonmemorydb", "amazon memorydb", "amazon memorydb for redis")
    words = ("db.",)
    reservations = Reservations(
        program="memorydb",
        noun="reserved-nodes",
        count="--node-count",
        name="--reservation-id",
        listed="ReservedNodesOfferings",
        offering="ReservedNodesOfferingId",
        size="NodeType",
        size_option="--node-type",
    )

    def machine(self, sku: str, variant: str = "", deployment: str = "") -> Machine:
        return super().machine(sku, "valkey" if "valkey" in variant.lower() else "redis")

    def recognise(self, line: Line) -> Machine | None:
        found = re.fullmatch(r"(?:node|heavy)usage:(db\.\w+\.\w+)(:.*)?", line.usage_type)
        return (
            self.machine(found[1], f"{found[2]} {line.operation} {line.engine} {line.description}")
            if found
            else None
        )

    def described(self, line: Line) -> Machine | None:
        found = re.search(r"\bdb\.\w+\.\w+", f"{line.sku} {line.description}")
        return self.machine(found[0], line.description) if found else None

    def size_group(self, machine: Machine) -> tuple[Machine, float] | None:
        key = Machine(provider="aws", region=machine.region, sku=machine.sku, service=self.name)
        return family_group(key, self.reserved_as(machine)[1])

    def reserved_as(self, machine: Machine) -> tuple[Machine, float]:
        redis = self.machine(machine.sku)._replace(region=machine.region)
        return redis, _UNITS.get(machine.engine, 1.0)


SERVICE = MemoryDb()
