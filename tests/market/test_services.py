"""Databases, caches and containers, with money worked by hand."""

import json

import pandas as pd
import pytest

import advisor
from bills import AWS_FORMATS, aws, aws_row
from helpers import answer, log, reviewed, run, saved, write

YEAR = 8760
HEADER = "service,sku,engine,deployment,plan,kind,term_months,upfront,hourly"
#: A row of a bill, and the machine type that it is.
ROWS = [
    (
        "AmazonRDS",
        "InstanceUsage:db.r7g.12xl",
        "CreateDBInstance:0014",
        "rds db.r7g.12xlarge postgresql single-az",
    ),
    (
        "AmazonRDS",
        "USE2-Multi-AZUsage:db.m4.large",
        "CreateDBInstance:0018",
        "rds db.m4.large mariadb multi-az",
    ),
    (
        "AmazonElastiCache",
        "NodeUsage:cache.r7g.large",
        "CreateCacheCluster:Valkey",
        "elasticache cache.r7g.large valkey",
    ),
    ("AmazonES", "ESInstance:r6g.large", "ESDomain", "opensearch r6g.large.search"),
    ("AmazonRedshift", "Node:ra3.4xlarge", "RunComputeNode:0001", "redshift ra3.4xlarge"),
    ("AmazonMemoryDB", "NodeUsage:db.r6g.large", "CreateCluster", "memorydb db.r6g.large redis"),
    ("AmazonECS", "USE1-Fargate-vCPU-Hours:perCPU", "FargateTask", "fargate vcpu-hour"),
    ("AWSLambda", "Lambda-GB-Second", "Invoke", "lambda gb-second"),
]


def usage(*series):
    """Each is (service, sku, engine, deployment, machines)."""
    names = ("service", "engine", "deployment")
    return pd.concat(
        log({sku: count}, region="us-east-1", **dict(zip(names, (service, *rest), strict=True)))
        for service, sku, *rest, count in series
    )


def priced(*machines):
    """Each is (the first four columns, its on-demand price). A reservation takes 40% off."""
    plans = (("on-demand,on_demand,", 1), ("ri,reserved,12", 0.6))
    return write(
        "p.csv", HEADER, *(f"{m},{plan},0,{price * x}" for m, price in machines for plan, x in plans)
    )


def money(result):
    totals = result.totals
    return pytest.approx((totals.total_commitment / YEAR, totals.saving_if_usage_holds / YEAR), rel=1e-3)


@pytest.mark.parametrize("form", AWS_FORMATS)
@pytest.mark.parametrize(("code", "usage_type", "operation", "expected"), ROWS)
def test_rows_are_recognised(form, code, usage_type, operation, expected):
    extended = aws_row("ExtendedSupportYr3-NodeUsage:cache.r7g.large", 5, 1, service="AmazonElastiCache")
    result = answer("usage", saved(aws(form, aws_row(usage_type, 2, 1, operation, code), extended, days=2)))
    (found,) = result["services"]
    assert (
        " ".join(filter(None, (found[key] for key in ("service", "sku", "engine", "deployment")))) == expected
    )
    assert (found["hours"], result["hours"]) == (96, [])


@pytest.mark.slow
def test_the_real_bills_have_the_expected_databases(shared):
    expected = pd.read_csv(shared / "data/expected_services.csv")
    for file, rows in expected.groupby("file"):
        found = pd.DataFrame(answer("usage", shared / "data" / file)["services"])[rows.columns[1:]]
        assert sorted(found.to_numpy().tolist()) == sorted(rows.iloc[:, 1:].to_numpy().tolist())
    result = advisor.recommend(shared / "data/billing/aws_cur_athena")
    assert {p.reason for p in result.passed if "db." in p.pool} == {
        "it has stopped running"
    }  # on 24 November
    october = advisor.recommend(shared / "data" / expected["file"][0], services="rds")
    assert {p.engine for p in october.purchases} == {"mariadb", "aurora-mysql"}


def test_rds_units_float_across_sizes_and_deployments_but_not_engines():
    """A Multi-AZ xlarge is 16 units, a large 4: five Single-AZ large reservations at 0.12 cover both."""
    machines = [("db.m5.large", "mysql", "single-az"), ("db.m5.xlarge", "mysql", "multi-az")]
    prices = priced(*((f"rds,{','.join(m)}", price) for m, price in zip(machines, (0.2, 0.8), strict=True)))
    series = [("rds", *machine, 1) for machine in machines]
    assert money(advisor.recommend(usage(*series), prices=prices)) == (0.6, 0.4)
    for engine, left in (("mysql", 0), ("mariadb", 0.6)):
        header = "date,plan,service,region,sku,engine,deployment,quantity"
        held = write("h.csv", header, f"2026-03-01,ri-1y,rds,us-east-1,db.m5.large,{engine},single-az,5")
        result = advisor.recommend(usage(*series), prices=prices, commitments=held)
        assert result.totals.total_commitment == pytest.approx(left * YEAR)


@pytest.mark.parametrize(
    ("service", "small", "large", "engine", "floats"),
    [
        ("elasticache", "cache.r6g.large", "cache.r6g.xlarge", "redis", True),
        ("rds", "db.m5.large", "db.m5.xlarge", "sqlserver-standard-li", False),
        ("opensearch", "r6g.large.search", "r6g.xlarge.search", "", False),
        ("redshift", "ra3.xlplus", "ra3.4xlarge", "", False),
        ("memorydb", "db.r6g.large", "db.r6g.xlarge", "redis", True),
        ("rds", "db.m6i.large", "db.m6i.xlarge", "db2-standard-byol", True),
    ],
)
def test_sizes_that_take_turns_pay_only_where_reservations_float(service, small, large, engine, floats):
    prices = priced((f"{service},{small},{engine},", 1), (f"{service},{large},{engine},", 2))
    by_day = pd.Series(range(90 * 24)).to_numpy() % 24 < 12
    series = ((service, small, engine, "", 3 + 2 * by_day), (service, large, engine, "", 1 * ~by_day))
    assert money(advisor.recommend(usage(*series), prices=prices)) == ((3, 2) if floats else (1.8, 1.2))


def test_the_database_plan_takes_a_fifth_off_new_families_across_services():
    series = [
        ("rds", "db.r7g.large", "postgresql", "", 10),
        ("rds", "db.r5.large", "postgresql", "", 10),
        ("elasticache", "cache.r7g.large", "valkey", "", 10),
        ("elasticache", "cache.r7g.large", "redis", "", 10),
    ]
    result = advisor.recommend(usage(*series), kinds="savings-plan")
    (purchase,) = result.purchases
    covered = 10 * (0.239 + 0.1752)
    assert (purchase.plan, purchase.service) == ("database-sp-1y-no-upfront", None)
    assert money(result) == (0.8 * covered, 0.2 * covered)


def test_fargate_and_lambda_share_the_compute_plan_deepest_discount_first():
    rows = (
        aws_row("USE1-Fargate-vCPU-Hours:perCPU", 100, 0.04, "FargateTask", "AmazonECS"),
        aws_row("Lambda-GB-Second", 120_000, 1 / 60_000, "Invoke", "AWSLambda"),
    )
    bill = saved(aws("cur", *rows))
    # 3.20 covers Fargate's 4.00 an hour. The other 0.88 covers 1.00 of Lambda's 2.00.
    result = advisor.what_if(bill, "compute-sp-1y-no-upfront:4.08")
    assert result.cases[0].yours.yearly_saving == pytest.approx((5 - 4.08) * YEAR)
    assert all(purchase.estimated for purchase in (*result.yours, *result.ours))


def test_aurora_is_estimated_and_says_so():
    arguments = ["--provider=aws", "--region=us-east-1", "--service=rds", "--sku=db.r6g.large"]
    for engine, estimated in (("mysql", False), ("aurora-mysql", True)):
        plans = answer("prices", "show", *arguments, "--engine", engine)["plans"]
        assert {plan["estimated"] for plan in plans if plan["kind"] == "reserved"} == {estimated}


def test_databases_held_come_from_our_list_or_from_aws():
    path = saved(usage(("rds", "db.m5.large", "postgresql", "multi-az", 3), ("vm", "m5.large", "", "", 2)))
    entry = {"DBInstanceClass": "db.m5.large", "DBInstanceCount": 6, "ProductDescription": "postgresql"}
    entry |= {"MultiAZ": False, "StartTime": "2026-02-01T00:00:00Z", "Duration": 31536000, "State": "active"}
    ours = run("recommend", path, "--service=rds", "--format=csv").stdout
    for held in (write("a.json", json.dumps({"ReservedDBInstances": [entry]})), write("a.csv", ours)):
        assert [p.sku for p in reviewed(path, commitments=held, kinds="reserved").purchases] == ["m5.large"]


def test_a_written_log_and_a_backtest_keep_the_service():
    bill = saved(
        aws(
            "cur",
            aws_row("Multi-AZUsage:db.m5.large", 2, 0.342, "CreateDBInstance:0002", "AmazonRDS"),
            days=70,
        )
    )
    run("usage", bill, "--output", "log.parquet")
    assert answer("usage", "log.parquet")["services"] == answer("usage", bill)["services"]
    ours = answer("backtest", bill, "--policy=advisor")["policies"][0]
    assert {(p["service"], p["engine"]) for p in ours["purchases"]} == {("rds", "mysql")}


def test_other_spend_is_named_as_not_weighed():
    rows = (
        aws_row("BoxUsage:m5.large", 1, 0.096),
        aws_row("USE1-ServerlessInf:Mem-2GB", 1, 1, "", "AmazonSageMaker"),
    )
    assert any("SageMaker (840.00)" in text for text in advisor.recommend(saved(aws("cur", *rows))).warnings)
