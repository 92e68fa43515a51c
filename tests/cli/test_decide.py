"""`decide` and `simulate` on the command line."""

import numpy as np
import pandas as pd
import pytest

from helpers import answer, refusal, run, write

STORES = ("--shop", "Google:1.99:29.99", "--shop", "Amazon:2.99:19.99", "--horizon", 24)


def test_the_answer_is_a_sentence_with_money():
    text = run("decide", *STORES, "--shop", "Dear:3:30", "--predict", 20, "--unit", "episode").stdout
    assert text.startswith("Rent at Amazon; buy the season at episode 6.")
    assert "34.94 against 11.94" in " ".join(text.split())
    assert "Dear (by Google)" in text


def test_shops_from_a_file():
    shops = write("s.csv", "Name;Rent;Buy", "Google;1,99;29,99", "Amazon;2,99;19,99")
    result = answer("decide", "--shops", shops, "--horizon", 24)
    assert (result["shop"], result["buy_on"], result["ratio_if_right"]) == ("Amazon", 10, None)
    assert result["worst_case_ratio"] == pytest.approx(2.3568, abs=1e-4)


@pytest.mark.parametrize("algorithm", ["randomized", "optimal"])
def test_a_draw_is_seeded_and_comes_with_its_distribution(algorithm):
    results = [
        answer("decide", *STORES, "--predict", 20, "--algorithm", algorithm, "--seed", n) for n in (1, 1)
    ]
    assert results[0] == results[1]
    chances = {(o["shop"], o["buy_on"]): o["probability"] for o in results[0]["distribution"]}
    assert sum(chances.values()) == pytest.approx(1)
    assert chances[results[0]["shop"], results[0]["buy_on"]] > 0


def test_an_unbounded_worst_case_is_null():
    result = answer("decide", "--shop", "a:1:10", "--predict", 2, "--algorithm", "follow")
    assert (result["buy_on"], result["worst_case_ratio"]) == (None, None)


def test_caution_from_a_file_of_past_pairs():
    right, wrong = (write(f"{n}.csv", "prediction,actual", f"20,{n}") for n in (20, 2))
    cautions = [
        answer("decide", *STORES, "--predict", 20, "--past", past)["caution"] for past in (right, wrong)
    ]
    assert cautions[0] < 0.1 < cautions[1]


def test_providers_from_the_catalogue():
    machines = ("aws:us-east-1:m5.large", "azure:eastus:Standard_D2s_v5")
    options = ("--predict", 7000, "--algorithm", "optimal", "--trade-off")
    result = answer("decide", *(f"--machine={machine}" for machine in machines), *options)
    assert result["shop"] in machines
    assert 4000 < result["break_even"] < 6000
    assert {point["algorithm"] for point in result["trade_off"]} == {"deterministic", "randomized", "optimal"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "no shops"),
        ("--shop a:1", "NAME:RENT:BUY"),
        ("--shop a:0:5", "positive"),
        ("--shop a:1:inf", "positive"),
        ("--shop a:1:5 --predict 3 --caution 1.5", "caution"),
        ("--shop a:1:5 --predict nan", "finite"),
        ("--shop a:1:5 --horizon 0", "horizon"),
        ("--shop a:1:5 --predict 9 --max-ratio 1.1", "least possible is 1.8"),
    ],
)
def test_bad_input(arguments, cause):
    assert cause in refusal("decide", *arguments.split())


def test_mean_ratios_agree_with_the_reference(shared):
    for row in pd.read_csv(shared / "benchmark/paper_ratios.csv").to_dict("records"):
        points = answer(
            "simulate",
            *("--max-days", row["gamma"], "--caution", row["lambda"], "--sigma", row["sigma"]),
            *("--algorithm=deterministic", "--algorithm=randomized", "--predictions=1", "--predictions=5"),
        )["points"]
        expected = [row[f"algorithm_{name}"] for name in ("2", "4_m5", "3", "5_m5")]
        assert [point["mean_ratio"] for point in points] == pytest.approx(expected, rel=0.01)


def test_exact_means_agree_with_sampling():
    """One shop at 1 and 20, with caution 0.5: Algorithm 2 buys on day 10 or 40."""
    draw = np.random.default_rng(0)
    used = draw.integers(1, 61, 400_000)
    day = np.where(used + draw.normal(5, 15, len(used)) >= 20, 10, 40)
    sampled = (np.where(used >= day, day - 1 + 20, used) / np.minimum(used, 20)).mean()
    (point,) = answer("simulate", "--shop", "a:1:20", "--max-days", 60, "--sigma", 15, "--bias", 5)["points"]
    assert point["mean_ratio"] == pytest.approx(sampled, rel=0.005)


def test_every_experiment_of_the_paper(shared):
    points = answer("simulate", "--paper", "--episodes", shared / "benchmark/episodes.csv")["points"]
    titles = " ".join({point["figure"] for point in points})
    assert all(word in titles for word in ("noise", "bias", "number of predictions", "+1", "Streaming"))
    assert min(point["mean_ratio"] for point in points) >= 1
    trusting = {
        p["curve"]: p["mean_ratio"] for p in points if "Streaming" in p["figure"] and not p["caution"]
    }
    assert trusting["perfect"] == pytest.approx(1)
    assert trusting["prediction 3"] > trusting["prediction 1"] > 1


def stakes_of_renting(*options):
    return [n["stake"] for n in answer("decide", *options)["notices"] if n["code"] == "rent-the-rest"]


def test_a_day_near_the_horizon_stands_with_a_warning():
    """The last of 20 visits rents for 10, and the pass costs 100."""
    options = ("--shop", "Gym:10:100", "--predict", 5)
    assert answer("decide", *options, "--horizon", 20)["buy_on"] == 20
    assert stakes_of_renting(*options, "--horizon", 20) == [90]
    assert stakes_of_renting(*options, "--horizon", 28) == [10]
    assert stakes_of_renting(*options, "--horizon", 29) == []
    assert stakes_of_renting(*options) == []


def test_the_rest_may_be_rented_at_another_shop():
    """B buys on day 10 for 20. The 9 days left rent for 18 at A, and for 27 at B."""
    options = ("--shop", "A:2:30", "--shop", "B:3:20", "--predict", 18, "--caution", 1, "--horizon", 18)
    assert stakes_of_renting(*options) == [2]
    assert stakes_of_renting(*options, "--switching-cost", 15) == []
