"""Solve a program with HiGHS."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from advisor.arrays import Floats, Ints
from advisor.errors import AdvisorError
from advisor.planning.program import Linear, Matrix, Program, Start
from advisor.running import progress

#: A review that takes longer than this is given up, with the best that was found.
SECONDS = 60.0
#: A rounded answer is kept if it is within this share of the best that fractions could do.
GAP = 0.004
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
    """A part of a program that shares no row with the rest, in a solver of its own."""

    def __init__(
        self, matrix: Matrix, *, gains: Floats, uppers: Floats, limits: Floats, deadline: float
    ) -> None:
        self.gains = gains
        self.deadline = deadline
        self.timed_out = False
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _SETTINGS.items():
            self._set(name, value)
        self._set("presolve", "off" if len(gains) < SPLIT_FROM else "on")  # there it costs more
        width = len(gains)
        height = len(limits)
        model: dict[str, Any] = {  # in the order of HiGHS's arguments, which cannot be given by name
            "columns": width,
            "rows": height,
            "entries": len(matrix.values),
            "format": int(highspy.MatrixFormat.kColwise),
            "sense": int(highspy.ObjSense.kMinimize),
            "constant": 0.0,
            "costs": -gains,
            "column lowers": np.zeros(width),
            "column uppers": uppers,
            "row lowers": np.full(height, -np.inf),
            "row uppers": limits,
            "starts": matrix.columns.searchsorted(np.arange(width + 1)),
            "indices": matrix.rows,
            "values": matrix.values,
            "is whole": np.zeros(width, np.int32),
        }
        self.highs.passModel(*model.values())

    def start_from(self, start: Start) -> None:
        """It spares nine steps in ten."""
        basis = highspy.HighsBasis()
        basis.col_status = _OF_VARIABLES.take(start.is_stopped).tolist()
        basis.row_status = _OF_ROWS.take(start.is_full).tolist()
        basis.alien = False  # it needs no repair
        self.highs.setBasis(basis)
        if len(self.gains) < SPLIT_FROM:
            self._set(_PERTURBATION, 0.0)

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
                progress.stop_if_over()
        finally:
            if worker.is_alive():
                self.highs.cancelSolve()  # type: ignore[no-untyped-call]
                worker.join()
            self.highs.HandleUserInterrupt = False  # its callback is a cycle, which would keep the model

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


def _parts(matrix: Matrix, height: int, width: int) -> Iterator[tuple[Ints, Ints, Matrix]]:
    """The rows, the columns and the entries of each part that shares no row with another."""
    if width < SPLIT_FROM:
        yield np.arange(height), np.arange(width), matrix
        return
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((matrix.values, (matrix.rows, height + matrix.columns)), (height + width,) * 2)
    _, labels = connected_components(links, directed=False)
    labels[np.bincount(labels)[labels] == 1] = -1  # all that stands alone is one part
    of_rows = _members(labels[:height])
    of_entries = _members(labels[matrix.rows])
    none = np.zeros(0, np.int64)
    for label, columns in _members(labels[height:]).items():
        rows = of_rows.get(label, none)
        entries = of_entries.get(label, none)
        own_rows = rows.searchsorted(matrix.rows[entries])
        own_columns = columns.searchsorted(matrix.columns[entries])
        yield rows, columns, Matrix(own_rows, own_columns, matrix.values[entries])


def _members(labels: Ints) -> dict[int, Ints]:
    """The positions that have each label, in order."""
    order = np.argsort(labels, kind="stable")
    distinct, firsts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, firsts)[1:], strict=True))


def _gains(objective: Linear, width: int) -> Floats:
    """Scaled to about 1, which is what HiGHS's tolerances are meant for."""
    gains = np.bincount(objective.columns, objective.values, width).astype(float)
    if gains.any():
        gains /= np.median(np.abs(gains[gains != 0]))
    return gains


def maximise(
    objective: Linear, program: Program, seconds: float | None = None, start: Start | None = None
) -> Solution:
    """The best answer that is found in so many seconds. Of equally good ones, `start` may decide which."""
    uppers, limits, wholes = map(np.concatenate, (program.uppers, program.limits, program.wholes))
    gains = _gains(objective, program.width)
    deadline = time.monotonic() + (seconds or SECONDS)
    answer = np.zeros(program.width)
    timed_out = False
    for rows, columns, matrix in _parts(program.matrix(), program.height, program.width):
        part = _Part(
            matrix, gains=gains[columns], uppers=uppers[columns], limits=limits[rows], deadline=deadline
        )
        if start:
            part.start_from(start.of_part(rows, columns))
        found = part.best(part.run(), np.flatnonzero(wholes[columns]), uppers[columns])
        if found is not None:
            answer[columns] = found
        timed_out |= part.timed_out
    return Solution(np.where(wholes, answer.round(), answer), timed_out)
