"""Solve a program with HiGHS."""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import highspy
import numpy as np

from advisor.arrays import NOISE, Floats, Ints
from advisor.errors import AdvisorError
from advisor.planning.program import Linear, Program, Start

#: It is imported on first use, as reading a bill has no need of it.
SLOW_MODULE = "scipy.sparse.csgraph"
#: A review that takes longer than this is given up, with the best that was found.
SECONDS = 60.0
#: A rounded answer is kept if it is within this share of the best that fractions could do.
GAP = 0.004
#: Gains are tilted by this share: well above the solver's tolerance, and below any real difference.
TILT = 1e-5
#: A variable this close to a whole number is one, as it is to HiGHS.
WHOLE = 1e-6
#: Added before rounding down, to round to the nearest, down and up.
_ROUNDINGS = (1 / 2, WHOLE, 1 - WHOLE)
#: How often Ctrl-C is looked for during a long solve.
_POLL_SECONDS = 0.1
#: Independent parts of a program are solved apart once it has this many variables.
SPLIT_FROM = 5000
#: Few variables are whole, so plain branching is many times quicker than HiGHS's searches for a first answer.
_SEARCHES = ("rins", "rens", "root_reduced_cost", "feasibility_jump")
_SETTINGS = {
    "output_flag": False,
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which suits short solves
    "mip_rel_gap": GAP,
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    **{f"mip_heuristic_run_{name}": False for name in _SEARCHES},
}
#: It keeps a long solve from stalling, but spoils a start that is nearly right.
_PERTURBATION = "dual_simplex_cost_perturbation_multiplier"
#: With this number of threads, HiGHS takes those that it has already started.
_AS_THEY_ARE = 0
#: Every variable is bounded, so a program that is "unbounded or infeasible" is infeasible.
_ANSWERS = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kModelEmpty,
    highspy.HighsModelStatus.kInfeasible,
    highspy.HighsModelStatus.kUnboundedOrInfeasible,
    highspy.HighsModelStatus.kTimeLimit,
)


#: By whether a variable is stopped, and by whether a row is full.
_OF_VARIABLES = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], object)
_OF_ROWS = np.array([highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kUpper], object)


def _failure(what: str) -> AdvisorError:
    return AdvisorError(
        f"the solver, HiGHS, {what}, so there is no advice", "Upgrade highspy, and try without plugins."
    )


@dataclass(frozen=True)
class Solution:
    """A value for each variable of a program."""

    values: Floats
    timed_out: bool  # if so, `values` is the best that was found, or zeros


class _Part:
    """A part of a program that shares no row with the rest, in a solver of its part_columns."""

    def __init__(
        self, matrix: Any, *, gains: Floats, uppers: Floats, limits: Floats, deadline: float
    ) -> None:
        self.gains = gains
        self.deadline = deadline
        self.timed_out = False
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _SETTINGS.items():
            self._set(name, value)
        self._set("presolve", "off" if len(gains) < SPLIT_FROM else "on")  # there it costs more
        height, width = matrix.shape
        model = {  # in the order of HiGHS's arguments, which cannot be given by name
            "columns": width,
            "rows": height,
            "entries": matrix.nnz,
            "format": int(highspy.MatrixFormat.kColwise),
            "sense": int(highspy.ObjSense.kMinimize),
            "constant": 0.0,
            "costs": -gains,
            "column lowers": np.zeros(width),
            "column uppers": uppers,
            "row lowers": np.full(height, -np.inf),
            "row uppers": limits,
            "starts": matrix.indptr,
            "indices": matrix.indices,
            "values": matrix.data,
            "is whole": np.zeros(width, np.int32),
        }
        self.highs.passModel(*model.values())

    def _start_from(self, start: Start) -> None:
        basis = highspy.HighsBasis()
        basis.col_status = _OF_VARIABLES.take(start.is_stopped).tolist()
        basis.row_status = _OF_ROWS.take(start.is_full).tolist()
        basis.alien = False  # it needs no repair
        self.highs.setBasis(basis)

    def _set_gains(self, columns: Ints, gains: Floats) -> None:
        self.highs.changeColsCost(len(columns), columns, -gains)

    def only_optimum(self, start: Start, wanted: Ints, whole: Ints) -> Floats | None:
        """The linear answer from a start, which spares nine steps in ten. None if another answer is as good,
        as the start would then decide between them: tilting the gains one way and the other shows that."""
        self._start_from(start)
        if len(self.gains) < SPLIT_FROM:
            self._set(_PERTURBATION, 0.0)
        gains = self.gains[wanted]
        all_different = np.sin(1 + np.arange(len(wanted)))
        tilt = TILT * np.maximum(np.abs(gains), 1) * all_different
        self._set_gains(wanted, gains + tilt)
        one = self.run()
        if one is None:
            return None
        other: Floats | None = one
        margins = np.abs(np.take(self.highs.getSolution().col_dual, wanted))
        if (margins <= 2 * np.abs(tilt)).any():  # or else each would stay at its bound
            self._set_gains(wanted, gains - tilt)
            other = self.run()
        self._set_gains(wanted, gains)
        self._set(_PERTURBATION, 1.0)
        if other is None or not np.allclose(one[wanted], other[wanted], rtol=NOISE):
            return None
        is_halfway = np.isclose(one[whole] % 1, 1 / 2).any()  # the last digit would decide how it is rounded
        return None if is_halfway else one

    def _set(self, name: str, value: Any) -> None:
        if self.highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise _failure(f"refused its option {name}")

    def _solve(self) -> None:
        """HiGHS does not look at signals, so a long solve runs beside the thread that does."""
        if len(self.gains) < SPLIT_FROM:
            self.highs.run()
            return
        self.highs.HandleUserInterrupt = True
        worker = threading.Thread(target=self.highs.run)
        worker.start()
        try:
            while worker.is_alive():
                worker.join(_POLL_SECONDS)
        finally:
            if worker.is_alive():
                self.highs.cancelSolve()  # type: ignore[no-untyped-call]
                worker.join()

    def run(self) -> Floats | None:
        left = max(self.deadline - time.monotonic(), 0.0)
        self._set("time_limit", self.highs.getRunTime() + left)
        self._solve()
        if self.highs.getModelStatus() not in _ANSWERS:
            # HiGHS keeps the threads of its first use in a process, which a plugin may have made.
            self._set("threads", _AS_THEY_ARE)
            self._solve()
        if (status := self.highs.getModelStatus()) not in _ANSWERS:
            raise _failure(f"ended with {self.highs.modelStatusToString(status)!r}")
        self.timed_out |= status == highspy.HighsModelStatus.kTimeLimit
        is_feasible = (
            self.highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        )
        return np.array(self.highs.getSolution().col_value) if is_feasible else None

    def best(self, relaxed: Floats | None, whole: Ints, uppers: Floats) -> Floats | None:
        """Round the linear answer and repair the rest. Search among whole numbers only if that
        falls short."""
        if relaxed is None or np.abs(relaxed[whole] - relaxed[whole].round()).max(initial=0) < WHOLE:
            return relaxed
        found = []
        for shift in _ROUNDINGS:
            fixed = np.floor(relaxed[whole] + shift)
            self.highs.changeColsBounds(len(whole), whole, fixed, fixed)
            if (values := self.run()) is not None:
                found.append(values)
                if len(whole) > 1 and self.gains @ values >= (1 - GAP) * self.gains @ relaxed:
                    return values
        if len(whole) > 1:
            self.highs.changeColsBounds(len(whole), whole, np.zeros(len(whole)), uppers[whole])
            self._set("presolve", "on")
            self.highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
            if (values := self.run()) is not None:
                found.append(values)
        return max(found, key=self.gains.dot, default=None)


def _parts(matrix: Any, wanted: Ints) -> Iterator[tuple[Ints, Ints]]:
    """The rows and columns of each part that shares no row with another, and has a wanted variable."""
    height, width = matrix.shape
    if width < SPLIT_FROM or not height:
        yield np.arange(height), np.arange(width)
        return
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(sparse.bmat([[None, matrix], [matrix.T, None]]), directed=False)
    order = np.argsort(labels, kind="stable")
    edges = np.append(0, np.bincount(labels, minlength=count).cumsum())
    loose = []
    for label in np.unique(labels[height + wanted]):
        members = order[edges[label] : edges[label + 1]]
        if members[0] >= height:
            loose.append(members[0] - height)
        else:
            yield members[members < height], members[members >= height] - height
    if loose:
        yield np.zeros(0, np.int64), np.array(loose)


def _gains(objective: Linear, width: int) -> Floats:
    """Scaled to about 1, which is what HiGHS's tolerances are meant for."""
    gains = np.bincount(objective.columns, objective.values, width).astype(float)
    if gains.any():
        gains /= np.median(np.abs(gains[gains != 0]))
    return gains


def _relaxed(
    fresh: Callable[[], _Part], start: Start | None, wanted: Ints, whole: Ints
) -> tuple[_Part, Floats | None]:
    """The part's optimum with no variable kept whole. One reached from `start` counts only if it is the only
    one, so that the answer does not depend on the start."""
    if start is not None:
        part = fresh()
        found = part.only_optimum(start, wanted, whole)
        if found is not None:
            return part, found
    part = fresh()
    return part, part.run()


def maximise(
    objective: Linear,
    program: Program,
    seconds: float | None = None,
    *,
    wanted: Ints | None = None,
    start: Start | None = None,
) -> Solution:
    """If only some variables are `wanted`, the parts of the program that have none of them are left at 0."""
    from scipy import sparse

    rows, columns, values = map(np.concatenate, zip(*program.entries, strict=True))
    matrix = sparse.csc_matrix((values, (rows, columns)), (program.height, program.width))
    matrix.eliminate_zeros()
    uppers, limits, wholes = map(np.concatenate, (program.uppers, program.limits, program.wholes))
    gains = _gains(objective, program.width)
    deadline = time.monotonic() + (seconds or SECONDS)
    answer = np.zeros(program.width)
    timed_out = False
    wanted = np.arange(program.width) if wanted is None else wanted
    is_wanted = np.zeros(program.width, bool)
    is_wanted[wanted] = True
    for part_rows, part_columns in _parts(matrix, wanted):
        is_whole_program = (len(part_rows), len(part_columns)) == matrix.shape
        block = matrix if is_whole_program else matrix[:, part_columns][part_rows]
        fresh = partial(
            _Part,
            block,
            gains=gains[part_columns],
            uppers=uppers[part_columns],
            limits=limits[part_rows],
            deadline=deadline,
        )
        whole = np.flatnonzero(wholes[part_columns])
        own_start = start.of_part(part_rows, part_columns) if start else None
        part, relaxed = _relaxed(fresh, own_start, np.flatnonzero(is_wanted[part_columns]), whole)
        found = part.best(relaxed, whole, uppers[part_columns])
        if found is not None:
            answer[part_columns] = found
        timed_out |= part.timed_out
    return Solution(np.where(wholes, answer.round(), answer), timed_out)
