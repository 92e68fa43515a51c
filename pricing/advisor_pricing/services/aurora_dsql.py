"""Aurora DSQL's processing units."""

from advisor_pricing.service import Meter, Metered, database_plan


class AuroraDsql(Metered):
    name = "aurora-dsql"
    title = "Aurora DSQL"
    fleet = "database"
    names = ("auroradsql", "aurora dsql", "amazon aurora dsql")
    meters = (Meter("dsql-distributedprocessingunits", "processingunits", database_plan(0.18)),)


SERVICE = AuroraDsql()
