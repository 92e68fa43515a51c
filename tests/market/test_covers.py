"""What covers what: engines, sizes, and Google's types of commitment."""

import json

import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from advisor.usage.formats.gcp_commitments import series_of
from advisor_pricing import catalogue
from advisor_pricing.gcp_types import type_for
from helpers import HOURS, bought, codes, log, reviewed, write

HEADER = "date,plan,service,region,sku,engine,quantity"


def caches(**engines):
    columns = {"service": "elasticache", "region": "us-east-1"}
    return pd.concat(log({"cache.r7g.large": n}, engine=engine, **columns) for engine, n in engines.items())


def holding(service, sku, engine, count):
    return write(
        "held.csv", HEADER, f"2026-01-01,ri-3y-no-upfront,{service},us-east-1,{sku},{engine},{count}"
    )


def advice(usage, engine, count):
    """With so many reservations held: what else to reserve, and how much they are used."""
    held = holding("elasticache", "cache.r7g.large", engine, count)
    result = advisor.recommend(usage, commitments=held, kinds="reserved")
    return [(p.engine, p.quantity) for p in result.purchases], round(result.held[0].utilisation, 6)


def test_eight_redis_reservations_cover_ten_valkey_nodes():
    assert advice(caches(valkey=10), "redis", 8) == ([], 1)
    assert advice(caches(valkey=15), "redis", 8) == ([("valkey", 5)], 1)
    assert advice(caches(redis=4, valkey=5), "redis", 8) == ([], 1)


def test_a_valkey_reservation_never_covers_redis():
    assert advice(caches(redis=4), "valkey", 5) == ([("redis", 4)], 0)
    assert advice(caches(redis=4, valkey=5), "valkey", 5) == ([("redis", 4)], 1)
    assert advice(caches(redis=4, valkey=5), "valkey", 10) == ([("redis", 4)], 0.5)


def test_neither_covers_memcached():
    assert advice(caches(memcached=4), "redis", 4) == ([("memcached", 4)], 0)


def test_where_both_engines_run_redis_is_reserved_and_after_a_move_valkey():
    def reserved(usage):
        return [(p.engine, p.quantity) for p in reviewed(usage, kinds="reserved").purchases]

    assert reserved(caches(redis=4, valkey=5)) == [("redis", 8)]
    has_moved = np.greater(HOURS, 30 * 24)
    assert reserved(caches(redis=4 * ~has_moved, valkey=5 * has_moved)) == [("valkey", 5)]


@pytest.mark.parametrize(("engine", "nodes", "count"), [("redis", 8, 4), ("valkey", 20, 7)])
def test_memorydb_reservations_float_across_sizes_and_engines(engine, nodes, count):
    usage = log({"db.r7g.large": nodes}, service="memorydb", region="us-east-1", engine=engine)
    result = advisor.recommend(usage, commitments=holding("memorydb", "db.r7g.xlarge", "redis", count))
    assert (result.purchases, result.held[0].utilisation) == ((), pytest.approx(1))


def test_db2_reservations_float_and_match_the_bills_edition():
    row = bills.aws_row("InstanceUsage:db.m6i.large", 4, 0.2, "CreateDBInstance:0028", "AmazonRDS")
    usage = advisor.read_usage(write("bill.csv", bills.aws("cur", row).to_csv(index=False)))
    (machine,) = usage.demand.machines
    usage = log({machine.sku: 4}, service="rds", region="us-east-1", engine=machine.engine)
    prices = write("p.csv", "service,sku,plan,kind,hourly", "rds,db.m6i.large,od,on_demand,0.2")
    for edition, used in (("db2-se(byol)", 1), ("db2-ae(byol)", 0)):
        held = write(
            "held.csv", f"{HEADER},total_commitment", f"2026-01-01,ri-1y,rds,,db.m6i.xlarge,{edition},2,4555"
        )
        assert advisor.portfolio(usage, commitments=held, prices=prices).totals.utilisation == used


def under(kind, vcpus, gb, series, **settings):
    amounts = {"VCPU": vcpus, "MEMORY": 1024 * gb}
    resources = [{"type": name, "amount": str(amount)} for name, amount in amounts.items()]
    entry = bills.gcp_entry("one", 1, "2026-01-01") | {"type": kind, "resources": resources}
    held = write("held.json", json.dumps([entry]))
    return advisor.recommend(log(series, region="us-central1"), commitments=held, **settings)


@pytest.mark.parametrize(
    ("kind", "vcpus", "gb", "series"),
    [
        ("MEMORY_OPTIMIZED", 208, 5888, {"m2-ultramem-208": 1}),
        ("MEMORY_OPTIMIZED", 248, 6849, {"m2-ultramem-208": 1, "m1-ultramem-40": 1}),
        ("MEMORY_OPTIMIZED_M4_6TB", 224, 5952, {"m4-ultramem-224": 1}),
        (
            "COMPUTE_OPTIMIZED_C3D",
            32,
            112,
            {"c3d-standard-8-lssd": 2, "c3d-standard-8": 1, "c3d-highcpu-8": 1},
        ),
    ],
)
def test_a_machine_that_a_google_commitment_covers_gets_nothing_more(kind, vcpus, gb, series):
    result = under(kind, vcpus, gb, series)
    assert (bought(result), "matches-no-usage" in codes(result)) == ([], False)


def test_a_type_for_a_part_of_a_series_keeps_to_it():
    prices = write("p.csv", "sku,plan,kind,hourly", "a3-megagpu-8g,od,on_demand,90")
    mega = under("ACCELERATOR_OPTIMIZED_A3_MEGA", 208, 1872, {"a3-megagpu-8g": 1}, prices=prices)
    assert (bought(mega), mega.held[0].covers.split()[0]) == ([], "a3-mega-vcpu-hour")
    assert bought(under("ACCELERATOR_OPTIMIZED_A3_MEGA", 208, 1872, {"a3-highgpu-8g": 1}))
    assert bought(under("MEMORY_OPTIMIZED_M4", 224, 5952, {"m4-ultramem-224": 1}))


def test_an_unknown_type_of_commitment_is_named_and_not_guessed_at():
    assert "FUTURE_N2" in codes(under("FUTURE_N2", 4, 16, {"n2-standard-4": 1}))["entry-skipped"]


@pytest.mark.parametrize(
    ("sku", "kind", "resources"),
    [
        ("m2-ultramem-208", "memory-optimized", "vcpu=208,memory=5888GB"),
        ("m3-ultramem-32", "memory-optimized-m3", "vcpu=32,memory=976GB"),
        ("m4-ultramem-224", "memory-optimized-m4-6tb", "vcpu=224,memory=5952GB"),
        ("c4n-standard-4", "network-optimized-c4n", "vcpu=4,memory=15GB"),
        ("c4a-standard-4-lssd", "general-purpose-c4a", "vcpu=4,memory=16GB,local-ssd=375GB"),
    ],
)
def test_each_type_has_its_command(sku, kind, resources):
    (purchase,) = advisor.recommend(log({sku: 1}, region="us-central1"), kinds="reserved").purchases
    assert purchase.commands[-1].endswith(f"--type {kind} --resources {resources}")


def test_every_series_in_the_catalogue_has_a_type_unless_google_has_none():
    untyped = {sku.partition("-")[0] for sku in catalogue().skus("gcp") if not type_for(sku)}
    assert untyped == {"f1", "g1", "t2a"}


@pytest.mark.parametrize(
    ("description", "series"),
    [
        ("a3plus instance core running in americas", "a3-mega"),
        ("commitment v1: memory-optimized cpu in americas for 1 year", "m1"),
        ("m3 memory-optimized instance core running in americas", "m3"),
        ("compute optimized core running in americas", "c2"),
        ("commitment v1: cpu in americas for 1 year", "n1"),
    ],
)
def test_a_bills_words_for_a_series(description, series):
    assert series_of(description) == series
