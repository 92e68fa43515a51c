"""Open a path or a DataFrame as tables."""

import codecs
import errno
import gzip
import json
import re
import shutil
import sys
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import pandas as pd

from advisor.addresses import Address, address_of
from advisor.errors import AdvisorError
from advisor.options import FilePath, Spelling
from advisor.tables.buckets.fetching import Copy
from advisor.tables.database import Connection, identifier, path_literal
from advisor.tables.delimited import DelimitedTable
from advisor.tables.encodings import UTF_8, as_utf8, encoding_in, transcode
from advisor.tables.limits import MAX_JSON_BYTES, MAX_LINE_BYTES, MEGABYTE
from advisor.tables.table import Table
from advisor.tables.unpacking import head_of, scratch_file, unpack

Source: TypeAlias = FilePath | Address | pd.DataFrame
_PARQUET = "read_parquet({}, hive_partitioning = false)"
#: A file's kind and encoding are judged from this much of it.
_HEAD_BYTES = MEGABYTE


class TypedTable(Table):
    """Parquet or JSON objects. The fields of a struct are columns too, such as usage.amount."""

    def __init__(self, name: str, path: Path, scratch: Path, spelling: Spelling, reader: str) -> None:
        super().__init__(name, path, scratch, spelling)
        self._source = reader.format(path_literal(path))
        self._cells = dict[str, str]()
        self._texts = set[str]()
        with self.scanning():
            relation = self.connection.sql(f"SELECT * FROM {self.source()}")
        self._types = str(relation.types)
        for column, kind in zip(relation.columns, relation.types, strict=True):
            parts: list[tuple[Any, Any]] = list(kind.children) if kind.id == "struct" else []
            for path_parts, inner in [
                ((column,), kind),
                *(((column, field), inner) for field, inner in parts),
            ]:
                self._cells[".".join(path_parts)] = ".".join(map(identifier, path_parts))
                if inner.id == "varchar":
                    self._texts.add(".".join(path_parts))
                if inner.id in ("struct", "list", "map"):
                    self.nested.add(".".join(path_parts))
        self.columns = list(self._cells)

    @property
    def signature(self) -> object:
        return *self.columns, self._types

    def has_text(self, column: str) -> bool:
        return column in self._texts

    def cell(self, column: str) -> str:
        return self._cells[column]

    def source(self) -> str:
        return self._source


class BucketTable(TypedTable):
    """Parquet in a bucket. A column is fetched when a query is about to need it."""

    def __init__(self, copy: Copy, scratch: Path, spelling: Spelling) -> None:
        self._copy: Copy | None = None  # the columns' names are in the footer
        super().__init__(str(copy.address), copy.path, scratch, spelling=spelling, reader=_PARQUET)
        self._copy = copy
        self._has_asked = False

    def fetch(self, columns: Collection[str]) -> None:
        self._has_asked = True
        if self._copy:
            self._copy.fill([name for column in columns for name in (column, column.replace(".", ", "))])

    def source(self) -> str:
        if self._copy and not self._has_asked:  # a plugin's reader may write a query of its own
            self.fetch(self.columns)
        return super().source()


class FrameTable(Table):
    """A DataFrame from a caller. An index of times, or one with a name, is a column too."""

    def __init__(self, frame: pd.DataFrame, scratch: Path, spelling: Spelling) -> None:
        super().__init__("the DataFrame", None, scratch, spelling)
        if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
            frame = frame.rename_axis("timestamp")
        frame = frame.reset_index(drop=not any(frame.index.names) or frame.index.name in frame.columns)
        self.columns = [str(column) for column in frame.columns]
        if not self.columns:
            raise AdvisorError("there are no columns", "Give timestamp, sku and quantity.", self.name)
        self._frame = frame.set_axis([f"c{i}" for i in range(frame.shape[1])], axis=1)

    def field(self, column: str) -> str:
        return f"c{self.columns.index(column)}"

    def source(self) -> str:
        return self.source_on(self.connection)

    def source_on(self, connection: Connection) -> str:
        connection.register("frame", self._frame)
        return "frame"

    def has_text(self, column: str) -> bool:
        return bool(self._frame[self.field(column)].dtype.kind == "O")


def _json_table(name: str, path: Path, scratch: Path, spelling: Spelling) -> Table:
    if path.stat().st_size > MAX_JSON_BYTES:
        raise AdvisorError(
            f"the JSON is larger than {MAX_JSON_BYTES // MEGABYTE} MB", "Export CSV or Parquet.", name
        )
    table = Table(name=name, path=path, scratch=scratch, spelling=spelling)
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


def _rows_of_json(
    name: str, path: Path, scratch: Path, spelling: Spelling, row_keys: Sequence[str] = ()
) -> Table | None:
    """JSON with an object on each line, or an array of objects that have one of `row_keys`."""
    head = head_of(path, MAX_LINE_BYTES)
    if not re.search(rb"\A\W*\{[^\n]*\}\s*\n\s*\{", head) and not any(
        f'"{key}"'.encode() in head for key in row_keys
    ):
        return None
    if head.startswith(codecs.BOM_UTF8):
        path = transcode(path, "utf-8-sig", name, scratch)
    is_array = head.lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith(b"[")
    shape = "array" if is_array else "unstructured"
    reader = (
        f"read_json({{}}, format = '{shape}', sample_size = -1, maximum_depth = 6, compression = "
        "'uncompressed', hive_partitioning = false)"
    )
    table = TypedTable(name=name, path=path, scratch=scratch, spelling=spelling, reader=reader)
    table.is_array = is_array
    return table


def _table(path: Path, name: str, scratch: Path, spelling: Spelling, row_keys: Sequence[str] = ()) -> Table:
    head = head_of(path, _HEAD_BYTES)
    if head.startswith(b"PAR1"):
        return TypedTable(name=name, path=path, scratch=scratch, spelling=spelling, reader=_PARQUET)
    path, notices = as_utf8(path, spelling.encoding, name, scratch)
    is_json = re.match(rb'(\xef\xbb\xbf)*\s*(\{\s*["}]|\[\s*[\[{\]])', head_of(path, _HEAD_BYTES))
    table = _rows_of_json(name, path, scratch, spelling, row_keys) if is_json else None
    table = table or (_json_table if is_json else DelimitedTable)(name, path, scratch, spelling)
    table.notices += notices
    return table


def _readable_twice(source: FilePath, scratch: Path) -> Path:
    """The file itself, or a copy of a pipe."""
    path = Path(source).absolute()
    if str(source) != "-" and path.is_file():
        return path
    with (
        nullcontext(sys.stdin.buffer) if str(source) == "-" else open(path, "rb") as stream,
        open(copied := scratch_file(scratch), "wb") as copy,
    ):
        shutil.copyfileobj(stream, copy)
    return copied


def _tables_in(
    source: FilePath | Address, scratch: Path, spelling: Spelling, row_keys: Sequence[str] = ()
) -> Iterator[Table]:
    if address := address_of(source):
        copy = Copy(address, scratch)
        if copy.without_columns():
            yield BucketTable(copy, scratch, spelling)
            return
        path = copy.whole()
    else:
        assert not isinstance(source, Address)
        path = _readable_twice(source, scratch)
    for plain, name in unpack(path, str(source), scratch):
        yield _table(plain, name, scratch, spelling, row_keys)


def open_tables(source: Source, spelling: Spelling, row_keys: Sequence[str] = ()) -> Iterator[Table]:
    """Each table in a file: an archive or a workbook can hold several. Each is valid until the next."""
    with TemporaryDirectory(prefix="advisor-") as folder:
        scratch = Path(folder)
        if isinstance(source, pd.DataFrame):
            with closing(FrameTable(source, scratch, spelling)) as frame:
                yield frame
            return
        try:
            for table in _tables_in(source, scratch, spelling, row_keys):
                with closing(table):
                    yield table
        except OSError as error:
            raise AdvisorError(
                f"cannot read the file: {error.strerror}",
                "Free some space for temporary files, or set TMPDIR."
                if error.errno in (errno.ENOSPC, errno.EFBIG)
                else "Check the path.",
                str(source),
            ) from None


@contextmanager
def open_table(source: Source, spelling: Spelling) -> Iterator[Table]:
    """The one table in a file."""
    tables = open_tables(source, spelling)
    first = next(tables)
    yield first
    if second := next(tables, None):
        raise AdvisorError(
            "the file holds more than one table", "Save the one you mean by itself.", second.name
        )


@contextmanager
def open_header(path: Path, spelling: Spelling) -> Iterator[Table | None]:
    """For another engine to scan: a table that knows its columns alone. None if the file must be
    changed first."""
    with TemporaryDirectory(prefix="advisor-") as folder:
        scratch = Path(folder)
        head = head_of(path, _HEAD_BYTES) if path.is_file() else b""
        if head.startswith(b"PAR1"):
            with closing(_table(path.absolute(), str(path), scratch, spelling)) as table:
                yield table
            return
        if head.startswith(b"\x1f\x8b"):
            try:
                with gzip.open(path) as stream:
                    head = stream.read(_HEAD_BYTES)
            except (EOFError, zlib.error):
                head = b""
        is_utf8 = encoding_in(head[: head.rfind(b"\n") + 1], spelling.encoding) == UTF_8
        if not (head and is_utf8) or b"\0" in head or head.lstrip(codecs.BOM_UTF8)[:1] in b"[{":
            yield None
            return
        sample = scratch_file(scratch)
        sample.write_bytes(head[: head.rfind(b"\n") + 1] or head)
        with closing(DelimitedTable(name=str(path), path=sample, scratch=scratch, spelling=spelling)) as text:
            yield text if text.readable == sample else None
