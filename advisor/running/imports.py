"""Do not wait for slow imports. scikit-learn's takes as long as all the rest of a small run."""

import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

from advisor.running.forking import forked, is_worker
from advisor.running.workers import cores

T = TypeVar("T")
#: By module: the line to a worker that imports it in our place.
_apart: dict[str, Connection] = {}


def _answer_calls(module: str, line: Connection) -> None:
    import_module(module)
    while True:
        function, arguments = line.recv()
        line.send(function(*arguments))


@contextmanager
def imported_apart(module: str) -> Iterator[None]:
    """A worker imports the module on another core, and then makes the calls that need it."""
    with ExitStack() as stack:
        if module not in sys.modules and cores() > 1:
            with suppress(OSError):
                _apart[module] = stack.enter_context(forked(partial(_answer_calls, module)))
                stack.callback(_apart.pop, module)
        yield


def call_with(module: str, function: Callable[..., T], *arguments: Any) -> T:
    """Where the module is being imported, or else here. So an error is raised as it always is."""
    if module in _apart and not is_worker():
        line = _apart[module]
        with suppress(EOFError, OSError):
            line.send((function, arguments))
            return cast("T", line.recv())
    return function(*arguments)


@contextmanager
def importing(modules: Sequence[str]) -> Iterator[None]:
    """On a thread, while this one waits. Leaving waits for them, so fork nothing inside. One that fails is
    reported where it is needed."""
    with ThreadPoolExecutor(1) as thread:
        for module in modules:
            if module not in _apart:
                thread.submit(import_module, module)
        yield
