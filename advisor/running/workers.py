"""Do independent tasks on several cores. A task's `Future` gives its answer, or raises its error."""

import multiprocessing
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from advisor.errors import AdvisorError
from advisor.running import progress
from advisor.running.blas import without_blas_threads
from advisor.running.memory import sweep_seldom
from advisor.running.signals import held_back

T = TypeVar("T")

#: Each worker takes memory, and no work here has many more large tasks than this.
MOST_BY_DEFAULT = 8
#: A process whose parent was killed outright ends after this many seconds with no task.
IDLE_SECONDS = 2
#: Ctrl-C is answered within this time.
POLL_SECONDS = 0.1


def cores(is_long: bool) -> int:
    """How many tasks to run at once: only one, unless the work `is_long` enough to repay more."""
    given = os.environ.get("ADVISOR_WORKERS", "").strip()
    if given and not (given.isdecimal() and int(given)):
        raise AdvisorError(f"ADVISOR_WORKERS is {given!r}", "Set it to 1 or more, or unset it.")
    if not is_long or multiprocessing.current_process().daemon:  # the caller's own worker may start none
        return 1
    from joblib import cpu_count

    return int(given) if given else min(int(cpu_count()), MOST_BY_DEFAULT)


def answer(future: Future[T]) -> T:
    """Wait for it in short spells: a signal that reaches another thread does not wake this one."""
    while wait([future], POLL_SECONDS).not_done:
        pass
    return future.result()


@contextmanager
def on_threads(tasks: Sequence[Callable[[], T]], count: int) -> Iterator[list[Future[T]]]:
    """For tasks that mostly wait for DuckDB. Leaving stops each at its next report of progress."""
    is_over = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=progress.is_over.set, initargs=(is_over,))
    try:
        yield [pool.submit(task) for task in tasks]
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)


def _unpickled_and_done(task: bytes) -> Any:
    """The pool would pickle a task on a thread of its own, while this process goes on changing it."""
    with without_blas_threads():
        return pickle.loads(task)()


@contextmanager
def in_processes(tasks: Sequence[Callable[[], T]]) -> Iterator[list[Future[T]]]:
    """For tasks that keep Python busy: a process for each, which works on a copy of it. Leaving kills them.

    loky starts a fresh Python, which neither copies the caller's locks nor runs its script again.
    """
    if not tasks:
        yield []
        return
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(len(tasks), timeout=IDLE_SECONDS, initializer=sweep_seldom)
    if sys.platform != "win32":
        resource_tracker.ensure_running()  # its start would let the signals through again
    try:
        with held_back():  # from the workers for good, so that only this process answers Ctrl-C
            futures = [pool.submit(_unpickled_and_done, pickle.dumps(task)) for task in tasks]
        yield futures
    except BrokenExecutor as error:
        raise AdvisorError(
            "a worker process ended before its work was done, as happens when memory runs out",
            "Set ADVISOR_WORKERS=1, and run again.",
        ) from error
    finally:
        pool.shutdown(kill_workers=True)
