"""Import slow modules while this thread waits for something else."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module


@contextmanager
def importing(modules: Sequence[str]) -> Iterator[None]:
    """Leaving waits for them, so start no workers inside: a fork would inherit half an import. One that fails
    is reported where it is needed."""
    with ThreadPoolExecutor(1) as thread:
        for module in modules:
            thread.submit(import_module, module)
        yield
