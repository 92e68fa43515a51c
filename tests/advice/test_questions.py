"""Scenarios, a ladder, declined actions, and later lines of the user's own."""

from collections import Counter

import pandas as pd
import pytest

import advisor
from helpers import EXAMPLES, HELD_HEADER, answer, codes, few_quick, log, menu, refusal, saved, write
from random_fleets import company

END = "2026-04-05"


def quantities(purchases):
    found = Counter()
    for purchase in purchases:
        found[purchase.plan, purchase.sku] += purchase.quantity
    return dict(found)


def test_a_scenario_weighs_the_same_plan():
    """Ten machines stop after half of a year's term. Half of its fees is then waste."""
    usage = saved(log(10))
    arguments = ("recommend", usage, "--prices", menu("reserved-1y"), "--today", END)
    plain = answer(*arguments)
    lost = write("stories/lost customer.txt", "all ends 2026-10-04")
    result = answer(*arguments, "--scenario", lost, "--scenario", "No change: +0% from 2026-06-01")
    gone, same = result["scenarios"]
    assert (result["purchases"], result["later"], result["totals"]) == (
        plain["purchases"],
        plain["later"],
        plain["totals"],
    )
    assert (gone["name"], gone["chance_of_loss"]) == ("lost customer", 1)
    assert gone["expected_saving"] == pytest.approx(10 * 8760 * (0.5 - 0.62), rel=0.15)
    assert gone["first_year_waste"] == pytest.approx(10 * 8760 * 0.62 / 2, rel=0.04)
    assert same == result["as_forecast"] | {"name": "No change"}
    assert same["expected_saving"] == plain["totals"]["expected_saving"]
    assert lost in [each["path"] for each in result["provenance"]["inputs"]]


@pytest.mark.parametrize("seed", few_quick(range(5)))
def test_a_scenario_is_the_plan_under_that_schedule(seed):
    usage, settings = company(seed)
    story = "account 111 -60% by 2026-12-01"
    result = advisor.recommend(usage, scenarios=[story], **settings)
    settings["schedule"] += f"; {story}"
    told = advisor.recommend(usage, plan=result.to_frame(), **settings).totals
    (scenario,) = result.scenarios
    assert (scenario.expected_saving, scenario.chance_of_loss) == pytest.approx(
        (told.expected_saving, told.chance_of_loss)
    )
    assert scenario.expected_saving < result.totals.expected_saving


def test_the_waste_of_what_is_held_stands_apart():
    held = write("held.csv", HELD_HEADER, "2026-03-01,reserved-3y,aws,us-east-1,m5.large,linux,10")
    usage = log(10, region="us-east-1")
    result = advisor.recommend(
        usage, prices=menu(), commitments=held, scenarios="all ends 2026-04-05", today=END
    )
    (scenario,) = result.scenarios
    assert (scenario.first_year_waste, scenario.first_year_held_waste) == pytest.approx((0, 10 * 0.43 * 8760))


def test_a_ladder_by_hand():
    """Three of twelve machines wait 30 days, three 61 and three 91, each forgoing 0.57 an hour. In the
    futures in which the work ends, waiting spares some fees."""
    result = advisor.recommend(log(12), prices=menu("reserved-3y"), ladder=4, today=END)
    steps = [(f"{each.date:%F}", each.quantity) for each in (*result.purchases, *result.later)]
    assert steps == [("2026-04-05", 3), ("2026-05-05", 3), ("2026-06-05", 3), ("2026-07-05", 3)]
    ladder = result.ladder
    assert 0.8 < ladder.saving_forgone / (3 * 0.57 * 24 * (30 + 61 + 91)) < 1
    assert (ladder.is_followed, ladder.share_ending_together, ladder.share_if_at_once) == (True, 0.25, 1)
    assert f"costs an expected {ladder.saving_forgone:,.0f}" in result.verdict
    assert result.choices[-1].options == ("--ladder", "1")


def test_a_ladder_is_a_choice_and_not_the_default():
    result = advisor.recommend(log(12), prices=menu("reserved-3y"), today=END)
    assert (result.later, result.ladder.is_followed, result.choices[-1].options) == (
        (),
        False,
        ("--ladder", "6"),
    )


def test_single_machines_are_spread_too():
    usage = log({f"m{number}.large": 1 for number in range(6)})
    result = advisor.recommend(usage, prices=menu("reserved-3y"), ladder=3, today=END)
    assert list(Counter(each.date for each in (*result.purchases, *result.later)).values()) == [2, 2, 2]


def test_a_step_that_would_no_longer_pay_does_not_wait():
    """The work lasts 31 months. A 3-year term needs 15.5 of them, and the last machine is the least sure."""
    settings = {"prices": menu("reserved-3y"), "schedule": "all ends 2028-11-05", "today": END}
    result = advisor.recommend(log(12), ladder=12, **settings)
    assert sum(each.quantity for each in (*result.purchases, *result.later)) == 12
    assert 0 < len(result.later) == result.ladder.steps - 1 < 11
    assert min(each.expected_saving for each in result.later) > 50


@pytest.mark.parametrize("seed", few_quick(range(5)))
def test_a_ladder_buys_the_same_in_all(seed):
    """Where a quota binds, the later steps give way to the ladder's, so here it is raised."""
    usage, settings = company(seed)
    settings["quotas"] = {"ec2": 1000}
    whole, spread = (advisor.recommend(usage, ladder=months, **settings) for months in (1, 2 + seed))
    assert quantities(spread.purchases + spread.later) == pytest.approx(
        quantities(whole.purchases + whole.later)
    )
    assert spread.totals.total_commitment < whole.totals.total_commitment
    assert advisor.budget(usage, ladder=2 + seed, **settings).months == spread.months


@pytest.mark.parametrize("seed", few_quick(range(5)))
def test_a_ladder_keeps_to_the_monthly_quota(seed):
    usage, settings = company(seed)
    whole, spread = (advisor.recommend(usage, ladder=months, **settings) for months in (1, 2 + seed))
    by_month = Counter()
    for reservation in (each for each in spread.purchases + spread.later if each.sku):
        by_month[f"{reservation.date:%Y-%m}"] += reservation.quantity
    assert max(by_month.values()) <= 20
    assert spread.ladder.total_commitment == pytest.approx(whole.totals.total_commitment)
    assert advisor.budget(usage, ladder=2 + seed, **settings).months == spread.months


def test_a_ladder_keeps_to_the_limit_on_upfront():
    """AWS rounds each partial payment up."""
    usage = log({"m5.4xlarge": 30}, region="us-east-1")
    settings = {"kinds": "compute", "payments": "partial-upfront", "today": END}
    most = advisor.recommend(usage, **settings).totals.upfront
    assert most - 50 < advisor.recommend(usage, ladder=12, max_upfront=most, **settings).year.upfront <= most


def test_a_ladder_that_changes_nothing_says_so():
    result = advisor.recommend(log(1), prices=menu("reserved-3y"), ladder=6, today=END)
    assert (result.ladder, "There is no ladder" in codes(result)["option-unused"]) == (None, True)


def test_a_ladder_is_within_the_year():
    assert "from 1 to 12" in refusal("recommend", saved(log(1)), "--ladder", 13)


def test_an_action_can_be_declined():
    settings = {"today": "2026-12-02"}
    (action,) = advisor.recommend(EXAMPLES / "company", **settings).actions
    declined = advisor.recommend(
        EXAMPLES / "company", declined=action.commitment.rpartition("/")[2], **settings
    )
    without = advisor.recommend(EXAMPLES / "company", without_actions=True, **settings)
    assert (declined.actions, declined.totals) == ((), without.totals)
    assert action.commitment in refusal("recommend", EXAMPLES / "company", "--decline", "nothing")


def expiring(*lines):
    """Twenty machines, of which eight are reserved until 1 August."""
    held = write("held.csv", HELD_HEADER, "2025-08-01,reserved-1y,aws,us-east-1,m5.large,linux,8")
    plan = write(
        "plan.csv", "date,plan,sku,quantity", *(f"{day},reserved-1y,m5.large,{count}" for day, count in lines)
    )
    result = advisor.recommend(
        log(20, region="us-east-1"), prices=menu("reserved-1y"), commitments=held, plan=plan, today=END
    )
    return [(f"{each.date:%F}", each.quantity) for each in result.later], result


@pytest.mark.parametrize(
    ("lines", "later"),
    [
        ([("", 12)], [("2026-08-01", 8)]),
        # A line that is put off keeps its machines, so the renewal before it is neither more nor less.
        ([("2026-10-01", 12)], [("2026-08-01", 8), ("2026-10-01", 12)]),
        ([("2026-06-01", 12)], [("2026-06-01", 12), ("2026-08-01", 8)]),
        ([("", 12), ("2026-08-01", 3)], [("2026-08-01", 5), ("2026-08-01", 3)]),
        ([("", 12), ("2026-08-01", 3), ("2026-08-01", 0)], [("2026-08-01", 3)]),
        ([("", 12), ("2026-08-01", 0)], []),
        ([("", 12), ("2026-08-01", 0), ("2026-09-15", 8)], [("2026-09-15", 8)]),
    ],
)
def test_later_lines_of_ones_own(lines, later):
    assert expiring(*lines)[0] == later


def test_a_line_of_ones_own_counts_as_the_renewal():
    _, result = expiring(("", 12), ("2026-08-01", 8))
    assert (result.held[0].on_expiry, result.later[0].action, "own-plan" in codes(result)) == (
        "renew",
        "renew",
        False,
    )
    assert len([term for term in result.timeline if term.part == "held"]) == 1
    assert result.later[0].date == pd.Timestamp("2026-08-01", tz="UTC")
