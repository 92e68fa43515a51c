"""Results that are worked out once for each object."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple

Owner = TypeVar("Owner")
Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")
_UNKNOWN: Any = object()


def remembered(function: Callable[[Owner, *Arguments], Result]) -> Callable[[Owner, *Arguments], Result]:
    """Like `functools.cache`, but each result lives only as long as the first argument, which holds it.

    The key is all the other arguments, so it cannot leave one out. They are given by position.
    """
    name = f"_results_of_{function.__name__}"

    @wraps(function)
    def remembering(owner: Owner, *arguments: *Arguments) -> Result:
        results: dict[Any, Result] = owner.__dict__.setdefault(name, {})
        result = results.get(arguments, _UNKNOWN)
        if result is _UNKNOWN:
            result = results[arguments] = function(owner, *arguments)
        return result

    return remembering
