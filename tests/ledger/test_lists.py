"""What lists say of commitments: names, scopes, terms, and what became of one that was split or merged."""

import json
import math

import pandas as pd
import pytest

import advisor
import bills
from advisor.commitments.sizes import size_ratio
from advisor_pricing import Machine
from advisor_pricing.fields import FieldError
from advisor_pricing.products import Term, product_named
from bills import credit, gcp_committed, gcp_days, gcp_entry
from helpers import HELD_HEADER, PRICE_HEADER, TODAY, codes, log, menu, refusal, saved, write

ORDER = "/providers/Microsoft.Capacity/reservationOrders/o1/reservations/"


def listed(*entries):
    return write("list.json", json.dumps(entries))


@pytest.mark.parametrize(
    ("name", "months"),
    [
        ("reserved-2025-yearly", None),
        ("reserved-2023y", None),
        ("ri-m5-yellow", None),
        ("reserved-2025-3y", 36),
        ("RI 1 Year", 12),
        ("ri_3yr", 36),
        ("reserved-18-months", 18),
    ],
)
def test_a_name_has_a_term_only_where_it_says_one(name, months):
    assert product_named(name).term == months


def test_a_row_with_no_term_is_refused():
    held = write("held.csv", HELD_HEADER, "2025-04-20,reserved-2025-yearly,aws,us-east-1,m5.large,linux,3")
    assert "its term is unknown" in refusal(
        "recommend", saved(log(3)), "--prices", menu(), "--commitments", held
    )


@pytest.mark.parametrize("text", ["", "P2Y", "P30D", "2025", "forever"])
def test_a_providers_term_is_never_guessed(text):
    with pytest.raises(FieldError):
        Term.parse(text)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("money-saving-1y", "reserved"), ("reserve-1y", "savings_plan"), ("database-1y", "reserved")],
)
def test_the_prices_know_a_plans_kind_better_than_its_name(name, kind):
    prices = write(
        "prices.csv",
        PRICE_HEADER,
        "*,*,*,*,on-demand,on_demand,,0,1,USD,",
        f"*,*,*,*,{name},{kind},12,0,0.5,USD,",
    )
    held = write("held.csv", HELD_HEADER, f"2026-01-01,{name},aws,us-east-1,m5.large,linux,2")
    result = advisor.portfolio(log(4), prices=prices, commitments=held, today=TODAY)
    assert (result.commitments[0].kind, result.totals.coverage) == (kind, 0.5 if kind == "reserved" else 1)


@pytest.mark.parametrize(
    "account", ["single-sign-on", "my-subscription", "data-group", "acme-project", "prod"]
)
def test_a_scope_is_an_account_whatever_its_name(account):
    usage = pd.concat([log(2, account=account), log(10, account="web")])
    row = f"2026-01-01,reserved-1y,aws,us-east-1,m5.large,linux,10,{account}"
    held = write("held.csv", f"{HELD_HEADER},scope", row)
    (found,) = advisor.portfolio(usage, prices=menu(), commitments=held, today=TODAY).commitments
    assert (found.scope, found.utilisation) == (account, pytest.approx(0.2))


def vcpus_held(bill, *entries):
    result = advisor.portfolio(saved(bill), commitments=listed(*entries), today="2026-04-25")
    assert abs(result.model_error) < 0.02
    assert "not-in-bill" not in codes(result)
    held = [each for each in result.commitments if "vcpu" in each.covers]
    return sorted((each.quantity, f"{each.end:%F}") for each in held if each.state in ("active", "queued"))


@pytest.mark.parametrize("day", ["2026-03-20", "2026-04-09", "2026-04-20"])
def test_a_split_commitment_counts_once(day):
    old = gcp_entry("a", 6, "2026-01-10")
    new = gcp_entry("b", 4, day) | {
        "endTimestamp": old["endTimestamp"],
        "splitSourceCommitment": old["selfLink"],
    }
    assert vcpus_held(gcp_committed(40, 15, 10), old, new) == [(16, "2027-01-10"), (24, "2027-01-10")]


@pytest.mark.parametrize("day", ["2026-03-20", "2026-04-20"])
@pytest.mark.parametrize("lists_cancelled", [True, False])
def test_merged_commitments_count_once(day, lists_cancelled):
    old = [gcp_entry(name, 5, "2026-01-10") | {"status": "CANCELLED"} for name in "ab"]
    links = [entry["selfLink"].partition("v1/")[2] for entry in old]
    new = gcp_entry("m", 10, day) | {"endTimestamp": old[0]["endTimestamp"], "mergeSourceCommitments": links}
    assert vcpus_held(gcp_committed(40, 15, 10), *old * lists_cancelled, new) == [(40, "2027-01-10")]


def test_a_merge_leaves_what_another_project_holds():
    old = [gcp_entry(name, 5, "2026-01-10") | {"status": "CANCELLED"} for name in "ab"]
    new = gcp_entry("m", 10, "2026-03-20") | {"mergeSourceCommitments": [entry["selfLink"] for entry in old]}
    assert [count for count, _ in vcpus_held(gcp_committed(40, 15, 13), *old, new)] == [12, 40]


def test_a_commitment_whose_term_was_upgraded_counts_once():
    bill = gcp_committed(40, 15, 10)
    is_later = bill["usage_start_time"] >= "2026-03-20"
    bill.loc[is_later, "sku.description"] = bill["sku.description"][is_later].str.replace("1 Year", "3 Year")
    entry = gcp_entry("a", 10, "2026-01-10") | {
        "plan": "THIRTY_SIX_MONTH",
        "endTimestamp": "2029-01-10T07:00:00Z",
    }
    assert vcpus_held(bill, entry) == [(40, "2029-01-10")]


def spend_entry(**changes):
    return {
        "billing_account_id": "01AAAA-BBBBBB-CCCCCC",
        "cud_product": {"display_name": "Flexible CUD"},
        "consumption_model": {"id": "70D7-D1AB-12A4", "description": "Compute Flexible CUD - 3 Year"},
        "subscription": {"instance_id": "769c55ea"},
        "region": None,
        "commitment_amount": {"unit": "$/hr", "value": 0.9},
        "term": "P3Y",
        "start_time": "2025-07-20 21:35:48 UTC",
        "end_time": "2028-07-20 21:35:48 UTC",
        "state": "Active",
    } | changes


SAVINGS = {
    "array": lambda entries: listed(*entries),
    "lines": lambda entries: write("list.json", *map(json.dumps, entries)),
    "one line": lambda entries: write("list.json", json.dumps(entries[0])),
    "flat": lambda entries: saved(pd.json_normalize(entries), "list.csv"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_googles_table_of_spend_commitments_gives_their_ends(saving):
    model = {"consumption_model__id": "70D7-D1AB-12A4", "cost_at_effective_price_default": 24}
    offset = credit("FEE_UTILIZATION_OFFSET", -24 * 0.54)
    fee = gcp_days(30, 1, sku__id="B22F-51BE-D599", cost=24 * 0.9, credits=offset, system_labels="[]")
    bill = saved(pd.concat([gcp_days(30, 1, cost=24 * 0.54, **model), fee]))
    other = {"id": "0000", "description": "Vertex AI FSP - 1 Year"}
    entries = [spend_entry(), spend_entry(consumption_model=other, subscription={"instance_id": "other"})]
    (held,) = advisor.portfolio(bill, commitments=SAVINGS[saving](entries), today=TODAY).commitments
    assert (held.id, held.quantity, f"{held.end:%F}") == ("769c55ea", 0.9, "2028-07-20")
    assert not held.end_is_assumed


def test_focus_contract_commitments_date_those_in_the_bill():
    header = "ContractCommitmentId,ContractCommitmentPeriodStart,ContractCommitmentPeriodEnd"
    dataset = write("list.csv", header, "r1,2025-09-01,2026-09-01", "edp,2025-01-01,2028-01-01")
    result = advisor.portfolio(saved(bills.azure_amortized(30, used=3)), commitments=dataset, today=TODAY)
    assert [(held.quantity, f"{held.end:%F}") for held in result.commitments] == [(3, "2026-09-01")]
    assert "left out edp" in codes(result)["entry-skipped"]


def reservation(name, quantity, **properties):
    usual = {
        "quantity": quantity,
        "term": "P1Y",
        "provisioningState": "Succeeded",
        "appliedScopeType": "Shared",
        "benefitStartTime": "2026-01-10T00:00:00Z",
        "expiryDateTime": "2027-01-10T00:00:00Z",
    }
    sku = {"name": "Standard_D2s_v5"}
    return {"id": ORDER + name, "location": "eastus", "sku": sku, "properties": usual | properties}


@pytest.mark.parametrize("is_split", [True, False], ids=["split", "merged"])
def test_azures_parts_begin_when_the_whole_ends(is_split):
    """In the export of actual costs, which leaves the past to the model."""
    old, new = ({"r1": 10}, {"r2": 6, "r3": 4})[:: 1 if is_split else -1]
    rows = [
        bills.azure(30, quantity=24 * count, cost=0, pricingModel="Reservation", reservationId=name)[days]
        for held, days in ((old, slice(20)), (new, slice(20, None)))
        for name, count in held.items()
    ]
    sources = [ORDER + name for name in old]
    links = (
        {"splitProperties": {"splitSource": sources[0]}}
        if is_split
        else {"mergeProperties": {"mergeSources": sources}}
    )
    changed = {"effectiveDateTime": "2026-03-21T00:00:05Z", "lastUpdatedDateTime": "2026-03-21T00:00:05Z"}
    entries = [
        reservation(name, count, provisioningState="Cancelled", **changed) for name, count in old.items()
    ]
    entries += [reservation(name, count, **changed, **links) for name, count in new.items()]
    result = advisor.portfolio(saved(pd.concat(rows)), commitments=listed(*entries), today=TODAY)
    assert (result.totals.utilisation, result.totals.coverage) == (pytest.approx(1), pytest.approx(1))
    assert {held.state for held in result.commitments} == {"modified", "active"}


def test_one_subscriptions_export_lacks_the_waste_that_its_list_shows():
    single = {"appliedScopeType": "Single", "appliedScopes": ["/subscriptions/a"]}
    bill = saved(bills.azure_amortized(30, used=8))
    result = advisor.portfolio(bill, commitments=listed(reservation("r1", 20, **single)), today=TODAY)
    (held,) = result.commitments
    assert (held.quantity, held.utilisation) == (20, pytest.approx(0.4))
    assert result.totals.waste == pytest.approx(12 * 720 * 0.06)
    assert (result.basis, result.model_error) == ("model", pytest.approx(0, abs=1e-6))


def test_the_rest_of_a_shared_reservation_may_serve_other_subscriptions():
    bill = saved(bills.azure_amortized(30, used=8))
    result = advisor.portfolio(bill, commitments=listed(reservation("r1", 20)), today=TODAY)
    assert result.commitments[0].utilisation is None
    assert "whole billing account" in codes(result)["not-in-bill"]


@pytest.mark.parametrize(
    ("size", "unit", "ratio"),
    [
        ("E16-4ds_v5", "E2ds_v5", 8),
        ("E64s_v3", "E2s_v3", 28.8),
        ("E64-16s_v3", "E2s_v3", 28.8),
        ("E112ias_v5", "E2as_v5", 61.6),
        ("EC96ias_v5", "EC2as_v5", 52.8),
        ("B4ls_v2", "B2ts_v2", 14.135),
        ("B2as_v2", "B2ats_v2", 8),
        ("L16s_v3", "L8s_v3", 2),
        ("DS5_v2", "DS1_v2", 16),
        ("DS14-4_v2", "DS11_v2", 8),
        ("DC48s_v3", "DC1s_v3", 48),
        ("DS11_v2", "DS1_v2", math.nan),
        ("B2as_v2", "B2s_v2", math.nan),
        ("E80is_v4", "E2s_v4", math.nan),
        ("M64ms", "M8ms", math.nan),
    ],
)
def test_microsofts_ratios(size, unit, ratio):
    """From InstanceSizeFlexibility.csv in microsoft/finops-toolkit."""
    one, other = (Machine("azure", "eastus", f"Standard_{name}", "linux") for name in (size, unit))
    assert size_ratio(one, other) == pytest.approx(ratio, nan_ok=True)


def test_constrained_sizes_use_their_parents_reservation():
    entry = reservation("r1", 10) | {"sku": {"name": "Standard_E16ds_v5"}}
    result = advisor.recommend(log({"Standard_E16-4ds_v5": 10}, region="eastus"), commitments=listed(entry))
    assert (result.purchases, result.actions, result.before.coverage) == ((), (), pytest.approx(1))


def test_a_row_with_a_misspelt_provider_is_refused():
    held = write("held.csv", HELD_HEADER, "2026-01-01,reserved-1y,aws.,us-east-1,m5.large,linux,3")
    assert "no provider 'aws.'" in refusal(
        "recommend", saved(log(3)), "--prices", menu(), "--commitments", held
    )
