"""Several files, and never the same usage twice."""

import json
import zipfile

import pandas as pd
import pytest

import advisor
import bills
from helpers import log, refusal, saved, write


def total(*sources, **settings):
    return advisor.read_usage(list(sources), **settings).demand.running.sum()


def test_the_same_file_or_a_copy_counts_once():
    one = saved(bills.cur(), "one.csv")
    copy = saved(bills.cur(), "copy.csv.gz")
    assert total(one, one) == total(one, copy) == total("*.csv*") == 48


def test_overlapping_exports_count_once():
    assert total(saved(bills.cur(48), "a.csv"), saved(bills.cur(48, start="2026-03-02"), "b.csv")) == 144


def test_a_later_delivery_restates_the_month():
    assert total(saved(bills.cur(24, 1), "a.csv"), saved(bills.cur(48, 2), "b.csv")) == 96


def test_azure_actual_with_amortized_counts_once():
    actual = pd.concat([bills.azure(pricingModel="Reservation"), bills.azure(1, chargeType="Purchase")])
    assert (
        total(saved(actual, "actual.csv"), saved(bills.azure(pricingModel="Reservation"), "amortized.csv"))
        == 72
    )


def test_logs_that_disagree_are_refused_or_added_on_request():
    files = saved(log(1, 24), "a.csv"), saved(log(2, 24), "b.csv")
    assert "--overlap add" in refusal("usage", *files)
    assert total(*files, overlap="add") == 72


def test_other_accounts_and_numbered_parts_add_up():
    assert total(saved(bills.cur(), "a.csv"), saved(bills.cur(lineItem__UsageAccountId="222"), "b.csv")) == 96
    whole = bills.cur()
    assert total(saved(whole[::2], "cur-00001.csv"), saved(whole[1::2], "cur-00002.csv")) == 48


def test_months_with_different_columns_combine():
    april = bills.cur(start="2026-04-01", product__tenancy="Shared").drop(columns="lineItem/Operation")
    saved(bills.cur(), "bills/march.csv")
    saved(april, "bills/april.csv")
    assert advisor.read_usage("bills").demand.running.sum(axis=1).tolist() == [96]


@pytest.mark.parametrize(
    ("data", "manifest", "key"),
    [
        ("cur/20260301-20260401", "cur/20260301-20260401/cur-Manifest.json", "reportKeys"),
        (
            "cur/data/BILLING_PERIOD=2026-03",
            "cur/metadata/BILLING_PERIOD=2026-03/cur-Manifest.json",
            "dataFiles",
        ),
    ],
)
def test_a_manifest_picks_the_newest_delivery(data, manifest, key):
    saved(bills.cur(24, 5), f"{data}/old/cur-1.csv.gz")
    parts = [saved(bills.cur(24, n), f"{data}/new/cur-{n}.csv.gz") for n in (1, 2)]
    write(manifest, json.dumps({key: [f"s3://bucket/{part}" for part in parts]}))
    assert total("cur") == total(manifest) == 72
    write(manifest, json.dumps({key: [*parts, f"{data}/new/cur-3.csv.gz"]}))
    assert "cur-3.csv.gz, which is missing" in refusal("usage", "cur")


def test_a_zip_of_several_months():
    with zipfile.ZipFile("bills.zip", "w") as archive:
        for month in (3, 4):
            archive.writestr(f"{month}.csv", bills.cur(start=f"2026-0{month}-01").to_csv(index=False))
    assert total("bills.zip") == 96
