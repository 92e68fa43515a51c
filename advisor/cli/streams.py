"""Keep standard output whole, and for the result alone."""

import ctypes
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

STDOUT = 1
STDERR = 2


def prepare_streams() -> None:
    """With PYTHONUNBUFFERED, Python drops what a full disk does not take. A buffer raises an error."""
    first = sys.__stdout__
    if first and first is sys.stdout and isinstance(first.buffer, io.RawIOBase):
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(first.buffer), first.encoding)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def _flush_every_stdout() -> None:
    """Python's first, and C's, which a compiled library prints to."""
    if sys.__stdout__:
        sys.__stdout__.flush()
    with suppress(OSError, TypeError, AttributeError):  # Windows has no such C library
        ctypes.CDLL(None).fflush(None)


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """For all that is printed inside: by Python, by compiled code, and by the programs that they start."""
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))
        with suppress(OSError):  # one of the two is closed
            kept = os.dup(STDOUT)
            stack.callback(os.close, kept)
            os.dup2(STDERR, STDOUT)
            stack.callback(os.dup2, kept, STDOUT)
            stack.callback(_flush_every_stdout)
        yield
