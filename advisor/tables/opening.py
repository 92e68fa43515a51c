"""Open a path or a DataFrame as tables."""

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import FilePath, Options
from advisor.tables.database import path_literal
from advisor.tables.delimited import DelimitedTable, legacy_encoding_warning
from advisor.tables.limits import MAX_JSON_BYTES
from advisor.tables.table import Table
from advisor.tables.unpacking import declared_encoding, head_of, is_utf8, scratch_file, transcode, unpack

Source: TypeAlias = FilePath | pd.DataFrame


class ParquetTable(Table):
    path: Path

    def __init__(self, name: str, path: Path, scratch: Path, options: Options) -> None:
        super().__init__(name, path, scratch, options)
        with self.scanning():
            self.columns = self.connection.sql(f"SELECT * FROM {self.source()}").columns

    def source(self) -> str:
        return f"read_parquet({path_literal(self.path)}, hive_partitioning = false)"


class FrameTable(Table):
    def __init__(self, frame: pd.DataFrame, scratch: Path, options: Options) -> None:
        super().__init__("the DataFrame", None, scratch, options)
        if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
            frame = frame.rename_axis("timestamp")
        frame = frame.reset_index(drop=not any(frame.index.names) or frame.index.name in frame.columns)
        self.columns = [str(column) for column in frame.columns]
        if not self.columns:
            raise AdvisorError("there are no columns", "Give timestamp, sku and quantity.", self.name)
        with self.scanning():
            self.connection.register(
                "frame", frame.set_axis([f"c{i}" for i in range(frame.shape[1])], axis=1)
            )

    def field(self, column: str) -> str:
        return f"c{self.columns.index(column)}"

    def source(self) -> str:
        return "frame"


def _json_table(name: str, path: Path, scratch: Path, options: Options) -> Table:
    if path.stat().st_size > MAX_JSON_BYTES:
        raise AdvisorError(
            f"the JSON is larger than {MAX_JSON_BYTES >> 20} MB", "Export CSV or Parquet.", name
        )
    table = Table(name, path, scratch, options)
    try:
        table.document = json.loads(path.read_text("utf-8", errors="replace").lstrip("\ufeff"))
    except json.JSONDecodeError as error:
        raise AdvisorError(
            f"the JSON is broken ({error.msg})", "Export it again.", f"{name}, line {error.lineno}"
        ) from None
    except (RecursionError, ValueError):
        raise AdvisorError(
            "the JSON is nested too deeply or holds a huge number", "Export it again.", name
        ) from None
    return table


def _table(path: Path, name: str, scratch: Path, options: Options) -> Table:
    head = head_of(path, 1 << 20)
    if head.startswith(b"PAR1"):
        return ParquetTable(name, path, scratch, options)
    declared = declared_encoding(head) or options.encoding
    guessed = not declared and not is_utf8(head) and b"\0" not in head
    if declared or guessed:
        path = transcode(path, declared or "cp1252", name, scratch)
    is_json = re.match(rb'(\xef\xbb\xbf)*\s*(\{\s*["}]|\[\s*[\[{\]])', head_of(path, 4096))
    table = (_json_table if is_json else DelimitedTable)(name, path, scratch, options)
    if guessed:
        table.warnings.append(legacy_encoding_warning(name))
    return table


def open_tables(source: Source, options: Options) -> Iterator[Table]:
    """Each table in a file: an archive or a workbook can hold several. Each is valid until the next."""
    with TemporaryDirectory(prefix="advisor-") as folder:
        scratch = Path(folder)
        if isinstance(source, pd.DataFrame):
            with closing(FrameTable(source, scratch, options)) as frame:
                yield frame
            return
        try:
            path = Path(source).absolute()
            if not path.is_file():  # a pipe can be read only once
                with open(path, "rb") as stream, open(path := scratch_file(scratch), "wb") as copy:
                    shutil.copyfileobj(stream, copy)
            for plain, name in unpack(path, str(source), scratch):
                with closing(_table(plain, name, scratch, options)) as table:
                    yield table
        except OSError as error:
            raise AdvisorError(
                f"cannot read the file: {error.strerror}", "Check the path.", str(source)
            ) from None


@contextmanager
def open_table(source: Source, options: Options) -> Iterator[Table]:
    """The one table in a file."""
    tables = open_tables(source, options)
    first = next(tables)
    yield first
    if second := next(tables, None):
        raise AdvisorError(
            "the file holds more than one table", "Save the one you mean by itself.", second.name
        )
