"""Array type names shared by every layer."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


#: The steps of a sum over this many floats stay in a core's cache, and need no new memory.
BLOCK = 1 << 17


def blocks(length: int) -> Iterator[slice]:
    return (slice(first, first + BLOCK) for first in range(0, length, BLOCK))


def in_blocks(
    formula: Callable[..., ArrayLike], *columns: ArrayLike, dtype: DTypeLike = float
) -> NDArray[Any]:
    """The formula of these long columns, row by row. It is several times as quick as on the whole."""
    arrays = [np.asarray(column) for column in columns]
    result = np.empty(len(arrays[0]), dtype)
    for block in blocks(len(result)):
        result[block] = formula(*(array[block] for array in arrays))
    return result
