"""Spend that some commitment could cover, but that is not advised on.

Metered services are here too, under their titles, for an input that does not say which of their rows are the
metered ones: a bill with no usage types, or the result of an older query.
"""

import re

_SERVICES = {
    "SageMaker": "sagemaker",
    "DynamoDB": "dynamodb",
    "DocumentDB": "docdb|documentdb",
    "Neptune": "neptune",
    "Keyspaces": "amazonmcs|keyspaces",
    "Timestream": "timestream",
    "Database Migration Service": "databasemigration",
    "Azure SQL": "^(azure)?sql(database|managedinstance)",
    "Azure Database for PostgreSQL": "azuredatabaseforpostgres",
    "Azure Database for MySQL": "azuredatabaseformysql",
    "Cosmos DB": "cosmos",
    "App Service": "appservice",
    "Cloud SQL": "cloudsql",
    "Cloud Run": "^cloudrun$",
    "Spanner": "spanner",
}
_USAGE = {"Dedicated Hosts": r"hostusage|dedicated host hour"}


def unweighed(service: str, usage: str = "") -> str:
    """Its name, or nothing."""
    key = re.sub(r"\W", "", service.lower())
    found = [name for name, pattern in _SERVICES.items() if re.search(pattern, key)]
    return next(iter(found + [name for name, pattern in _USAGE.items() if re.search(pattern, usage)]), "")
