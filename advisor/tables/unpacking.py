"""Archives and workbooks: get from a file to plain text or Parquet."""

import csv
import gzip
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from uuid import uuid4

from advisor.errors import AdvisorError
from advisor.tables.limits import FREE_EXPANSION_BYTES, MAX_ARCHIVE_FILES, MAX_EXPANSION, MEGABYTE

_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError, RuntimeError)
#: Enough of a file's start to hold the mark of any archive or workbook.
_MARK_BYTES = 4
_BLOCK_BYTES = 4 * MEGABYTE


def head_of(path: Path, size: int) -> bytes:
    """The file's first bytes."""
    with open(path, "rb") as file:
        return file.read(size)


def scratch_file(folder: Path) -> Path:
    """A new name in the folder."""
    return folder / uuid4().hex


def unpack(path: Path, name: str, scratch: Path, depth: int = 0) -> Iterator[tuple[Path, str]]:
    """(plain file, name to show) for each table in the file."""
    magic = head_of(path, _MARK_BYTES)
    limit = max(FREE_EXPANSION_BYTES, MAX_EXPANSION * path.stat().st_size)
    if magic == b"\xd0\xcf\x11\xe0":
        yield from _sheets(path, name, scratch)
    elif not magic.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
        yield path, name
    elif depth == 2:
        raise AdvisorError("archives are nested more than two deep", "Unpack it first.", name)
    else:
        try:
            if magic.startswith(b"PK"):
                yield from _unzip(path=path, name=name, scratch=scratch, depth=depth, limit=limit)
            else:
                with gzip.open(path) as stream:
                    plain = _copy(stream, name, scratch, limit)
                yield from unpack(plain, name, scratch, depth + 1)
        except _DAMAGE as error:
            raise AdvisorError(
                f"the archive is truncated or damaged ({error})", "Download it again.", name
            ) from None


def _too_big(name: str) -> AdvisorError:
    return AdvisorError(
        f"the archive expands more than {MAX_EXPANSION} times, or holds over {MAX_ARCHIVE_FILES:,} files",
        "If it is a real export, unpack it first.",
        name,
    )


def _copy(stream: IO[bytes] | gzip.GzipFile, name: str, scratch: Path, limit: int) -> Path:
    target = scratch_file(scratch)
    with open(target, "wb") as file:
        while block := stream.read(_BLOCK_BYTES):
            file.write(block)
            if file.tell() > limit:
                raise _too_big(name)
    return target


def _unzip(path: Path, name: str, scratch: Path, depth: int, limit: int) -> Iterator[tuple[Path, str]]:
    with zipfile.ZipFile(path) as archive:
        members = [
            m for m in archive.infolist() if not m.is_dir() and not Path(m.filename).name.startswith(".")
        ]
        if len(members) > MAX_ARCHIVE_FILES or sum(member.file_size for member in members) > limit:
            raise _too_big(name)
        if not members:
            raise AdvisorError("the archive is empty", "Export the data again.", name)
        if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            yield from _sheets(path, name, scratch)
            return
        for member in members:
            with archive.open(member) as stream:
                plain = _copy(stream, name, scratch, limit)
            yield from unpack(plain, f"{name}/{member.filename}", scratch, depth + 1)


def _sheets(path: Path, name: str, scratch: Path) -> Iterator[tuple[Path, str]]:
    """Each sheet that holds a table, as CSV. A sheet with one column is taken for notes."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with open(path, "rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        every = (book.get_sheet_by_name(title, load_merged_cells=False) for title in book.sheet_names)
        sheets = [sheet for sheet in every if sheet.width > 1]
    except CalamineError as error:
        raise AdvisorError(f"cannot read the workbook ({error})", "Save it again, or as CSV.", name) from None
    if not sheets:
        raise AdvisorError("the workbook holds no table", "Export the data again.", name)
    for sheet in sheets:
        target = scratch_file(scratch)
        with open(target, "w", encoding="utf-8", newline="") as text:
            csv.writer(text).writerows(
                [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row]
                for row in sheet.to_python(skip_empty_area=False)
            )
        yield target, f"{name}, sheet {sheet.name}" if len(sheets) > 1 else name
