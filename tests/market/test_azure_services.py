"""Azure's databases, Redis and App Service, from bills to each command, with money worked by hand."""

import json
import re

import pandas as pd
import pytest

import advisor
import bills
from advisor_pricing.azure_lines import azure_service, metering, reserved_by
from helpers import answer, bought, codes, log, reviewed, run, saved, write
from shell_stubs import calls, option

YEAR = 8760
DAYS = 70
SQL = ("SQL Database", "SQL Database Single/Elastic Pool General Purpose - Compute Gen5", "vCore")
SERVERLESS = ("SQL Database", "SQL Database General Purpose - Serverless - Compute Gen5", "vCore")
FLEXIBLE = "Flexible Server General Purpose Ddsv5 Series Compute"
POSTGRESQL = ("Azure Database for PostgreSQL", f"Azure Database for PostgreSQL {FLEXIBLE}", "vCore")
MYSQL = ("Azure Database for MySQL", FLEXIBLE, "4 vCore")
REDIS = ("Redis Cache", "Azure Managed Redis - Compute Optimized", "X1 Cache Instance")
LINUX_APP = ("Azure App Service", "Premium v3 Plan - Linux", "P1 v3 App")
WINDOWS_APP = ("Azure App Service", "Premium v3 Plan", "P1 v3 App")
#: A meter, its region, its units running and their price. Then the SKU and quantity to reserve, and the
#: discount for three years, or for one in MySQL's case.
RESERVED = {
    "sql-database": (SQL, "eastus", 16, 0.152218, "gp-gen5-vcore", 16, 0.55),
    "postgresql": (POSTGRESQL, "koreacentral", 8, 0.123, "gp-ddsv5-vcore", 8, 0.6),
    "mysql": (MYSQL, "eastus", 3, 0.342, "gp-ddsv5-vcore", 12, 0.6),
    "redis": (REDIS, "koreacentral", 2, 0.177, "x1", 2, 0.55),
    "app-service": (WINDOWS_APP, "indonesiacentral", 4, 0.315, "p1v3", 4, 0.387),
}


def near(value):
    return pytest.approx(value, rel=3e-3)


def details(meter, units, price, region="eastus", paid=None, **changes):
    """Cost details for so many units of a meter, all the time."""
    category, subcategory, name = meter
    row = {
        "meterCategory": category,
        "meterSubCategory": subcategory,
        "meterName": name,
        "additionalInfo": "",
    }
    row |= {"quantity": 24.0 * units, "payGPrice": price, "unitPrice": price, "resourceLocation": region}
    row |= {"costInBillingCurrency": 24 * units * (paid or price), "resourceId": f"/{name}/{paid}"}
    return bills.azure(DAYS, **row | {"subscriptionId": "a"} | changes)


def focus(meter, units, price, region="eastus"):
    category, subcategory, name = meter
    cost = 24 * units * price
    row = bills.focus(
        ProviderName="Microsoft",
        ServiceName=category.replace("Database for", "DB for"),
        ServiceSubcategory="",
        SkuPriceDetails="",
        ChargeDescription=f"{subcategory} - {name} - US East",
        RegionId=region,
        ConsumedQuantity=24 * units,
        ListUnitPrice=price,
        ContractedUnitPrice=price,
        BilledCost=cost,
        EffectiveCost=cost,
        BillingCurrency="USD",
    )
    return bills.daily(row, "ChargePeriodStart", "ChargePeriodEnd", DAYS)


@pytest.mark.parametrize("form", [details, focus])
@pytest.mark.parametrize("service", RESERVED)
def test_each_is_reserved_from_either_bill(service, form):
    meter, region, units, price, sku, quantity, discount = RESERVED[service]
    result = advisor.recommend(saved(form(meter, units, price, region)))
    (purchase,) = result.purchases
    assert (purchase.service, purchase.sku, purchase.quantity) == (service, sku, quantity)
    assert purchase.saving_if_usage_holds == near(units * price * discount * 3 * YEAR)
    assert (result.model_error, "not-weighed" in codes(result)) == (0, False)


def every_service():
    return saved(
        pd.concat(details(meter, n, price, where) for meter, where, n, price, *_ in RESERVED.values())
    )


def test_they_are_in_every_command_and_in_a_log():
    bill = every_service()
    hourly = sum(units * price for _, _, units, price, *_ in RESERVED.values())
    saving = sum(units * price * discount for _, _, units, price, *_, discount in RESERVED.values())
    usage = answer("usage", bill)
    assert {each["service"] for each in usage["services"]} == set(RESERVED)
    assert {each["group"] for each in usage["money"]} == {"weighed"}
    assert advisor.portfolio(bill).totals.on_demand_cost == near(hourly * 24 * DAYS)
    assert answer("budget", bill)["year"]["amortised_cost"] == near((hourly - saving) * YEAR)
    policies = {policy["name"]: policy["cost"] for policy in answer("backtest", bill)["policies"]}
    assert policies["on-demand"] - policies["advisor"] == near(saving * (DAYS - 28) * 24)
    run("usage", bill, "--output", "log.csv")
    assert bought(reviewed("log.csv")) == bought(reviewed(bill))


def test_what_was_advised_is_held_next_month():
    bill = saved(pd.concat([pd.read_csv(every_service()), details(SERVERLESS, 10, 0.5)]))
    held = write("held.csv", run("recommend", bill, "--format=csv").stdout)
    again = advisor.recommend(bill, commitments=held)
    assert (again.purchases, len(again.held)) == ((), 6)


def test_the_database_plan_covers_what_no_reservation_does():
    """35% off 5 an hour of serverless, and 20% off 2.08 of burstable servers."""
    burstable = ("Azure Database for PostgreSQL", "Flexible Server Burstable BS Series Compute", "B2ms")
    bill = saved(pd.concat([details(SERVERLESS, 10, 0.5), details(burstable, 10, 0.208)]))
    (purchase,) = advisor.recommend(bill).purchases
    assert (purchase.plan, purchase.quantity, purchase.estimated) == ("database-savings-plan-1y", 4.914, True)
    assert purchase.saving_if_usage_holds == near((0.35 * 5 + 0.2 * 2.08) * YEAR)
    assert purchase.product == "1-year savings plan for databases, paid monthly"
    assert option(calls(purchase)[-1], "--sku") == "Database_Savings_Plan"


def test_a_held_reservation_covers_vcores_and_its_fee_is_a_quote():
    """20 vCores are reserved at 0.09. One server of 16 uses them, and another region pays on demand."""
    named = {"pricingModel": "Reservation", "reservationId": "r1", "term": 12}
    order = {"productOrderName": f"{SQL[1]}, US East, 1 Year", "chargeType": "UnusedReservation"}
    unused = details(("", "", ""), 4, 0, paid=0.09, **named, **order)
    bill = saved(pd.concat([details(SQL, 16, 0.15, paid=0.09, **named), unused]))
    result = advisor.portfolio(bill)
    assert [(each.quantity, each.utilisation) for each in result.commitments] == [(20, near(0.8))]
    assert {each["group"] for each in answer("usage", bill)["money"]} == {"weighed"}
    grown = saved(pd.concat([details(SQL, 20, 0.15, paid=0.09, **named), details(SQL, 8, 0.15)]))
    (purchase,) = reviewed(grown, max_term=12).purchases
    assert (purchase.quantity, purchase.total_commitment, purchase.estimated) == (8, near(0.72 * YEAR), False)


def test_a_held_database_plan_is_the_databases_and_its_rate_is_a_quote():
    named = {"pricingModel": "SavingsPlan", "benefitId": "/savingsPlanOrders/o/savingsPlans/p", "term": 12}
    bill = saved(pd.concat([details(SERVERLESS, 6, 0.5, paid=0.35, **named), details(SERVERLESS, 4, 0.5)]))
    result = advisor.recommend(bill)
    assert [(each.plan, each.quantity) for each in result.held] == [("database-savings-plan-1y", 2.1)]
    assert [(each.quantity, each.estimated) for each in result.purchases] == [(1.4, False)]


def test_the_compute_plan_covers_app_service_only_at_a_rate_that_the_bill_shows():
    on_demand = details(LINUX_APP, 4, 0.2)
    assert reviewed(saved(on_demand), kinds="savings-plan").purchases == ()
    named = {"pricingModel": "SavingsPlan", "benefitId": "/savingsPlanOrders/o/savingsPlans/p", "term": 36}
    bill = saved(pd.concat([details(LINUX_APP, 6, 0.2, paid=0.11, **named), on_demand]))
    assert bought(reviewed(bill, kinds="savings-plan")) == [("savings-plan-3y", None, 0.44)]


def test_an_app_service_reservation_is_for_one_system():
    bill = saved(pd.concat([details(LINUX_APP, 3, 0.155), details(WINDOWS_APP, 2, 0.315)]))
    assert {p.os: p.quantity for p in reviewed(bill).purchases} == {"linux": 3, "windows": 2}


def test_reservations_in_azures_list_are_held():
    def entry(kind, sku, quantity):
        properties = {"reservedResourceType": kind, "quantity": quantity, "term": "P3Y"}
        properties |= {"provisioningState": "Succeeded", "benefitStartTime": "2026-01-01T00:00:00Z"}
        return {"id": f"/r/{kind}", "location": "eastus", "sku": {"name": sku}, "properties": properties}

    entries = [
        entry("SqlDatabases", "SQLDB_GP_Compute_Gen5", 10),
        entry("AppService", "Standard_P1_v3_Linux", 1),
    ]
    usage = [log({"gp-gen5-vcore": 16}, service="sql-database"), log({"P1 v3": 3}, service="app-service")]
    usage = pd.concat(usage).assign(region="southeastasia", os="linux")
    listed = write("held.json", json.dumps(entries).replace("eastus", "southeastasia"))
    prices = write("p.csv", "service,sku,plan,kind,hourly", "sql-database,gp-gen5-vcore,od,on_demand,0.16")
    result = reviewed(usage, commitments=listed, prices=prices, kinds="reserved")
    assert {p.sku: p.quantity for p in result.purchases} == {"gp-gen5-vcore": 6, "p1v3": 2}


@pytest.mark.parametrize(("size", "terms"), [("P1 Cache", {12}), ("E10 Cache", set())])
def test_azure_cache_for_redis_is_not_reserved_past_its_retirement(size, terms):
    """Premium ends on 2028-09-30, and Enterprise on 2027-03-31. A Premium cache is two nodes."""
    meter = ("Redis Cache", "Premium" if terms else "Enterprise", size)
    bill = details(meter, 3, 0.554, date=pd.date_range("2026-10-10", periods=DAYS).strftime("%m/%d/%Y"))
    result = advisor.recommend(saved(bill), today="2026-12-20")
    assert {(p.term_months, p.quantity) for p in result.purchases} == {(term, 6) for term in terms}
    assert any("retires this series" in text for text in result.warnings)


@pytest.mark.parametrize(
    "meter",
    [
        ("SQL Database", "Single Basic", "B DTU"),
        ("SQL Database", "Single/Elastic Pool General Purpose - SQL License", "vCore"),
        ("SQL Database", "SingleDB Hyperscale - Serverless - Compute Gen5", "vCore"),
        ("SQL Database", "General Purpose - Serverless - Compute Gen5", "vCore - Free"),
        ("SQL Managed Instance", "Managed Instance General Purpose - Compute Gen5", "vCore"),
        ("Azure Database for MySQL", "Basic - Compute Gen5", "2 vCore"),
        ("Azure Database for PostgreSQL", "Single Server General Purpose - Compute Gen5", "2 vCore"),
        ("Azure Database for PostgreSQL", "Azure Cosmos DB for PostgreSQL Compute- Burstable", "2m vCore"),
        ("Redis Cache", "Standard", "C3 Cache Instance"),
        ("Azure App Service", "Premium v2 Plan", "P1 v2 App"),
    ],
)
def test_a_row_that_does_not_fit_stays_coverable(meter):
    usage = answer("usage", saved(details(meter, 1, 1)))
    assert (usage["services"], [each["group"] for each in usage["money"]]) == ([], ["coverable"])


#: Names of reservations, from Azure's price list.
CATALOGUE = {
    "SqlDatabases": "SQLDB_GP_Compute_Gen5 SQLDB_BC_Compute_Gen5 SQLMI_GP_Compute_Gen5 "
    "SQLDB_HyperScale_Compute_Gen5 SQLDB_HyperScale_Compute_Premium "
    "SQLDB_HyperScale_Compute_Premium_Memory_Optimized",
    "PostgreSql": "AzureDB_PostgreSQL_Flexible_Server_General_Purpose_Ddsv4Series_Compute "
    "AzureDB_PostgreSQL_Flexible_Server_Memory_Optimized_Esv3Series_Compute",
    "MySql": "AzureDB_MySQL_General_Purpose_Compute_Gen5 "
    "AzureDB_MySQL_Flexible_Server_General_Purpose_Compute_Ddsv5_Series",
    "RedisCache": "Azure_Managed_Redis_Compute_Optimized_X1 Azure_Managed_Redis_Compute_Optimized_X10 "
    "Azure_Redis_Cache_Premium_P5_Cache",
    "AppService": "Azure_App_Service_Premium_v3_Plan_Linux_P3mv3 Azure_App_Service_Premium_v3_Plan_P3mv3 "
    "Azure_App_Service_Premium_v4_Plan_Linux_P5mv4",
}


@pytest.mark.parametrize("kind", CATALOGUE)
def test_each_reservations_name_is_read_and_is_found_again(kind):
    names = CATALOGUE[kind].split()
    for name in (name for name in names if "SQLMI" not in name):
        search = azure_service(kind).search(reserved_by(name, "eastus", kind))
        found = [each for each in names if all(re.search(word, each, re.I) for word in search.having)]
        assert [each for each in found if not re.search(search.lacking or "^$", each, re.I)] == [name]


def test_the_commands_look_the_name_up_and_stop_unless_there_is_one():
    (purchase,) = advisor.recommend(saved(details(SQL, 16, 0.15))).purchases
    buy = calls(purchase, reply="\n".join(CATALOGUE["SqlDatabases"].split()))[-1]
    assert [option(buy, name) for name in ("--sku", "--reserved-resource-type", "--quantity")] == [
        "SQLDB_GP_Compute_Gen5",
        "SqlDatabases",
        "16",
    ]
    assert "--instance-flexibility" not in buy
    assert not any("purchase" in call for call in calls(purchase, reply="SQLDB_BC_Compute_Gen5"))


def test_no_real_meter_without_hours_is_taken_for_compute(shared):
    items = json.loads((shared / "data/prices/raw/azure_retail_items_first_page_2026-08-22.json").read_text())
    weighed = [i for i in items if metering(i["serviceName"], f"{i['productName']} - {i['meterName']}", "")]
    reservations = [i for i in items if azure_service(i["serviceName"]) and i["type"] == "Reservation"]
    assert {each["unitOfMeasure"] for each in weighed} == {"1 Hour"}
    assert len(reservations) > 10
    assert all(each in weighed for each in reservations)
