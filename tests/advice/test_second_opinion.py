"""A provider's recommendation beside ours. The files are written from the providers' documented fields."""

import json

import pytest

from helpers import DAYTIME, answer, log, menu, refusal, run, saved, write

YEAR = 8760
ASKED = {"TermInYears": "THREE_YEARS", "PaymentOption": "NO_UPFRONT", "LookbackPeriodInDays": "THIRTY_DAYS"}
RESERVATION = {"term": "P3Y", "lookBackPeriod": "Last30Days", "scope": "Shared", "recommendedQuantity": 10}


def weighed(document, sku, region, *more):
    """4 machines run all day, and 6 more for a third of it."""
    usage = saved(log({sku: 4 + 6 * DAYTIME}, region=region))
    name = write("a.csv", *document) if isinstance(document, tuple) else write("a.json", json.dumps(document))
    return answer("whatif", usage, "--advice", name, *more)


def test_an_aws_savings_plan_by_hand():
    detail = {
        "HourlyCommitmentToPurchase": "5.1",
        "EstimatedMonthlySavingsAmount": "1000",
        "CurrencyCode": "USD",
    }
    advice = ASKED | {"SavingsPlansType": "COMPUTE_SP", "SavingsPlansPurchaseRecommendationDetails": [detail]}
    result = weighed(
        {"SavingsPlansPurchaseRecommendation": advice}, "m5.large", "us-east-1", "--prices", menu()
    )
    assert [(p["plan"], p["quantity"]) for p in result["yours"]] == [("savings-3y", 5.1)]
    claim = result["claim"]
    assert (claim["claimed_yearly_saving"], claim["yearly_saving_on_lookback"]) == pytest.approx(
        (12_000, 0.9 * YEAR)
    )
    assert claim["expected_yearly_saving"] < 0.9 * YEAR
    assert "4,116 less" in claim["differences"][0]
    assert "12,000" in run("whatif", "usage.csv", "--advice", "a.json", "--prices", menu()).stdout


@pytest.mark.parametrize(
    ("details", "expected"),
    [
        (
            {
                "EC2InstanceDetails": {
                    "InstanceType": "m5.xlarge",
                    "Platform": "Linux/UNIX",
                    "Tenancy": "Shared",
                }
            },
            ("vm", "m5.xlarge", None),
        ),
        (
            {
                "RDSInstanceDetails": {
                    "InstanceType": "db.m5.large",
                    "DatabaseEngine": "PostgreSQL",
                    "DeploymentOption": "Multi-AZ",
                    "LicenseModel": "No license required",
                }
            },
            ("rds", "db.m5.large", "postgresql"),
        ),
        (
            {"ElastiCacheInstanceDetails": {"NodeType": "cache.r6g.large", "ProductDescription": "redis"}},
            ("elasticache", "cache.r6g.large", "redis"),
        ),
        (
            {"ESInstanceDetails": {"InstanceClass": "r6g", "InstanceSize": "large"}},
            ("opensearch", "r6g.large.search", None),
        ),
    ],
)
def test_aws_reservations(details, expected):
    details = {key: value | {"Region": "US East (N. Virginia)"} for key, value in details.items()}
    detail = {"InstanceDetails": details, "RecommendedNumberOfInstancesToPurchase": "2"}
    advice = ASKED | {"TermInYears": "ONE_YEAR", "RecommendationDetails": [detail]}
    result = weighed({"Recommendations": [advice]}, "m5.large", "us-east-1")
    (theirs,) = result["yours"]
    assert (theirs["service"], theirs["sku"], theirs["engine"]) == expected
    assert (theirs["region"], theirs["quantity"], theirs["term_months"]) == ("us-east-1", 2, 12)
    assert result["cases"][0]["yours"]["utilisation"] == (expected[0] == "vm")


ADVISORS = {"sku": "Standard_D2s_v5", "qty": "10", "region": "eastus", "term": "P3Y", "lookbackPeriod": "30"}


@pytest.mark.parametrize(
    "document",
    [
        {
            "value": [
                {
                    "location": "eastus",
                    "sku": "Standard_D2s_v5",
                    "properties": RESERVATION | {"netSavings": 60, "term": term},
                }
                for term in ("P1Y", "P3Y")
            ]
        },
        [
            {
                "location": "eastus",
                "properties": RESERVATION
                | {"skuName": "Standard_D2s_v5", "netSavings": {"currency": "USD", "value": 60}},
            }
        ],
        [
            {"extendedProperties": ADVISORS | {"annualSavingsAmount": "730"}},
            {"extendedProperties": {"a": "b"}},
        ],
        (
            "SKU,Location,Term,LookBackPeriod,RecommendedQuantity,NetSavings",
            "Standard_D2s_v5,eastus,P3Y,Last30Days,10,60",
        ),
    ],
)
def test_azure_reservations(document):
    result = weighed(document, "Standard_D2s_v5", "eastus", "--prices", menu())
    assert [(p["sku"], p["quantity"], p["term_months"]) for p in result["yours"]] == [
        ("Standard_D2s_v5", 10, 36)
    ]
    claim = result["claim"]
    assert (claim["claimed_yearly_saving"], claim["yearly_saving_on_lookback"]) == pytest.approx(
        (730, 1.7 * YEAR)
    )


def test_an_azure_savings_plan():
    properties = {"term": "P1Y", "lookBackPeriod": "Last7Days", "currencyCode": "USD"}
    properties["recommendationDetails"] = {"commitmentAmount": 2.92, "savingsAmount": 7}
    claim = weighed({"value": [{"properties": properties}]}, "Standard_D2s_v5", "eastus", "--prices", menu())[
        "claim"
    ]
    assert (claim["claimed_yearly_saving"], claim["yearly_saving_on_lookback"]) == pytest.approx(
        (365, 1.08 * YEAR)
    )


def test_a_file_with_no_quantities_names_the_export_to_use():
    header = "Category,Business Impact,Recommendation,Potential Annual Cost Savings"
    advice = write("a.csv", "sep=,", header, 'Cost,High,Buy reserved instances,"1,200"')
    assert "az advisor recommendation list" in refusal("whatif", saved(log(1)), "--advice", advice)


def test_azures_mca_export_has_its_money_as_json():
    header = "SkuName,Location,Term,LookBackPeriod,Recommended Quantity,Net Savings,scope"
    row = 'Standard_D2s_v5,eastus,P1Y,30,10,"{{""currency"":""{}"",""value"":566.78}}",Shared'
    result = weighed((header, row.format("USD")), "Standard_D2s_v5", "eastus")
    assert result["claim"]["claimed_yearly_saving"] == pytest.approx(566.78 * 365 / 30)
    assert "in EUR" in refusal("whatif", "usage.csv", "--advice", write("a.csv", header, row.format("EUR")))


def test_azures_normalised_size_goes_with_its_own_quantity():
    header = "Normalized Size,Location,Term,Recommended Quantity,Recommended Quantity Normalized"
    result = weighed((header, "Standard_D2s_v5,eastus,P1Y,10,20"), "Standard_D4s_v5", "eastus")
    assert [(p["sku"], p["quantity"]) for p in result["yours"]] == [("Standard_D2s_v5", 20)]


def test_azures_database_plan_is_named_and_left_out():
    plans = {"Compute_Savings_Plan": "1.29", "Database_Savings_Plan": "2"}
    entries = [{"extendedProperties": {"sku": k, "commitment": v, "term": "P1Y"}} for k, v in plans.items()]
    result = weighed(entries, "Standard_D4s_v5", "eastus")
    assert [p["quantity"] for p in result["yours"]] == [1.29]
    assert any("Database_Savings_Plan" in text for text in result["warnings"])


def test_dynamodbs_reserved_capacity_is_named_and_not_called_incomplete():
    detail = {"ReservedCapacityDetails": {"DynamoDBCapacityDetails": {"CapacityUnits": "Read"}}}
    advice = write("a.json", json.dumps({"Recommendations": [ASKED | {"RecommendationDetails": [detail]}]}))
    assert "only DynamoDB reserved capacity" in refusal("whatif", saved(log(1)), "--advice", advice)


@pytest.mark.parametrize(
    ("columns", "cells", "expected"),
    [
        (
            "Instance Type,OS,Tenancy,Offering Class",
            "m5.large,Linux/UNIX,Shared,Standard",
            ("vm", "m5.large", "ri-standard-1y-no-upfront"),
        ),
        (
            "Instance Type,Database Engine,Deployment Option",
            "db.m5.large,PostgreSQL,Multi-AZ",
            ("rds", "db.m5.large", "ri-1y-no-upfront"),
        ),
        (
            "Node Type,Cache Engine",
            "cache.r6g.large,redis",
            ("elasticache", "cache.r6g.large", "ri-1y-no-upfront"),
        ),
        ("Node Type", "ra3.4xlarge", ("redshift", "ra3.4xlarge", "ri-1y-no-upfront")),
    ],
)
def test_the_csv_from_awss_console(columns, cells, expected):
    header = "Location,Term,Payment Option,Recommended Instance Quantity Purchase,Estimated Monthly Savings"
    document = (f"{header},{columns}", f'US East (N. Virginia),1,No_Upfront,10,"1,262.80",{cells}')
    result = weighed(document, "m5.large", "us-east-1")
    (theirs,) = result["yours"]
    assert (theirs["service"], theirs["sku"], theirs["plan"]) == expected
    assert (theirs["region"], theirs["quantity"]) == ("us-east-1", 10)
    assert result["claim"]["claimed_yearly_saving"] == pytest.approx(12 * 1262.8)


def test_the_consoles_csv_of_savings_plans_names_the_call_to_use():
    advice = write("a.csv", "Account ID,Offering ID,Hourly commitment to purchase", "1,abc,2.5")
    assert "aws ce get-savings-plans" in refusal("whatif", saved(log(1)), "--advice", advice)
