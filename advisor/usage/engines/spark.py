"""Run bills' queries on Spark."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

import pandas as pd

from advisor.errors import AdvisorError, first_line
from advisor.options import Scanning
from advisor.tables import Table
from advisor.tables.delimited import DelimitedTable
from advisor.tables.unpacking import head_of, scratch_file
from advisor.usage.engines.cluster import session_for, while_it_has_workers
from advisor.usage.engines.grains import Grains, days_with_parts
from advisor.usage.engines.part_days import part_days_query
from advisor.usage.engines.query import BillFormat
from advisor.usage.engines.selection import Selection
from advisor.usage.engines.warehouse import transpile

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def _plain_path(path: Path, table: Table) -> Path:
    """Spark skips names that begin with _ or a dot, reads some characters as patterns, and knows
    gzip by name."""
    is_packed = head_of(path, 2) == b"\x1f\x8b"
    if (
        path.name.startswith(("_", "."))
        or set(str(path)) & set("*?[]{}:\\,")
        or is_packed != (path.suffix == ".gz")
        or path.suffix == ".zip"
    ):
        link = scratch_file(table.scratch).with_suffix(".gz" if is_packed else "")
        link.symlink_to(path)
        return link
    return path


def _load(session: "SparkSession", table: Table, paths: Sequence[Path]) -> "DataFrame":
    names = [f"file://{path}" for path in paths]
    if isinstance(table, DelimitedTable):
        schema = ", ".join(f"c{index} STRING" for index in range(len(table.columns)))
        return session.read.csv(names, schema, table.separator, header=True, escape='"', mode="FAILFAST")
    if table.is_parquet:
        return session.read.parquet(*names)
    return session.read.json(names, mode="FAILFAST", multiLine=table.is_array)


def _compact(groups: pd.DataFrame, kinds: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """As DuckDB gives them: numbers as floats, and text as categories of which the empty one is the first."""
    columns = {}
    for name, kind in kinds:
        if kind == "string":
            texts = groups[name].astype(object).fillna("")
            columns[name] = pd.Categorical(texts, sorted({"", *texts}))
        else:
            columns[name] = groups[name].to_numpy(float)
    return pd.DataFrame(columns)


def _collected(session: "SparkSession", queries: Sequence[str], paths: Sequence[Path]) -> list[pd.DataFrame]:
    """The groups of each path, from queries that are run as one job."""
    results = (session.sql(transpile(query, "spark")) for query in queries)
    result = reduce(lambda one, other: one.unionByName(other, allowMissingColumns=True), results)
    groups = pd.DataFrame.from_records(
        list(map(tuple, while_it_has_workers(session, result.collect))), columns=result.columns
    )
    files = {name: Path(unquote(urlsplit(name).path)) for name in groups["part"].unique()}
    if strays := set(files.values()) - set(paths):
        raise AdvisorError(
            f"Spark read {strays.pop()}, which is not one of the inputs", "Rename the files plainly."
        )
    return [
        _compact(groups[groups["part"].isin([name for name in files if files[name] == path])], result.dtypes)
        for path in paths
    ]


def scan(bill: BillFormat, tables: Sequence[tuple[Table, Path]], options: Scanning) -> list[Grains]:
    """The groups of each table, read from the path beside it. All are scanned in one job, and in one more if
    they have machines that ran for part of a day."""
    session = session_for(options.spark_master)
    alike = defaultdict(list)
    paths = [_plain_path(path, table) for table, path in tables]
    for (table, _), path in zip(tables, paths, strict=True):
        alike[type(table), table.separator, table.signature].append((table, path))
    views = {}
    for index, members in enumerate(alike.values()):
        table = members[0][0]
        view = f"bill_table_{index}"
        rows = _load(session, table, [path for _, path in members])
        rows.selectExpr("*", "input_file_name() AS bill_file").createOrReplaceTempView(view)
        views[view] = bill.bind(table, options.tag_key)
    selection = Selection.of(options)
    queries = [bill.query(bound, view, selection, by="bill_file") for view, bound in views.items()]
    grains = [Grains.of(groups) for groups in _collected(session, queries, paths)]
    if not any(
        days_with_parts(each.hours, bill, table) for each, (table, _) in zip(grains, tables, strict=True)
    ):
        return grains
    queries = [part_days_query(bill, bound, view, selection, by="bill_file") for view, bound in views.items()]
    part_days = _collected(session, queries, paths)
    return [replace(each, part_days=found) for each, found in zip(grains, part_days, strict=True)]


def summarise(bill: BillFormat, table: Table, options: Scanning) -> Grains:
    """One table, from the copy that was unpacked or repaired here."""
    while True:
        if (path := table.readable if isinstance(table, DelimitedTable) else table.path) is None:
            raise AdvisorError("Spark reads files, not a DataFrame", "Leave out the engine option.")
        try:
            return scan(bill, [(table, path)], options)[0]
        except AdvisorError:
            raise
        except Exception as error:
            if not table.repair():
                raise AdvisorError(
                    f"Spark could not read it ({first_line(error)})",
                    "On a cluster, the file must be at the same path on every worker.",
                    table.name,
                ) from None
