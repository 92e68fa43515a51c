"""Azure's bills, lists of reservations, and what is still on sale."""

import json

import pandas as pd
import pytest

import advisor
import bills
from helpers import HELD_HEADER, answer, hours_of, log, refusal, saved, write

YEAR = 8760


def test_savings_are_measured_against_the_negotiated_price():
    listed, negotiated = (
        advisor.recommend(
            saved(bills.azure(35, quantity=240.0, unitOfMeasure="1 Hour", **price)), kinds="reserved"
        )
        for price in ({}, {"unitPrice": 0.0672})
    )
    assert negotiated.totals.total_commitment == listed.totals.total_commitment
    lost = listed.totals.saving_if_usage_holds - negotiated.totals.saving_if_usage_holds
    assert lost == pytest.approx(10 * (0.096 - 0.0672) * 3 * YEAR)
    assert any("30%" in text for text in negotiated.warnings)


def test_currencies_are_kept_apart():
    yen = bills.azure(35, quantity=72.0, billingCurrency="JPY", payGPrice=14.4, resourceId="/vm/two")
    bill = saved(pd.concat([bills.azure(35, quantity=48.0), yen]))
    assert "--currency" in refusal("recommend", bill)
    for currency, machines in (("USD", 2), ("JPY", 3)):
        result = advisor.recommend(bill, currency=currency, kinds="reserved")
        assert (result.currency, [p.quantity for p in result.purchases]) == (currency, [machines])


@pytest.mark.parametrize(
    ("alias", "region"),
    [("euwest", "westeurope"), ("useast", "eastus"), ("usnorth", "northcentralus"), ("US West 2", "westus2")],
)
def test_region_aliases(alias, region):
    assert answer("usage", saved(bills.azure(resourceLocation=alias)))["hours"][0]["region"] == region


@pytest.mark.parametrize("manifest", ["manifest.json", "_manifest.json"])
def test_the_later_run_of_a_closed_month_wins(manifest):
    for run, last in (("202604010307/b", 10.0), ("202604030307/a", 24.0)):
        part = saved(bills.azure(31, quantity=[24.0] * 30 + [last]), f"export/20260301-20260331/{run}/1.csv")
        write(part.replace("1.csv", manifest), json.dumps({"blobs": [{"blobName": part}]}))
    assert hours_of(advisor.read_usage("export")) == {("Standard_D2s_v5", "on_demand"): 744}


def fleet(*sizes, start):
    usage = log({f"Standard_{size}": 10 for size in sizes}, provider="azure", region="eastus")
    return usage.assign(timestamp=usage["timestamp"] + (pd.Timestamp(start) - usage["timestamp"][0]))


def test_a_withdrawn_reservation_is_never_advised():
    result = advisor.recommend(
        fleet("D4s_v3", "E8s_v3", "DS3_v2", "F8s_v2", "B2ms", "A2_v2", start="2026-08-01")
    )
    assert {purchase.kind for purchase in result.purchases} == {"savings_plan"}
    assert any("stopped selling" in text and "savings plan" in text for text in result.warnings)


def test_what_is_on_sale_is_judged_today_and_not_when_the_log_ended():
    usage = fleet("D4s_v3", start="2026-01-01")
    assert advisor.recommend(usage, kinds="reserved", today="2026-06-30").purchases
    withdrawn = advisor.recommend(usage, kinds="reserved", today="2026-07-01")
    assert (withdrawn.purchases, withdrawn.later) == ((), ())
    assert any("stopped selling" in text for text in withdrawn.warnings)


def test_use_ends_when_a_series_is_retired():
    """The log ends on 2026-11-15, two years before the series does."""
    result = advisor.what_if(fleet("F8s_v2", start="2026-08-17"), "savings-plan-3y:0.5")
    steady = next(case.yours for case in result.cases if "stays" in case.name)
    assert steady.utilisation == pytest.approx(731 / 1095, abs=0.002)


ENTRY = {
    "reservedResourceType": "VirtualMachines",
    "quantity": 6,
    "term": "P1Y",
    "provisioningState": "Succeeded",
    "effectiveDateTime": "2025-05-20T00:00:00+00:00",
    "expiryDateTime": "2026-05-20T00:00:00+00:00",
}
ITEM = {"id": "/r/1", "location": "eastus", "sku": {"name": "Standard_D2s_v5"}}
PORTAL = (
    "Name,Reservation Id,Status,Expiration date,Purchase date,Term,Scope,Type,Product name,Region,Quantity"
)


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("a.json", [json.dumps([ITEM | {"properties": ENTRY}])]),
        ("a.json", [json.dumps({"value": [ITEM | ENTRY, ITEM | ENTRY | {"provisioningState": "Expired"}]})]),
        (
            "a.csv",
            [
                PORTAL,
                "n,1,Succeeded,2026-05-20T00:00:00Z,2025-05-20T00:00:00Z,P1Y,Shared,VirtualMachines,Standard_D2s_v5,eastus,6",
            ],
        ),
        (
            "a.csv",
            [
                PORTAL,
                "n,1,Succeeded,05/20/2026,05/20/2025,P1Y,Shared,VirtualMachines,Standard_D2s_v5,East US,6",
            ],
        ),
        ("a.csv", [HELD_HEADER, "2025-05-20,reservation-1y,azure,useast,Standard_D2s_v5,,6"]),
    ],
)
def test_a_list_of_reservations_gives_end_dates_and_renewals(name, lines):
    result = advisor.recommend(
        fleet("D2s_v5", start="2026-01-05"), commitments=write(name, *lines), kinds="reserved"
    )
    (held,) = result.held
    assert (f"{held.end:%F}", held.end_is_assumed, held.utilisation) == ("2026-05-20", False, 1)
    assert [(p.action, p.quantity) for p in (*result.purchases, *result.later)] == [("buy", 4), ("renew", 6)]
