"""The catalogue, estimates, and the price file."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import bills
from advisor_pricing import Machine, catalogue
from helpers import PRICE_HEADER, ROOT, answer, log, refusal, run, saved, write

CATALOGUE = ROOT / "pricing/advisor_pricing/data/catalogue.zip"


def shown(sku, *options):
    return {plan["plan"]: plan for plan in answer("prices", "show", "--sku", sku, *options)["plans"]}


@pytest.mark.slow
def test_the_catalogue_is_small_and_made_by_its_script(shared):
    subprocess.run(
        [sys.executable, ROOT / "scripts/build_catalogue.py", shared / "data/prices", "made"], check=True
    )
    with zipfile.ZipFile("made") as made, zipfile.ZipFile(CATALOGUE) as shipped:
        assert [(n, made.read(n)) for n in made.namelist()] == [
            (n, shipped.read(n)) for n in shipped.namelist()
        ]
    assert CATALOGUE.stat().st_size < 5e6


@pytest.mark.parametrize("name", ["aws_us-east-1_full_ri_2023-05-15", "gcp_16_regions_cud_2026-07-30"])
def test_the_catalogue_holds_the_published_rates(shared, name):
    """A few types have become cheaper on demand since, and their discounts were carried over."""
    rows = pd.read_csv(shared / f"data/prices/{name}.csv").sample(300, random_state=0).itertuples()
    misses = {
        row.sku
        for row in rows
        if not any(
            plan.rate == pytest.approx(row.effective_hourly, rel=1e-3)
            for plan in catalogue().plans(Machine(row.provider, row.region, row.sku, "linux"))
        )
    }
    assert misses <= {"p4d.24xlarge", "p4de.24xlarge"}


@pytest.mark.slow
@pytest.mark.parametrize("region", ["eu-west-1", "eu-central-1", "ap-southeast-2"])
def test_a_fleet_anywhere_gets_advice(region):
    usage = log(dict.fromkeys(("m6i.large", "m7g.xlarge", "c7i.2xlarge", "r6g.large"), 4), region=region)
    result = answer("recommend", saved(pd.concat([usage, usage.assign(os="windows")[:2160]])))
    assert result["passed"] == []
    assert result["totals"]["expected_saving"] > 0


def test_a_local_zone_takes_a_savings_plan():
    bill = bills.aws("cur", bills.aws_row("BOS1-BoxUsage:c5d.2xlarge", 10, 0.48, region="us-east-1-bos-1"))
    assert {p["kind"] for p in answer("recommend", saved(bill))["purchases"]} == {"savings_plan"}


@pytest.mark.parametrize("family", ["g6f", "gr6f", "g5"])
def test_a_rigid_family_is_reserved_size_by_size(family):
    sizes = {f"{family}.xlarge": 1, f"{family}.4xlarge": 5}
    plans = (("od,on_demand,", 1), ("ri,reserved,12", 0.6))
    rows = (
        f"aws,*,{sku},*,{plan},0,{x * (1 + 3 * (n > 1))},USD,"
        for sku, n in sizes.items()
        for plan, x in plans
    )
    result = answer("recommend", saved(log(sizes)), "--prices", write("p.csv", PRICE_HEADER, *rows))
    assert {p["sku"]: p["quantity"] for p in result["purchases"]} == sizes


def test_aws_has_every_class_and_payment_with_source_and_date():
    plans = shown("m5.large", "--region", "us-east-1")
    assert len(plans) == 1 + 4 * 2 * 3
    assert all(plan["source"] and plan["as_of"] for plan in plans.values())
    standard = plans["ri-standard-1y-no-upfront"]
    assert (standard["estimated"], standard["break_even_utilisation"]) == (False, pytest.approx(0.06 / 0.096))
    assert plans["ec2-sp-1y-no-upfront"]["estimated"]


def test_a_known_discount_is_applied_to_your_list_price():
    plan = shown("m5.large", "--region", "us-east-1", "--list-price", 0.192)["ri-standard-1y-no-upfront"]
    assert (plan["estimated"], plan["hourly"]) == (True, pytest.approx(0.12))


@pytest.mark.parametrize("style", ["table", "markdown", "csv", "json"])
def test_an_estimate_is_marked_in_every_output(style):
    usage = saved(log({"Standard_D4s_v5": 3}, region="eastus"))
    text = run("recommend", usage, "--format", style, "--html", "r.html").stdout
    marks = {"csv": ",true,", "json": '"estimated": true'}
    assert marks.get(style, "estimated price") in text
    assert "estimated price" in Path("r.html").read_text("utf-8")


def test_with_nothing_to_estimate_from_the_fetch_command_is_named():
    message = refusal("prices", "show", "--sku", "m99.large", "--region", "eu-west-1")
    assert "advisor prices update --provider aws --region eu-west-1" in message


def test_old_prices_get_a_warning():
    for day, is_old in (("2020-01-01", True), (f"{pd.Timestamp.now():%F}", False)):
        prices = write("p.csv", PRICE_HEADER, f"*,*,*,*,od,on_demand,,0,1,USD,{day}")
        warnings = answer("prices", "show", "--sku", "a", "--prices", prices)["warnings"]
        assert any("old" in warning for warning in warnings) == is_old


def test_the_most_specific_row_wins_and_other_skus_keep_the_catalogue():
    rows = ("m5.*,*,od,on_demand,,0,1", "m5.*,*,ri,reserved,12,0,0.6", "m5.large,*,ri,reserved,12,0,0.5")
    prices = ("--prices", write("p.csv", PRICE_HEADER, *(f"*,*,{row},USD," for row in rows)))
    assert [shown(sku, *prices)["ri"]["hourly"] for sku in ("m5.large", "m5.xlarge")] == [0.5, 0.6]
    assert set(shown("m5.large", *prices)) == {"od", "ri"}
    assert shown("c5.large", *prices)["on-demand"]["hourly"] == 0.085


def test_a_price_file_that_misses_the_region_says_so():
    prices = write("p.csv", PRICE_HEADER, "aws,us-eats-1,m5.large,*,od,on_demand,,0,1,USD,")
    result = answer("recommend", saved(log(1, region="us-east-1")), "--prices", prices)
    assert any("p.csv is not used for m5.large" in warning for warning in result["warnings"])


def test_shown_prices_are_a_price_file():
    prices = write("p.csv", run("prices", "show", "--sku", "m5.large", "--format", "csv").stdout)
    ours = shown("m5.large")
    again = shown("m5.large", "--prices", prices)
    for field in ("effective_hourly", "estimated"):
        assert {n: p[field] for n, p in again.items()} == pytest.approx(
            {n: p[field] for n, p in ours.items()}
        )
