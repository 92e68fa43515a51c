"""The user's limits, advisor.toml, and what-if."""

import pytest

import advisor
from helpers import DAYTIME, PRICE_HEADER, answer, bought, log, menu, refusal, reviewed, saved, write


@pytest.fixture
def prices():
    """Totals for a year: 5,000 all upfront, 5,128 partly upfront, 5,256 with nothing upfront."""
    plans = (
        "on-demand,on_demand,,0,1",
        "all,reserved,12,5000,0",
        "part,reserved,12,2500,0.3",
        "none,reserved,12,0,0.6",
        "flexible,savings_plan,12,0,0.8",
    )
    return write("p.csv", PRICE_HEADER, *(f"*,*,*,*,{plan},USD," for plan in plans))


@pytest.mark.parametrize(
    ("settings", "plan", "quantity"),
    [
        ({}, "all", 10),
        ({"cost_of_capital": 15}, "none", 10),
        ({"max_upfront": 0}, "none", 10),
        ({"payments": "partial-upfront"}, "part", 10),
        ({"kinds": "savings-plan"}, "flexible", 8),
        ({"max_commitment": 15_000}, "all", 3),
    ],
)
def test_limits_choose_the_plan(prices, settings, plan, quantity):
    result = reviewed(log(10), prices=prices, **settings)
    assert [(p.plan, p.quantity) for p in result.purchases] == [(plan, quantity)]


def test_a_cap_on_upfront_still_covers_everything(prices):
    result = advisor.recommend(log(10), prices=prices, max_upfront=12_600)
    assert 0 < result.totals.upfront <= 12_600
    assert sum(p.quantity for p in result.purchases) == 10


@pytest.mark.slow
def test_every_policy_of_a_backtest_keeps_the_limits(prices):
    result = advisor.backtest(log({"a": 10, "b": 7}), prices=prices, max_upfront=6000, max_commitment=30_000)
    for policy in result.policies:
        assert sum(p.upfront for p in policy.purchases) <= 6000
        assert sum(p.total_commitment for p in policy.purchases) <= 30_000 + 1e-6
    assert result.policy("advisor").purchases


def test_negotiated_discounts():
    settings = {"prices": menu("reserved-1y")}
    (purchase,) = advisor.recommend(log(1), discount=10, **settings).purchases
    assert purchase.total_commitment == pytest.approx(0.9 * 0.62 * 8760)
    assert purchase.saving_if_usage_holds == pytest.approx(0.9 * 0.38 * 8760)
    assert not advisor.recommend(log(1), on_demand_discount=40, **settings).purchases


def test_skus_and_accounts_can_be_left_out():
    frames = [log({"m5.large": 2, "p4d.24xlarge": 1}, account="111"), log(5, account="222")]
    settings = {"exclude_skus": "P4D.*", "exclude_accounts": "222", "prices": menu("reserved-1y")}
    result = reviewed(frames, overlap="add", **settings)
    assert bought(result) == [("reserved-1y", "m5.large", 2)]


def test_options_in_a_file_yield_to_the_command_line():
    usage = saved(log(10))
    write("advisor.toml", f'prices = "{menu()}"', "max-term = 12", "[backtest]", "review-days = 14")
    result = answer("recommend", usage)
    assert [p["plan"] for p in result["purchases"]] == ["reserved-1y"]
    assert "Options were read from advisor.toml." in result["warnings"]
    assert answer("recommend", usage, "--max-term", 36)["purchases"][0]["term_months"] == 36
    assert answer("backtest", usage)["provenance"]["options"]["review_days"] == 14


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("max-trem = 12", "no option"),
        ("max-term = ", "not valid TOML"),
        ('max-term = "soon"', "max-term"),
        ('plugin = "x.py"', "would run plugin code"),
    ],
)
def test_bad_options_in_a_file(line, cause):
    write("advisor.toml", line)
    assert cause in refusal("recommend", saved(log(1)))


@pytest.mark.parametrize(
    "option", ["--caution=2", "--caution=nan", "--max-upfront=-1", "--discount=100", "--max-term=0"]
)
def test_bad_limits(option):
    assert option.partition("=")[0] in refusal("recommend", saved(log(1)), option)


def test_what_if_by_hand():
    """5.10 an hour covers 10 machines. 4 run all day, and 6 more for a third of it: 6 on average."""
    result = answer("whatif", saved(log(4 + 6 * DAYTIME)), "--prices", menu(), "--buy", "savings-plan-3y:5.1")
    past = result["cases"][0]
    assert past["yours"] == pytest.approx(
        {"yearly_saving": 0.9 * 8760, "utilisation": 0.6, "yearly_waste": 0.4 * 5.1 * 8760}
    )
    assert past["ours"]["yearly_saving"] > past["yours"]["yearly_saving"]
    assert sum(case["name"].startswith("forecast") for case in result["cases"]) == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [("reserved-1y", "cannot read"), ("nope:1", "no priced plan"), ("reserved-1y:1", "any of")],
)
def test_bad_what_if(text, cause):
    assert cause in refusal("whatif", saved(log({"a": 1, "b": 1})), "--prices", menu(), "--buy", text)
