"""One piece of work at a time, as a study is for one thread. A tab's newer request ends its older one."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from threading import Event, Lock
from typing import TypeVar

from advisor.running import progress

T = TypeVar("T")


class ReplacedError(Exception):
    """The work was stopped, as its answer is no longer wanted."""


@dataclass(eq=False)
class Turn:
    """One request's work."""

    tab: str
    can_be_replaced: bool
    task: str = "Working it out"
    is_over: Event = field(default_factory=Event)


@contextmanager
def _holding(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


class Turns:
    """Those that are waiting or at work."""

    def __init__(self) -> None:
        self._working = Lock()
        self._turns: list[Turn] = []

    def task_of(self, tab: str) -> str:
        """What is being done for this tab, if anything."""
        return next((turn.task for turn in self._turns[::-1] if turn.tab == tab), "")

    @contextmanager
    def taking(self, tab: str = "", can_be_replaced: bool = False) -> Iterator[None]:
        """Wait for a turn. A view of the plan can be replaced, and an edit never is."""
        for older in list(self._turns):
            if tab and older.tab == tab and older.can_be_replaced:
                older.is_over.set()
        turn = Turn(tab, can_be_replaced)
        self._turns.append(turn)

        def listen(task: str, _: float) -> None:
            turn.task = task

        try:
            with self._working, _holding(progress.is_over, turn.is_over), _holding(progress.listener, listen):
                progress.stop_if_over()
                yield
        except KeyboardInterrupt:
            raise ReplacedError from None
        finally:
            self._turns.remove(turn)

    def stop(self) -> None:
        """Tell all work to stop."""
        for turn in list(self._turns):
            turn.is_over.set()

    def close(self) -> None:
        """The same, and wait for it: Python cannot end cleanly while a thread is inside the solver."""
        self.stop()
        with self._working:
            pass
