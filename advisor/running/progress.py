"""How long work reports its progress, without knowing about terminals."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str, float], None] | None] = ContextVar("listener", default=None)


def report(task: str, share_done: float) -> None:
    """Tell whoever listens what is being done, and how far it is."""
    if listen := listener.get():
        listen(task, share_done)
