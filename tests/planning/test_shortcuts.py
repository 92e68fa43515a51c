"""What is done for speed changes no answer."""

from copy import copy

import numpy as np
import pandas as pd
import pytest

import advisor
from advisor import arrays
from advisor.market.biller import Sample, apply
from advisor.market.covers import Cover
from advisor.planning import choice, solver
from advisor.planning.program import Linear, Program
from advisor.planning.solver import maximise
from advisor.usage.records import distinct
from helpers import few_quick, hours_of, log, menu
from random_fleets import fleet, prices


@pytest.mark.parametrize("seed", few_quick(range(6), 2))
def test_where_the_solver_starts_does_not_change_the_best_saving(seed, monkeypatch):
    """Each program of a run is also solved from no start, with no variable kept whole."""
    gains = []

    def twice(objective, program, start):
        fractional = copy(program)
        fractional.wholes = [np.zeros(program.width, bool)]
        answers = (maximise(objective, fractional, start=each).values for each in (start, None))
        gains.append([objective.values @ values[objective.columns] for values in answers])
        return maximise(objective, program, start=start)

    monkeypatch.setattr(choice, "maximise", twice)
    advisor.recommend(fleet(seed), prices=prices(seed), with_charts=False)
    from_start, from_nothing = np.transpose(gains)
    assert from_start == pytest.approx(from_nothing, rel=1e-6)


@pytest.mark.parametrize("seed", few_quick(range(3)))
def test_a_review_with_no_room_would_have_bought_nothing(seed, monkeypatch):
    def purchases():
        result = advisor.backtest(fleet(seed), prices=prices(seed), policies="advisor")
        return result.policy("advisor").purchases

    had_room = []
    has_room = choice._has_room
    monkeypatch.setattr(choice, "_has_room", lambda *given: had_room.append(has_room(*given)) or had_room[-1])
    with_shortcut = purchases()
    monkeypatch.setattr(choice, "_has_room", lambda bounds, shared: bool(bounds.most))
    assert purchases() == with_shortcut != ()
    assert not all(had_room)


def test_values_in_one_place_add_up_and_parts_are_solved_apart(monkeypatch):
    """Two pairs, of which one is limited twice over in one row, and a variable that is in no row."""
    monkeypatch.setattr(solver, "SPLIT_FROM", 1)
    program = Program()
    columns = program.variables(np.full(5, 10.0))
    program.at_most(Linear(columns[[0, 0, 3]], np.ones(3)), 8)
    program.at_most(Linear(columns[[1, 4]], np.ones(2)), 3)
    best = maximise(Linear(columns, np.array([3.0, 1, 1, 1, 2])), program)
    assert best.values.tolist() == [4, 0, 10, 0, 3]


def test_a_recommendation_without_charts_lacks_only_those():
    full, bare = (advisor.recommend(log(3), prices=menu(), with_charts=wanted) for wanted in (True, False))
    assert (len(full.by_amount), len(bare.by_amount)) == (6, 0)
    assert (full.totals, full.provenance) == (bare.totals, bare.provenance)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_sample_is_billed_as_its_points_are_one_by_one(seed):
    draw = np.random.default_rng(seed)
    usage = draw.poisson(3, (4, 2500)).astype(float)
    cover = Cover((3, 0, "plan"), np.array([2, 0, 3]), draw.uniform(0.2, 2, 3))
    capacity = draw.uniform(0, 12, 2500)
    whole = apply(Sample.hourly(usage, 0), np.ones(4), {cover: capacity})
    for point in range(0, 2500, 100):
        alone = apply(Sample.hourly(usage[:, [point]], 0), np.ones(4), {cover: capacity[[point]]})
        assert whole.left[:, point] == pytest.approx(alone.left[:, 0])


@pytest.mark.parametrize("sizes", [(1, 1), (3, 1, 127), (128, 2), (400, 400, 400), (300,) * 9])
def test_combinations_are_numbered_as_they_first_appear(sizes):
    draw = np.random.default_rng(0)
    columns = [
        pd.Series(pd.Categorical.from_codes(draw.integers(size, size=900), list(map(str, range(size)))))
        for size in sizes
    ]
    rows = list(zip(*columns, strict=True))
    numbers, combinations = distinct(columns)
    assert combinations == list(dict.fromkeys(rows))
    assert [combinations[number] for number in numbers] == rows


def test_a_log_gives_the_same_in_blocks_of_any_size(monkeypatch):
    usage = pd.concat([fleet(0), fleet(0)[:5]])
    whole = advisor.read_usage(usage)
    monkeypatch.setattr(arrays, "BLOCK", 101)
    in_blocks = advisor.read_usage(usage)
    assert (hours_of(in_blocks), in_blocks.warnings) == (hours_of(whole), whole.warnings)
    assert (in_blocks.demand.running == whole.demand.running).all()
    assert any("5 exact repeats" in warning for warning in whole.warnings)
