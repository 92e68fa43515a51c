"""End cleanly whatever happens: one message, no traceback, and no temporary files."""

import errno
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import TextIO

import click
from click.exceptions import Exit

from advisor.errors import AdvisorError, refusing_bad_paths
from advisor.running.signals import STOPS

#: A shell reports a death by signal as this plus the signal's number. SIGPIPE's is 13.
BY_SIGNAL = 128
CLOSED_PIPE = BY_SIGNAL + 13
_UNWRITABLE = (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


@contextmanager
def noting_signals() -> Iterator[list[int]]:
    """Each becomes a KeyboardInterrupt, so that temporary files are removed as the stack unwinds. DuckDB and
    some imports turn that into an error of their own, so the list says which came."""
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        # A closing terminal and its shell each send a hang-up. The second must not stop the clearing up.
        is_echo = number in received and signal.Signals(number).name == "SIGHUP"
        received.append(number)
        if not is_echo:
            raise KeyboardInterrupt

    numbers = [number for number in STOPS if not _is_detached(number)]
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, stop) for number in numbers if is_main}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if received else handler)


def _is_detached(number: signal.Signals) -> bool:
    """Under nohup, a run is meant to outlive its terminal."""
    return number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN


def _exit(message: str, code: int) -> Exit:
    try:
        click.echo(message, err=True)
    except OSError:  # the terminal has gone
        _discard(sys.stderr)
    return Exit(code)


def _discard(stream: TextIO) -> None:
    """Or Python would try to write the rest as it exits."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _ending(error: BaseException, received: list[int]) -> Exception | None:
    """What click should raise in place of this error. None if it is a fault of ours, or click's own."""
    if received or isinstance(error, KeyboardInterrupt):
        return _exit("Interrupted.", BY_SIGNAL + next(iter(received), signal.SIGINT))
    if isinstance(error, OSError) and error.errno in _UNWRITABLE:
        _discard(sys.stdout)
        if error.errno == errno.EPIPE:
            return _exit("The output was closed before it was complete.", CLOSED_PIPE)
        return click.ClickException(f"cannot write: {error.strerror}. Free some space, or write elsewhere.")
    if isinstance(error, AdvisorError):
        return click.ClickException("".join(c if c.isprintable() else repr(c)[1:-1] for c in str(error)))
    if isinstance(error, MemoryError):
        return click.ClickException(
            "there is not enough memory. Give a shorter period or fewer machine types."
        )
    return None


@contextmanager
def ending_cleanly() -> Iterator[None]:
    """Turn a signal, bad input or a full disk into a message and an exit code."""
    received: list[int] = []
    try:
        with noting_signals() as received, refusing_bad_paths():
            yield
    except BaseException as error:
        ending = _ending(error, received)
        if ending is None:
            raise
        raise ending from None
