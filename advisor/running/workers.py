"""Do independent tasks on the other cores, with the answers that this process would have given.

A worker is a fork, so a task sees all that exists when the workers start, and only its answer comes back.
"""

import math
import os
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

from threadpoolctl import threadpool_limits

from advisor.errors import AdvisorError
from advisor.running.forking import can_fork, forked

T = TypeVar("T")

#: Each worker takes memory, and no work here has many more large tasks than this.
MOST_BY_DEFAULT = 8


def _container_cores() -> int:
    """joblib knows this too, but takes a tenth of a second to import."""
    with suppress(OSError, ValueError):  # there is no such file, or it says that there is no limit
        allowed, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return math.ceil(allowed / period)
    return MOST_BY_DEFAULT


def cores() -> int:
    """How many tasks can run at once."""
    given = os.environ.get("ADVISOR_WORKERS", "").strip()
    if given and not (given.isdecimal() and int(given)):
        raise AdvisorError(f"ADVISOR_WORKERS is {given!r}", "Set it to 1 or more, or unset it.")
    if not can_fork():
        return 1
    if given:
        return int(given)
    return min(len(os.sched_getaffinity(0)), _container_cores(), MOST_BY_DEFAULT)


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """Our matrices are thin, so those threads mostly spin, on the cores that workers need. They would also
    make the last digit of a sum depend on their number."""
    with threadpool_limits(1, "blas"):
        yield


class Task(Generic[T]):
    """Calling it gives the answer: a worker's or, if none has begun or could finish it, that of doing the
    work here. So an error is raised as it always is, and a worker that dies costs only time."""

    def __init__(self, work: Callable[[], T]) -> None:
        self.work = work
        self.from_worker: Callable[[], T] | None = None

    def __call__(self) -> T:
        if self.from_worker:
            with suppress(_NoAnswerError):
                return self.from_worker()
        return self.work()


class _NoAnswerError(Exception):
    """No worker has done the task, and none will."""


class _Crew:
    """Each worker claims the next free task, writes its answer to a file, and sends the task's number."""

    def __init__(
        self, tasks: Sequence[Task[Any]], folder: Path, known: Iterable[object], stack: ExitStack
    ) -> None:
        self._tasks = tasks
        self._folder = folder
        self._known = {id(item): item for item in known}
        self._stack = stack
        self._lines: list[Connection] = []
        self._finished: set[int] = set()

    def hire(self, first_task: int) -> None:
        line = self._stack.enter_context(forked(partial(self._work, first_task)))
        self._lines.append(line)

    def claim(self, number: int) -> bool:
        """Only one process can create a file."""
        try:
            (self._folder / f"{number}.claim").touch(exist_ok=False)
        except OSError:
            return False
        return True

    def _work(self, first_task: int, line: Connection) -> None:
        tempfile.tempdir = str(self._folder)
        for number in chain([first_task], filter(self.claim, range(len(self._tasks)))):
            with suppress(BaseException):
                self._write(number, self._tasks[number].work())
            line.send(number)

    def _write(self, number: int, answer: object) -> None:
        known = self._known
        kinds = set(map(type, known.values()))

        class ByIdentity(pickle.Pickler):
            def persistent_id(self, item: object) -> int | None:
                if type(item) not in kinds:
                    return None
                if id(item) not in known:  # a copy would pass for another
                    raise pickle.PicklingError
                return id(item)

        unfinished = self._folder / f"{number}.part"
        with open(unfinished, "wb") as file:
            pickler = ByIdentity if known else pickle.Pickler
            pickler(file, pickle.HIGHEST_PROTOCOL).dump(answer)
        unfinished.rename(self._folder / str(number))

    def _wait_for(self, number: int) -> None:
        while number not in self._finished and self._lines:
            for line in cast("list[Connection]", wait(self._lines)):
                try:
                    self._finished.add(line.recv())
                except (EOFError, OSError):
                    self._lines.remove(line)

    def answer(self, number: int) -> Any:
        known = self._known

        class ByIdentity(pickle.Unpickler):
            def persistent_load(self, identity: int) -> object:
                return known[identity]

        if self.claim(number):
            raise _NoAnswerError
        self._wait_for(number)
        path = self._folder / str(number)
        if not path.exists():
            raise _NoAnswerError
        with open(path, "rb") as file:
            path.unlink()
            return ByIdentity(file).load()


@contextmanager
def working_on(tasks: Sequence[Task[Any]], count: int, known: Iterable[object] = ()) -> Iterator[None]:
    """Up to `count` workers begin on the tasks, in order, and are stopped on leaving. An answer refers to the
    very objects in `known`. It may hold no others of their kinds, and has copies of the rest."""
    with ExitStack() as stack:
        if tasks and count:
            with suppress(OSError):  # with no room for files or processes, the work is done here
                folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="advisor-"))
                crew = _Crew(tasks=tasks, folder=Path(folder), known=known, stack=stack)
                for number, task in enumerate(tasks):
                    task.from_worker = partial(crew.answer, number)
                    stack.callback(setattr, task, "from_worker", None)
                for number in list(filter(crew.claim, range(min(count, len(tasks))))):
                    crew.hire(first_task=number)
        yield
