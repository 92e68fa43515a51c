"""Whose saving and whose waste: `portfolio --by`, and `--account`."""

import csv
import io
import json
from collections import Counter
from pathlib import Path

import duckdb
import pandas as pd
import pytest

import advisor
import bills
from company import ACCOUNTS, TYPES, Company, Deal
from helpers import EXAMPLES, HELD_HEADER, answer, codes, few_quick, log, menu, refusal, run, saved, write

A, B = ACCOUNTS
HOURS = 240
HOSTILE = "=1+1 <script>'x'</script> \"y\", [red]\x1b[2J; --"


def money(result, name="cost"):
    return {group.name: getattr(group, name) for group in result.groups}


def shared_reservation():
    """A owns 10 m5.large at 0.048 and runs 2. B runs 4 of them, and a c5.large on demand."""
    running = {(A, "m5.large"): 2, (B, "m5.large"): 4, (B, "c5.large"): 1}
    return Company(lambda hour: running, [Deal("ten", "m5.large", 10, 0.5, -100)]).cur(HOURS)


@pytest.mark.parametrize(
    ("way", "costs", "wastes"),
    [
        ("billed", (2 * 0.048 + 0.192, 4 * 0.048 + 0.085), (0.192, 0)),
        ("spread", (2 * 0.048 + 0.064, 4 * 0.048 + 0.128 + 0.085), (0.064, 0.128)),
        (
            "pooled",
            (0.565 * 0.192 / 0.661, 0.565 * 0.469 / 0.661),
            (0.192 * 0.192 / 0.661, 0.192 * 0.469 / 0.661),
        ),
    ],
)
def test_the_three_ways_by_hand(way, costs, wastes):
    result = advisor.portfolio(shared_reservation(), by="account", allocate=way)
    for name, hourly in (("on_demand_cost", (0.192, 0.469)), ("cost", costs), ("waste", wastes)):
        assert money(result, name) == pytest.approx({A: HOURS * hourly[0], B: HOURS * hourly[1]}, abs=0.01)
    if way == "pooled":
        assert [g.savings_rate for g in result.groups] == pytest.approx([result.totals.savings_rate] * 2)


def test_a_commitment_that_nobody_used_stays_with_its_owner_when_spread():
    company = Company(lambda hour: {(B, "c5.large"): 1}, [Deal("idle", "m5.large", 1, 0.5, -100)])
    result = advisor.portfolio(company.cur(HOURS), by="account", allocate="spread")
    assert money(result, "waste") == {A: 11.52, B: 0}
    assert money(result, "savings_rate") == {A: None, B: 0}


@pytest.mark.parametrize("seed", few_quick(range(3)))
@pytest.mark.parametrize("kind", ["cur", "focus"])
def test_each_account_of_a_random_company_pays_what_an_independent_biller_says(seed, kind):
    company = Company.drawn(seed)
    expected = Counter()
    for _, usage, idle in company.hours(900):
        for account, sku, deal, amount in usage:
            expected[account] += company.net * amount * (deal.rate(sku) if deal else TYPES[sku][0])
        for deal, room in idle.items():
            expected[deal.owner] += company.net * room
    assert money(advisor.portfolio(getattr(company, kind)(900), by="account")) == pytest.approx(
        expected, abs=0.02
    )


def assert_adds_up(result):
    assert result.groups
    for name in ("on_demand_cost", "cost", "waste"):
        cents = [100 * amount for amount in money(result, name).values()]
        assert cents == pytest.approx([round(each) for each in cents])
        assert round(sum(cents)) == round(100 * round(getattr(result.totals, name), 2))


@pytest.mark.parametrize("by", few_quick(["account", "service", "region", "tag:team"], 2))
@pytest.mark.parametrize("way", ["billed", "spread", "pooled"])
def test_the_groups_sum_to_the_total_to_the_cent(by, way):
    assert_adds_up(advisor.portfolio(EXAMPLES / "company/2026-11.csv.gz", by=by, allocate=way))


@pytest.mark.slow
@pytest.mark.parametrize("by", ["account", "service", "region"])
def test_so_do_those_of_real_bills(shared, by):
    for name in (
        "aws_cur_athena/Oct2018-WorkshopCUR-00001.snappy.parquet",
        "focus/focus10_sample_1000.csv",
        "azure/EA_AmortizedCost_Small.csv",
        "gcp/optscale_compute_DERIVED.csv.gz",
    ):
        path = shared / "data/billing" / name
        if by != "account" or advisor.read_usage(path).organisation.accounts:
            assert_adds_up(advisor.portfolio(path, by=by, allocate="spread"))


def test_a_log_without_money_is_split_by_each_days_hours():
    usage = pd.concat(
        [log(3, account="a", team="x"), log({"m5.large": 1, "c5.large": 2}, account="b", team="")]
    )
    held = write("held.csv", f"{HELD_HEADER},owner", "2026-01-01,reserved-1y,aws,,m5.large,linux,6,b")
    settings = {"prices": menu(), "commitments": held}
    hours = 90 * 24
    result = advisor.portfolio(usage, by="account", **settings)
    assert money(result) == pytest.approx({"a": 3 * 0.62 * hours, "b": (3 * 0.62 + 2) * hours})
    assert "estimate" in codes(result)["modelled-past"]
    by_team = advisor.portfolio(usage, by="tag:team", allocate="spread", **settings)
    assert money(by_team) == pytest.approx({"x": 4.5 * 0.62 * hours, None: (1.5 * 0.62 + 2) * hours})
    assert_adds_up(advisor.portfolio(usage, by="region", **settings))
    assert "no account column" in refusal("portfolio", saved(log(3)), "--by", "account")


def tagged(value, spell):
    """Two machines at 0.096, of which one has the tag. A decoy mentions it."""
    decoy = {"note": ', "CostCenter": "no", CostCenter=no'}
    return [spell({**decoy, "CostCenter": value}), spell(decoy)]


def aws_bill(column, cells):
    return bills.cur(1, 2, lineItem__UnblendedCost=0.096).assign(**{column: cells})


def as_pairs(tags):
    return json.dumps([{"key": key.lower(), "value": value} for key, value in tags.items()])


TAGGED = {
    "legacy CUR": lambda v: aws_bill("resourceTags/user:CostCenter", [v, ""]),
    "Athena": lambda v: aws_bill("resource_tags_user_cost_center", [v, ""]),
    "CUR 2.0": lambda v: aws_bill("resource_tags", [json.dumps({"user_cost_center": v}), "{}"]),
    "CUR 2.0 tags": lambda v: aws_bill("tags", [json.dumps({"resourceTags/user:CostCenter": v}), ""]),
    "FOCUS": lambda v: pd.concat([bills.focus(Tags=t, BilledCost=0.096) for t in tagged(v, json.dumps)]),
    "Azure EA": lambda v: pd.concat(
        [bills.azure(1, Tags=t, cost=0.096) for t in tagged(v, lambda tags: json.dumps(tags)[1:-1])]
    ),
    "Google": lambda v: pd.concat([bills.gcp(labels=t, cost=0.096) for t in tagged(v, as_pairs)]),
}


@pytest.mark.parametrize("value", ["Zoë's team", 'a "b" \\ {c}, d', "null"])
@pytest.mark.parametrize("kind", TAGGED)
def test_a_tag_is_read_from_every_kind_of_bill(kind, value):
    bill = saved(TAGGED[kind](value))
    assert money(advisor.portfolio(bill, by="tag:CostCenter")).keys() == {value, None}


@pytest.mark.parametrize("kind", TAGGED)
def test_an_unknown_key_gets_the_keys_that_the_bill_has(kind):
    said = refusal("portfolio", saved(TAGGED[kind]("x")), "--by", "tag:own'er(")
    assert "costcenter" in said.lower().replace("_", "").partition("keys:")[2]
    assert "user" not in said.partition("keys:")[2]


@pytest.mark.parametrize("cell", ["{user_name=a, user_team=Data Lab}", "{'user_team': 'Data Lab'}"])
def test_tags_as_an_engine_prints_them(cell):
    bill = aws_bill("resource_tags", [cell, "{user_steam=b}"])
    assert money(advisor.portfolio(bill, by="tag:team")).keys() == {"Data Lab", None}


def test_tags_in_a_parquet_map_and_in_only_some_months():
    Path("bill").mkdir()
    duckdb.from_df(aws_bill("x", "")).project("*, map {'user_team': 'a'} AS resource_tags").write_parquet(
        "bill/march.parquet"
    )
    saved(bills.cur(1, 2, start="2026-02-01", lineItem__UnblendedCost=0.096), "bill/february.csv")
    assert money(advisor.portfolio("bill", by="tag:team")) == {"a": 0.19, None: 0.19}


def test_what_cannot_be_split_is_refused(monkeypatch):
    bill = saved(aws_bill("resourceTags/user:name", ["a", "b"]))
    assert "tag:KEY" in refusal("portfolio", bill, "--by", "team")
    assert "--by" in refusal("portfolio", bill, "--allocate", "pooled")
    assert "has no tags" in refusal("portfolio", saved(bills.cur(), "plain.csv"), "--by", "tag:team")
    monkeypatch.setattr("advisor.usage.tags.MAX_TAG_VALUES", 1)
    assert "the limit is 1 groups" in refusal("portfolio", bill, "--by", "tag:name")


@pytest.mark.parametrize("by", ["account", "tag:team"])
def test_names_and_tags_stay_text(by):
    bill = saved(aws_bill("resourceTags/user:team", HOSTILE).assign(line_item_usage_account_name=HOSTILE))
    arguments = ("portfolio", bill, "--by", by)
    field = "account_name" if by == "account" else "name"
    assert answer(*arguments)["groups"][0][field] == HOSTILE
    (row,) = csv.DictReader(io.StringIO(run(*arguments, "--format", "csv").stdout))
    assert (row[field], row["cost"]) == (f"'{HOSTILE}", "0.19")
    shown = run(*arguments, "--html", "page.html").stdout
    assert "[red]" in shown
    assert "\x1b" not in shown
    assert "<script>" not in Path("page.html").read_text() + run(*arguments, "--format", "markdown").stdout


def test_a_log_written_from_a_bill_keeps_accounts_and_their_names():
    bill = EXAMPLES / "company/2026-10.csv.gz"
    run("usage", bill, "--output", "log.parquet")
    direct, stored = (
        answer("portfolio", source, "--by", "account")["groups"] for source in (bill, "log.parquet")
    )
    assert stored == direct
    assert {group["account_name"] for group in direct} == {"shop", "data", "staging"}


def test_keeping_to_an_account_gives_its_group():
    bill = saved(shared_reservation())
    for group in advisor.portfolio(bill, by="account").groups:
        totals = advisor.portfolio(bill, accounts=group.name).totals
        assert (totals.on_demand_cost, totals.cost) == pytest.approx(
            (group.on_demand_cost, group.cost), abs=0.01
        )
    assert f"one of: {A}, {B}" in refusal("usage", bill, "--account", "3'3")
    assert "333 matched no usage" in codes(advisor.read_usage(bill, accounts=[A, 333]))["unmatched-exclusion"]


@pytest.mark.parametrize(
    ("written", "asked"), [("12345678901", "012345678901"), ("/subscriptions/AB-1", "ab-1")]
)
def test_an_account_is_found_in_any_spelling(written, asked):
    rows = [bills.focus(SubAccountId=account) for account in (written, "other", "")]
    assert sum(advisor.read_usage(pd.concat(rows), accounts=asked).hours.values()) == 1
    logs = [log(1, hours=2, account=account) for account in (written, "other")]
    assert sum(advisor.read_usage(pd.concat(logs), accounts=asked).hours.values()) == 2


def test_azures_unused_money_is_nobodys_and_counts_for_those_that_it_served():
    bill = bills.azure_amortized(10, used=2, unused=3, on_demand=1)
    assert money(advisor.portfolio(bill, by="account"), "waste") == {"a": 0, "b": 0, None: 43.2}
    assert [advisor.portfolio(bill, accounts=name).totals.waste for name in "ab"] == pytest.approx([43.2, 0])


def test_a_listed_commitment_of_another_account_is_left_out_with_it():
    running = {(A, "m5.large"): 2, (B, "m5.large"): 3}
    company = Company(lambda hour: running, [Deal("own", "m5.large", 2, 0.5, -100, is_shared=False)])
    listed = write("list.json", json.dumps(company.described(1000)))
    result = advisor.recommend(company.cur(1000), commitments=listed, accounts=B, kinds="standard")
    assert (result.held, [purchase.quantity for purchase in result.purchases]) == ((), [3])
