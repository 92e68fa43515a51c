"""MemoryDB nodes. Their size flexibility is not confirmed, so none is counted on."""

import re

from advisor_pricing.plans import Machine
from advisor_pricing.service import Line, Reservations, Service


class MemoryDb(Service):
    name, title, fleet, variant = "memorydb", "MemoryDB", "memorydb", "engine"
    names, words = ("amazonmemorydb", "amazon memorydb", "amazon memorydb for redis"), ("db.",)
    reservations = Reservations(
        "memorydb", "reserved-nodes", "--node-count", "--reservation-id",
        "ReservedNodesOfferings", "ReservedNodesOfferingId", "NodeType", size_option="--node-type",
    )  # fmt: skip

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


SERVICE = MemoryDb()
