"""Viewing logs: what is advised, what a backtest pays, and how titles are read."""

import random

import pandas as pd
import pytest

import advisor
from advisor.streaming.titles import episodes_in
from helpers import EXAMPLES, answer, codes, refusal, saved, write

STORES = EXAMPLES / "stores.csv"


def viewing(*watched):
    """One season of a new show every 100 days, an episode a day."""
    rows = [
        (pd.Timestamp("2020-01-01") + pd.Timedelta(days=100 * n + episode), f"Show {n}", 1, episode + 1)
        for n, count in enumerate(watched)
        for episode in range(count)
    ]
    return pd.DataFrame(rows, columns=["date", "show", "season", "episode"])


def advice(*watched, **settings):
    result = advisor.recommend(viewing(*watched), stores=STORES, **settings)
    (season,) = (*result.purchases, *result.later)
    return season


def test_the_advice_follows_the_viewers_habits():
    finisher, dropper = (advice(*[n] * 5, 1, predictors="episode-average") for n in (24, 3))
    assert (finisher.store, finisher.buy_on) == ("Amazon", 6)
    assert (dropper.store, dropper.buy_on) == ("Google", None)


def test_mid_season_counts_what_was_paid():
    season = advice(24, 24, 24, 8)
    assert (season.buy_on, season.already_paid) == (9, pytest.approx(8 * 2.99))
    assert advice(24, 24, 24, 20).buy_on is None  # four more episodes cost less than the season


def test_the_backtest_by_hand():
    result = advisor.backtest(viewing(3, 12, 24), stores=STORES)
    costs = {policy.name: policy.cost for policy in result.policies if policy.name != "advisor"}
    assert costs == pytest.approx(
        {
            "always-rent": 39 * 1.99,
            "always-buy": 3 * 19.99,
            "break-even": 3 * 2.99 + 2 * (9 * 2.99 + 19.99),
            "hindsight": 3 * 1.99 + 2 * 19.99,
        }
    )


@pytest.mark.parametrize("caution", [None, "auto"])
def test_later_seasons_change_no_earlier_decision(caution):
    ledgers = [
        advisor.backtest(viewing(24, 2, 24, 24, 5, *rest), stores=STORES, caution=caution).policy("advisor")
        for rest in ([24, 24], [1, 1])
    ]
    assert ledgers[0].purchases[:5] == ledgers[1].purchases[:5]


def test_both_netflix_exports_give_the_plain_logs_answer():
    plain = viewing(24, 24, 3, 24, 2)
    titles = plain["show"] + ": The Return: Season 1: Name " + plain["episode"].astype(str)
    history = pd.DataFrame({"Title": titles, "Date": plain["date"].dt.strftime("%d/%m/%y")})[::-1]
    activity = pd.DataFrame(
        {
            "Profile Name": "A",
            "Start Time": plain["date"],
            "Duration": "00:40:00",
            "Title": titles,
            "Supplemental Video Type": "",
        }
    )
    extra = activity.tail(1).assign(Title="Show 4: The Return: Season 1: Other")
    noise = [
        {"Profile Name": "B"},
        {"Supplemental Video Type": "TRAILER"},
        {"Duration": "0:00:07"},
        {"Title": "Film"},
    ]
    activity = saved(pd.concat([activity, activity, *(extra.assign(**n) for n in noise)]), "activity.csv")
    sources = ([saved(plain)], [saved(history, "history.csv")], [activity, "--profile", "a"])
    seasons = [answer("recommend", *source, "--stores", STORES)["purchases"][0] for source in sources]
    assert len({(s["watched"], s["store"], s["buy_on"], s["worst_case_ratio"]) for s in seasons}) == 1
    assert "--profile" in refusal("recommend", activity, "--stores", STORES)


@pytest.mark.parametrize(
    ("title", "parts"),
    [
        ("A: B: Season 6: Name (Episode 3)", ("A: B", 6, "Name (Episode 3)")),
        ("A\xa0: Saison\xa02\xa0: Nom", ("A", 2, "Nom")),
        ("A: Teil 1: Name: mehr", ("A", 1, "Name: mehr")),
        ("A: Kausi 2: Nimi", ("A", 2, "Nimi")),
        ("A: シーズン3: 名", ("A", 3, "名")),
        ("A: 2. évad: Név", ("A", 2, "Név")),
        ("A Film: The Sequel", None),
    ],
)
def test_titles(title, parts):
    assert episodes_in([title]).get(title) == parts


def test_named_seasons_stay_apart():
    titles = [f"Odd Town: Chapter {name} (Episode {n})" for n, name in enumerate("ABC", 1)]
    titles += ["Odd Town: Odd Town 2: Chapter A (Episode 1)"]
    titles += [f"Cove: {season}: Tale {n}" for season in ("Murder House", "Asylum") for n in "ab"]
    assert [season for _, season, _ in episodes_in(titles).values()] == [1, 1, 1, 2, 1, 1, 2, 2]


@pytest.mark.parametrize("label", ["Część 1", "Minissérie", "Kausi 1", "ลิมิเต็ดซีรีส์"])
def test_a_season_is_found_in_any_language(label):
    found = episodes_in([f"Show: {label}: Tale {n} (Odcinek {n})" for n in range(1, 5)])
    assert [parts[:2] for parts in found.values()] == [("Show", 1)] * 4


def test_the_example_beats_renting_and_break_even():
    policies = answer("backtest", EXAMPLES / "viewing.csv", "--stores", STORES)["policies"]
    costs = {policy["name"]: policy["cost"] for policy in policies}
    assert costs["hindsight"] <= costs["advisor"] < min(costs["always-rent"], costs["break-even"])


def test_a_total_row_is_no_store():
    stores = write("s.csv", STORES.read_text(), "Total,4.98,49.98,48")
    assert advisor.recommend(viewing(3, 3, 3, 1), stores=stores).later[0].episodes == 24


def test_bad_input():
    assert "--stores" in refusal("recommend", saved(viewing(3)))
    stores = write("s.csv", "store,episode_price,season_price,episodes", "A,0,10,8")
    assert "line 2" in refusal("recommend", "usage.csv", "--stores", stores)


def watching(numbers):
    """After three seasons watched to their ends: these episodes of a new one, one a day."""
    days = pd.date_range("2021-01-01", periods=len(numbers))
    now = pd.DataFrame({"date": days, "show": "New", "season": 1, "episode": list(numbers)})
    return pd.concat([viewing(24, 24, 24), now])


def test_no_purchase_costs_more_than_renting_the_rest_anywhere():
    draw = random.Random(0)
    purchases = 0
    for _ in range(25):
        prices = [(draw.randint(1, 4), draw.randint(8, 40)) for _ in range(3)]
        rows = [f"s{number},{rent},{buy},24" for number, (rent, buy) in enumerate(prices)]
        stores = write("s.csv", "store,episode_price,season_price,episodes", *rows)
        last = draw.randint(1, 23)
        log = watching(range(draw.randint(1, last), last + 1))
        result = advisor.recommend(log, stores=stores, predictors="episode-average", caution=draw.random())
        (season,) = (*result.purchases, *result.later)
        assert season.next_episode == last + 1
        if season.buy_on:
            purchases += 1
            assert season.buy_on > last
            assert season.season_price < min(prices)[0] * (24 - season.buy_on + 1)
    assert 5 < purchases < 25


def test_the_rest_is_rented_where_it_is_cheapest():
    """After 17 of 24, seven rent for 13.93 at Google and 20.93 at Amazon, which sells for 19.99."""
    season = advice(24, 24, 24, 17)
    assert (season.store, season.buy_on) == ("Google", None)
    assert advice(24, 24, 24, 13).buy_on == 14


def test_a_log_that_begins_in_mid_season():
    late = advisor.recommend(watching(range(18, 23)), stores=STORES)
    assert [(s.watched, s.next_episode, s.store, s.buy_on) for s in late.later] == [(5, 23, "Google", None)]
    assert "not in the log" in codes(late)["episode-count"]
    early = advisor.recommend(watching(range(3, 10)), stores=STORES)
    assert [(s.buy_on, s.advice[-11:]) for s in early.purchases] == [(10, "episode 10.")]
    finished = advisor.recommend(watching(range(20, 25)), stores=STORES)
    assert (finished.purchases, finished.later) == ((), ())


def test_the_backtest_knows_at_which_episode_a_season_was_begun():
    result = advisor.backtest(watching(range(15, 25)), stores=STORES)
    ours = result.policy("advisor").purchases[-1]
    assert (ours.store, ours.bought_on, ours.cost) == ("Google", None, pytest.approx(10 * 1.99))
    assert result.policy("always-buy").purchases[-1].bought_on == 15


def test_numbers_that_run_on_from_earlier_seasons_are_only_counted():
    result = advisor.recommend(watching(range(25, 33)), stores=STORES)
    assert [(s.watched, s.buy_on) for s in result.purchases] == [(8, 9)]
    assert "only counted" in codes(result)["episode-count"]


@pytest.mark.parametrize(
    ("title", "following"), [("Tale {0} (Episode {0})", 23), ("Episode {}", 23), ("Tale {}", 6)]
)
def test_netflix_titles_give_numbers_where_they_have_them(title, following):
    titles = [f"New: Season 1: {title.format(number)}" for number in range(18, 23)]
    result = advisor.recommend(pd.DataFrame({"Title": titles, "Date": "2021-01-01"}), stores=STORES)
    assert [season.next_episode for season in (*result.purchases, *result.later)] == [following]


def stores_in(first, second, column=""):
    header = f"store;episode_price;season_price;episodes;{'currency' if column else ''}"
    return write(
        "s.csv",
        header,
        f"A;1,99 {first};29,99 {first};24;{column}",
        f"B;2,99 {second};19,99 {second};24;{column}",
    )


@pytest.mark.parametrize(
    ("sign", "column", "currency"), [("€", "", "EUR"), ("£", "", "GBP"), ("$", "cad", "CAD"), ("", "", "USD")]
)
def test_the_stores_currency_is_read(sign, column, currency):
    assert advisor.recommend(viewing(3), stores=stores_in(sign, sign, column)).currency == currency


@pytest.mark.parametrize(
    ("marks", "given"),
    [
        (("$", "£"), None),
        (("€", "€", "USD"), None),
        (("€", "€"), "USD"),
        (("", "", "EUR"), "USD"),
        (("¥", "¥"), None),
    ],
)
def test_stores_in_two_currencies_are_refused(marks, given):
    with pytest.raises(advisor.AdvisorError, match="currency"):
        advisor.recommend(viewing(3), stores=stores_in(*marks), currency=given)
