"""Run a bill's query on Spark."""

import atexit
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import Options
from advisor.tables import Table
from advisor.tables.delimited import DelimitedTable
from advisor.tables.unpacking import scratch_file
from advisor.usage.query import BillFormat
from advisor.usage.warehouse import transpile

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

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
def _session(master: str) -> "SparkSession":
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
    if master.startswith("local"):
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
            f"Spark did not start ({_first_line(error)})",
            "Check --spark-master, and that Java is 17 or later.",
        ) from None
    atexit.register(session.stop)
    return session


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200]


def _plain_path(path: Path, table: Table) -> str:
    """Spark skips names that begin with _ or a dot, and reads some characters as patterns."""
    if (
        path.name.startswith(("_", "."))
        or set(str(path)) & set("*?[]{}:\\")
        or path.suffix in (".gz", ".zip")
    ):
        link = scratch_file(table.scratch)
        link.symlink_to(path)
        return f"file://{link}"
    return f"file://{path}"


def _load(session: "SparkSession", table: Table) -> "DataFrame":
    if isinstance(table, DelimitedTable):
        schema = ", ".join(f"c{index} STRING" for index in range(len(table.columns)))
        path = _plain_path(table.readable, table)
        return session.read.csv(path, schema, table.separator, header=True, escape='"', mode="FAILFAST")
    if table.path is None:
        raise AdvisorError("Spark reads files, not a DataFrame", "Leave out the engine option.")
    return session.read.parquet(_plain_path(table.path, table))


def summarise(bill: BillFormat, table: Table, options: Options) -> pd.DataFrame:
    session = _session(options.spark_master)
    query = transpile(bill.query(bill.bind(table), "bill_table", options.exclude_accounts), "spark")
    while True:
        try:
            _load(session, table).createOrReplaceTempView("bill_table")
            result = session.sql(query)
            return pd.DataFrame.from_records([tuple(row) for row in result.collect()], columns=result.columns)
        except AdvisorError:
            raise
        except Exception as error:
            if not table.repair():
                raise AdvisorError(
                    f"Spark could not read it ({_first_line(error)})",
                    "On a cluster, the file must be at the same path on every worker.",
                    table.name,
                ) from None
