"""Start Spark, and notice when a cluster cannot do the work."""

import atexit
import os
import re
import shutil
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from advisor.errors import AdvisorError, first_line

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

T = TypeVar("T")
#: How long a cluster may have no worker. One that restarts is back sooner.
PATIENCE_SECONDS = 45
CONNECT_SECONDS = 10
_SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "OFF",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.csv.parser.columnPruning.enabled": "false",  # with pruning, a ragged row passes unseen
}


@contextmanager
def _without_banners() -> Iterator[None]:
    """The JVM inherits stderr as it starts, and would fill it with logs. Failures arrive as exceptions."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere, warnings.catch_warnings(action="ignore"):
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


@cache
def session_for(master: str) -> "SparkSession":
    """One session for the whole run, which stops as the process ends."""
    try:
        from pyspark.sql import SparkSession
    except ImportError:
        raise AdvisorError(
            "--engine spark needs PySpark",
            'Install the spark extra: pip install ".[spark]" in the project, and Java 17.',
        ) from None
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=str(Path(home) / "bin") if home else None):
        raise AdvisorError(
            "--engine spark needs Java", "Install Java 17 or later, and put it on PATH or set JAVA_HOME."
        )
    settings = dict(_SETTINGS)
    _check_master(master)
    if re.match(r"local|spark://(127\.0\.0\.1|localhost):", master):
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        settings |= {
            "spark.driver.host": "127.0.0.1",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.sql.shuffle.partitions": "8",
        }
    try:
        with _without_banners():
            builder = SparkSession.builder.master(master).appName("advisor")
            session = builder.config(map={**settings}).getOrCreate()
    except Exception as error:
        raise AdvisorError(
            f"Spark did not start ({first_line(error)})",
            "Check --spark-master, and that Java is 17 or later.",
        ) from None
    atexit.register(session.stop)
    return session


def _check_master(master: str) -> None:
    """Spark itself would wait a minute for a master that is not there."""
    hosts = master.removeprefix("spark://").split(",") if master.startswith("spark://") else []
    for host, _, port in (address.rpartition(":") for address in hosts):
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=CONNECT_SECONDS).close()
            return
        except (OSError, ValueError, OverflowError):
            continue
    if hosts:
        raise AdvisorError(
            f"the Spark master {master} does not answer", "Check --spark-master, and that it runs."
        )


def while_it_has_workers(session: "SparkSession", work: Callable[[], T]) -> T:
    """Spark retries a lost worker's tasks on the others, but with none left it would wait for ever."""
    context = session.sparkContext
    done = threading.Event()
    gave_up = threading.Event()

    def watch() -> None:
        seen = time.monotonic()
        with suppress(Exception):
            while not done.wait(1):
                if context._jsc.sc().getExecutorMemoryStatus().size() > 1:
                    seen = time.monotonic()
                elif time.monotonic() - seen > PATIENCE_SECONDS:
                    gave_up.set()
                    context.cancelAllJobs()

    if str(context.master).startswith("spark://"):
        threading.Thread(target=watch, daemon=True).start()
    try:
        return work()
    except Exception:
        if gave_up.is_set():
            raise AdvisorError(
                f"the Spark cluster has had no worker for {PATIENCE_SECONDS} seconds",
                "Start one, and run again.",
            ) from None
        raise
    finally:
        done.set()
