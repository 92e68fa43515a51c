"""When memory is freed, and when it goes back to the system."""

import atexit
import ctypes
import gc
from contextlib import suppress

#: Importing pandas makes many objects that last. Sweeping them after every 700, as Python does, is a fifth of
#: a short run.
OBJECTS_BETWEEN_SWEEPS = 50_000


def sweep_seldom() -> None:
    """For a process that is ours alone: look for garbage seldom, and not at all on exit."""
    gc.set_threshold(OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)


def release() -> None:
    """glibc keeps what was freed between blocks that are still in use: after a year of bills, about as much
    again as their result. Other systems have no such call."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
