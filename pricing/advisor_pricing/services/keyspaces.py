"""Keyspaces' reads and writes."""

from advisor_pricing.service import Meter, Metered, database_plan


class Keyspaces(Metered):
    name = "keyspaces"
    title = "Keyspaces"
    fleet = "database"
    names = ("amazonmcs", "amazon keyspaces", "amazon keyspaces (for apache cassandra)")
    meters = (
        Meter("(read|write)requestunits", "requestunits", database_plan(0.18)),
        Meter("(read|write)capacityunit-hrs", "capacityunit", database_plan(0.12)),
    )


SERVICE = Keyspaces()
