"""Only what is sold is advised, and the money advised is the money that buying it spends."""

import gzip
import json
import re
from collections import defaultdict
from datetime import date, timedelta
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from advisor.hooks import Plugins
from advisor.prices.pricer import Pricer
from advisor_pricing import Machine, Plan
from advisor_pricing.cache import cache_path
from advisor_pricing.families import family_of
from advisor_pricing.on_sale import RULES_DATE, retirement, withdrawal
from build_catalogue import sources
from helpers import PRICE_HEADER, answer, bought, codes, log, refusal, reviewed, saved, write
from price_service import item, page

YEAR = 8760
RDS = {"service": "rds", "engine": "postgresql"}


def shown(sku, region, *options):
    plans = answer("prices", "show", "--sku", sku, "--region", region, *options)["plans"]
    return {plan["plan"]: plan for plan in plans}


def reserved_terms(sku, region, *options):
    return {p["term_months"] for p in shown(sku, region, *options).values() if p["kind"] == "reserved"}


@pytest.mark.parametrize(
    ("sku", "region", "columns"),
    [
        ("m8i.xlarge", "us-east-1", {}),
        ("c8a.large", "eu-central-1", {"os": "windows"}),
        ("p3.2xlarge", "us-east-1", {}),  # an older list has reservations for it
        ("r5.xlarge", "us-east-1", {"os": "ubuntu pro"}),
        ("m6i.large", "ap-east-2", {}),
    ],
)
def test_a_type_with_no_reservations_gets_a_savings_plan_and_the_reason(sku, region, columns):
    result = advisor.recommend(log({sku: 20}, region=region, **columns))
    assert {p.kind for p in result.purchases} == {"savings_plan"}
    assert f"No reservation is advised for {sku}" in codes(result)["provider-rule"]


@pytest.mark.parametrize(
    ("sku", "region", "columns"),
    [
        ("db.t4g.medium", "us-east-1", {"service": "memorydb"}),
        ("t3.small.search", "us-east-1", {"service": "opensearch"}),
        ("cache.r4.large", "us-east-1", {"service": "elasticache", "engine": "redis"}),
        ("dc2.large", "us-east-1", {"service": "redshift"}),
        ("t2a-standard-4", "us-central1", {}),
    ],
)
def test_a_type_that_nothing_covers_gets_no_advice_and_no_call_for_prices(sku, region, columns):
    result = advisor.recommend(log({sku: 6}, region=region, **columns))
    assert (result.purchases, "no-price" in codes(result)) == ((), False)
    assert re.search(r"price list of \d{4}-\d\d-\d\d", codes(result)["provider-rule"])


@pytest.mark.parametrize(
    ("sku", "region", "engine"),
    [("db.r8g.xlarge", "ap-northeast-2", "postgresql"), ("db.r7i.xlarge", "us-east-1", "mysql")],
)
def test_a_missing_term_is_not_sold_in_any_region_or_engine(sku, region, engine):
    result = advisor.recommend(log({sku: 6}, region=region, service="rds", engine=engine))
    assert {p.term_months for p in result.purchases} == {12}
    assert "No 3-year reservation" in codes(result)["provider-rule"]


def test_a_gap_in_one_region_leaves_the_others():
    assert reserved_terms("Standard_D32ads_v5", "newzealandnorth") == set()
    assert reserved_terms("Standard_D32ads_v5", "eastus") == {12, 36}
    assert "savings-plan-3y" in shown("Standard_D4s_v3", "eastus")


def test_a_new_family_gets_the_plan_that_is_certain_to_cover_it():
    result = advisor.recommend(saved(bills.aws("cur", bills.aws_row("BoxUsage:m12z.large", 10, 0.1))))
    assert {p.plan.rpartition("-sp-")[0] for p in result.purchases} == {"compute"}
    assert "certain to cover it" in codes(result)["provider-rule"]


def test_your_own_prices_say_what_is_sold_only_if_they_have_commitments():
    usage = log({"m8i.large": 2}, region="us-east-1")
    on_demand = "*,*,*,*,od,on_demand,,0,1,USD,"
    alone = reviewed(usage, prices=write("p.csv", PRICE_HEADER, on_demand))
    assert {p.kind for p in alone.purchases} == {"savings_plan"}
    both = write("p.csv", PRICE_HEADER, on_demand, "*,*,*,*,ri,reserved,12,0,0.6,USD,")
    assert bought(reviewed(usage, prices=both)) == [("ri", "m8i.large", 2)]


def test_a_reservation_that_is_no_longer_sold_still_has_its_price_while_held():
    rate = 2.088  # a year with no upfront payment, in the list of 2023
    held = write(
        "h.csv", "date,plan,region,sku,quantity", "2026-01-01,ri-standard-1y-no-upfront,,p3.2xlarge,1"
    )
    usage = log({"p3.2xlarge": 1}, region="us-east-1")
    assert advisor.portfolio(usage, commitments=held).totals.cost == pytest.approx(rate * len(usage))


def import_ec2(day, types):
    """An AWS bulk list of us-east-1. `types` has the years for which each can be reserved."""
    header = (
        "OfferTermCode,RateCode,TermType,Unit,PricePerUnit,Currency,LeaseContractLength,PurchaseOption,"
        "OfferingClass,serviceCode,Region Code,Instance Type,usageType,operation"
    )
    rows = []
    for sku, terms in types.items():
        product = f"AmazonEC2,us-east-1,{sku},BoxUsage:{sku},RunInstances"
        rows.append(f"a,b,OnDemand,Hrs,0.1,USD,,,,{product}")
        rows += [f"a,b,Reserved,Hrs,0.06,USD,{years}yr,No Upfront,standard,{product}" for years in terms]
    answer("prices", "import", write("index.csv", f"Publication Date,{day}T00:00:00Z", header, *rows))


def test_an_imported_list_is_evidence_and_the_newest_wins():
    import_ec2("2026-10-01", {"m5.large": [1], "c5.large": [1, 3], "r5.large": [], "m8i.large": [1]})
    terms = {sku: reserved_terms(f"{sku}.large", "us-east-1") for sku in ("m5", "c5", "r5", "m8i", "c8i")}
    assert terms == {"m5": {12}, "c5": {12, 36}, "r5": set(), "m8i": {12}, "c8i": set()}
    import_ec2("2026-11-01", {"c5.large": [1], "r5.large": [1], "m8i.large": []})
    assert (reserved_terms("r5.large", "us-east-1"), reserved_terms("m8i.large", "us-east-1")) == (
        {12},
        set(),
    )


def test_an_older_list_or_one_with_no_reservations_at_all_changes_nothing():
    import_ec2("2025-01-01", {"p3.2xlarge": [1, 3]})
    import_ec2("2026-11-01", {"m5.large": [], "m8i.large": []})
    terms = [reserved_terms(sku, "us-east-1") for sku in ("p3.2xlarge", "m5.large", "m8i.large")]
    assert terms == [set(), {12, 36}, set()]


def azure_reply(following=None):
    """E2s_v5 can be reserved, and D2s_v5 cannot."""
    reservation = item(584, type="Reservation", reservationTerm="1 Year", armSkuName="Standard_E2s_v5")
    return page(item(0.1), item(0.1, armSkuName="Standard_E2s_v5"), reservation, following=following)


def test_an_update_is_evidence(service):
    service.replies = {"/azure": [azure_reply()]}
    answer("prices", "update", "--region", "eastus")
    assert 12 not in reserved_terms("Standard_D2s_v5", "eastus")


@pytest.mark.parametrize(("following", "is_sold"), [(None, False), ("/2", True)])
def test_one_page_of_several_proves_no_absence(following, is_sold):
    Path("reply.json").write_bytes(azure_reply(following))
    answer("prices", "import", "reply.json")
    assert (12 in reserved_terms("Standard_D2s_v5", "eastus")) == is_sold


def test_a_quote_in_a_cache_with_no_listings_counts():
    terms = [["ri-standard-1y-no-upfront", "reserved", 12, "USD", "2026-11-01", "somewhere", ""]]
    content = {"format": 1, "terms": terms, "facts": {}}
    content["rows"] = {"aws|m8i.large": {"us-east-1|linux": [[0, 0.0, 0.07]]}}
    cache_path().parent.mkdir()
    cache_path().write_bytes(gzip.compress(json.dumps(content).encode()))
    assert reserved_terms("m8i.large", "us-east-1") == {12}


def last_words(shared):
    """By machine type and (kind, term): whether the newest source that could have it does."""
    found = sources(shared / "data/prices")
    offered = defaultdict(set)
    for machine, by_source in found.items():
        for plan in (plan for plans in by_source.values() for plan in plans if plan.term_months):
            offered[plan.source, plan.as_of, machine.service].add((plan.kind, plan.term_months))
    words = {}
    for machine, by_source in found.items():
        plans = sorted((plan for plans in by_source.values() for plan in plans), key=lambda plan: plan.as_of)
        have = {(plan.source, plan.as_of, plan.kind, plan.term_months) for plan in plans}
        words[machine] = {
            term: (plan.source, plan.as_of, *term) in have
            for plan in plans
            for term in offered[plan.source, plan.as_of, machine.service]
        }
    return words


def is_withdrawn(machine, plan):
    rule = withdrawal(machine, plan)
    return rule is not None and rule.day <= RULES_DATE


def is_reserved_as_another(machine):
    is_valkey = (machine.service, machine.engine) == ("memorydb", "valkey")
    return (
        is_valkey or "cluster" in machine.deployment or (machine.provider, machine.os) == ("azure", "windows")
    )


@pytest.mark.slow
def test_no_offer_in_the_catalogue_is_unsold_by_its_sources_and_none_that_they_sell_is_lost(shared):
    options = advisor.Options()
    pricer = Pricer(options, Plugins(options))
    words = last_words(shared)
    families = defaultdict(bool)
    for machine, sold in words.items():
        for term in (term for term in sold if term[0] == "reserved"):
            families[machine.service, family_of(machine.provider, machine.sku), term] |= sold[term]
    wrong = []
    unsold = 0
    for machine, sold in words.items():
        quote = pricer.quote(machine)
        offers = {(plan.kind, plan.term_months) for plan in quote.commitments}
        family = machine.service, family_of(machine.provider, machine.sku)
        wrong += [(machine, t) for t in offers if t[0] == "reserved" and not families.get((*family, t), True)]
        if quote.on_demand and not is_reserved_as_another(machine):
            # A list from after a withdrawal says nothing of the time before, so the dated rule bars those.
            barred = {(p.kind, p.term_months) for p in quote.commitments if is_withdrawn(machine, p)}
            wrong += [(machine, t) for t, is_sold in sold.items() if is_sold and t not in offers]
            wrong += [(machine, t) for t in offers - barred if not sold.get(t, True)]
            unsold += not all(sold.values())
    assert wrong[:10] == []
    assert unsold > 40_000


@pytest.mark.parametrize(("deployment", "times"), [("multi-az", 2), ("multi-az-cluster", 3)])
def test_a_multi_az_price_is_that_of_its_single_az_instances(deployment, times):
    options = ("--service", "rds", "--engine", "postgresql", "--deployment")
    single, several = (
        shown("db.m5d.large", "us-east-1", *options, name)["ri-1y-all-upfront"]
        for name in ("single-az", deployment)
    )
    assert (several["upfront"], several["estimated"]) == (
        pytest.approx(times * single["upfront"]),
        single["estimated"],
    )


def test_one_multi_az_db_m5_large_costs_1864_a_year():
    usage = log({"db.m5.large": 1}, region="us-east-1", deployment="multi-az", **RDS)
    (purchase,) = reviewed(usage, max_term=12, payments="all-upfront").purchases
    assert (purchase.total_commitment, purchase.estimated) == (1864, False)


@pytest.mark.parametrize(
    ("sku", "columns", "count", "engine"),
    [
        ("db.r7g.large", {"service": "memorydb", "engine": "valkey"}, 7, "redis"),
        ("db.m5d.large", RDS | {"deployment": "multi-az-cluster"}, 30, "postgresql"),
    ],
)
def test_the_advice_names_the_reservation_that_the_commands_buy(sku, columns, count, engine):
    usage = log({sku: 10}, region="us-east-1", **columns)
    (purchase,) = advisor.recommend(usage, payments="all-upfront", kinds="reserved").purchases
    price = shown(sku, "us-east-1", "--service", columns["service"], "--engine", engine)[purchase.plan]
    assert (purchase.quantity, purchase.engine, purchase.form["Quantity"]) == (count, engine, str(count))
    assert re.search(rf"-count {count}\b", purchase.commands[-1])
    assert purchase.total_commitment == pytest.approx(count * price["upfront"])


def test_one_shared_core_is_less_than_anything_that_google_sells():
    assert reviewed(log({"e2-micro": 1}, region="us-central1")).purchases == ()


@pytest.mark.parametrize(
    "series", [{"e2-micro": 7}, {"e2-small": 3}, {"n1-highcpu-2": 3}, {"e2-custom-2-5120": 3}]
)
def test_googles_commands_spend_what_is_advised(series):
    result = advisor.recommend(log(series, region="us-central1"), kinds="reserved")
    (command,) = (p.commands[-1] for p in result.purchases if p.commands)
    vcpus, amount, unit = re.search(r"vcpu=(\d+),memory=(\d+)(\w)B", command).groups()
    amounts = {"vcpu": int(vcpus), "gb": int(amount) / {"G": 1, "M": 1024}[unit]}
    prefix = next(iter(series))[:2]
    hourly = sum(
        n * shown(f"{prefix}-{r}-hour", "us-central1")["cud-3y"]["hourly"] for r, n in amounts.items()
    )
    assert result.totals.total_commitment == pytest.approx(3 * YEAR * hourly, rel=1e-3)
    assert float(result.purchases[0].form["Monthly charge"]) == pytest.approx(730 * hourly, abs=0.02)


@pytest.mark.parametrize("discount", [0, 10])
def test_a_partial_upfront_payment_is_one_whole_number_everywhere(discount):
    settings = {"kinds": "compute", "payments": "partial-upfront", "discount": discount}
    result = advisor.recommend(log(10, region="us-east-1", os="linux"), **settings)
    (purchase,) = result.purchases
    assert (purchase.quantity, purchase.form["Upfront payment"]) == (0.455, "5979")  # half is 5,978.70
    assert "--upfront-payment-amount 5979 " in purchase.commands[-1]
    assert purchase.upfront == result.totals.upfront == pytest.approx(5979 * (1 - discount / 100))
    assert float(purchase.form["Monthly charge"]) == pytest.approx((0.455 * 3 * YEAR - 5979) / 36, abs=0.005)
    assert sum(month.new_payments for month in result.months) == pytest.approx(purchase.total_commitment)


def reservations(series):
    result = advisor.recommend(log(series, region="us-east-1"), kinds="standard")
    return {p.sku: p.quantity for p in result.purchases}, "quota" in codes(result)


def test_reservations_name_the_sizes_that_run():
    assert reservations({"m5.large": 2, "m5.4xlarge": 10}) == ({"m5.large": 2, "m5.4xlarge": 10}, False)


def test_fewer_and_larger_reservations_keep_a_region_within_its_quota():
    assert reservations({"m5.large": 27, "m5.4xlarge": 1}) == ({"m5.large": 3, "m5.4xlarge": 4}, False)


def test_sizes_that_never_ran_are_named_only_where_the_quota_needs_them():
    """15 large are a 4xlarge, a 2xlarge, an xlarge and a large: 8 + 4 + 2 + 1."""
    m5 = dict.fromkeys(("m5.4xlarge", "m5.2xlarge", "m5.xlarge", "m5.large"), 1)
    assert reservations({"m5.large": 15, "c5.large": 6}) == (m5 | {"c5.2xlarge": 1, "c5.xlarge": 1}, False)
    assert reservations({"m5.large": 15, "c5.large": 5}) == ({"m5.large": 15, "c5.large": 5}, False)


@pytest.mark.parametrize(
    "counts", [[1, 0, 0, 1], *np.random.default_rng(0).integers(1, 25, (10, 4)).tolist()]
)
def test_any_mix_of_sizes_is_covered_exactly_by_no_more_reservations_than_machines(counts):
    """The smallest size that runs must divide the others. What 20 reservations cannot cover waits."""
    units = {"c5.large": 1, "c5.xlarge": 2, "c5.9xlarge": 18, "c5.12xlarge": 24}
    running = {sku: count for sku, count in zip(units, counts, strict=True) if count}
    units |= {"c5.2xlarge": 4, "c5.4xlarge": 8, "c5.24xlarge": 48}
    result = advisor.recommend(log(running, region="us-east-1"), kinds="standard")
    covered = sum(units[p.sku] * p.quantity for p in (*result.purchases, *result.later))
    assert covered == sum(units[sku] * n for sku, n in running.items())
    today = sum(p.quantity for p in result.purchases)
    assert today == 20 if result.later else today <= min(sum(counts), 20)
    assert ("quota" in codes(result)) == bool(result.later)


def test_the_backtest_renews_each_size():
    usage = log({"m5.large": 2, "m5.4xlarge": 3}, 24 * 450, region="us-east-1")
    (ours,) = advisor.backtest(usage, kinds="standard", max_term=12, policies="advisor").policies
    assert (
        sorted((p.sku, p.quantity) for p in ours.purchases) == [("m5.4xlarge", 3)] * 2 + [("m5.large", 2)] * 2
    )


def test_selling_a_reservation_is_not_promised_to_everyone():
    (purchase,) = advisor.recommend(log(2), kinds="standard").purchases
    assert "US bank account" in purchase.undo


@pytest.mark.parametrize(
    ("size", "day"),
    [
        ("NC24rs_v3", "2025-09-30"),
        ("DC8_v2", "2026-06-30"),
        ("EC4ads_cc_v5", "2026-09-01"),
        ("NV12s_v3", "2026-09-30"),
        ("NV4as_v4", "2026-09-30"),
        ("M192idms_v2", "2027-03-31"),
        ("HB120-16rs_v2", "2027-05-31"),
        ("HC44rs", "2027-05-31"),
        ("NP10s", "2027-05-31"),
        ("DS2_v2", "2028-05-01"),
        ("F8s_v2", "2028-11-15"),
        ("DC4ds_v3", "2029-10-31"),
        ("E64is_v3", "2029-11-15"),
        ("M416is_v2", None),
        ("HB120rs_v3", None),
        ("NV12ads_A10_v5", None),
    ],
)
def test_retirements(size, day):
    rule = retirement(Machine("azure", "eastus", f"Standard_{size}", "linux"))
    assert (rule and rule.day.isoformat()) == day


def test_sovereign_clouds_keep_the_v3_series_but_not_their_reservations():
    machine = Machine("azure", "usgovvirginia", "Standard_D2s_v3", "linux")
    assert retirement(machine) is None
    assert withdrawal(machine, Plan("any", "reserved", 12)).day == date(2026, 7, 1)


def test_a_series_with_five_months_to_live_gets_nothing():
    usage = log({"Standard_HB120rs_v2": 4}, region="eastus")
    usage["timestamp"] += pd.Timestamp("2026-12-24") - usage["timestamp"].max()
    result = advisor.recommend(usage)
    assert (result.purchases, "it is retired on 2027-05-31" in result.verdict) == ((), True)
    assert any("retires this series on 2027-05-31" in text for text in result.warnings)


@pytest.mark.parametrize(("days", "is_old"), [(183, False), (184, True)])
def test_rules_over_half_a_year_old_get_a_warning(days, is_old):
    assert ("old-rules" in codes(advisor.recommend(log(1), today=RULES_DATE + timedelta(days)))) == is_old


def test_a_solver_that_a_plugin_has_used_still_solves():
    highspy.Highs.resetGlobalScheduler(True)
    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", 2)
    own.addVar(0, 1)
    own.run()
    try:
        assert reviewed(log(10)).purchases[0].quantity == 10
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_a_solver_that_fails_is_an_error_and_no_advice(monkeypatch):
    monkeypatch.setattr("advisor.planning.solver._Part._solve", lambda _: None)
    assert "HiGHS" in refusal("recommend", saved(log(10)))
