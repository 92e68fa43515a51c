"""How long work reports its progress, without knowing about terminals."""

from collections.abc import Callable
from contextvars import ContextVar
from threading import Event

listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)
#: A worker thread has one, which is set once its answer is no longer wanted.
is_over: ContextVar[Event | None] = ContextVar("is_over", default=None)


def stop_if_over() -> None:
    """Work that is no longer wanted stops here."""
    if (event := is_over.get()) and event.is_set():
        raise KeyboardInterrupt


def report(task: str, share_done: float) -> None:
    """Tell whoever listens what is being done, and how far it is. Work that is not wanted stops here too."""
    stop_if_over()
    if listen := listener.get():
        listen(task, share_done)
