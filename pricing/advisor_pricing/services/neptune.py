"""Neptune's serverless capacity and newest instances. It has no reservations."""

from advisor_pricing.service import Meter, Metered, database_plan


class Neptune(Metered):
    name = "neptune"
    title = "Neptune"
    fleet = "database"
    names = ("amazonneptune", "amazon neptune")
    meters = (
        Meter(r"instanceusage(iooptimized)?:db\.(r7g|r7i|r8g)\.\w+", "db.", database_plan(0.2)),
        Meter("neptune:serverless(iooptimized)?usage", "serverless", database_plan(0.3)),
    )


SERVICE = Neptune()
