"""A guess is not a purchase: what is read under its usual names, refused, or owned in the verdict."""

import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from advisor_pricing import Machine
from advisor_pricing.regions import region_named
from advisor_pricing.selectors import selects
from company import ACCOUNTS, Company, Deal
from helpers import HELD_HEADER, TODAY, answer, codes, few_quick, log, menu, refusal, reviewed, saved, write

PLACED = {"region": "us-east-1", "os": "linux"}


def types(usage):
    return set(advisor.read_usage(usage).demand.machines)


def held(*cells, header=HELD_HEADER):
    return write("held.csv", header, ",".join(map(str, cells)))


@pytest.mark.parametrize(
    ("provider", "text", "region"),
    [
        ("aws", "US East (N. Virginia)", "us-east-1"),
        ("aws", "Oregon", "us-west-2"),
        ("aws", "sa-east-1a", "sa-east-1"),
        ("aws", "apse2-az1", "ap-southeast-2"),
        ("aws", "us-west-2-lax-1a", "us-west-2-lax-1"),
        ("aws", "us-gov-west-1", "us-gov-west-1"),
        ("aws", "Europe (Ireland) eu-west-1", "eu-west-1"),
        ("azure", "(US) East US 2", "eastus2"),
        ("gcp", "us-central1-a", "us-central1"),
        ("gcp", "europe-west4 (Netherlands)", "europe-west4"),
    ],
)
def test_a_region_has_one_code(provider, text, region):
    assert region_named(provider, text) == region


@pytest.mark.parametrize(
    "columns",
    [
        {"availability_zone": "sa-east-1a", "Platform details": "Windows"},
        {"AWS Region": "South America (São Paulo)", "os_type": "Windows Server 2022"},
        {"where": "sa-east-1b", "image": "Windows"},
    ],
)
def test_a_logs_place_and_system_are_read_under_any_name(columns):
    assert types(log(1, hours=3, **columns)) == {Machine("aws", "sa-east-1", "m5.large", "windows")}


@pytest.mark.parametrize("column", ["state", "Power State", "status"])
def test_stopped_machines_are_no_demand(column):
    usage = pd.concat([log(10, hours=3, **{column: "running"}), log(15, hours=3, **{column: "Stopped"})])
    assert advisor.read_usage(usage).demand.running.tolist() == [[10] * 3]


def test_a_word_that_changes_a_rows_meaning_is_never_passed_over():
    assert "state is unknown" in refusal("usage", saved(log(1, hours=3, state="frozen")))
    mixed = log(1, hours=3, note=["", "spot", "web"])
    assert "'note' is not read, but says 'spot'" in refusal("usage", saved(mixed))


def test_a_stretch_of_a_log_that_comes_twice_is_refused():
    usage = saved(pd.concat([log(10), log(10).tail(48)]))
    assert "--overlap add" in refusal("usage", usage)
    assert advisor.read_usage(usage, overlap="add").demand.running.max() == 20


@pytest.mark.parametrize(
    ("region", "system"),
    [("US East (N. Virginia)", "Amazon Linux 2023"), ("us-east-1a", "Ubuntu"), ("N. Virginia", "Linux/UNIX")],
)
def test_a_list_is_read_as_the_console_spells_it(region, system):
    listed = held("2026-01-01", "ri-standard-3y-no-upfront", "aws", region, "m5.large", system, 10)
    assert reviewed(log(10, **PLACED), commitments=listed).purchases == ()


@pytest.mark.parametrize(
    ("region", "system", "owner", "said"),
    [
        ("us-east-9", "linux", "", "no region"),
        ("us-east-1", "Plan 9", "", "no system"),
        ("us-east-1", "linux", "1.11122E+11", "rounded"),
    ],
)
def test_a_listed_place_system_or_owner_that_exists_nowhere_is_refused(region, system, owner, said):
    cells = ("2026-01-01", "ri-standard-3y-no-upfront", "aws", region, "m5.large", system, 10, owner)
    listed = held(*cells, header=f"{HELD_HEADER},owner")
    assert said in refusal("recommend", saved(log(10, **PLACED)), "--commitments", listed)


def test_a_listed_sku_that_exists_nowhere_is_refused_and_a_real_one_with_no_usage_is_a_notice():
    def listed(sku):
        cells = ("2026-01-01", "mine", "aws", "us-east-1", sku, "linux", 10, "reserved", 36)
        return held(*cells, header=f"{HELD_HEADER},kind,term_months")

    usage = saved(log(10, **PLACED))
    for slip in ("m5.lrage", "mm5.large"):
        assert "no machine type" in refusal("recommend", usage, "--commitments", listed(slip))
    assert "matches-no-usage" in codes(advisor.portfolio(usage, commitments=listed("r5.large")))


def test_names_mean_what_they_say():
    machines = {
        "m5": Machine("aws", "us-east-1", "m5.large", "linux"),
        "m5a": Machine("aws", "us-east-1", "m5a.large", "linux"),
        "db": Machine("aws", "us-east-1", "db.m5.large", "", "rds", "mysql"),
        "d": Machine("azure", "eastus", "Standard_D4s_v5", "linux"),
    }
    meant = {"M5": "m5", "m5*": "m5 m5a", "rds": "db", "db.m5": "db", "ec2": "m5 m5a", "aws": "m5 m5a db"}
    for name, keys in (meant | {"Dsv5": "d", "D4s_v5": "d", "Azure": "d"}).items():
        assert [key for key, machine in machines.items() if selects(name, machine)] == keys.split(), name


@pytest.mark.parametrize("name", few_quick(["m5", "aws"]))
def test_a_schedule_and_an_exclusion_take_those_names(name):
    usage = log(10, **PLACED)
    assert reviewed(usage, schedule=write("s.txt", f"{name} ends 2026-06-01")).purchases == ()
    assert advisor.read_usage(usage, exclude_skus=name).demand.machines == ()


def test_a_name_that_exists_nowhere_is_an_error_and_each_real_one_a_notice():
    usage = saved(log(10, **PLACED))
    assert "'m55'" in refusal("usage", usage, "--exclude-sku", "m55")
    assert "line 1" in refusal("recommend", usage, "--schedule", write("s.txt", "m5.lagre ends June"))
    assert "no region" in refusal(
        "recommend", usage, "--schedule", write("s.txt", "m5 in us-eats-1 ends June")
    )
    notices = advisor.read_usage(usage, exclude_skus=["c5", "m5", "rds"]).notices
    assert [n.message.split()[1] for n in notices if n.code == "unmatched-exclusion"] == ["c5", "rds"]


def test_each_excluded_account_is_matched_by_itself_and_by_its_id():
    bill = saved(bills.cur(lineItem__UsageAccountId="012345678901", lineItem__UsageAccountName="dev"))
    usage = advisor.read_usage(bill, exclude_accounts=["12345678901", "999"])
    assert usage.demand.machines == ()
    assert [n.message.split()[1] for n in usage.notices if n.code == "unmatched-exclusion"] == ["999"]
    assert "012345678901" in refusal("usage", bill, "--exclude-account", "dev")


@pytest.mark.parametrize(
    ("columns", "said", "has_commands"),
    [
        ({"os": "linux"}, "the region is us-east-1", False),
        ({"region": "eu-west-1"}, "the system is Linux", False),
        (PLACED, "assumes that you hold no commitment.", True),
    ],
)
def test_the_verdict_says_what_was_assumed_and_no_command_rests_on_it(columns, said, has_commands):
    answer("usage", saved(log(10, **columns)), "--output", "log.csv")
    for usage in ("usage.csv", "log.csv"):
        result = advisor.recommend(usage)
        assert (said in result.verdict, bool(result.purchases[0].commands)) == (True, has_commands)


def test_a_bill_that_says_it_all_has_a_verdict_with_no_assumption():
    assert "assumes" not in advisor.recommend(saved(bills.reserved_cur())).verdict


def test_an_assumed_end_is_no_later_than_a_term_after_the_first_row():
    result = advisor.recommend(saved(bills.azure_amortized(330, used=10)), kinds="reserved")
    assert [f"{item.end:%F}" for item in result.held] == ["2027-03-01"]
    assert [(p.action, p.quantity) for p in result.later] == [("renew", 10)]


@pytest.mark.parametrize(("end", "plan"), [("2027-01-01", "1y"), ("2029-01-01", "3y")])
def test_a_held_plan_has_the_rates_of_its_own_term(end, plan):
    def coverage(name):
        listed = held("2026-01-01", name, "aws", 0.3, end, header="date,plan,provider,quantity,end")
        return advisor.recommend(log(10, **PLACED), commitments=listed).before.coverage

    assert coverage("Compute Savings Plan") == pytest.approx(coverage(f"compute-sp-{plan}-no-upfront"))


@pytest.mark.parametrize(("day", "machines"), [("2026-03-10", 10), ("2026-03-25", 0)])
def test_a_purchase_that_the_bill_has_denied_for_45_days_is_not_held(day, machines):
    bill = saved(bills.cur(24 * 60, 1, lineItem__UsageAmount=10.0, lineItem__UnblendedCost=0.96))
    listed = held(day, "ri-standard-3y-all-upfront", "aws", "us-east-1", "m5.large", "linux", 10)
    result = reviewed(bill, commitments=listed, kinds="reserved")
    assert sum(purchase.quantity for purchase in result.purchases) == machines


def test_a_written_log_keeps_its_bills_notices():
    bill = saved(pd.concat([bills.cur(), bills.cur(1, 1, lineItem__LineItemType="Mystery")]))
    said = [
        n
        for n in answer("usage", bill, "--output", "log.csv")["notices"]
        if n["code"] == "unknown-charge-type"
    ]
    assert said
    assert said[0] in answer("usage", "log.csv")["notices"]


def test_a_written_log_refuses_a_split_by_tag_even_beside_a_bill():
    tagged = {"resourceTags__user:team": "web"}
    answer("usage", saved(bills.cur(**tagged)), "--output", "log.csv")
    later = saved(bills.cur(start="2026-03-02", **tagged), "later.csv")
    assert "log.csv has no tags" in refusal("portfolio", "log.csv", later, "--by", "tag:team")


def test_a_written_log_refuses_to_advise_accounts_that_do_not_share():
    idle = Deal("idle", "m5.large", 5, 0.6, start=-100, is_shared=False)
    bill = saved(Company(lambda hour: {(ACCOUNTS[1], "m5.large"): 10}, [idle]).cur(24 * 25))
    answer("usage", bill, "--output", "log.csv")
    assert "cannot be advised apart" in refusal("recommend", "log.csv")


def reserved(levels, plan="reserved-3y"):
    result = advisor.recommend(log(levels), prices=menu(plan), today=TODAY)
    return sum(purchase.quantity for purchase in result.purchases), result


def test_a_young_rise_is_let_in_over_half_a_year():
    """Of the rise from 100 to 170, 31 are usual. Each week lets in a 26th of the other 39."""
    days = np.arange(24 * 7 * 50) // 24
    found = [reserved(100 + 70 * (days >= 7 * (50 - weeks)))[0] for weeks in (7, 13, 30)]
    assert found == [141, 150, 170]


def test_steady_growth_is_not_held_back():
    """All is bought of the level that has had its 21 days: 100 + (200 - 21) // 2."""
    days = np.arange(24 * 200) // 24
    assert reserved(100 + days // 2)[0] == 189


@pytest.mark.parametrize("days", few_quick([60, 42, 50, 56, 63, 67, 75, 90], 2))
def test_a_fade_is_seen_on_a_log_of_any_length(days):
    level = 30 + 600 * np.exp(-np.arange(24 * days) / 24 / 45)
    machines, result = reserved(np.random.default_rng(days).poisson(level), "reserved-1y")
    assert machines + sum(purchase.quantity for purchase in result.later) <= 60
    assert "decline" in codes(result)
