"""Three laws hold for any bill, whatever is misread in it. Each test garbles names in a good one.

1. Buy only what the bill shows uncovered.
2. Save only what was paid.
3. Every unit of money is somewhere.
"""

import json
import random

import duckdb
import numpy as np
import pandas as pd
import pytest

import advisor
import bills
import fleets
from advisor_pricing import azure_sizes
from company import ACCOUNTS, TYPES, Company, Deal
from helpers import TODAY, answer, codes, few_quick, refusal, reviewed, run, saved, write

DAYS = 28
HOURS = 24 * DAYS
THREE_YEARS = 3 * 8760
SEEDS = few_quick(range(4))


def word(draw):
    return "".join(draw.choices("bcdfghjklmnpqvwxz", k=7))


def swapped(bill, old, new, where=None):
    """With a text replaced in every column, in all rows or some."""
    changed = bill.replace(old, new, regex=True)
    return changed if where is None else bill.mask(where, changed, axis=0)


def aws_all_covered(draw):
    """Reservations cover all of m5, across its sizes, and a plan covers all of c5."""
    large, xlarge, c5 = (draw.randint(2, 9) for _ in range(3))
    machines = {
        (ACCOUNTS[0], "m5.large"): large,
        (ACCOUNTS[1], "m5.xlarge"): xlarge,
        (ACCOUNTS[1], "c5.large"): c5,
    }
    reserved = Deal("ri", "m5.large", large + 2 * xlarge, 0.6, start=-500, years=3)
    plan = Deal("sp", "", round(c5 * TYPES["c5.large"][0] * 0.72, 6), 0.7, start=-500, years=3)
    return Company(lambda hour: machines, [reserved, plan])


def is_type(bill, name):
    return bill["line_item_line_item_type"] == name


AWS_GARBLINGS = {
    "nothing": lambda bill, draw: bill,
    "the fee's size": lambda bill, draw: swapped(bill, "m5.large", "m5.nano", is_type(bill, "RIFee")),
    "the fee's series": lambda bill, draw: swapped(bill, ":m5", ":r5", is_type(bill, "RIFee")),
    "the fee's name": lambda bill, draw: swapped(bill, "HeavyUsage", word(draw)),
    "the fee's type": lambda bill, draw: swapped(bill, "RIFee|SavingsPlanRecurringFee", word(draw)),
    "no fees": lambda bill, draw: bill[~bill["line_item_line_item_type"].str.endswith("Fee")],
    "the fee's region": lambda bill, draw: swapped(bill, "us-east-1", "us-west-2", is_type(bill, "RIFee")),
    "the fee's system": lambda bill, draw: swapped(
        bill, "RunInstances", "RunInstances:0002", is_type(bill, "RIFee")
    ),
    "the count": lambda bill, draw: bill.assign(reservation_number_of_reservations=1),
    "a covered size": lambda bill, draw: swapped(bill, "m5.xlarge", "m5.4xlarge"),
    "the plan's type": lambda bill, draw: swapped(
        bill, "ComputeSavingsPlans", draw.choice(["EC2InstanceSavingsPlans", word(draw)])
    ),
    "the plan's services": lambda bill, draw: swapped(bill, "ComputeSavingsPlans", "DatabaseSavingsPlans"),
    "the plan's rates": lambda bill, draw: bill.assign(
        savings_plan_savings_plan_rate=bill["savings_plan_savings_plan_rate"] * 3
    ),
    "no ids": lambda bill, draw: bill.drop(columns=list(bill.filter(like="a_r_n"))),
    "a scope": lambda bill, draw: bill.assign(reservation_availability_zone="us-east-1a"),
}


@pytest.mark.parametrize("seed", few_quick(range(2)))
@pytest.mark.parametrize("garbled", few_quick(AWS_GARBLINGS, 6))
def test_nothing_is_bought_on_an_aws_bill_that_is_all_covered(garbled, seed):
    draw = random.Random(seed)
    bill = AWS_GARBLINGS[garbled](aws_all_covered(draw).cur(HOURS), draw)
    assert reviewed(saved(bill)).purchases == ()


@pytest.mark.parametrize("garbled", few_quick(list(AWS_GARBLINGS)[::-1], 3))
def test_no_more_is_bought_than_an_aws_bill_has_on_demand(garbled):
    draw = random.Random(0)
    covered = aws_all_covered(draw)
    more = Company(lambda hour: {(ACCOUNTS[0], "m5.large"): 3}, []).cur(HOURS)
    result = advisor.recommend(saved(pd.concat([AWS_GARBLINGS[garbled](covered.cur(HOURS), draw), more])))
    avoided = result.totals.saving_if_usage_holds + result.totals.total_commitment
    assert avoided <= 1.02 * 3 * 0.096 * THREE_YEARS
    assert result.purchases or "Held back" in result.verdict


def azure_rows(size, machines, price, paid, **more):
    money = {
        "quantity": 24.0 * machines,
        "cost": 24 * machines * paid,
        "unitPrice": price,
        "payGPrice": price,
    }
    return bills.azure(40, additionalInfo=json.dumps({"ServiceType": size}), **money, **more)


def azure_flexible(draw, series="B{}s_v2"):
    """One reservation covers three sizes of a series."""
    held = {"pricingModel": "Reservation", "reservationId": "r1", "term": 36}
    sizes = [(f"Standard_{series.format(2 * ratio)}", ratio) for ratio in (1, 2, 4)]
    return pd.concat(azure_rows(size, draw.randint(2, 6), 0.0832 * n, 0.04 * n, **held) for size, n in sizes)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("series", ["B{}s_v2", "Q{}xs_v9"])
def test_a_reservation_keeps_the_sizes_that_its_rows_show(series, seed):
    bill = azure_flexible(random.Random(seed), series)
    result = advisor.recommend(saved(bill), today=TODAY)
    assert (result.purchases, result.alerts, result.before.coverage) == ((), (), pytest.approx(1))
    assert result.model_error == pytest.approx(0, abs=1e-6)


@pytest.fixture
def without_size_groups(monkeypatch):
    """As for a series that is newer than our table."""
    monkeypatch.setattr(azure_sizes, "_SIZES", {})


def test_what_is_on_demand_beside_such_a_reservation_is_still_bought(without_size_groups):
    bill = pd.concat([azure_flexible(random.Random(0)), azure_rows("Standard_B4s_v2", 3, 0.1664, 0.1664)])
    result = reviewed(saved(bill), kinds="reserved")
    assert [(p.sku, p.quantity) for p in result.purchases] == [("Standard_B4s_v2", 3)]


def test_such_a_reservation_is_renewed_for_all_its_sizes(without_size_groups):
    bill = azure_flexible(random.Random(0)).assign(term=12)
    result = advisor.recommend(saved(bill), kinds="reserved")
    assert {p.sku for p in result.later} == {f"Standard_B{size}s_v2" for size in (2, 4, 8)}
    assert "and 2 more that day" in " ".join(run("recommend", saved(bill), "--kind=reserved").stdout.split())


def test_no_plan_is_bought_after_an_exchange_that_left_nothing_on_demand():
    def held(name):
        return {"pricingModel": "Reservation", "reservationId": name, "term": 36}

    old = azure_rows("Standard_D4s_v5", 100, 0.192, 0.1184, **held("r1")).iloc[:18]
    new = azure_rows("Standard_E4s_v5", 100, 0.252, 0.1487, **held("r2")).iloc[18:]
    assert reviewed(saved(pd.concat([old, new]))).purchases == ()


@pytest.mark.parametrize("old", ["Commitment v1", "N2 Cpu", "N2 Ram", "for 1 Year"])
def test_nothing_is_bought_on_a_google_bill_that_is_all_covered(old):
    bill = swapped(bills.gcp_committed(40, 5, 5), old, word(random.Random(old)))
    assert reviewed(saved(bill)).purchases == ()


def test_a_pool_that_cannot_be_squared_is_held_back_in_the_verdict_and_the_rest_is_bought():
    """A daily mean of 12 machines leaves a reservation of 10 idle for a quarter of the time."""
    rows = bills.azure_amortized(40, used=7.5, unused=2.5, on_demand=4.5).assign(subscriptionId="a")
    result = advisor.recommend(saved(pd.concat([rows, azure_rows("Standard_E4s_v5", 3, 0.252, 0.252)])))
    assert [(p.sku, p.quantity) for p in result.purchases] == [("Standard_E4s_v5", 3)]
    assert "Held back" in result.verdict
    assert "Standard_D2s_v5" in result.verdict
    assert codes(result)["held-back"] in result.alerts


def on_demand(share=1.0, **changes):
    """Ten m5.large for six weeks, with no public rate."""
    money = {"lineItem__UsageAmount": 10.0, "lineItem__UnblendedCost": 0.96 * share}
    bill = bills.cur(24 * 42, 1, **money | changes)
    return bill.drop(columns=["pricing/publicOnDemandRate", "lineItem/ResourceId"])


def relief(kind, share, **changes):
    return on_demand(-share, lineItem__LineItemType=kind, lineItem__UsageAmount=0.0, **changes)


def google(share, words="N2 Instance {} running in Americas", credits=None):
    rows = bills.gcp_committed(42, 10, 0)
    rows = rows[~rows["sku.description"].str.startswith("Commitment")]
    described = rows["sku.description"].map(lambda text: words.format(text.split()[2]))
    credited = [bills.credit(credits, -(1 - share) * cost) for cost in rows["cost"]] if credits else "[]"
    cost = rows["cost"] * (1 if credits else share)
    return rows.assign(**{"sku.description": described}, cost=cost, credits=credited)


#: Each gives a bill on which this share of the list price was paid.
DISCOUNTED = {
    "lower rows": lambda share, draw: on_demand(share),
    "discount rows": lambda share, draw: pd.concat([on_demand(), relief("EdpDiscount", 1 - share)]),
    "rows of a new name": lambda share, draw: pd.concat([on_demand(), relief(word(draw), 1 - share)]),
    "credits": lambda share, draw: pd.concat([on_demand(), relief("Credit", 1 - share)]),
    "a service's discount": lambda share, draw: pd.concat(
        [on_demand(), relief("PrivateRateDiscount", 1 - share, lineItem__UsageType="")]
    ),
    "the bill's discount": lambda share, draw: pd.concat(
        [on_demand(), relief("SppDiscount", 1 - share, lineItem__UsageType="", lineItem__ProductCode="")]
    ),
    "Azure's costs": lambda share, draw: azure_rows("Standard_D4s_v5", 10, 0.192, 0.192 * share),
    "Google's new SKU": lambda share, draw: google(share, f"{word(draw)} N2 {{}} running in Americas"),
    "Google's new credit": lambda share, draw: google(share, credits=word(draw).upper()),
}


def paid_hourly(bill):
    return sum(money.cost for money in advisor.read_usage(bill).money) / advisor.read_usage(bill).demand.hours


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("how", DISCOUNTED)
def test_no_more_is_avoided_than_was_paid(how, seed):
    draw = random.Random(seed)
    share = (0.8, 0.6, 0.35, 0.1)[seed]
    bill = saved(DISCOUNTED[how](share, draw))
    totals = advisor.recommend(bill).totals
    avoided = totals.saving_if_usage_holds + totals.total_commitment
    assert avoided <= 1.001 * paid_hourly(bill) * THREE_YEARS
    assert totals.total_commitment > 0 or share < 0.5


@pytest.mark.parametrize(("given", "avoided"), [(0.2, 0.096), (0.09, 0.09)])
def test_a_price_of_ones_own_counts_only_up_to_what_was_paid(given, avoided):
    prices = write(
        "prices.csv",
        "provider,region,sku,os,plan,kind,term_months,upfront,hourly,currency",
        f"*,*,m5.large,*,on-demand,on_demand,,0,{given},USD",
        "*,*,m5.large,*,reserved-1y,reserved,12,0,0.05,USD",
    )
    totals = advisor.recommend(saved(on_demand()), prices=prices).totals
    assert totals.total_commitment == pytest.approx(10 * 0.05 * 8760)
    assert totals.saving_if_usage_holds == pytest.approx(10 * (avoided - 0.05) * 8760)


def test_discount_rows_lower_the_past_and_new_commitments_alike():
    bill = saved(pd.concat([on_demand(), relief("EdpDiscount", 0.2)]), "discounted.csv")
    assert advisor.portfolio(bill).totals.cost == pytest.approx(0.8 * 0.96 * 24 * 42)
    full = advisor.recommend(saved(on_demand())).totals
    assert advisor.recommend(bill).totals.expected_saving == pytest.approx(0.8 * full.expected_saving)


def test_discount_rows_are_not_taken_off_net_columns_again():
    rows = pd.concat([on_demand(lineItem__NetUnblendedCost=0.768), relief("EdpDiscount", 0.2)])
    assert advisor.portfolio(saved(rows)).totals.cost == pytest.approx(0.768 * 24 * 42)


def test_a_credit_that_came_once_and_a_discount_on_storage_change_no_price():
    once = relief("Credit", 50).iloc[[-1]]
    storage = relief("EdpDiscount", 0.2, lineItem__UsageType="EBS:VolumeUsage")
    bill = saved(pd.concat([on_demand(), once, storage]))
    assert advisor.portfolio(bill).totals.cost == pytest.approx(0.96 * 24 * 42)


@pytest.mark.parametrize(("credits", "paid"), [(None, 1), ("SUSTAINED_USAGE_DISCOUNT", 0.8)])
def test_sustained_use_counts_only_if_the_bill_shows_it(credits, paid):
    totals = advisor.recommend(saved(google(paid, credits=credits)), max_term=12, kinds="reserved").totals
    avoided = totals.saving_if_usage_holds + totals.total_commitment
    assert avoided == pytest.approx(10 * bills.GCP_MACHINE * paid * 8760, rel=0.002)


def test_flex_start_machines_are_no_demand():
    usage = advisor.read_usage(saved(google(0.47, "DWS Defined Duration N2 {} running in Americas")))
    assert (usage.demand.machines, [money.group for money in usage.money]) == ((), ["other"])


def groups(bill):
    found = dict.fromkeys(("weighed", "coverable", "other", "unrecognised"), 0.0)
    for row in answer("usage", saved(bill))["money"]:
        found[row["group"]] += row["cost"]
    return found


def with_storage(bill):
    rows = bill[is_type(bill, "Usage")].head(5)
    return pd.concat(
        [bill, rows.assign(line_item_product_code="AmazonS3", line_item_usage_type="TimedStorage")]
    )


GOOD = {
    "cur": (lambda seed: with_storage(Company.drawn(seed).cur(72)), "line_item_unblended_cost"),
    "focus": (lambda seed: Company.drawn(seed).focus(72), "BilledCost"),
    "azure": (lambda seed: bills.azure_amortized(3, 2 + seed, 1, 4), "costInBillingCurrency"),
    "gcp": (lambda seed: bills.gcp_committed(3, 5 + seed, 3), "cost"),
}
_NAMES = (
    "usage_type|line_item_type|product_code|Meter|meter|Category|Status|chargeType|Service|description|Info"
)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", GOOD)
def test_money_sums_to_the_bill_and_garbled_cover_is_never_just_other(form, seed):
    make, column = GOOD[form]
    bill = make(seed).reset_index(drop=True)
    credits = sum(each["amount"] for text in bill.get("credits", ()) for each in json.loads(text))
    total = bill[column].sum() + credits
    good = groups(bill)
    assert (sum(good.values()), good["unrecognised"]) == (pytest.approx(total), 0)
    draw = random.Random(seed)
    for name in bill.filter(regex=_NAMES):
        old = draw.choice(sorted(set(bill[name].dropna())))
        found = groups(bill.assign(**{name: bill[name].replace(old, word(draw))}))
        assert sum(found.values()) == pytest.approx(total), name
        assert found["other"] <= good["other"] + 1e-9, name


@pytest.mark.parametrize(
    "name", ["Azure DB for PostgreSQL", "Azure Database for PostgreSQL", "Postgres Horizon", "Quorndle"]
)
def test_spend_that_may_be_covered_is_named_whatever_its_spelling(name):
    other = bills.azure(40, meterCategory=name, meterName="vCore", cost=50)
    result = advisor.recommend(saved(pd.concat([azure_rows("Standard_D4s_v5", 1, 0.192, 0.192), other])))
    assert name.split()[-1] in codes(result)["not-weighed"]


def test_serverless_usage_of_a_service_that_is_weighed_is_named():
    rows = (
        bills.aws_row("BoxUsage:m5.large", 1, 0.096),
        bills.aws_row("USE1-Redshift:ServerlessUsage", 8, 0.375, service="AmazonRedshift"),
        bills.aws_row("USE1-RMS:Storage", 4, 0.24, service="AmazonRedshift"),
    )
    usage = advisor.read_usage(saved(bills.aws("cur", *rows, days=1)))
    assert usage.unweighed == pytest.approx({"Redshift Serverless": 72})


@pytest.mark.parametrize(
    "bill",
    [
        lambda: AWS_GARBLINGS["no fees"](aws_all_covered(random.Random(0)).cur(72), None),
        lambda: swapped(bills.azure_amortized(9, used=3, unused=2), "UnusedReservation", "IdleBenefit"),
        lambda: swapped(bills.gcp_committed(9, 3, 5), "Commitment v1", "Pledge"),
    ],
    ids=["aws", "azure", "gcp"],
)
def test_cover_whose_fee_cannot_be_found_is_never_wholly_used(bill):
    result = advisor.portfolio(saved(bill()))
    assert {result.totals.utilisation, *(held.utilisation for held in result.commitments)} == {None}
    assert "100% used" not in result.verdict
    assert "fee-missing" in codes(result)


def test_money_is_counted_once_in_overlapping_files_and_kept_in_a_written_log():
    bill = with_storage(Company.drawn(1).cur(24 * 4))
    expected = answer("usage", saved(bill), "--output", "log.csv")["money"]
    early = saved(with_storage(Company.drawn(1).cur(24 * 2)), "early.csv")
    for command, inputs in (
        ("usage", [early, "usage.csv"]),
        ("usage", ["log.csv"]),
        ("portfolio", ["usage.csv"]),
    ):
        assert answer(command, *inputs)["money"] == expected


def test_what_the_user_leaves_out_is_coverable_and_a_plain_log_has_no_money():
    found = answer("usage", saved(on_demand()), "--exclude-sku", "m5")["money"]
    assert [(row["group"], row["cost"]) for row in found] == [("coverable", pytest.approx(0.96 * 24 * 42))]
    assert answer("usage", write("log.csv", "date,sku,quantity", "2026-01-05,a,1"))["money"] == []


def test_a_bill_with_some_line_items_twice_is_refused():
    bill = bills.cur(48, 5).assign(**{"identity/LineItemId": lambda rows: rows["lineItem/ResourceId"]})
    assert "repeat another" in refusal("usage", saved(pd.concat([bill, bill.iloc[[7]]])))
    without_resources = bill.drop(columns="lineItem/ResourceId")
    assert "repeat another" in refusal("usage", saved(pd.concat([without_resources] * 3)))
    daily = fleets.daily_bill(fleets.shut_down_at_night(np.random.default_rng(0)))
    assert "repeat another" in refusal("usage", saved(pd.concat([daily, daily.tail(200)])))


@pytest.mark.parametrize("written", ["(0.19)", "0.19-", "\u22120.19", "-$0.19"])
def test_a_cost_as_accountants_write_it_is_read(written):
    discounts = relief("EdpDiscount", 0.2)
    (column,) = discounts.filter(regex="(?i)unblended_?cost")
    plain, typed = (pd.concat([on_demand(), discounts.assign(**{column: cell})]) for cell in (-0.19, written))
    assert answer("usage", saved(typed))["money"] == answer("usage", saved(plain))["money"]


@pytest.mark.parametrize(
    ("written", "named"), [("0.1.9", "'0.1.9'"), ("#DIV/0!", "'#DIV/0!'"), ("inf", "the {} 'inf'")]
)
def test_a_cost_that_cannot_be_read_is_refused_and_never_zero(written, named):
    discounts = relief("EdpDiscount", 0.2)
    (column,) = discounts.filter(regex="(?i)unblended_?cost")
    bill = saved(pd.concat([on_demand(), discounts.assign(**{column: written})]))
    cause = f": {named.format(column)} is not a number"
    assert all(part in refusal("usage", bill) for part in (", line ", cause))


def test_a_row_with_a_date_and_no_type_is_unrecognised():
    money = answer("usage", saved(pd.concat([on_demand(), relief("", -0.5)])))["money"]
    totals = {row["group"]: row["cost"] for row in money}
    assert totals == pytest.approx({"weighed": 0.96 * 24 * 42, "unrecognised": 0.48 * 24 * 42})


@pytest.mark.parametrize("name", ["bill.csv", "bill.parquet"])
def test_a_sample_of_a_large_bill_finds_repeated_rows(name, monkeypatch):
    monkeypatch.setattr("advisor.usage.formats.bills.BYTES_CHECKED", 10_000)
    bill = bills.cur(24, 200)

    def read(rows):
        duckdb.sql(f"COPY (FROM read_csv('{saved(rows, 'rows.csv')}')) TO '{name}'")
        return advisor.read_usage(name, no_cache=True)

    assert read(bill).demand.running.sum() == 24 * 200
    with pytest.raises(advisor.AdvisorError, match="repeat another"):
        read(pd.concat([bill, bill]))
