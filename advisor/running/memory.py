"""Give freed memory back to the system."""

import ctypes
from contextlib import suppress


def release() -> None:
    """glibc keeps what was freed between blocks that are still in use: after a year of bills, about as much
    again as their result. Other systems have no such call."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
