"""Array type names shared by every layer, and sums over long arrays."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
#: A difference this small, in machines or in money per hour, is only the rounding of floats.
NOISE = 1e-9
#: Fewer machines than this are what is left of a subtraction, or of a log's last decimal place.
NO_MACHINES = 1e-6
#: Stands in for a divisor of 0, where what is divided is then 0 too.
TINY = 1e-300


#: The steps of a sum over this many floats stay in a core's cache, and need no new memory.
BLOCK = 1 << 17


def blocks(length: int) -> Iterator[slice]:
    """Slices that divide this many values into blocks."""
    return (slice(first, first + BLOCK) for first in range(0, length, BLOCK))


def in_blocks(
    formula: Callable[..., ArrayLike], *columns: ArrayLike, dtype: DTypeLike = float
) -> NDArray[Any]:
    """The formula of these long columns, row by row. It is several times as quick as on the whole."""
    arrays = [np.asarray(column) for column in columns]
    result = np.empty(len(arrays[0]), dtype)

    def fill(some: Iterable[slice]) -> None:
        for block in some:
            result[block] = formula(*(array[block] for array in arrays))

    every = list(blocks(len(result)))
    middle = len(every) // 2
    if not middle:
        fill(every)
        return result
    with ThreadPoolExecutor(1) as thread:  # numpy leaves Python free, and more would wait for memory
        first_half = thread.submit(fill, every[:middle])
        fill(every[middle:])
        first_half.result()
    return result


def looked_up(values: NDArray[Any], positions: ArrayLike) -> NDArray[Any]:
    """`values[positions]`, for many positions. On two threads, it and `in_blocks` take a tenth off the time
    to read a log of 9 million rows."""
    return in_blocks(values.take, positions, dtype=values.dtype)
