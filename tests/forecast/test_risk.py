"""Young work, declines, migrations, outages and a fleet's record, on logs whose right answer is plain."""

import numpy as np
import pytest

import advisor
from advisor.forecast import weekly
from advisor.forecast.fleet_history import _yearly_loss
from advisor.usage.silence import filled, outages
from helpers import OFFICE, bought, codes, few_quick, log, menu, reviewed, write


def days(count):
    return np.arange(24 * count) / 24


def advised(series, *plans, **settings):
    return advisor.recommend(log(series), prices=menu(*plans), **settings)


def machines(result, sku="m5.large"):
    return sum(purchase.quantity for purchase in result.purchases if purchase.sku == sku)


def with_gpus(age, **settings):
    fleet = {"m5.xlarge": 20, "p4d.24xlarge": 4 * (days(400) >= 400 - age)}
    return advisor.recommend(log(fleet, region="us-east-1"), **settings)


@pytest.mark.parametrize("settings", [{}, {"kinds": "compute"}], ids=["any plan", "a fleet-wide plan"])
def test_work_of_fifteen_days_gets_nothing_however_long_the_log(settings):
    before = with_gpus(0, **settings)
    result = with_gpus(15, **settings)
    assert 0 < result.totals.total_commitment < 1.6 * before.totals.total_commitment
    assert "p4d.24xlarge (us-east-1, linux) is only 15 days old" in codes(result)["young-workload"]


@pytest.mark.parametrize("others", few_quick([20, 2000]))
def test_new_work_is_let_in_evenly_over_its_first_quarter_in_a_fleet_of_any_size(others):
    """The GPUs cost a dollar an hour each, like the rest. Days 20 to 91 each let in a 72nd of them."""

    def added(age):
        fleet = {"old": others, "gpu": 72 * (days(400) >= 400 - age)}
        (purchase,) = reviewed(log(fleet), prices=menu("savings-3y")).purchases
        return purchase.quantity / 0.51 - others

    assert [added(age) for age in (20, 21, 30, 60, 120)] == pytest.approx([0, 1, 10, 40, 72], abs=0.01)


@pytest.mark.parametrize("hours", [2, 48])
def test_a_trial_months_ago_does_not_make_new_work_old(hours):
    """The trial adds at most nine days to the job's 25, and each day past the 20th lets in a 72nd."""
    trial = (days(400) >= 280) & (days(400) < 280 + hours / 24)
    result = advised({"old": 20, "gpu": 72 * (trial | (days(400) >= 375))}, "savings-3y")
    assert 20 <= result.purchases[0].quantity / 0.51 <= 20 + 14
    assert "young-workload" in codes(result)


@pytest.mark.parametrize(("log_days", "age"), [(35, 16), (35, 18), (35, 20), (24, 19)])
def test_work_that_is_held_back_in_a_short_log_is_named(log_days, age):
    result = advised({"old": 20, "gpu": 30 * (days(log_days) >= log_days - age)}, "savings-3y")
    assert result.purchases[0].quantity / 0.51 <= 20.01
    assert f"is only {age} days old" in codes(result)["young-workload"]


@pytest.mark.parametrize("log_days", [10, 21, 35])
def test_work_as_old_as_the_log_is_not_called_young(log_days):
    assert "young-workload" not in codes(advised({"old": 20 + 0 * days(log_days)}, "savings-3y"))


def test_growth_that_is_only_expected_is_never_bought():
    fleet = {f"type{n}": 5 + n + (days(300) + 40) // 85 for n in range(4)}
    purchases = reviewed(log(fleet), prices=menu("reserved-3y", "savings-3y")).purchases
    covered = sum(p.quantity if p.kind == "reserved" else p.quantity / 0.51 for p in purchases)
    assert covered == pytest.approx(sum(series[-1] for series in fleet.values()))


def test_work_that_was_seen_to_begin_is_more_likely_to_end():
    """At 60 days its yearly risk is 0.03 / (60 / 365), so 1 - 1 / (1 + 0.18 x 1.29) = 19% end before the
    plan has paid. The old machines beside it take no part in that."""
    fleet = {"old": 20, "new": 20 * (days(400) >= 340)}
    chances = {p.sku: p.chance_of_loss for p in advised(fleet, "reserved-3y").purchases}
    assert chances["new"] == pytest.approx(0.19, abs=0.03)
    assert chances["old"] < 0.04


def test_a_return_from_a_dip_is_no_boom():
    climb = [10.0, 20, 30, 40, 50, 60]
    assert weekly.booms(np.array([10.0] * 30 + climb), machine=1) > 0
    assert weekly.booms(np.array([60.0] * 30 + climb), machine=1) == 0


def test_less_history_gives_a_wider_range_and_more_chance_of_a_loss():
    totals = [advised(10 + 0 * days(count), "reserved-3y").totals for count in (35, 200, 1000)]
    widths = [each.saving_range.high - each.saving_range.low for each in totals]
    assert widths[0] > widths[1] > widths[2]
    assert totals[0].chance_of_loss > totals[2].chance_of_loss
    assert totals[0].expected_saving < totals[1].expected_saving < totals[2].expected_saving


@pytest.mark.parametrize("weeks", [1, 2, 3, 4, 9, 13])
def test_a_decline_is_seen_in_steps_of_any_spacing(weeks):
    """From 72 to 20 in a year. The last machine goes in 20 weeks, and the plan pays after 67."""
    result = advised(20 + weeks * ((364 - 1 / 24 - days(364)) // (7 * weeks)), "reserved-3y")
    assert machines(result) <= 10
    assert "in decline" in codes(result)["decline"]


@pytest.mark.parametrize("ago", [100, 150, 200, 300])
def test_one_step_down_long_ago_is_no_decline(ago):
    result = advised(20 + 30 * (days(400) < 400 - ago), "reserved-3y")
    assert (machines(result), "decline" in codes(result)) == (20, False)


@pytest.mark.parametrize("seed", range(20))
def test_one_step_is_never_a_decline_and_rises_are_never_falls(seed):
    draw = np.random.default_rng(seed)
    count = draw.integers(4, 100)
    step = np.where(np.arange(count) < draw.integers(count), *draw.uniform(1, 50, 2))
    assert weekly.decline(step, step.repeat(7)) is None
    assert weekly.booms(step, machine=0) == 0
    rising = draw.integers(0, 3, count).cumsum() + 1.0
    assert (weekly.falls(rising), weekly.decline(rising, rising.repeat(7))) == (0, None)


def test_falls_and_age_by_hand():
    """Half of the comparisons lose 2 of 10, and the others are between two 8s."""
    assert weekly.falls(np.array([10.0] * 28 + [8.0] * 56)) == pytest.approx(4 * 2 / (4 * 10 + 4 * 8))
    assert weekly.age(np.array([5.0] * 8 + [10.0] * 4)) == 8 / 2 + 4


def test_a_fleet_that_only_grows_is_bought_in_full():
    fleet = {f"type{n}": 5 + n + (days(300) + 40) // 85 for n in range(4)}
    result = reviewed(log(fleet), prices=menu("reserved-3y"))
    assert [machines(result, sku) for sku in fleet] == [series[-1] for series in fleet.values()]


def moving(since, pace=2 / 3):
    gone = np.floor((days(365) - 365 + since).clip(min=0) * pace)
    return log({"m5.xlarge": 40 - gone, "m7g.xlarge": gone}, region="us-east-1")


@pytest.mark.parametrize(("since", "pace"), [(14, 2 / 3), (22, 2 / 3), (40, 2 / 3), (80, 1 / 8)])
def test_nothing_long_is_tied_to_a_family_that_is_being_left(since, pace):
    result = advisor.recommend(moving(since, pace))
    tied = [p for p in (*result.purchases, *result.later) if (p.sku or p.family or "").startswith("m5")]
    assert [p for p in tied if p.term_months > 12] == []
    assert any(p.plan.startswith("compute-sp") for p in result.purchases)
    assert "m5.xlarge (us-east-1, linux) is moving to m7g.xlarge" in codes(result)["migration"]


def test_a_migration_may_be_split_among_several_types():
    gone = np.floor((days(365) - 343).clip(min=0) * 2 / 3)
    result = advised({"old": 40 - gone, **dict.fromkeys("abc", gone // 3)}, "reserved-3y")
    assert machines(result, "old") == 0
    assert "old is moving to" in codes(result)["migration"]


def test_new_work_that_dwarfs_a_fall_is_no_migration():
    fleet = {"small": 20 - 5 * (days(400) >= 385), "huge": 500 * (days(400) >= 385)}
    assert "migration" not in codes(advised(fleet, "reserved-3y"))


def test_a_fall_beside_unrelated_growth_is_no_migration():
    fleet = {"a": 40 - 10 * (days(365) > 350), "b": 10 + 10 * (days(365) > 300)}
    assert "migration" not in codes(advised(fleet, "reserved-3y"))


def test_a_schedule_can_say_that_work_moves():
    """m7g.xlarge costs 0.1632 an hour against 0.192, so 85% of the money stays in the fleet."""
    usage = log({"m5.xlarge": 40}, region="us-east-1")
    plain = advisor.recommend(usage, kinds="compute")
    result = advisor.recommend(usage, schedule=write("plan.txt", "m5.* moves to m7g by 2026-07-15"))
    (purchase,) = result.purchases
    assert purchase.plan == plain.purchases[0].plan
    assert purchase.quantity == pytest.approx(0.85 * plain.purchases[0].quantity, rel=0.01)
    unknown = advisor.recommend(usage, schedule=write("plan.txt", "m5.* moves to z9z by 2026-07-15"))
    assert "z9z has no built-in price" in codes(unknown)["predictor"]


def test_the_record_by_hand():
    """Monthly levels of 8, 6 and 4: the commitments of 8 and 6 have lost 4 and 2, and kept 4 each for two
    weeks and for one."""
    assert _yearly_loss(np.array([[8.0, 8, 8, 8, 0, 0]])) == pytest.approx((4 + 2) / (4 * 3 / 52))


def test_a_fleet_whose_types_come_and_go_expects_less_of_a_reservation():
    def share_saved(others):
        purchases = advised({"ours": 10 + 0 * days(700), **others}, "reserved-1y").purchases
        return next(p.expected_saving / p.saving_if_usage_holds for p in purchases if p.sku == "ours")

    steady = share_saved({f"t{n}": 10 for n in range(3)})
    restless = share_saved({f"t{n}": 30 * (days(700) // 140 == n) for n in range(5)})
    assert restless < 0.75 * steady
    assert steady > 0.9


@pytest.mark.parametrize(("first", "length"), [(175, 3), (162, 14), (2, 3), (178.5, 0.5)])
def test_an_outage_of_the_log_changes_nothing_but_a_notice(first, length):
    whole = advised(20 + 0 * days(180))
    result = advised(20 * ~((days(180) >= first) & (days(180) < first + length)))
    assert (bought(result), result.totals) == (bought(whole), whole.totals)
    assert "missing data" in codes(result)["missing-data"]


@pytest.mark.parametrize("busy", [days(180) % 7 < 4, days(180) % 30 < 12, days(180) < 170])
def test_silence_that_recurs_or_lasts_is_no_usage(busy):
    result = advised(np.append(20 * busy, 1e-9), "reserved-1y")
    assert machines(result) == 0
    assert "missing-data" not in codes(result)
    assert "count as no usage" in codes(result)["silent-days"]


def test_an_outage_in_a_timetable_is_filled_in_without_its_nights():
    running = 1.0 * OFFICE[None]
    broken = running * (np.arange(running.shape[1]) // 24 != 30)
    assert broken.sum() < running.sum()
    assert (filled(broken, outages(broken[0] == 0)) == running).all()


@pytest.mark.parametrize("settings", [{}, {"kinds": "compute"}], ids=["any plan", "a fleet-wide plan"])
def test_a_fixed_fleet_is_never_called_unsteady(settings):
    bursts = 4 * ((399.99 - days(400)) % 140 < 21)
    fleet = log({"m5.xlarge": 20, "p4d.24xlarge": bursts}, region="us-east-1")
    result = advisor.recommend(fleet, **settings)
    assert 30_000 < result.totals.total_commitment < 60_000
    reasons = {passed.pool.split()[0]: passed.reason for passed in result.passed}
    assert "steady" not in reasons.get("m5.xlarge", "")
    assert "p4d.24xlarge" in reasons
