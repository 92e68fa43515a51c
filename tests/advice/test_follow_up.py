"""Earlier advice beside the bill: `portfolio --against`."""

import json

import pytest

import advisor
from company import Company, Deal, stamp
from helpers import EXAMPLES, ROOT, answer, codes, log, refusal, run, saved, write

ADVISED_AT = 720
HOURS = 1440


def purchase(plan="ri-standard-1y-no-upfront", sku="m5.large", quantity=4, hour=ADVISED_AT, **more):
    """It was expected to save 0.1 an hour."""
    fields = {"date": stamp(hour), "plan": plan, "kind": "reserved" if sku else "savings_plan"}
    fields |= {"provider": "aws", "region": sku and "us-east-1", "sku": sku, "os": sku and "linux"}
    fields |= {"quantity": quantity, "term_months": 12, "expected_saving": 876}
    return fields | {"expected_first_year_saving": 876} | more


def advice(*purchases, later=(), **more):
    content = {"schema": 1, "currency": "USD", "purchases": purchases, "later": later}
    return write("advice.json", json.dumps(content | more))


def bill(*deals):
    return Company(lambda hour: {("111111111111", "m5.large"): 20}, list(deals)).cur(HOURS)


def followed(against, *deals):
    return [
        (
            each.bought,
            round(each.expected_saving, 2),
            round(each.expected_as_bought, 2),
            round(each.saving, 2),
        )
        for each in advisor.portfolio(bill(*deals), against=against).follow_up
    ]


def test_half_of_it_bought_five_days_late():
    """Each of the two saves 0.048 an hour, for the last 600 hours."""
    older = Deal("older", "m5.large", 4, 0.5, ADVISED_AT - 24)
    bought = Deal("new", "m5.large", 2, 0.5, ADVISED_AT + 120)
    assert followed(advice(purchase()), older, bought) == [(2, 72, 30, 57.6)]


@pytest.mark.parametrize(
    ("deal", "bought"),
    [
        (Deal("larger", "m5.xlarge", 2, 0.5, ADVISED_AT), 4),
        (Deal("more", "m5.large", 6, 0.5, ADVISED_AT), 6),
        (Deal("prepaid", "m5.large", 4, 0.5, ADVISED_AT, prepaid=1), 4),
        (Deal("family", "c5.large", 4, 0.5, ADVISED_AT), 0),
        (Deal("plan", "", 0.2, 0.5, ADVISED_AT), 0),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_what_counts_as_bought(deal, bought):
    assert followed(advice(purchase()), deal)[0][0] == bought


def test_a_later_step_claims_what_was_bought_for_it():
    plan = {"plan": "compute-sp-1y-no-upfront", "sku": None}
    against = advice(purchase(quantity=0.2, **plan), later=[purchase(quantity=0.3, hour=1200, **plan)])
    deals = [Deal("first", "", 0.2, 0.5, ADVISED_AT), Deal("second", "", 0.3, 0.5, 1200)]
    assert followed(against, *deals) == [(0.2, 72, 72, 144)]


def test_one_purchase_for_two_rows_is_shared_between_them():
    against = advice(purchase(quantity=2), purchase(sku="m5.xlarge", quantity=1))
    assert [row[0] for row in followed(against, Deal("one", "m5.large", 4, 0.5, ADVISED_AT))] == [2, 1]


def test_a_purchase_list_that_the_bill_denies_was_not_bought():
    listed = write(
        "list.csv", "date,plan,sku,quantity", f"{stamp(ADVISED_AT)},ri-standard-1y-no-upfront,m5.large,4"
    )
    result = advisor.portfolio(bill(), against=advice(purchase()), commitments=listed)
    assert result.follow_up[0].bought == 0


def test_a_bill_that_ends_before_the_advice():
    result = advisor.portfolio(bill(), against=advice(purchase(hour=HOURS)))
    assert (result.follow_up[0].expected_saving, "later one" in codes(result)["follow-up"]) == (0, True)


def test_the_example_company_in_every_format():
    october = answer("recommend", EXAMPLES / "company/2026-10.csv.gz")
    arguments = ("portfolio", EXAMPLES / "company", "--against", write("october.json", json.dumps(october)))
    rows = answer(*arguments)["follow_up"]
    assert [(r["plan"], r["advised"]) for r in rows] == [
        (p["plan"], p["quantity"]) for p in october["purchases"]
    ]
    (plan,) = (row for row in rows if row["bought"])
    assert plan["saving"] == pytest.approx(plan["expected_as_bought"], rel=0.2)
    assert run(*arguments, "--format", "csv").stdout.startswith("plan,kind,covers")
    assert "The advice of 2026-11-01" in run(*arguments, "--format", "markdown").stdout


@pytest.mark.parametrize("release", ["v1", "v2", "v3"])
def test_it_reads_what_each_release_wrote(release):
    path = ROOT / "tests/released" / release / "advice.json"
    advised = json.loads(path.read_text())["purchases"]
    rows = answer("portfolio", EXAMPLES / "company", "--against", path)["follow_up"]
    assert [(row["plan"], row["advised"]) for row in rows] == [(p["plan"], p["quantity"]) for p in advised]
    assert all(row["expected_saving"] > 0 for row in rows)
    assert [row["bought"] for row in rows if row["plan"].startswith("compute-sp-3y")] == [1]


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: write("advice.csv", "date,plan", "2026-01-01,x"), "--format json"),
        (lambda: write("advice.json", '{"schema": 1, "totals": {}}'), "not advice"),
        (lambda: advice(purchase(), schema=2), "later version"),
        (lambda: advice(purchase(), currency="EUR"), "in EUR"),
        (lambda: advice(purchase(quantity=None)), "damaged"),
        (lambda: advice(purchase(quantity=0)), "damaged"),
        (lambda: advice("text"), "damaged"),
        (lambda: advice({"plan": "x"}), "no kind"),
    ],
)
def test_what_is_not_advice(make, said):
    assert said in refusal("portfolio", saved(bill()), "--against", make())


def test_googles_machines_are_bought_as_vcpus_and_memory():
    usage = log({"n2-standard-4": 5}, region="us-central1")
    earlier = answer("recommend", saved(usage[:1500]), "--kind", "reserved", "--max-term", 12)
    (advised,) = earlier["purchases"]
    header = "date,plan,provider,region,series,vcpus,memory_gb"
    listed = write("held.csv", header, f"{advised['date']},cud-1y,gcp,us-central1,n2,16,64")
    result = advisor.portfolio(usage, commitments=listed, against=write("a.json", json.dumps(earlier)))
    (row,) = result.follow_up
    assert (advised["sku"], row.advised, row.bought) == ("n2-standard-4", 5, 4)
    assert row.saving == pytest.approx(result.totals.on_demand_cost - result.totals.cost)
