"""The signals that ask a run to stop."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

#: Ctrl-C, a request to end, and a terminal that has closed. Windows lacks the last.
STOPS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))


@contextmanager
def held_back() -> Iterator[None]:
    """This thread gets those signals only on leaving. A process that it starts inside never gets them."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOPS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
