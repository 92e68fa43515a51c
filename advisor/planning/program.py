"""A mixed-integer linear program, as it is being written down. Every variable is at least 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from advisor.arrays import Floats, Ints


@dataclass(frozen=True)
class Linear:
    """constant + the sum of value x variable."""

    columns: Ints
    values: Floats
    constant: float = 0.0

    @classmethod
    def fixed(cls, constant: float) -> "Linear":
        """With no variables."""
        return cls(columns=np.zeros(0, np.int64), values=np.zeros(0), constant=constant)

    @classmethod
    def sum(cls, parts: Sequence["Linear"]) -> "Linear":
        """Of any number of parts, of any shapes."""
        parts = [cls.fixed(0), *parts]
        return cls(
            columns=np.concatenate([part.columns.ravel() for part in parts]),
            values=np.concatenate([part.values.ravel() for part in parts]),
            constant=sum(part.constant for part in parts),
        )

    def __neg__(self) -> "Linear":
        return Linear(self.columns, -self.values, -self.constant)

    def __sub__(self, other: "Linear") -> "Linear":
        return Linear.sum([self, -other])


@dataclass(frozen=True)
class Start:
    """The answer in which nothing is bought, as a basis for the simplex method."""

    is_stopped: NDArray[np.bool_]  # for each variable, whether a row holds it where it is
    is_full: NDArray[np.bool_]  # for each row, whether it holds one

    def of_part(self, rows: Ints, columns: Ints) -> "Start":
        """For a part of the program that is solved by itself."""
        return Start(is_stopped=self.is_stopped[columns], is_full=self.is_full[rows])


class Matrix(NamedTuple):
    """The entries that are not 0, in order of column and then of row."""

    rows: Ints
    columns: Ints
    values: Floats


class Program:
    """`width` variables and `height` rows, with their entries in the order that they were put."""

    def __init__(self) -> None:
        self.width = 0
        self.height = 0
        self.uppers = [np.zeros(0)]
        self.limits = [np.zeros(0)]
        self.wholes = [np.zeros(0, bool)]
        self._entries: list[tuple[Ints, Ints, Floats]] = [
            (np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        ]
        self._stopped: list[tuple[Ints, Ints]] = []

    def variables(self, uppers: Floats, whole: ArrayLike = False) -> Ints:
        """Add one for each upper bound, and return their columns in the same shape."""
        self.uppers.append(uppers.ravel())
        self.wholes.append(np.full(uppers.shape, whole, bool).ravel())
        self.width += uppers.size
        return np.arange(self.width - uppers.size, self.width).reshape(uppers.shape)

    def rows(self, limits: Floats) -> Ints:
        """Each says that the sum of what is `put` in it is at most its limit."""
        self.limits.append(limits.ravel())
        self.height += limits.size
        return np.arange(self.height - limits.size, self.height).reshape(limits.shape)

    def put(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Enter values in the matrix. The three are broadcast together."""
        shape = np.broadcast(rows, columns, values).shape
        if all(shape):
            row = np.full(shape, rows)
            column = np.full(shape, columns)
            value = np.full(shape, values)
            self._entries.append((row.ravel(), column.ravel(), value.ravel()))

    def matrix(self) -> Matrix:
        """Values that were put in one place are added up."""
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        places, which = np.unique(columns * self.height + rows, return_inverse=True)
        totals = np.bincount(which, values)
        columns, rows = np.divmod(places[totals != 0], self.height or 1)
        return Matrix(rows, columns, totals[totals != 0])

    def stopped_by(self, columns: Ints, rows: Ints) -> None:
        """A hint for the solver: while nothing is bought, each of these variables rises until it fills its
        row. No variable or row may be named twice."""
        self._stopped.append((columns, rows))

    def start(self) -> Start:
        """The hints, as a basis."""
        start = Start(is_stopped=np.zeros(self.width, bool), is_full=np.zeros(self.height, bool))
        for columns, rows in self._stopped:
            start.is_stopped[columns] = True
            start.is_full[rows] = True
        return start

    def at_most(self, linear: Linear, limit: float) -> None:
        """Add one row, scaled so that its largest entry is 1."""
        scale = float(np.abs(linear.values).max(initial=0)) or 1.0
        row = self.rows(np.array([(limit - linear.constant) / scale]))
        self.put(row, linear.columns, linear.values / scale)
