import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from advisor import AdvisorError
from advisor.skirental.algorithms import best_deterministic, rule_for
from advisor.skirental.decision import decide, trade_off
from advisor.skirental.policy import worst_case
from advisor.skirental.shops import Problem, Shop, parse_shop, six_shops
from helpers import few_quick

SIX = Problem(six_shops())
STORES = Problem([parse_shop("Google:1.99:29.99"), parse_shop("Amazon:2.99:19.99")], horizon=24)


@pytest.mark.parametrize(
    ("problem", "predictions", "shop", "day", "worst", "right"),
    [
        (SIX, [], "6", 75, 2.2333, None),
        (SIX, [100], "6", 38, 3.1908, 1.6167),
        (SIX, [10], "1", 200, 3.9867, 1),
        (STORES, [], "Amazon", 10, 2.3568, None),
        (STORES, [20], "Amazon", 6, (5 * 2.99 + 19.99) / (6 * 1.99), (5 * 2.99 + 19.99) / 19.99),
        (STORES, [3], "Google", None, 24 * 1.99 / 19.99, 1),
        (SIX, [100, 100, 100], "6", 10, (9 * 1.25 + 75) / 10, (9 * 1.25 + 75) / 75),
        (SIX, [100, 10, 10], "1", 300, 399 / 75, 1),
    ],
)
def test_deterministic_cases(problem, predictions, shop, day, worst, right):
    found = decide(problem, predictions)
    assert (found.shop, found.buy_on) == (shop, day)
    assert found.worst.ratio == pytest.approx(worst, abs=1e-4)
    assert (found.if_right and found.if_right.ratio) == pytest.approx(right, abs=1e-4)


def test_randomized_cases():
    long = decide(SIX, [100], "randomized")
    short = decide(SIX, [10], "randomized")
    assert [day for _, day, _ in long.policy.outcomes()] == list(range(1, 38))
    assert long.if_right.ratio == pytest.approx(1.3317, abs=1e-4)
    assert (short.shop, short.policy.outcomes()[-1][1]) == ("1", 200)
    assert short.worst.ratio == pytest.approx(3.0792, abs=1e-4)


@pytest.mark.parametrize(
    ("prediction", "cap", "right"),
    [(100, 3.0792, 1.2722), (10, 3.0792, 1), (100, 2, 1.5563), (10, 2, 1.3997), (100, None, 1.2722)],
)
def test_optimal_under_a_cap(prediction, cap, right):
    found = decide(SIX, [prediction], "optimal", max_ratio=cap)
    assert found.if_right.ratio == pytest.approx(right, abs=1e-4)
    assert found.worst.ratio <= (cap or 3.07925) + 1e-6


def test_optimal_without_prediction():
    assert decide(SIX, algorithm="optimal").worst.ratio == pytest.approx(1.7331, abs=1e-4)
    long = decide(Problem([Shop.of("a", 1, 9000)]), algorithm="optimal")
    assert math.e / (math.e - 1) - 1e-3 < long.worst.ratio < math.e / (math.e - 1) + 0.005


def test_the_optimal_curve_is_never_beaten():
    points = trade_off(SIX, 1, 1)
    for paper in [p for p in points if p.algorithm != "optimal"][::4]:
        best = decide(SIX, [100], "optimal", max_ratio=paper.worst_case_ratio)
        assert best.if_right.ratio <= paper.ratio_if_right + 1e-6


@pytest.mark.parametrize(("caution", "day"), [(0.07, 7), (0.55, 55), (0.29, 29)])
@pytest.mark.parametrize("randomized", [False, True])
def test_ceilings_and_floors_are_exact(caution, day, randomized):
    assert rule_for(Problem([Shop.of("a", 1, 100)]), 1, 1, caution, randomized).day == day


def test_edges_of_the_vote():
    assert rule_for(SIX, 8, 8, 0.01, randomized=True).day == 1
    assert rule_for(SIX, 1, 1, 0.5, multi=True).day == 19
    assert rule_for(SIX, 1, 2, 0.5).shop.name == "6"
    assert (rule_for(SIX, 1, 1, 0).day, rule_for(SIX, 0, 1, 0).day) == (1, None)
    assert rule_for(SIX, 1, 5, 0.5, randomized=True).day == 800


def test_the_closed_form_draw_follows_the_distribution():
    rule = rule_for(SIX, 0, 1, 0.5, randomized=True)
    for uniform in np.random.default_rng(0).random(200):
        assert rule.draw(uniform) == rule.policy().draw(uniform)[1]


def brute_cost(shops, switch, rent_at, day, used):
    if day is None or used < day:
        return rent_at.fee + rent_at.rent * used
    moves = [] if switch is None else [switch + s.fee + s.buy for s in shops]
    return rent_at.fee + rent_at.rent * (day - 1) + min([rent_at.buy, *moves])


@pytest.mark.parametrize("seed", few_quick(range(40), 12))
def test_ratios_and_lemma_1_against_brute_force(seed):
    rng = random.Random(seed)
    shops = [
        Shop.of(
            str(i),
            Fraction(rng.randint(10, 40), 10),
            Fraction(rng.randint(5, 200), 10),
            rng.randint(0, 3) * (seed % 2),
        )
        for i in range(rng.randint(1, 4))
    ]
    horizon = rng.choice([None, 5, 18])
    switch = rng.choice([None, 0, 2])
    problem = Problem(shops, horizon, switch)
    uses = range(1, (horizon or 130) + 1)
    best = {x: min(s.fee + min(s.rent * x, s.buy) for s in shops) for x in uses}
    named = {shop.name: shop for shop in shops}

    def brute_worst(outcomes):
        return max(
            sum(p * float(brute_cost(shops, switch, named[s.name], d, x) / best[x]) for s, d, p in outcomes)
            for x in uses
        )

    days = [*range(1, 26), *([None] if horizon else [])]
    least = min(brute_worst([(shop, day, 1)]) for shop in shops for day in days)
    assert worst_case(problem, best_deterministic(problem).policy(horizon))[0] == pytest.approx(least)
    assert decide(problem, algorithm="optimal").worst.ratio <= least + 1e-6
    for algorithm, predictions in itertools.product(
        ["deterministic", "randomized", "optimal"], [[0], [99], [0, 0, 99]]
    ):
        found = decide(problem, predictions, algorithm, caution=0.7)
        assert found.worst.ratio == pytest.approx(brute_worst(found.policy.outcomes()))


def test_max_ratio_picks_the_most_trusting_caution():
    found = decide(SIX, [100], max_ratio=3)
    assert found.buy_on == 43  # (1.25 x 42 + 75) / 43 = 2.965, and day 42 gives 3.006
    assert decide(SIX, [100], caution=round(found.caution - 0.001, 3)).worst.ratio > 3
    with pytest.raises(AdvisorError, match=r"least possible is 2\.2333"):
        decide(SIX, [100], max_ratio=2)
    with pytest.raises(AdvisorError, match=r"least possible is 1\.7331"):
        decide(SIX, [100], "optimal", max_ratio=1.5)


def test_caution_from_past_pairs():
    assert decide(SIX, [100], past=[(200, 210), (10, 12)]).buy_on == 1
    assert decide(SIX, [100], past=[(200, 50), (150, 55)]).caution == 1


def test_dominated_equal_and_cheap_shops():
    problem = Problem([Shop.of("a", 1, 10), Shop.of("b", 1, 10), Shop.of("c", 2, 11)])
    assert problem.dominated == {"b": "a", "c": "a"}
    cheap = decide(Problem([Shop.of("a", 5, 3)]), [0], "randomized")
    assert (cheap.buy_on, cheap.worst.ratio) == (1, 1)


@pytest.mark.parametrize(
    "text", ["a", "a:1", ":1:2", "a:0:2", "a:1:-2", "a:nan:2", "a:1:inf", "a:1,5:2", "a:1:2:-1"]
)
def test_bad_shops(text):
    with pytest.raises(AdvisorError):
        parse_shop(text)
