"""The embedded DuckDB: offline, within a memory limit, and returning compact frames."""

import re
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd

from advisor.running import progress

Connection = duckdb.DuckDBPyConnection
#: DuckDB's performance guide asks for at least this much memory for each thread.
MB_PER_THREAD = 125
#: With less than this, the groups of a large bill spill to disk.
LEAST_MB = 700
#: Python makes a string of so many cells in the time that DuckDB takes to make a type for a column.
FEW_ROWS = 3000

#: Seconds between looks at a query: to stop it without a noticeable wait, and to move a progress bar.
STOPPING_STEP = 0.05
PROGRESS_STEP = 0.25
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def with_threads(count: int) -> Iterator[None]:
    """Connections that are made inside have so many threads, and not one for each core."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def literal(text: object) -> str:
    """As a string in SQL, whatever it holds."""
    return "'" + str(text).replace("'", "''") + "'"


def path_literal(path: Path) -> str:
    """DuckDB reads a path as a pattern, so its wildcards are escaped."""
    return literal(re.sub(r"([*?\[])", r"[\1]", str(path)))


def identifier(name: str) -> str:
    """As a name in SQL, whatever it holds."""
    return '"' + name.replace('"', '""') + '"'


def connect(scratch: Path) -> Connection:
    """A database in memory, which downloads nothing and spills only to `scratch`."""
    settings: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    settings["temp_directory"] = str(scratch / "spill")
    if count := _threads.get():
        settings["threads"] = count
    connection = duckdb.connect(config=settings)
    threads = connection.sql("SELECT current_setting('threads')").fetchall()[0][0]
    megabytes = max(LEAST_MB, MB_PER_THREAD * threads)
    connection.execute(f"SET memory_limit = '{megabytes}MB'; SET TimeZone = 'UTC'")
    if progress.listener.get():  # in a notebook, DuckDB refuses these unless ipywidgets is installed
        connection.execute("SET enable_progress_bar = true; SET enable_progress_bar_print = false")
    connection.execute(
        "CREATE MACRO as_json(x) AS CAST(to_json(x) AS VARCHAR); CREATE MACRO sum_of_matches(x, pattern) AS "
        "list_sum(TRY_CAST(regexp_extract_all(x, pattern, 1) AS DOUBLE[]))"
    )
    return connection


@contextmanager
def staging(connection: Connection, query: str) -> Iterator[Future[Any]]:
    """Run a query into the table `staged`, beside this thread: DuckDB can miss a signal. Leaving stops it."""
    with ThreadPoolExecutor(1) as worker:
        running = worker.submit(connection.execute, f"CREATE OR REPLACE TABLE staged AS {query}")
        try:
            yield running
        finally:
            while not running.done():
                connection.interrupt()
                wait([running], STOPPING_STEP)


def wait_for(running: Future[Any], connection: Connection, task: str) -> None:
    """Until the query ends, reporting its progress as `task`."""
    while wait([running], PROGRESS_STEP).not_done:
        progress.report(task, max(connection.query_progress(), 0) / 100)
    running.result()


def columns_staged(connection: Connection) -> dict[str, bool]:
    """Whether each is of text."""
    staged = connection.table("staged")
    return {name: kind.id == "varchar" for name, kind in zip(staged.columns, staged.types, strict=True)}


def fetch_staged(connection: Connection) -> pd.DataFrame:
    """With text as categories: each string exists once."""
    columns = columns_staged(connection)
    is_long = connection.execute("SELECT COUNT(*) FROM staged").fetchall()[0][0] > FEW_ROWS
    selected = []
    for index, (name, is_text) in enumerate(columns.items()):
        column = identifier(name)
        if is_text and is_long:
            values = f"SELECT {column} FROM staged WHERE {column} IS NOT NULL UNION SELECT '' ORDER BY 1"
            connection.execute(f"CREATE OR REPLACE TYPE text{index} AS ENUM ({values})")
            column = f"CAST(coalesce({column}, '') AS text{index}) AS {column}"
        selected.append(column)
    frame = connection.execute(f"SELECT {', '.join(selected)} FROM staged").df()
    connection.execute("DROP TABLE staged")
    for name in (name for name, is_text in columns.items() if is_text and not is_long):
        frame[name] = categories(frame[name].to_numpy(object, na_value=""))
    return frame


def categories(texts: np.ndarray) -> pd.Categorical:
    """In order, and with the empty text among them."""
    codes, distinct = pd.factorize(np.append(texts, "").astype(object), sort=True)
    codes = codes[:-1].astype(code_type(len(distinct)))
    return pd.Categorical.from_codes(codes, distinct, ordered=True, validate=False)


def code_type(count: int) -> np.dtype[Any]:
    """The narrowest type for the codes of so many categories, with room for pandas' -1."""
    return np.min_scalar_type(-count - 1)
