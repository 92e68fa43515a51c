"""Keep numpy's matrix products on one thread.

Our matrices are thin, so more threads mostly spin. They would also make the last digit of a sum depend on
their number.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

import numpy  # noqa: F401 (the controller finds only the libraries that are loaded)
from threadpoolctl import ThreadpoolController

_LIBRARIES = ThreadpoolController()
_lock = Lock()
_limit = ExitStack()
_runs = 0


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """The limit is the whole process's, so the first of several runs sets it, and the last lifts it."""
    global _runs
    with _lock:
        if not _runs:
            _limit.enter_context(_LIBRARIES.limit(limits=1, user_api="blas"))
        _runs += 1
    try:
        yield
    finally:
        with _lock:
            _runs -= 1
            if not _runs:
                _limit.close()
