"""The embedded DuckDB: offline, within a memory limit, and returning compact frames."""

import re
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd

from advisor import progress

Connection = duckdb.DuckDBPyConnection
#: DuckDB's performance guide asks for at least this much memory for each thread.
MB_PER_THREAD = 125
#: With less than this, the groups of a large bill spill to disk.
LEAST_MB = 700


_threads: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def on_threads(count: int) -> Iterator[None]:
    """Connections that are made inside have so many threads, and not one for each core."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def path_literal(path: Path) -> str:
    """DuckDB reads a path as a pattern, so its wildcards are escaped."""
    return literal(re.sub(r"([*?\[])", r"[\1]", str(path)))


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def connect(scratch: Path) -> Connection:
    settings: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    settings["temp_directory"] = str(scratch / "spill")
    if count := _threads.get():
        settings["threads"] = count
    connection = duckdb.connect(config=settings)
    threads = connection.sql("SELECT current_setting('threads')").fetchall()[0][0]
    megabytes = max(LEAST_MB, MB_PER_THREAD * threads)
    connection.execute(f"SET memory_limit = '{megabytes}MB'; SET TimeZone = 'UTC'")
    connection.execute("SET enable_progress_bar = true; SET enable_progress_bar_print = false")
    connection.execute(
        "CREATE MACRO as_json(x) AS CAST(to_json(x) AS VARCHAR); CREATE MACRO fingerprint(x, y, z) AS "
        "hash(x, y, z)"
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
                wait([running], 0.05)


def wait_for(running: Future[Any], connection: Connection, task: str) -> None:
    while wait([running], 0.25).not_done:
        progress.report(task, max(connection.query_progress(), 0) / 100)
    running.result()


def columns_staged(connection: Connection) -> dict[str, bool]:
    """Whether each is of text."""
    return {name: kind == "VARCHAR" for name, kind, *_ in connection.sql("DESCRIBE staged").fetchall()}


def fetch_staged(connection: Connection) -> pd.DataFrame:
    """With text as categories: each string exists once."""
    selected = []
    for index, (name, is_text) in enumerate(columns_staged(connection).items()):
        column = identifier(name)
        if is_text:
            values = f"SELECT {column} FROM staged WHERE {column} IS NOT NULL UNION SELECT '' ORDER BY 1"
            connection.execute(f"CREATE OR REPLACE TYPE text{index} AS ENUM ({values})")
            column = f"CAST(coalesce({column}, '') AS text{index}) AS {column}"
        selected.append(column)
    frame = connection.execute(f"SELECT {', '.join(selected)} FROM staged").df()
    connection.execute("DROP TABLE staged")
    return frame


def _categories(texts: np.ndarray) -> pd.Categorical:
    """In order, and with the empty text for NULL."""
    filled = np.where(np.ma.getmaskarray(texts), "", np.ma.getdata(texts))
    codes, categories = pd.factorize(np.append(filled, "").astype(object), sort=True)
    return pd.Categorical.from_codes(codes[:-1], categories, ordered=True, validate=False)


def fetch_bundled(
    connection: Connection, condition: str, bundles: Sequence[Sequence[str]], numbers: Sequence[str]
) -> pd.DataFrame:
    """The rows of `staged` that meet the condition, sorted by their texts. Each bundle is of columns of text
    that have few combinations, so a row is fetched with just the number of its combination."""
    rows = f"(SELECT * FROM staged WHERE {condition}) AS rows"
    selected = [f"rows.{identifier(name)}" for name in numbers]
    joins = []
    for index, names in enumerate(bundles):
        columns = list(map(identifier, names))
        combinations = f"SELECT DISTINCT {', '.join(columns)} FROM {rows} ORDER BY ALL"
        connection.execute(f"CREATE OR REPLACE TABLE bundle{index} AS {combinations}")
        same = " AND ".join(f"rows.{name} IS NOT DISTINCT FROM bundle{index}.{name}" for name in columns)
        joins.append(f"JOIN bundle{index} ON {same}")
        selected.append(f"bundle{index}.rowid AS bundle{index}")
    fetched = connection.execute(f"SELECT {', '.join(selected)} FROM {rows} {' '.join(joins)}").df()
    positions = [fetched.pop(f"bundle{index}").to_numpy() for index in range(len(bundles))]
    order = np.lexsort(positions[::-1])
    found = {name: column.array[order] for name, column in fetched.items()}
    for index, position in enumerate(positions):
        sorted_position = position[order]
        for name, texts in connection.execute(f"SELECT * FROM bundle{index}").fetchnumpy().items():
            found[name] = _categories(np.asanyarray(texts))[sorted_position]
    return pd.DataFrame(found, copy=False)
