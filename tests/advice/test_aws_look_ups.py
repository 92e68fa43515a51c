"""Each AWS look-up and purchase, run by the real `aws` program against the stub in aws_stub.py."""

import itertools
import shutil
import subprocess
from dataclasses import dataclass, field

import pytest

import advisor
from aws_stub import PAGE, Stub, environment_for, serving
from helpers import log

pytestmark = pytest.mark.slow
YEAR = 31536000


def node(size_key, size, payment_key="OfferingType", payment="All Upfront", **more):
    return {size_key: size, payment_key: payment, "Duration": YEAR, **more}


def plan(kind, payment="All Upfront", **more):
    return {
        "planTypes": [kind],
        "durations": [YEAR],
        "paymentOptions": [payment],
        "currencies": ["USD"],
        **more,
    }


EC2 = {
    "InstanceType": "m5.large",
    "ProductDescription": "Linux/UNIX",
    "InstanceTenancy": "default",
    "OfferingClass": "standard",
    "OfferingType": "All Upfront",
    "MinDuration": str(YEAR),
    "MaxDuration": str(YEAR),
    "IncludeMarketplace": "false",
    "Filter.1.Value.1": "Region",
}
FAMILY = [{"name": "region", "values": ["us-east-1"]}, {"name": "instanceFamily", "values": ["m5"]}]


@dataclass(frozen=True, kw_only=True)
class Case:
    """The offering is given by the parameters that find it or, where AWS cannot filter exactly, by its
    fields."""

    sku: str
    columns: dict = field(default_factory=dict)  # the log's others
    kind: str = "reserved"
    payment: str = "all-upfront"
    id_key: str
    found_by: dict = field(default_factory=dict)
    fields: dict = field(default_factory=dict)


CASES = {
    "ec2": Case(sku="m5.large", kind="standard", id_key="reservedInstancesOfferingId", found_by=EC2),
    "compute plan": Case(sku="m5.large", kind="compute", id_key="offeringId", found_by=plan("Compute")),
    "family plan": Case(
        sku="m5.large", kind="family", id_key="offeringId", found_by=plan("EC2Instance", filters=FAMILY)
    ),
    "database plan": Case(
        sku="db.r7g.large",
        columns={"service": "rds", "engine": "mysql"},
        kind="savings-plan",
        payment="no-upfront",
        id_key="offeringId",
        found_by=plan("Database", "No Upfront"),
    ),
    "rds": Case(
        sku="db.m5.large",
        columns={"service": "rds", "engine": "postgresql", "deployment": "multi-az"},
        id_key="ReservedDBInstancesOfferingId",
        fields=node("DBInstanceClass", "db.m5.large", ProductDescription="postgresql", MultiAZ=True),
    ),
    "oracle": Case(
        sku="db.m5.large",
        columns={"service": "rds", "engine": "oracle-se2-byol"},
        id_key="ReservedDBInstancesOfferingId",
        fields=node("DBInstanceClass", "db.m5.large", ProductDescription="oracle-se2 (byol)", MultiAZ=False),
    ),
    "elasticache": Case(
        sku="cache.r6g.large",
        columns={"service": "elasticache", "engine": "redis"},
        payment="partial-upfront",
        id_key="ReservedCacheNodesOfferingId",
        fields=node(
            "CacheNodeType", "cache.r6g.large", payment="Partial Upfront", ProductDescription="redis"
        ),
    ),
    "opensearch": Case(
        sku="r6g.large.search",
        columns={"service": "opensearch"},
        id_key="ReservedInstanceOfferingId",
        fields=node("InstanceType", "r6g.large.search", "PaymentOption", "ALL_UPFRONT"),
    ),
    "redshift": Case(
        sku="ra3.4xlarge",
        columns={"service": "redshift"},
        id_key="ReservedNodeOfferingId",
        fields=node("NodeType", "ra3.4xlarge", ReservedNodeOfferingType="Regular"),
    ),
    "memorydb": Case(
        sku="db.r6g.large",
        columns={"service": "memorydb"},
        id_key="ReservedNodesOfferingId",
        fields=node("NodeType", "db.r6g.large"),
    ),
}
IDS = [f"{digit * 8}-0000-0000-0000-000000000000" for digit in "abc"]


def other(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return 3 * value
    return "Upgradable" if value == "Regular" else f"aurora-{value}"


def offerings(name, positions):
    """Three pages of offerings that each differ in one thing, with the wanted one at these positions."""
    case = CASES[name]
    key = case.id_key
    found_by = case.found_by
    fields = case.fields
    near = [(found_by | {part: other(value)}, fields) for part, value in found_by.items()]
    near += [(found_by, fields | {part: other(value)}) for part, value in fields.items()]
    every = [(by, entry | {key: IDS[2]}) for by, entry in itertools.islice(itertools.cycle(near), 3 * PAGE)]
    for position, identity in zip(positions, IDS, strict=False):
        every[position] = (found_by, fields | {key: identity})
    return every


def run(name, stub):
    """The lines one after another, in a shell that does not stop at an error, as a person's does not."""
    case = CASES[name]
    usage = log({case.sku: 4}, region="us-east-1", **case.columns or {"os": "linux"})
    (purchase,) = advisor.recommend(usage, kinds=case.kind, max_term=12, payments=case.payment).purchases
    assert purchase.commands
    with serving(stub):
        environment = environment_for(stub)
        script = [shutil.which("sh"), "-c", "\n".join(purchase.commands)]
        return purchase, subprocess.run(script, env=environment, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("name", CASES)
def test_the_one_offering_on_the_last_page_is_bought(name):
    stub = Stub(offerings(name, [2 * PAGE + 50]))
    purchase, done = run(name, stub)
    assert (done.returncode, stub.pages) == (0, 3), done.stderr
    (bought,) = stub.purchases
    assert {IDS[0], f"{purchase.quantity:g}"} <= set(map(str, bought.values()))


@pytest.mark.parametrize("name", CASES)
def test_nothing_is_bought_if_two_pages_have_one(name):
    stub = Stub(offerings(name, [5, 2 * PAGE + 50]))
    _, done = run(name, stub)
    assert (done.returncode != 0, stub.pages, stub.purchases) == (True, 3, [])
    assert "found no single offering" in done.stderr


@pytest.mark.parametrize("name", ["rds", "opensearch"])
@pytest.mark.parametrize(("positions", "failing_page"), [([], None), ([5], 2)])
def test_nothing_is_bought_if_none_is_found_or_a_page_fails(name, positions, failing_page):
    stub = Stub(offerings(name, positions), failing_page)
    _, done = run(name, stub)
    assert (done.returncode != 0, stub.pages, stub.purchases) == (True, 3, [])
