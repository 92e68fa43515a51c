import pandas as pd
import pytest

import advisor
from advisor.streaming.titles import episodes_in
from helpers import EXAMPLES, answer, refusal, saved, write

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
