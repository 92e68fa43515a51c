"""What stands beside the advice: prepaying, other choices, the year's renewals, and the age of the log."""

import re
from pathlib import Path

import pandas as pd
import pytest

import advisor
from advisor.report.words import without_options
from helpers import (
    DAYTIME,
    HELD_HEADER,
    PRICE_HEADER,
    RATES,
    answer,
    bought,
    codes,
    log,
    menu,
    refusal,
    reviewed,
    run,
    saved,
    write,
)

LAST_DAY = "2026-04-04"
END = pd.Timestamp("2026-04-05", tz="UTC")


def payment_options(yearly_return):
    """Twelve payments of 438, or their present value at this return."""
    upfront = sum(438 / (1 + yearly_return) ** (month / 12) for month in range(1, 13))
    plans = ("on-demand,on_demand,,0,1", "monthly,reserved,12,0,0.6", f"prepaid,reserved,12,{upfront},0")
    return write("prices.csv", PRICE_HEADER, *(f"*,*,*,*,{plan},USD," for plan in plans)), upfront


@pytest.mark.parametrize(
    ("yearly_return", "rate", "plan"),
    [(0.07, None, "monthly"), (0.09, None, "prepaid"), (0.07, 0, "prepaid"), (0.09, 10, "monthly")],
)
def test_it_prepays_only_above_the_hurdle(yearly_return, rate, plan):
    prices, upfront = payment_options(yearly_return)
    result = advisor.recommend(log(10), prices=prices, cost_of_capital=rate)
    assert bought(result) == [(plan, "m5.large", 10)]
    totals = result.totals
    rest = result.prepaying
    assert totals.saving_if_usage_holds == pytest.approx(10 * 8760 - totals.total_commitment)
    if plan == "monthly":
        expected = (yearly_return, 10 * upfront, 10 * (12 * 438 - upfront))
        assert (rest.yearly_return, rest.more_upfront, rest.more_saving) == pytest.approx(expected)


def test_the_hurdle_holds_between_kinds_of_plan_too():
    plans = ("on-demand,on_demand,,0,1", "monthly,savings_plan,12,0,0.6", "prepaid,reserved,12,5150,0")
    prices = write("prices.csv", PRICE_HEADER, *(f"*,*,*,*,{plan},USD," for plan in plans))
    chosen = [advisor.recommend(log(10), prices=prices, cost_of_capital=rate) for rate in (None, 0)]
    assert [result.purchases[0].plan for result in chosen] == ["monthly", "prepaid"]


def test_the_screen_says_what_prepaying_would_return():
    text = " ".join(run("recommend", saved(log(10)), "--prices", payment_options(0.05)[0]).stdout.split())
    assert re.search(r"over 8% a year; [\d,]+ more would save [\d,]+, or 5.0% a year", text)


def test_before_and_after_by_hand():
    """Of 10 machines and 6 more for a third of the day, 4 are held and 6 bought, at 0.62 of on demand."""
    held = write("held.csv", HELD_HEADER, "2026-02-01,reserved-1y,,,m5.large,,4")
    result = advisor.recommend(log(10 + 6 * DAYTIME), prices=menu("reserved-1y"), commitments=held)
    assert vars(result.before) == pytest.approx({"coverage": 4 / 12, "savings_rate": 4 * 0.38 / 12})
    assert vars(result.after) == pytest.approx({"coverage": 10 / 12, "savings_rate": 10 * 0.38 / 12})


@pytest.mark.parametrize("more", [(), ("--max-term", 12, "--payment", "no-upfront")])
def test_each_choice_is_the_advice_under_its_options(more):
    usage = saved(log({"m5.xlarge": 30 + 9 * DAYTIME, "r6g.large": 12}, region="us-east-1"))
    choices = answer("recommend", usage, *more)["choices"]
    assert choices[0]["options"] == []
    assert 3 <= len({choice["total_commitment"] for choice in choices}) == len(choices) <= 5
    for choice in choices:
        result = answer("recommend", usage, *more, *choice["options"])
        same = {name: value for name, value in result["totals"].items() if name in choice}
        assert len(same) == 6
        assert same == {name: choice[name] for name in same}
        assert choice["savings_rate"] == result["after"]["savings_rate"]


def expiring(**ends):
    """Fully used reservations of so many machines, each ending so many days after the log."""
    rows = (
        f"{END + pd.Timedelta(days=days - 365):%F},reserved-1y,,,{sku},,{count}"
        for sku, (count, days) in ends.items()
    )
    usage = saved(log({sku: count for sku, (count, _) in ends.items()}))
    return usage, "--prices", menu("reserved-1y"), "--commitments", write("held.csv", HELD_HEADER, *rows)


def test_later_has_a_year_of_expiries_and_the_first_screen_the_largest():
    arguments = expiring(small=(1, 7), large=(80, 25), near=(2, 21), far=(5, 300))
    result = answer("recommend", *arguments, "--html", "page.html")
    assert [(p["sku"], p["quantity"], p["date"][:10]) for p in result["later"]] == [
        ("small", 1, "2026-04-12"),
        ("large", 80, "2026-04-30"),
        ("near", 2, "2026-04-30"),
        ("far", 5, "2027-01-30"),
    ]
    first_page = Path("page.html").read_text("utf-8").partition("Evidence")[0]
    for text in (" ".join(run("recommend", *arguments).stdout.split()), first_page):
        assert f"{83 * 0.62 * 8760:,.0f} USD falls due within 90 days" in text
        assert f"{80 * 0.62 * 8760:,.0f}: on 2026-04-30, renew 80 x large" in text


def test_a_small_renewal_does_not_hide_a_large_automatic_one():
    rows = ("2025-04-12,reserved-1y,,,small,,1,no", "2025-05-01,reserved-1y,,,large,,80,yes")
    held = write("held.csv", f"{HELD_HEADER},renews", *rows)
    usage = saved(log({"small": 1, "large": 80}))
    text = " ".join(
        run("recommend", usage, "--prices", menu("reserved-1y"), "--commitments", held).stdout.split()
    )
    assert "on 2026-04-12, renew 1 x small" in text
    assert f"renewals commit {80 * 0.62 * 8760:,.0f} USD within 90 days, the first on 2026-05-01" in text


def test_a_renewal_names_what_it_follows_on_from():
    held = write("held.csv", HELD_HEADER, "2025-05-01,reserved-1y,,,m5.large,,10")
    arguments = (saved(log(10)), "--prices", menu("reserved-1y", "savings-1y"), "--commitments", held)
    (same,) = answer("recommend", *arguments)["later"]
    assert same["replaces"] is None
    assert same["reason"].endswith("It follows on from the 10 x m5.large that you hold.")
    text = " ".join(run("recommend", *arguments, "--kind", "savings-plan").stdout.split())
    assert "on 2026-05-01, renew 10 x m5.large as 7.3 an hour" in text


@pytest.mark.parametrize(("limit", "is_shown"), [((), False), (("--max-term", 12), True)])
def test_the_saving_with_renewals_is_shown_only_where_there_is_something_to_renew(limit, is_shown):
    arguments = (saved(log(10)), "--prices", menu("reserved-1y", "reserved-3y"), *limit, "--details")
    assert ("With renewals" in run("recommend", *arguments).stdout) == is_shown


def test_withstands_is_that_of_the_plan_with_its_renewals():
    """4 are bought, and 6 renewed 100 days later, all for three years at 0.43. With 4.3 of the 10 machines
    left, the two serve those for three years from the renewal, and so just pay."""
    held = write("held.csv", HELD_HEADER, "2025-07-14,reserved-1y,aws,,m5.large,linux,6")
    arguments = (saved(log(10)), "--prices", menu("reserved-1y", "reserved-3y"), "--commitments", held)
    result = answer("recommend", *arguments)
    assert [p["quantity"] for p in (*result["purchases"], *result["later"])] == [4, 6]
    assert result["totals"]["withstands"] == result["totals"]["withstands_if_renewed"] == 57
    assert "falls 57%, with the later steps taken" in " ".join(run("recommend", *arguments).stdout.split())


@pytest.mark.parametrize("machines", [3, 7, 10])
@pytest.mark.parametrize("plan", ["reserved-1y", "reserved-3y"])
def test_a_plan_withstands_the_fall_at_which_it_just_pays(plan, machines):
    """The last digits of the two sums differ by machine, and must not decide."""
    outcome = reviewed(log(machines), prices=menu(plan))
    assert outcome.withstands == round(100 * (1 - RATES[plan]))


@pytest.mark.parametrize("machines", [3, 7, 10])
def test_a_plan_that_just_pays_breaks_even_as_it_ends(machines):
    outcome = reviewed(log(machines), prices=menu("reserved-1y")).scaled(1 / RATES["reserved-1y"])
    assert outcome.break_even(outcome.today) == outcome.futures.start + 8760
    assert outcome.withstands == 0


@pytest.mark.parametrize("days", [31, 400, 1500])
def test_no_figure_needs_an_excuse(days):
    result = advisor.recommend(log({"a": 10, "b": 3}, 24 * days), prices=menu())
    for part in (result.totals, *result.purchases, *result.choices):
        assert part.saving_range.low <= part.expected_saving <= part.saving_range.high
    assert result.totals.saving_with_renewals >= result.totals.expected_saving


def test_a_backtests_verdict_says_that_it_set_commitments_aside():
    held = write("held.csv", HELD_HEADER, "2026-03-20,reserved-1y,,,m5.large,,4")
    results = [
        advisor.backtest(log(10), prices=menu("reserved-1y"), policies="advisor", commitments=listed)
        for listed in (held, ())
    ]
    assert ["sets aside" in result.verdict for result in results] == [True, False]


def test_the_page_names_no_options_and_draws_no_upfront_payment():
    usage = saved(log({"m5.xlarge": 30}, region="us-east-1"))
    limits = ("--cost-of-capital", 0, "--max-commitment", 30000)
    upfront = answer("recommend", usage, *limits, "--html", "page.html")["totals"]["upfront"]
    page = Path("page.html").read_text("utf-8")
    assert re.findall(r"--[a-z].{20}|`", re.sub(r"<pre>.*?</pre>", "", page, flags=re.S)) == []
    assert "The max commitment setting binds" in page
    assert "Saving against the amount committed" in page
    cash = page.partition("Cash by month")[2].partition("</figure>")[0]
    assert f"Not drawn: {upfront:,.0f} paid upfront" in cash
    assert not re.search(r'text-anchor="end">\d+k<', cash)  # a month costs 4,200 on demand


def test_options_are_put_in_words_or_left_out():
    text = "Prices are old. Run `advisor prices update`. It is 1.5 a day. Or give --prices."
    assert without_options(text) == "Prices are old. It is 1.5 a day."


@pytest.mark.parametrize(
    ("sku", "columns", "more", "start"),
    [
        ("m5.xlarge", {}, ("--quota", "ec2=30"), "30 x m5.xlarge (us-east-1): "),
        ("m5.24xlarge", {}, ("--kind", "compute", "--max-term", 12), ""),
        ("cache.r6g.xlarge", {"service": "elasticache", "engine": "redis"}, (), "30 x cache.r6g.xlarge (us-"),
    ],
)
def test_a_purchase_takes_one_line_of_the_terminal(sku, columns, more, start):
    usage = saved(log({sku: 30}, region="us-east-1").assign(**columns))
    lines = run("recommend", usage, *more).stdout.splitlines()
    first = lines[next(index for index, line in enumerate(lines) if line.startswith("Buy now")) + 1]
    assert re.fullmatch(rf"{re.escape(start)}.*-upfront\*? +[\d,]+ +[\d,]+", first)


@pytest.mark.parametrize(
    ("today", "code"),
    [("2026-04-03", "future-log"), (LAST_DAY, None), ("2026-05-04", None), ("2026-05-05", "old-log")],
)
def test_a_log_that_is_old_or_ahead_is_the_first_warning(today, code):
    result = advisor.recommend(log(10), prices=menu(), today=today)
    assert {"old-log", "future-log"} & set(codes(result)) == ({code} if code else set())
    assert [LAST_DAY in text for text in result.alerts] == ([True] if code else [])
    assert result.provenance.options["today"] == today


@pytest.mark.parametrize("command", ["recommend", "portfolio", "usage", "backtest", "whatif"])
@pytest.mark.parametrize("style", ["table", "markdown"])
def test_every_output_shows_the_logs_last_day(command, style):
    more = {"whatif": ["--buy", "reserved-1y:1"], "backtest": ["--policy", "advisor"]}.get(command, [])
    prices = [] if command == "usage" else ["--prices", menu("reserved-1y")]
    arguments = (command, saved(log(10)), *prices, *more, "--format", style)
    fresh, old = (run(*arguments, "--today", today).stdout for today in ("2026-04-10", "2027-06-04"))
    assert LAST_DAY in fresh
    assert "ago" not in fresh
    assert "426 days ago" in old[:150]


def test_today_must_be_a_date():
    assert "2026-12-24" in refusal("recommend", saved(log(1)), "--today", "04/05/2026")
