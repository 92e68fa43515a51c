"""The right-hand side of a cover's rows: the capacity that is held, and that is bought."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.arrays import Floats, Ints
from advisor.market.covers import Cover


@dataclass(frozen=True)
class Supply:
    """A capacity in each period: `held` + the sum of weight x variable. That sum is at most `most`."""

    held: Floats
    columns: Ints  # the variables: a row for each part of the sum, and a column for each period
    weights: Floats  # the same shape
    most: Floats

    @classmethod
    def fixed(cls, held: Floats) -> "Supply":
        """To which nothing can be added."""
        return cls(
            held=held,
            columns=np.zeros((0, len(held)), np.int64),
            weights=np.zeros((0, len(held))),
            most=np.zeros(len(held)),
        )

    @classmethod
    def in_series(cls, supplies: Sequence["Supply"]) -> "Supply":
        """With the periods of each after those of the one before."""
        shape = (max(len(each.columns) for each in supplies), len(supplies), len(supplies[0].held))
        columns = np.zeros(shape, np.int64)
        weights = np.zeros(shape)
        for place, supply in enumerate(supplies):
            columns[: len(supply.columns), place] = supply.columns
            weights[: len(supply.columns), place] = supply.weights
        return cls(
            held=np.concatenate([each.held for each in supplies]),
            columns=columns.reshape(len(columns), -1),
            weights=weights.reshape(len(columns), -1),
            most=np.concatenate([each.most for each in supplies]),
        )

    def __add__(self, other: "Supply") -> "Supply":
        return Supply(
            held=self.held + other.held,
            columns=np.concatenate([self.columns, other.columns]),
            weights=np.concatenate([self.weights, other.weights]),
            most=self.most + other.most,
        )

    def __truediv__(self, unit: float) -> "Supply":
        return Supply(
            held=self.held / unit, columns=self.columns, weights=self.weights / unit, most=self.most / unit
        )

    def held_at_points(self, width: int) -> Floats:
        """A row for each period, and a column for each of its `width` points."""
        return self.held.repeat(width).reshape(-1, width)


def supplies_of(held: Mapping[Cover, Floats], bought: Iterable[tuple[Cover, Supply]]) -> dict[Cover, Supply]:
    """Held + bought, for each cover."""
    supplies: dict[Cover, Supply] = {}
    for cover, supply in bought:
        supplies[cover] = supplies[cover] + supply if cover in supplies else supply
    for cover, capacity in held.items():
        supplies[cover] = replace(supplies.get(cover) or Supply.fixed(capacity), held=capacity)
    return supplies
