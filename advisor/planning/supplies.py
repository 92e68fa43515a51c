"""The right-hand side of a cover's rows: the capacity that is held, and that is bought."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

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
    def bought(cls, column: int, weights: Floats, most: float) -> "Supply":
        """From one variable of at most `most`, each unit of which adds `weights`."""
        return cls(
            held=np.zeros(len(weights)),
            columns=np.full((1, len(weights)), column),
            weights=weights[None],
            most=most * weights,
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
    supplies = {cover: Supply.fixed(capacity) for cover, capacity in held.items()}
    for cover, supply in bought:
        supplies[cover] = supplies[cover] + supply if cover in supplies else supply
    return supplies
