"""Accounts that do not share are advised apart, and each purchase says where to buy it."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import advisor
import bills
from company import ACCOUNTS, Company, Deal
from helpers import (
    ADVISOR,
    EXAMPLES,
    HELD_HEADER,
    HOURS,
    answer,
    codes,
    few_quick,
    log,
    menu,
    refusal,
    reviewed,
    run,
    saved,
    write,
)
from shell_stubs import HOSTILE, calls, option

A, B = ACCOUNTS
BY_DAY = HOURS % 24 < 12


def in_turns(kind="log", **columns):
    """Two accounts that each run 4 machines for half of the day, and a third that runs 2 all day."""
    running = {"day": 4.0 * BY_DAY, "night": 4.0 * ~BY_DAY, "steady": 2.0 + 0 * HOURS}
    if kind == "log":
        return pd.concat([log(amounts, account=name, **columns) for name, amounts in running.items()])
    parts = [
        bills.cur(len(HOURS), 1, lineItem__UsageAccountId=name, lineItem__ResourceId=name, **columns).assign(
            **{"lineItem/UsageAmount": amounts, "pricing/publicOnDemandRate": 1.0}
        )
        for name, amounts in running.items()
    ]
    return pd.concat(parts)


def placed(result):
    return sorted((purchase.quantity, purchase.account, purchase.scope) for purchase in result.purchases)


@pytest.mark.parametrize("kind", few_quick(["log", "cur"]))
def test_usage_that_takes_turns_pays_only_where_it_is_shared(kind):
    usage = saved(in_turns(kind))
    prices = menu("reserved-1y")
    together = advisor.recommend(usage, prices=prices)
    assert [(p.quantity, p.scope) for p in together.purchases] == [(6, "shared")]
    assert (together.sharing.basis, "--sharing" in codes(together)["sharing-assumed"]) == ("assumed", True)
    assert advisor.recommend(usage, prices=prices, sharing="all").purchases == together.purchases

    apart = advisor.recommend(usage, prices=prices, sharing="none")
    assert placed(apart) == [(2, "steady", "steady")]
    assert apart.sharing.monthly_saving_if_on == pytest.approx(4 * (1 - 0.62) * 730)
    assert "1,110 USD a month" in codes(apart)["sharing-apart"]

    groups = write("groups.csv", "Account;Group", "DAY;shifts", "night;Shifts")
    grouped = advisor.recommend(usage, prices=prices, sharing=groups)
    assert placed(grouped) == [(2, "steady", "steady"), (4, "day", "group shifts")]
    assert "steady" in codes(grouped)["sharing-unlisted"]
    assert groups in [source.path for source in grouped.provenance.inputs]
    others = advisor.recommend(usage, prices=prices, sharing={"steady": "alone", "*": "shifts"})
    assert placed(others) == placed(grouped)


@pytest.mark.parametrize("seed", few_quick(range(2)))
def test_advice_apart_is_that_of_each_account_by_itself(seed):
    draw = np.random.default_rng(seed)
    parts = [
        log(
            {sku: draw.integers(1, 9) + draw.integers(5) * BY_DAY for sku in ("m5.large", "c5.large")},
            account=name,
        )
        for name in "abc"
    ]
    usage = pd.concat(parts)
    prices = menu("reserved-1y")
    apart = reviewed(usage, prices=prices, sharing="none")
    for name in "abc":
        alone = reviewed(usage, prices=prices, accounts=name)
        own = [purchase for purchase in apart.purchases if purchase.account == name]
        assert sorted((p.sku, p.quantity) for p in own) == sorted(
            (p.sku, p.quantity) for p in alone.purchases
        )


def test_a_limit_holds_over_all_groups():
    usage = pd.concat([log(10, account=name) for name in "ab"])
    result = reviewed(usage, prices=menu("reserved-1y"), sharing="none", max_commitment=15 * 0.62 * 8760)
    assert sum(purchase.quantity for purchase in result.purchases) == 15


@pytest.mark.parametrize("plan", few_quick(["reserved-1y", "savings-1y"]))
@pytest.mark.parametrize("sharing", ["none", "groups.csv"])
def test_purchases_read_back_stay_with_their_groups(plan, sharing):
    write("groups.csv", "account,group", "day,shifts", "night,shifts", "steady,alone")
    arguments = ("recommend", saved(in_turns(provider="aws")), "--prices", menu(plan), "--sharing", sharing)
    Path("bought.csv").write_text(run(*arguments, "--format", "csv").stdout)
    again = answer(*arguments, "--commitments", "bought.csv")
    assert again["purchases"] == []
    assert not [warning for warning in again["warnings"] if "bought.csv" in warning or "limited" in warning]


def test_a_commitment_serves_its_owners_group_and_one_with_no_owner_is_divided():
    usage = pd.concat([log(2, account="a"), log(6, account="b")])

    def advice(owner):
        held = write(
            "held.csv", f"{HELD_HEADER},owner", f"2026-04-01,reserved-1y,aws,,m5.large,linux,4,{owner}"
        )
        return advisor.recommend(usage, prices=menu("reserved-1y"), sharing="none", commitments=held)

    assert placed(advice("a")) == [(6, "b", "b")]
    assert placed(advice("")) == [(1, "a", "a"), (3, "b", "b")]
    assert "list it with its owner" in codes(advice(""))["divided-commitment"]


def test_what_the_bill_shows_to_be_shared_is_not_bought_for_again():
    running = {(A, "m5.large"): 2, (B, "m5.large"): 6}
    bill = Company(lambda hour: running, [Deal("eight", "m5.large", 8, 0.6, -100)]).cur(1000)
    result = advisor.recommend(bill, sharing="none")
    assert (result.purchases, result.model_error) == ((), pytest.approx(0, abs=1e-6))
    assert advisor.recommend(bill).sharing.basis == "bill"


def two_payers():
    bill = in_turns("cur")
    payers = bill["lineItem/UsageAccountId"].map({"day": "100", "steady": "100", "night": "200"})
    return saved(bill.assign(**{"bill/PayerAccountId": payers}))


def test_each_payer_is_advised_apart_also_from_a_written_log():
    prices = menu("reserved-1y")
    run("usage", two_payers(), "--output", "log.csv")
    for source in ("usage.csv", "log.csv"):
        result = advisor.recommend(source, prices=prices)
        assert placed(result) == [(2, "100", "shared")]
        assert [group.payer for group in result.sharing.groups] == ["100", "200"]
        assert result.sharing.monthly_saving_if_on is None
    assert advisor.recommend("usage.csv", prices=prices, sharing="all").purchases[0].quantity == 6


def test_accounts_that_moved_to_another_payer_keep_their_history():
    bill = bills.cur(len(HOURS), 3)
    bill.loc[bill.index[-300:], "bill/PayerAccountId"] = "200"
    assert [purchase.quantity for purchase in reviewed(bill, kinds="standard").purchases] == [3]


def test_each_azure_billing_profile_is_advised_apart():
    parts = [
        bills.azure(90, billingAccountId="one", billingProfileId=profile, subscriptionId=name, quantity=hours)
        for profile, name, hours in (("p1", "a", 24 * 3.5), ("p2", "b", 24 * 2.5))
    ]
    result = advisor.recommend(pd.concat(parts), kinds="reserved", max_term=12)
    assert placed(result) == [(2, "b", "shared"), (3, "a", "shared")]
    for purchase in result.purchases:
        made = calls(purchase)
        assert option(made[0], "--subscription") == purchase.account
        assert option(made[-1], "--applied-scope-type") == "Shared"


def unshared(*more_deals):
    running = {(A, "m5.large"): 1, (B, "m5.large"): 6, ("333", "c5.large"): 3, (B, "c5.large"): 2}
    deals = [Deal("own", "m5.large", 5, 0.6, -100, is_shared=False), *more_deals]
    return saved(Company(lambda hour: running, deals).cur(1000))


def test_sharing_that_the_bill_shows_to_be_off_is_left_to_the_company_to_turn_on():
    result = advisor.recommend(unshared(), kinds="standard")
    assert placed(result) == [(2, B, B), (3, "333", "333"), (6, B, B)]
    assert (result.sharing.basis, [action.kind for action in result.actions]) == ("bill", [])
    assert result.sharing.commitment_if_on < result.totals.total_commitment
    assert re.search("Before you buy, share it.*--sharing all", codes(result)["idle-commitment"])
    assert "sharing" not in result.provenance.options


def test_accounts_that_are_seen_to_share_stay_together():
    result = advisor.recommend(unshared(Deal("open", "c5.large", 3, 0.6, -100, owner=B)), kinds="standard")
    assert sorted(group.accounts for group in result.sharing.groups) == [(A,), (B, "333")]
    assert {(purchase.account, purchase.scope) for purchase in result.purchases} == {(B, "shared")}


@pytest.mark.slow
def test_an_input_that_cannot_be_read_apart_is_refused():
    run("usage", unshared(), "--output", "log.parquet")
    assert "Give the bill itself" in refusal("recommend", "log.parquet")
    assert advisor.recommend("log.parquet", sharing="all").purchases
    with open("usage.csv") as bill:
        piped = subprocess.run([*ADVISOR, "recommend", "-"], stdin=bill, capture_output=True, text=True)
    assert (piped.returncode, "cannot be advised apart" in piped.stderr) == (1, True)
    assert "no account column for --sharing" in refusal("recommend", "log.parquet", "--sharing", "none")


def test_backtest_and_whatif_keep_to_the_groups():
    usage = in_turns()
    prices = menu("reserved-1y")
    replayed = advisor.backtest(usage, prices=prices, sharing="none")
    for name in ("advisor", "hindsight", "lookback-30"):
        assert {(p.account, p.quantity) for p in replayed.policy(name).purchases} == {("steady", 2)}
    weighed = advisor.what_if(usage, "reserved-1y:4:day", prices=prices, sharing="none")
    assert weighed.cases[0].yours.yearly_saving == pytest.approx(4 * (0.5 - 0.62) * 8760)
    with pytest.raises(advisor.AdvisorError, match=r"could be for any of.*night"):
        advisor.what_if(usage, "reserved-1y:4", prices=prices, sharing="none")


def test_on_aws_it_is_bought_in_an_account_with_no_usage_and_nowhere_else():
    result = advisor.recommend(EXAMPLES / "company")
    assert {(p.account, p.account_name, p.scope) for p in result.purchases} == {
        ("900000000000", "billing", "shared")
    }
    for purchase in result.purchases:
        assert len(calls(purchase, reply="900000000000")) == len(purchase.commands) - len(purchase.first)
        assert [call[1] for call in calls(purchase, reply="900000000001")] == ["sts"]
    busy_payer = bills.cur(len(HOURS), 2, bill__PayerAccountId="111")
    assert advisor.recommend(busy_payer).purchases[0].account is None


@pytest.mark.parametrize("plan", few_quick(["reserved-1y", "savings-1y"]))
@pytest.mark.parametrize("provider", ["aws", "azure", "gcp"])
def test_the_commands_agree_with_the_account_and_scope_whatever_their_names(provider, plan):
    sku = {"aws": "m5.large", "azure": "Standard_D2s_v5", "gcp": "n2-standard-4"}[provider]
    usage = pd.concat(
        [
            log({sku: 4}, account=name, provider=provider, region="r", os="linux")
            for name in (HOSTILE, "b", "c")
        ]
    )
    result = advisor.recommend(usage, prices=menu(plan), sharing={"b": HOSTILE, "c": HOSTILE})
    group, alone = sorted(result.purchases, key=lambda purchase: -purchase.quantity)
    if (provider, plan) == ("gcp", "savings-1y"):  # it serves the whole billing account
        assert (alone.account, alone.scope, alone.commands) == (None, "shared", ())
        return
    assert (alone.account, alone.scope, group.scope) == (HOSTILE, HOSTILE, f"group {HOSTILE}")
    made = calls(alone, reply=HOSTILE)
    if provider == "aws":  # it gets past the check of the account, and no further with another's credentials
        assert (len(made), len(calls(alone, reply="b"))) == (2, 1)
    if provider == "gcp":
        assert option(made[-1], "--project") == HOSTILE
    if provider == "azure":
        assert (option(made[0], "--subscription"), option(made[-1], "--applied-scope-type")) == (
            HOSTILE,
            "Single",
        )
        last = calls(group)[-1]
        scope = json.loads(last[last.index("ManagementGroup") + 2])
        assert (scope["management-group-id"].endswith(f"/{HOSTILE}"), scope["tenant-id"]) == (True, "found")


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (("account,team", "a,x"), "no column group"),
        (("account,group", "a,x", "A,y"), "line 3: the account is in two groups"),
        (("account,group", "a,"), "line 2: the group is empty"),
        (("account,group", "1.11111E+11,x"), "rounded"),
        (("account,group",), "no account is listed"),
        (("account,group", *(f"{n},{n}" for n in range(1, 1002))), "the limit is 1,000"),
    ],
)
def test_a_bad_sharing_file(lines, said):
    assert said in refusal("recommend", saved(log(3, account="a")), "--sharing", write("groups.csv", *lines))


def test_too_many_types_apart_are_refused(monkeypatch):
    monkeypatch.setattr("advisor.usage.sharing.MAX_TYPES_APART", 2)
    for kind in ("log", "cur"):
        assert "--account" in refusal("recommend", saved(in_turns(kind)), "--sharing", "none")
    with pytest.raises(advisor.AdvisorError, match=r"cannot be advised apart.*--sharing all"):
        advisor.recommend(unshared())


def test_sharing_in_a_config_is_a_word_or_a_path_from_its_folder():
    usage = saved(in_turns())
    write("settings/groups.csv", "account,group", "*,all")
    for value, groups in (("none", 3), ("groups.csv", 1)):
        config = write("settings/advisor.toml", f'sharing = "{value}"')
        assert len(answer("recommend", usage, "--config", config)["sharing"]["groups"]) == groups
