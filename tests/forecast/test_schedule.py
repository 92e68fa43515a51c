"""Schedules in business terms, against arithmetic on flat fleets at 1 an hour."""

import numpy as np
import pandas as pd
import pytest

import advisor
from advisor.forecast.statements import parse_schedule, read_scenario
from advisor.options import Options
from helpers import HOURS, answer, codes, log, menu, refusal, reviewed, saved, write

END = "2026-04-05"  # of a log of 90 days
NOW = pd.Timestamp(END, tz="UTC")


def teams():
    """20 m5.large: 6 of the shop's and 4 of data's in account 1, and 10 more of data's in account 2."""
    parts = [("1", "shop", "prod", 6), ("1", "Big data", "prod", 4), ("2", "Big data", "dev", 10)]
    return pd.concat(
        log(count, account=account, **{"tag:team": team, "tag:env": env})
        for account, team, env, count in parts
    )


def machines(schedule, month, usage=None, **settings):
    """The mean machines in a month, or those of each group."""
    usage = teams() if usage is None else usage
    result = advisor.budget(usage, prices=menu("reserved-1y"), schedule=schedule, today=END, **settings)
    rows = [row for row in result.months if row.month == month]
    found = {getattr(row, "group", None): row.on_demand_cost / (24 * row.days) for row in rows}
    return found if settings else found[None]


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        ("account 2 ends 2026-06-01", 10),
        ("account 1 -50% from June", 15),
        ('tag:team="big data" ends 2026-06-01', 6),
        ("tag:team=Big data -50% from 2026-06-01", 13),
        ("m5 in account 1 ends June", 10),
        ("25% of account 2 ends June", 17.5),
        # These overlap, so their shares must not be taken off twice, nor multiplied as if unrelated.
        ("account 2 ends June; tag:team=Big data ends June", 6),
        ("account 1 -50% from June\ntag:team=shop -50% from June", 1.5 + 2 + 10),
        ("tag:team=shop ends June; tag:env=dev ends June", 4),
        ("-20% by 2026-06-01", 16),
        ("-50% from 2026-09-01 to 2026-10-01", 15),
        ("-50% from August to November", 20 * (1 - 0.5 * (31 + 15) / 92)),
        ("+3% a month", 20 * 1.03 ** (164 * 24 / 730)),
        ("+10% a month from 2026-05-01 until 2026-07-01", 20 * 1.1 ** (61 * 24 / 730)),
        # Half of the fall is in the log, at 0.75 of the start, and it ends at 0.5.
        ("-50% from 2026-03-06 to 2026-05-05", 20 * 0.5 / 0.75),
        ("-50% from 2026-03-01", 20),
    ],
)
def test_the_machines_of_september(schedule, expected):
    """A forecast has every 13th hour, so a steep ramp lags by a few hours."""
    assert machines(schedule, "2026-09") == pytest.approx(expected, rel=0.007)


def crossed():
    """One account, in which the shop's 6 machines are all that is in dev."""
    parts = [("shop", "dev", 6), ("data", "prod", 4)]
    return pd.concat(log(count, **{"tag:team": team, "tag:env": env}) for team, env, count in parts)


@pytest.mark.parametrize(
    "settings",
    [
        {"schedule": "tag:team=shop ends June; tag:env=dev ends June"},
        {"schedule": "tag:team=shop ends June", "by": "tag:env"},
    ],
)
def test_two_tags_that_divide_the_same_usage_are_refused(settings):
    """Taken as unrelated, they would leave 1.6 machines and not 4, or some of those 4 in dev."""
    with pytest.raises(advisor.AdvisorError, match="the tags 'team' and 'env' both divide"):
        advisor.budget(crossed(), prices=menu("reserved-1y"), today=END, **settings)


def test_two_spellings_of_a_key_are_one_tag():
    assert machines("tag:team=shop ends June; tag:Team=data -50% from June", "2026-09", crossed()) == (
        pytest.approx(2, rel=0.007)
    )
    by_team = machines("tag:team=shop ends June", "2026-09", crossed(), by="tag:TEAM")
    assert by_team == pytest.approx({"shop": 0, "data": 4}, abs=0.02)


def test_the_advice_follows_an_account_that_ends():
    result = reviewed(teams(), prices=menu("reserved-3y"), schedule="account 2 ends 2026-08-01", today=END)
    assert [purchase.quantity for purchase in result.purchases] == [10]


def test_a_share_is_that_of_the_last_four_weeks():
    is_late = len(HOURS) - 28 * 24 <= HOURS
    usage = pd.concat([log(np.where(is_late, 2, 8), account="1"), log(np.where(is_late, 8, 2), account="2")])
    assert machines("account 1 ends June", "2026-09", usage) == pytest.approx(8, rel=0.004)


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("account", {"1": 10, "2": 0}),
        ("tag:team", {"shop": 6, "Big data": 4}),
        ("tag:env", {"prod": 10, "dev": 0}),
    ],
)
def test_what_has_ended_has_no_budget(by, expected):
    assert machines("account 2 ends June", "2026-09", by=by) == pytest.approx(expected, abs=0.02)


def test_an_account_with_a_size_of_its_own_has_no_budget_either():
    usage = pd.concat([log({"m5.large": 8}, account="1"), log({"m5.xlarge": 4}, account="2")])
    result = advisor.budget(usage, schedule="account 2 ends June", today=END, by="account")
    costs = {row.group: row.on_demand_cost for row in result.months if row.month == "2026-09"}
    assert costs == pytest.approx({"1": 8 * 0.096 * 720, "2": 0}, abs=1)


def test_a_stated_pace_replaces_the_one_in_the_log():
    growing = log(20 * 1.02 ** (np.arange(400 * 24) / 730))
    result = advisor.budget(growing, prices=menu("reserved-1y"), schedule="+2% a month", today="2027-02-09")
    hourly = [month.on_demand_cost / month.days for month in result.months]
    assert hourly[11] / hourly[1] == pytest.approx(1.02**10, rel=0.02)


def test_a_pace_that_is_over_has_no_effect():
    growing = log(20 * 1.02 ** (np.arange(400 * 24) / 730))
    settings = {"prices": menu("reserved-1y"), "today": "2027-02-09"}
    over = advisor.budget(growing, schedule="+2% a month from 2026-03-01 until 2026-06-01", **settings)
    costs = [month.on_demand_cost for month in advisor.budget(growing, **settings).months]
    assert [month.on_demand_cost for month in over.months] == pytest.approx(costs)


def test_part_of_a_family_moves_and_stays_in_the_fleet():
    usage = log({"c6i.large": 40}, region="us-east-1")
    schedule = "50% of c6i moves to c7g from 2026-05-01 to 2026-07-01"
    result = reviewed(usage, schedule=schedule, kinds="standard", today=END)
    assert [(purchase.sku, purchase.quantity) for purchase in result.purchases] == [("c6i.large", 20)]
    (september,) = (
        row for row in advisor.budget(usage, schedule=schedule, today=END).months if row.month == "2026-09"
    )
    assert september.on_demand_cost / 720 == pytest.approx(20 * 0.085 + 20 * 0.0725, rel=0.005)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("account 3 ends June", "no account '3'. Give one of: 1, 2"),
        ("tag:team=shpo ends June", "Give one of: Big data, shop"),
        ("tag:owner=shop ends June", "no tag 'owner'"),
        ("150% of m5 ends June", "150% is no part"),
        ("+40% a month", "at most 25% a month"),
        ("-10% from 2027-03-01 to 2026-09-01", "ends before it begins"),
        ("account 1 ends", "cannot read when"),
        ("account 1 -10%", "cannot read when"),
        ("x" * 100_000 + " ends June", "cannot read"),
    ],
    ids=lambda text: text[:30],
)
def test_slips_are_refused(line, words):
    assert words in refusal(
        "recommend", saved(teams()), "--prices", menu(), "--schedule", write("s.txt", line)
    )


def test_a_line_that_is_past_says_so():
    result = advisor.recommend(log(4), prices=menu("reserved-1y"), schedule="-50% by 2026-03-01", today=END)
    assert "already shows it" in codes(result)["predictor"]


@pytest.mark.parametrize("value", ["a;b", "a # b", 'say "ends June"', "équipe, 2", "a=b: c"])
def test_a_quoted_value_stays_one_value(value):
    quoted = '"' + value.replace('"', '\\"') + '"'
    story = read_scenario(f"Lost: tag:team={quoted} ends 2027-01-01; +1% a month # a remark", Options())
    assert (story.name, [change.selection.tag_value for change in story.changes]) == ("Lost", [value, ""])


@pytest.mark.parametrize("seed", range(20))
def test_a_ramp_is_the_same_whenever_it_is_read(seed):
    """Next month's run, on a log that has followed the ramp, expects what this month's did."""
    draw = np.random.default_rng(seed)
    start, end, later = (
        NOW + pd.Timedelta(days=int(days)) for days in (*np.sort(draw.choice(400, 2, False)), 30)
    )
    pace = draw.choice(["", " a month"])
    text = f"{draw.integers(-20, 20):+}%{pace} from {start:%F} to {end:%F}"
    (change,) = parse_schedule(text, "", Options())
    hours = np.arange(0, 20_000, 500)
    so_far = change.left(NOW, np.array([30 * 24]))
    assert so_far * change.left(later, hours) == pytest.approx(change.left(NOW, hours + 30 * 24), rel=0.005)


def test_all_of_it_can_live_in_a_file_of_options():
    write(
        "team/advisor.toml",
        'schedule = ["account 2 -50% by June", "tag:team=shop +1% a month"]',
        "ladder = 3",
        'contract = ["aws:1000:2026-01-05:2026-12-31"]',
        "[scenario]",
        '"We lose the shop" = ["tag:team=shop ends June"]',
    )
    result = answer(
        "recommend", saved(teams()), "--prices", menu(), "--today", END, "--config", "team/advisor.toml"
    )
    assert [each["name"] for each in result["scenarios"]] == ["We lose the shop"]
    assert (result["ladder"]["months"], len(result["contracts"])) == (3, 1)
    assert result["provenance"]["options"]["schedule"].startswith("account 2 -50%")
