"""DynamoDB's reads and writes. Its reserved capacity is not weighed."""

from advisor_pricing.service import Meter, Metered, database_plan

_VARIANTS = "(ia-)?(read|write|replwrite)"


class DynamoDb(Metered):
    name = "dynamodb"
    title = "DynamoDB"
    fleet = "database"
    names = ("amazondynamodb", "amazon dynamodb")
    meters = (
        Meter(f"{_VARIANTS}requestunits", "requestunits", database_plan(0.18)),
        Meter(f"{_VARIANTS}capacityunit-hrs", "capacityunit", database_plan(0.12)),
    )


SERVICE = DynamoDb()
