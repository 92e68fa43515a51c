"""A worker: a fork of this process, which ends with it whatever happens."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection

from advisor.running import progress
from advisor.running.signals import STOPS

#: Linux's PR_SET_PDEATHSIG: the signal that a process gets when its parent ends.
_ON_PARENTS_END = 1
_NAME = "advisor-worker"


def can_fork() -> bool:
    """Only Linux forks safely, only a main thread hears Ctrl-C, and a worker may have none of its own."""
    is_main = threading.current_thread() is threading.main_thread()
    return sys.platform == "linux" and is_main and not multiprocessing.current_process().daemon


def is_worker() -> bool:
    """Whether this process is one of those forks."""
    return multiprocessing.current_process().name == _NAME


def _as_worker(work: Callable[[Connection], None], line: Connection) -> None:
    try:
        gc.freeze()  # the parent's garbage may hold a database whose threads are not in this process
        for number in STOPS:  # the parent stops it, and clears up after it
            signal.signal(number, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPS)
        ctypes.CDLL(None).prctl(_ON_PARENTS_END, int(signal.SIGKILL))
        progress.listener.set(None)
        work(line)
    finally:
        os._exit(0)  # what the parent has yet to flush or to finalise is not ours


@contextmanager
def forked(work: Callable[[Connection], None]) -> Iterator[Connection]:
    """The worker gets one end of a line, and this gives the other. Leaving kills it."""
    forking = multiprocessing.get_context("fork")
    line, workers_end = forking.Pipe()
    process = forking.Process(target=_as_worker, args=(work, workers_end), name=_NAME, daemon=True)
    with ExitStack() as stack:
        stack.callback(line.close)
        # A signal waits until the worker is sure to be stopped, and has learnt to ignore it.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)
        try:
            process.start()
            stack.callback(process.join)
            stack.callback(process.kill)
        finally:
            workers_end.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        yield line
