"""DocumentDB's serverless capacity and newest instances. It has no reservations."""

from advisor_pricing.service import Meter, Metered, database_plan


class DocumentDb(Metered):
    name = "documentdb"
    title = "DocumentDB"
    fleet = "database"
    names = ("amazondocdb", "amazon documentdb", "amazon documentdb (with mongodb compatibility)")
    meters = (
        Meter(r"instanceusage(iooptimized)?:db\.r8g\.\w+", "db.", database_plan(0.2)),
        Meter("documentdb:serverless(iooptimized)?usage", "serverless", database_plan(0.3)),
    )


SERVICE = DocumentDb()
