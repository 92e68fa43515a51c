"""End cleanly on Ctrl-C and SIGTERM, whatever is running and whatever error it makes of them."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def noting_signals() -> Iterator[list[int]]:
    """Each becomes a KeyboardInterrupt, so that temporary files are removed as the stack unwinds. DuckDB and
    some imports turn that into an error of their own, so the list says which came."""
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if received else handler)
