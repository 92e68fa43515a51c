"""What to do about waste. Each figure is worked by hand from the provider's rule."""

import json
import math
import random
from types import SimpleNamespace

import botocore.session
import pandas as pd
import pytest
from botocore import xform_name

import advisor
import bills
from advisor.advice.actions.wasted import best_count
from helpers import EXAMPLES, HOURS, PRICE_HEADER, codes, log, run, saved, write
from shell_stubs import HOSTILE, calls, option

END = pd.Timestamp("2026-04-05", tz="UTC")  # of `log`
HEADER = "date,plan,provider,region,sku,os,quantity,id,owner,scope,zone,renews"
CONVERTIBLE = "ri-convertible-3y-no-upfront"
STANDARD = "ri-standard-1y-no-upfront"
PARTIAL = "ri-convertible-3y-partial-upfront"
PREPAID = "ri-standard-1y-all-upfront"
PLAN = "compute-sp-1y-no-upfront"
#: On demand. Each plan costs half of that.
PRICES = {"m5.large": 1, "m5.xlarge": 2, "c5.large": 0.8, "Standard_D2s_v5": 1, "Standard_E2s_v5": 2}


def price_file(upfronts=None):
    rows = []
    for sku, price in PRICES.items():
        rows.append(f"*,*,{sku},*,on-demand,on_demand,,0,{price},USD,")
        plans = {CONVERTIBLE: 0, STANDARD: 0, PARTIAL: (upfronts or {}).get(sku, 0.5), PREPAID: 1, PLAN: 0}
        for plan, prepaid in ({"reservation-1y-monthly": 0} if "_" in sku else plans).items():
            months = 36 if "3y" in plan else 12
            upfront = prepaid * price / 2 * months * 730
            hourly = (1 - prepaid) * price / 2
            kind = "savings_plan" if plan == PLAN else "reserved"
            rows.append(f"*,*,{sku},*,{plan},{kind},{months},{upfront},{hourly},USD,")
    return write("prices.csv", PRICE_HEADER, *rows)


def held(plan, sku, quantity, date="2026-01-01", region="us-east-1", **more):
    provider = "azure" if "_" in sku else "aws"
    fields = {"id": "r-1", "owner": "", "scope": "", "zone": "", "renews": ""} | more
    return ",".join(map(str, (date, plan, provider, region, sku, "", quantity, *fields.values())))


def portfolio(running, *rows, region="us-east-1", today="2026-04-05", **settings):
    usage = running if isinstance(running, pd.DataFrame) else log(running, region=region)
    settings = {"prices": price_file(), "today": today} | settings
    return advisor.portfolio(usage, commitments=write("held.csv", HEADER, *rows), **settings)


def summed(result):
    return [(a.kind, a.quantity, a.new_quantity, round(a.monthly_saving / 730, 6)) for a in result.actions]


def hours_left(date, years=1):
    return (pd.Timestamp(date, tz="UTC") - END) / pd.Timedelta(hours=1) + 8760 * years


def test_a_well_used_commitment_gets_no_action():
    assert portfolio({"m5.large": 10, "c5.large": 50}, held(CONVERTIBLE, "m5.large", 10)).actions == ()


def test_a_convertible_is_exchanged_for_no_less_value():
    """Six idle at 0.5 are worth 7.5 at 0.4, so AWS gives eight."""
    result = portfolio({"m5.large": 4, "c5.large": 8}, held(CONVERTIBLE, "m5.large", 10))
    assert summed(result) == [("exchange", 6, 8, round(8 * 0.8 - 8 * 0.4 + 6 * 0.5, 6))]
    (action,) = result.actions
    assert (action.commitment, action.new_sku, "2028-12-31" in action.reason) == ("r-1", "c5.large", True)
    look_up, split, _, quote = calls(action)
    assert (option(look_up, "--instance-type"), option(look_up, "--offering-class")) == (
        "c5.large",
        "convertible",
    )
    assert [word.rpartition("=")[2] for word in split if "InstanceCount" in word] == ["6", "4"]
    assert (quote[2], quote[-1]) == (
        "get-reserved-instances-exchange-quote",
        "OfferingId=found,InstanceCount=8",
    )


def test_nor_may_the_upfront_part_fall():
    """Each old one has 0.25 an hour upfront, and each new one 0.1: two need five."""
    prices = price_file({"c5.large": 0.25})
    usage = log({"c5.large": 9}, region="us-east-1")
    commitments = write("h.csv", HEADER, held(PARTIAL, "m5.large", 2))
    (action,) = advisor.portfolio(usage, prices=prices, commitments=commitments).actions
    assert (action.quantity, action.new_quantity, len(calls(action))) == (2, 5, 2)


def test_an_exchange_stays_in_its_region():
    result = portfolio({"c5.large": 8}, held(CONVERTIBLE, "m5.large", 10), region="eu-west-1")
    assert result.actions == ()
    assert "wastes 3,650 a month" in codes(result)["no-action"]


def test_two_actions_never_claim_the_same_usage():
    rows = [held(CONVERTIBLE, "m5.large", 4, id="first"), held(CONVERTIBLE, "m5.xlarge", 1, id="second")]
    assert summed(portfolio({"c5.large": 5}, *rows)) == [("exchange", 4, 5, 4.0)]


def test_an_exchange_counts_what_a_savings_plan_would_have_covered_anyway():
    """The plan takes 5 of the 8, so only 3 more can be covered."""
    rows = [held(CONVERTIBLE, "m5.large", 10), held(PLAN, "", 2, region="", id="plan")]
    (action,) = portfolio({"c5.large": 8}, *rows).actions
    assert action.monthly_saving == pytest.approx(3 * 0.8 * 730)


def test_a_zonal_reservation_is_made_regional():
    result = portfolio({"m5.xlarge": 5}, held(STANDARD, "m5.large", 10, zone="us-east-1a"))
    assert summed(result) == [("modify", 10, None, 10.0)]
    assert calls(result.actions[0])[0][-1] == "Scope=Region,InstanceType=m5.large,InstanceCount=10"


def test_a_standard_reservation_is_sold_for_the_least_that_beats_keeping_it():
    """Of ten prepaid at 0.5, four always run and six run a quarter of the time."""
    result = portfolio({"m5.large": 4 + 6 * (HOURS % 4 == 0)}, held(PREPAID, "m5.large", 10))
    (action,) = result.actions
    assert summed(result) == [("sell", 6, None, 0)]
    assert action.least_price == pytest.approx(0.25 * hours_left("2026-01-01") / 0.88)
    assert f"{action.deadline:%F}" == "2026-12-01"
    idle = portfolio({"c5.large": 1}, held(STANDARD, "m5.large", 3))
    assert (summed(idle), idle.actions[0].least_price) == ([("sell", 3, None, 1.5)], 0)


@pytest.mark.parametrize(
    ("row", "settings"),
    [
        (held(STANDARD, "m5.large", 3, date="2025-04-20"), {}),  # under a month left
        (held(PREPAID, "m5.large", 3, date="2026-03-20"), {}),  # held for under 30 days
        (held(STANDARD, "m5.large", 3), {"discount": 9}),
        (held(STANDARD, "m5.large", 3), {"exclude_skus": "m5.*"}),  # it may serve what is left out
    ],
)
def test_what_cannot_be_sold(row, settings):
    assert portfolio({"c5.large": 1}, row, **settings).actions == ()


@pytest.mark.parametrize(
    ("bought", "quantity", "today", "deadline"),
    [
        ("2026-04-02", 10, "2026-04-05", "2026-04-09"),
        ("2026-04-02", 10, "2026-04-10", None),
        ("2026-03-31", 10, "2026-04-05", None),
        ("2026-04-02", 101, "2026-04-05", None),
    ],
)
def test_a_savings_plan_is_returned_within_seven_days_and_its_month(bought, quantity, today, deadline):
    result = portfolio({"m5.large": 2}, held(PLAN, "", quantity, date=bought, region=""), today=today)
    assert [f"{action.deadline:%F}" for action in result.actions] == ([deadline] if deadline else [])
    assert summed(result) == ([("refund", 10, None, 8.0)] if deadline else [])


def azure(quantity, **more):
    return held("reservation-1y-monthly", "Standard_D2s_v5", quantity, region="eastus", **more)


def test_an_azure_exchange_restarts_the_term_for_no_less_than_is_left():
    result = portfolio({"Standard_E2s_v5": 4}, azure(10), region="westus2")
    count = math.ceil(10 * 0.5 * hours_left("2026-01-01") / 8760)
    assert summed(result) == [("exchange", 10, count, 10 * 0.5 + count * (2 - 1))]
    (action,) = result.actions
    assert (f"{action.deadline:%F}", "runs to 2027-04-05" in action.reason) == ("2027-01-31", True)
    quote = calls(action)[-1]
    assert json.loads(option(quote, "--ris-to-exchange")) == [{"reservation-id": "found", "quantity": 10}]
    (purchase,) = json.loads(option(quote, "--ris-to-purchase"))
    assert (purchase["sku"], purchase["location"], purchase["quantity"]) == ("Standard_E2s_v5", "westus2", 4)


@pytest.mark.parametrize(("bought", "kind"), [("2027-01-31", "exchange"), ("2027-02-01", "refund")])
def test_one_bought_from_february_2027_has_no_exchange(bought, kind):
    usage = log({"Standard_E2s_v5": 5}, region="eastus")
    usage["timestamp"] += pd.Timedelta(days=365)
    (action,) = portfolio(usage, azure(10, date=bought), today="2027-04-05").actions
    assert (action.kind, action.deadline) == (kind, None)


def test_azures_refunds_stay_within_one_cap():
    each = 0.5 * hours_left("2026-01-01")
    result = portfolio({"Standard_D2s_v5": 1}, azure(11), azure(11, id="r-2"), region="eastus")
    assert {action.kind for action in result.actions} == {"refund"}
    assert sum(action.quantity for action in result.actions) == 50_000 // each == 15
    assert sum(action.monthly_saving for action in result.actions) == pytest.approx(15 * 0.5 * 730)


def test_a_renewal_that_would_lose_is_stopped_by_its_day():
    result = portfolio({"Standard_D2s_v5": 1}, azure(5, renews="yes"), region="eastus")
    stop = next(action for action in result.actions if action.kind == "stop-renewal")
    assert (stop.monthly_saving, f"{stop.deadline:%F}") == (pytest.approx(1.5 * 730), "2026-12-31")
    assert stop.commands[-1].endswith("--renew false")
    assert portfolio({"Standard_D2s_v5": 5}, azure(5, renews="yes"), region="eastus").actions == ()


def test_googles_vcpus_and_memory_stop_renewing_together():
    entry = {"name": "big", "region": "x/projects/p/regions/us-central1", "plan": "TWELVE_MONTH"}
    entry |= {"type": "GENERAL_PURPOSE_N2", "autoRenew": True, "status": "ACTIVE"}
    entry |= {"startTimestamp": "2026-01-01T00:00:00Z", "endTimestamp": "2027-01-01T00:00:00Z"}
    entry["resources"] = [{"type": "VCPU", "amount": "40"}, {"type": "MEMORY", "amount": "163840"}]
    usage = log({"n2-standard-4": 1}, region="us-central1")
    (action,) = advisor.portfolio(usage, commitments=write("cuds.json", json.dumps([entry]))).actions
    assert action.commands == (
        "gcloud compute commitments update big --project p --region us-central1 --no-auto-renew",
    )


def limited_in_azure(identity="r1"):
    """Of ten at 0.06 for subscription a, two are used. Subscription b pays 0.096 for twelve."""
    bill = bills.azure_amortized(60, used=2, unused=8, on_demand=12)
    bill["reservationId"] = bill["reservationId"].replace("r1", identity)
    properties = {"quantity": 10, "term": "P1Y", "appliedScopeType": "Single", "renew": True}
    properties |= {"appliedScopes": ["/subscriptions/a"], "effectiveDateTime": "2026-01-01T00:00:00Z"}
    entry = {"id": f"/providers/microsoft.capacity/reservationOrders/o1/reservations/{identity}"}
    entry |= {"location": "eastus", "sku": {"name": "Standard_D2s_v5"}, "properties": properties}
    return saved(bill), write("reservations.json", json.dumps([entry]))


@pytest.mark.parametrize("identity", ["r1", HOSTILE])
def test_sharing_comes_first_and_keeps_the_renewal(identity):
    bill, listed = limited_in_azure(identity)
    result = advisor.portfolio(bill, commitments=listed)
    assert summed(result) == [("share", 10, None, pytest.approx(8 * 0.096, abs=1e-4))]
    update = calls(result.actions[0], reply="/providers/microsoft.capacity/reservationOrders/o1/x/y")[-1]
    names = ("--reservation-order-id", "--reservation-id", "--applied-scope-type", "--renew")
    assert [option(update, name) for name in names] == ["o1", identity.lower(), "Shared", "true"]


@pytest.mark.parametrize("renews", ["true", "false"])
def test_sharing_from_a_bill_alone_looks_the_renewal_up(renews):
    (action,) = advisor.portfolio(limited_in_azure()[0]).actions
    *_, show, update = calls(SimpleNamespace(commands=["order=o1", *action.commands[2:]]), reply=renews)
    assert (show[:4], option(update, "--renew")) == (["az", "reservations", "reservation", "show"], renews)


def test_an_exchange_into_one_subscription_names_it_as_the_command_line_does():
    usage = log({"Standard_E2s_v5": 10}, region="eastus", account="a")
    listed = write("held.csv", HEADER, azure(10, owner="a"))
    result = advisor.recommend(
        usage, commitments=listed, prices=price_file(), today="2026-04-05", sharing="none"
    )
    (action,) = result.actions
    (purchase,) = json.loads(option(calls(action, reply="s1")[-1], "--ris-to-purchase"))
    assert purchase["applied-scope"] == ["/subscriptions/s1"]


@pytest.mark.parametrize(
    ("region", "bought", "is_sold"),
    [
        ("us-east-1", "2026-03-06", True),
        ("us-east-1", "2026-03-07", False),
        ("ap-northeast-3", "2026-01-01", True),
        ("af-south-1", "2026-01-01", False),
        ("eu-central-2", "2026-01-01", False),
    ],
)
def test_a_sale_takes_thirty_days_and_a_region_that_is_on_by_default(region, bought, is_sold):
    result = portfolio({"m5.large": 1}, held(STANDARD, "m5.large", 10, bought, region), region=region)
    assert [action.kind for action in result.actions] == ["sell"] * is_sold


def test_recommend_takes_the_free_action_first_and_buys_what_is_left():
    bill, listed = limited_in_azure()
    settings = {"commitments": listed, "kinds": "reserved", "today": "2026-04-30"}
    result = advisor.recommend(bill, **settings)
    (purchase,) = result.purchases
    assert (purchase.quantity, [action.kind for action in result.actions]) == (4, ["share"])
    assert result.commitment_after_actions == purchase.total_commitment
    assert purchase.commands[0].startswith("# Do this first: ") and purchase.commands[0].endswith("share it")
    shown = " ".join(run("recommend", bill, "--commitments", listed, "--today=2026-04-30").stdout.split())
    assert shown.index("after 1 free action") < shown.index("share it") < shown.index("Buy now")

    without = advisor.recommend(bill, without_actions=True, **settings)
    assert ([p.quantity for p in without.purchases], without.actions) == ([12], ())
    assert f"to {purchase.total_commitment:,.0f}" in codes(without)["idle-commitment"]


def test_every_aws_command_has_the_options_of_its_call():
    actions = [
        *advisor.portfolio(EXAMPLES / "company").actions,
        *portfolio({"m5.xlarge": 5}, held(STANDARD, "m5.large", 10, zone="us-east-1a")).actions,
        *portfolio({"c5.large": 1}, held(STANDARD, "m5.large", 3)).actions,
        *portfolio({"m5.large": 2}, held(PLAN, "", 10, date="2026-04-02", region="")).actions,
    ]
    assert [action.kind for action in actions] == ["exchange", "modify", "sell", "refund"]
    commands = SimpleNamespace(commands=[line for action in actions for line in action.commands])
    made = calls(commands, reply="900000000002")
    assert len(made) == len(commands.commands)
    for _, service, name, *words in made:
        model = botocore.session.get_session().get_service_model(service)
        (call,) = (each for each in model.operation_names if xform_name(each, "-") == name)
        shape = model.operation_model(call).input_shape
        known = {"region", "query", "output", "no-include-marketplace"}
        known |= {xform_name(member, "-") for member in shape.members}
        given = {word[2:] for word in words if word.startswith("--")}
        assert {xform_name(member, "-") for member in shape.required_members} <= given <= known


def test_the_search_for_a_count_agrees_with_trying_each():
    draw = random.Random(0)
    for _ in range(200):
        most = draw.randint(1, 3000)
        peak = draw.randint(1, most)
        slope = draw.uniform(0, 5)

        def saving(count, peak=peak, slope=slope):
            return min(count, peak) - slope * max(count - peak, 0)

        assert best_count(most, saving) == max(range(1, most + 1), key=saving)
