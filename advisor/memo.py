"""Results that are worked out once for each object."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

Owner = TypeVar("Owner")
Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")
_UNKNOWN: Any = object()
#: More reviews than one run makes of one hour, so only a long meeting forgets any.
MOST_OF_ONE_RUN = 200


def _remembering(
    function: Callable[[Owner, *Arguments], Result], most: float
) -> Callable[[Owner, *Arguments], Result]:
    name = f"_results_of_{function.__name__}"

    @wraps(function)
    def remembering(owner: Owner, *arguments: *Arguments) -> Result:
        results: dict[Any, Result] = owner.__dict__.setdefault(name, {})
        result = results.get(arguments, _UNKNOWN)
        if result is _UNKNOWN:
            result = results[arguments] = function(owner, *arguments)
            if len(results) > most:
                del results[next(iter(results))]
        return result

    return remembering


def remembered(function: Callable[[Owner, *Arguments], Result]) -> Callable[[Owner, *Arguments], Result]:
    """Like `functools.cache`, but each result lives only as long as the first argument, which holds it.

    The key is all the other arguments, so it cannot leave one out. They are given by position.
    """
    return _remembering(function, math.inf)


def remembered_lately(
    most: int = MOST_OF_ONE_RUN,
) -> Callable[[Callable[[Owner, *Arguments], Result]], Callable[[Owner, *Arguments], Result]]:
    """The same, for only the latest so many keys. It is for keys that change with every edit of a plan."""
    return lambda function: _remembering(function, most)
