"""What has been released keeps working.

The files in released/v1 were written by commit 8aa0d89, those in released/v2 by 81372dc, those in
released/v3 by 076ddc2, and those in released/v4 by e88b2c6. `read.json` is what that commit made of its own
files. Each `advice.json` is for the
example company's October, with --kind compute.
"""

import json
import shutil

import pandas as pd
import pytest

import advisor
from advisor.commitments.billed.shown import commitments_in
from helpers import EXAMPLES, ROOT, answer, hours_of, log, menu, run, saved, write

V1 = ROOT / "tests/released/v1"
V2 = ROOT / "tests/released/v2"
V3 = ROOT / "tests/released/v3"
V4 = ROOT / "tests/released/v4"
READ = {
    f"{release.name}/{name}": expected
    for release in (V2, V3, V4)
    for name, expected in json.loads((release / "read.json").read_text()).items()
}


def test_a_predictor_is_handed_an_hourly_series_and_its_pool():
    seen = []

    class Spy:
        name = "spy"

        def predict(self, history, horizon):
            seen.append((history.attrs["pool"], history.index[1] - history.index[0], list(history[-2:])))
            return [3] * horizon

    advisor.recommend(log(3), prices=menu("reserved-1y"), predictors=Spy())
    pool, step, last = next(call for call in seen if call[0].scope == "machine")
    assert (pool.machines[0].sku, pool.shares, step, last) == (
        "m5.large",
        (1,),
        pd.Timedelta(hours=1),
        [3, 3],
    )


def test_exit_codes():
    arguments = ("recommend", saved(log(3)), "--prices", menu())
    run(*arguments, "--fail-if-saving", 1, code=3)
    run(*arguments, "--no-such-flag", code=2)
    run("recommend", "missing.csv", code=1)


def test_plans_keep_their_names():
    expected = {
        "m5.large": {"on-demand", "ri-standard-1y-no-upfront", "ri-convertible-3y-all-upfront"}
        | {"compute-sp-1y-no-upfront", "ec2-sp-3y-partial-upfront"},
        "Standard_D2s_v5": {"reservation-1y", "reservation-3y-monthly"},
        "n2-standard-2": {"sustained-use", "cud-1y", "cud-3y"},
    }
    for sku, names in expected.items():
        assert names <= {plan["plan"] for plan in answer("prices", "show", "--sku", sku)["plans"]}


@pytest.mark.parametrize("release", [V1, V3], ids=["v1", "v3"])
def test_a_version_1_price_cache(monkeypatch, release):
    monkeypatch.setenv("ADVISOR_CACHE_DIR", str(shutil.copytree(release, "cache")))
    plans = answer("prices", "show", "--sku", "Standard_D2s_v5", "--region", "eastus")["plans"]
    prices = {plan["plan"]: (plan["upfront"], plan["hourly"]) for plan in plans}
    assert (prices["on-demand"], prices["reservation-1y"]) == ((0, 0.1), (500, 0))


@pytest.mark.parametrize("name", ["log.csv.gz", "log.parquet"])
def test_a_version_1_log(name):
    usage = advisor.read_usage(V1 / name)
    assert hours_of(usage) == {
        ("m5.large", "on_demand"): 4 * 528,
        ("m5.large", "reserved"): 6 * 528,
        ("c5.large", "savings_plan"): 6 * 528,
    }
    assert sorted(
        (c.product.kind, c.quantity, f"{c.life.end:%F}") for c in commitments_in(usage.charges)
    ) == [
        ("reserved", 6, "2027-01-15"),
        ("savings_plan", 0.426, "2027-02-01"),
    ]
    assert {m.sku: plan.hourly for m, plan in usage.list_prices.items()} == {
        "m5.large": 0.096,
        "c5.large": 0.085,
    }
    assert list(usage.plan_rates.values()) == [0.071]


def test_a_version_1_purchase_list():
    listed = pd.read_csv(V1 / "purchases.csv")
    held = answer("recommend", EXAMPLES / "usage.csv", "--commitments", V1 / "purchases.csv")["held"]
    assert sorted((h["plan"], h["quantity"]) for h in held) == sorted(
        zip(listed["plan"], listed["quantity"], strict=True)
    )


@pytest.mark.parametrize("name", READ)
def test_a_log_or_a_querys_result_opens_unchanged(name):
    expected = dict(READ[name])
    path = ROOT / "tests/released" / name
    assert answer("portfolio", path)["totals"] == pytest.approx(expected.pop("totals"))
    usage = answer("usage", path)
    assert {field: usage[field] for field in expected} == expected


@pytest.mark.parametrize("release", [V2, V3], ids=["v2", "v3"])
def test_a_later_purchase_list(release):
    listed = pd.read_csv(release / "purchases.csv")
    result = answer("recommend", release / "log.parquet", "--commitments", release / "purchases.csv")
    held = [(h["plan"], h["quantity"]) for h in result["held"] if h["origin"] != "the bill"]
    assert sorted(held) == sorted(zip(listed["plan"], listed["quantity"], strict=True))
    assert result["purchases"] == []
    assert not [text for text in result["warnings"] if "purchases.csv" in text]


def test_a_version_1_config():
    options = answer("backtest", EXAMPLES / "usage.csv", "--config", V1 / "advisor.toml")["provenance"][
        "options"
    ]
    assert options == {
        "exclude_skus": ["r4.*"],
        "commitments": [str(V1 / "purchases.csv")],
        "predictors": ["yearly-average", "weekly-profile"],
        "caution": 0.1,
        "max_term": 12,
        "cost_of_capital": 8,
        "review_days": 14,
    }


@pytest.mark.parametrize(
    ("retired", "successor"),
    [
        ("retirement", "yearly-average"),
        ("weekly-retirement", "seasonal"),
        ("sklearn-retirement", "sklearn-median"),
    ],
)
def test_a_config_that_names_a_retired_voter_gets_its_successor(retired, successor):
    config = write("stored.toml", f'predictor = ["{retired}"]')
    result = answer("recommend", saved(log(3)), "--prices", menu(), "--config", config)
    assert result["provenance"]["options"]["predictors"] == [successor]


@pytest.mark.parametrize("version", ["v1", "v2", "v3"])
def test_earlier_advice_is_compared_with_and_weighed_as_a_plan(version):
    path = ROOT / "tests/released" / version / "advice.json"
    (then,) = json.loads(path.read_text("utf-8"))["purchases"]
    result = advisor.recommend(EXAMPLES / "company", against=path, plan=path, today="2026-12-02")
    assert [(p.plan, p.quantity) for p in result.purchases] == [(then["plan"], then["quantity"])]
    assert result.since.total_commitment == then["total_commitment"]
    assert sum(cause.amount for cause in result.since.causes) == pytest.approx(result.since.change)
