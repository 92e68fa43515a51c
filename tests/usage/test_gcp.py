"""Google's export, and commitments in vCPUs and GB."""

import json

import duckdb
import pytest

import advisor
import bills
from helpers import HELD_HEADER, answer, hours_of, log, refusal, reviewed, saved, write
from warehouses import TABLES

HOURS = 35 * 24


def hours(bill):
    return hours_of(advisor.read_usage(saved(bill)))


@pytest.mark.parametrize(
    "target", ["'bill.parquet'", "'bill.json'", "'bill.json.gz' (FORMAT json)", "'bill.json' (ARRAY)"]
)
def test_the_export_as_bigquery_writes_it(target):
    with duckdb.connect() as database:
        database.execute(TABLES["gcp"].create("duckdb"))
        database.execute(f"COPY bill TO {target}")
    assert hours_of(advisor.read_usage(target.split("'")[1])) == {
        ("n2-standard-4", "on_demand"): 4 * 18,
        ("n2-standard-4", "reserved"): 4 * 6,
    }


@pytest.mark.parametrize(
    ("credit", "coverage"),
    [("SUSTAINED_USAGE_DISCOUNT", "on_demand"), ("COMMITTED_USAGE_DISCOUNT", "reserved")],
)
def test_a_row_with_a_discount_is_not_free(credit, coverage):
    bill = bills.gcp_days(35, 20, cost=0, credits=bills.credit(credit, -6))
    assert hours(bill) == {("n2-standard-4", coverage): 20 * HOURS}


def test_free_machines_are_left_out_and_counted_in_hours():
    result = answer("usage", saved(bills.gcp_days(35, 20, cost=0)))
    assert result["hours"] == []
    assert any(f"prices {20 * HOURS:,} hours of n2-standard-4 at zero" in text for text in result["warnings"])


def test_a_credit_covers_its_share_of_a_row():
    bill = bills.gcp_days(35, 20, cost=60, credits=bills.credit("COMMITTED_USAGE_DISCOUNT", -6))
    assert hours(bill) == {
        ("n2-standard-4", "reserved"): 2 * HOURS,
        ("n2-standard-4", "on_demand"): 18 * HOURS,
    }
    held = write("held.csv", HELD_HEADER, "2026-02-01,cud-3y,gcp,us-central1,n2-standard-4,linux,2")
    (purchase,) = reviewed("usage.csv", commitments=held, kinds="reserved").purchases
    assert (purchase.sku, purchase.quantity) == ("n2-standard-4", 18)


@pytest.mark.parametrize(
    "cover",
    [
        {"credits": bills.credit("COMMITTED_USAGE_DISCOUNT_DOLLAR_BASE", -60)},
        {"consumption_model__description": "Compute Flexible CUD - 3 Year"},
        {"consumption_model__id": "D97B-0795-975B"},
    ],
)
def test_a_flexible_commitment_is_seen_in_both_models(cover):
    assert hours(bills.gcp_days(35, 20, cost=60, **cover)) == {("n2-standard-4", "savings_plan"): 20 * HOURS}
    assert reviewed("usage.csv").purchases == ()


@pytest.mark.parametrize(
    ("size", "labelled", "billed"),
    [
        ("e2-custom-medium-8192", 2, 1),
        ("e2-small", 2, 0.5),
        ("e2-micro", 2, 0.25),
        ("n2-custom-6-12288", 6, 6),
    ],
)
def test_shared_core_and_custom_machines(size, labelled, billed):
    bill = bills.gcp_days(35, 3, cores=billed, system_labels=bills.gcp_labels(size, labelled))
    assert hours(bill) == {(size, "on_demand"): 3 * HOURS}


def test_labels_are_data():
    labels = bills.gcp_labels(
        "n2-standard-4", 4, is_unused_reservation="false", reservation_name="true-north"
    )
    assert hours(bills.gcp(system_labels=labels)) == {("n2-standard-4", "on_demand"): 1}


def test_a_table_joined_with_its_credits_is_refused():
    joined = bills.gcp(credits__type="SUSTAINED_USAGE_DISCOUNT").drop(columns="credits")
    assert "a row for each credit" in refusal("usage", saved(joined))


def forms(series, **settings):
    usage = log(series, provider="gcp", region="us-central1")
    return [dict(p.form) for p in advisor.recommend(usage, kinds="reserved", **settings).purchases]


def test_a_custom_shape_is_priced_by_its_resources():
    (form,) = forms({"n2-custom-8-16384": 5})
    assert (form["vCPUs"], form["Memory"]) == ("40", "80 GB")


def test_the_form_has_memory_in_steps_and_lines_for_gpus_and_ssd():
    (n1,), (g2,), (c3,) = (
        forms({sku: 3}) for sku in ("n1-standard-1", "g2-standard-4", "c3-standard-4-lssd")
    )
    assert (n1["Memory"], g2["GPUs"][:3], c3["Local SSD"]) == ("11.25 GB", "3 x", "1125 GB")


@pytest.mark.parametrize(
    "held",
    [
        (HELD_HEADER, "2026-02-01,cud-3y,gcp,us-central1,n2-standard-4,linux,20"),
        ("date,plan,provider,region,family,vcpus,memory_gb", "2026-02-01,cud-3y,gcp,us-central1,n2,80,320"),
    ],
)
def test_a_commitment_covers_any_shape_of_its_series(held):
    assert forms({"n2-highcpu-8": 10}, commitments=write("held.csv", *held)) == []


def test_gclouds_list_gives_resources_and_real_dates():
    entry = {
        "name": "one",
        "region": "https://www.googleapis.com/compute/v1/projects/p/regions/us-central1",
        "plan": "TWELVE_MONTH",
        "type": "GENERAL_PURPOSE_N2",
        "status": "ACTIVE",
        "startTimestamp": "2025-05-01T00:00:00.000-07:00",
        "endTimestamp": "2026-05-01T00:00:00.000-07:00",
        "resources": [{"type": "VCPU", "amount": "40"}, {"type": "MEMORY", "amount": "163840"}],
    }
    held = write("held.json", json.dumps([entry, entry | {"name": "old", "status": "EXPIRED"}]))
    usage = saved(log({"n2-standard-4": 10}, provider="gcp", region="us-central1"))
    result = answer("recommend", usage, "--commitments", held)
    assert result["purchases"] == []
    assert {(h["end"][:13], h["utilisation"]) for h in result["held"]} == {("2026-05-01T07", 1)}
    assert {p["action"] for p in result["later"]} == {"renew"}
