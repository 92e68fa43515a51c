"""Archives, workbooks and encodings: get from a file to plain UTF-8 text or Parquet."""

import codecs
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

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, NotImplementedError, RuntimeError)
#: Enough of a file's start to hold the mark of any archive or workbook.
_MARK_BYTES = 4
_BLOCK_BYTES = 4 * MEGABYTE
#: Text with no byte-order mark is UTF-16 if, in its first bytes, this share of every other one is zero.
_SNIFFED_BYTES = 200
_MOSTLY = 0.7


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
        sheets = [sheet for sheet in map(book.get_sheet_by_name, book.sheet_names) if sheet.width > 1]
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


def declared_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zero bytes beside ASCII letters."""
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    even = head[0:_SNIFFED_BYTES:2]
    odd = head[1:_SNIFFED_BYTES:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > _MOSTLY * len(zeros) and 0 not in letters:
            return encoding
    return None


def transcode(path: Path, encoding: str, name: str, scratch: Path) -> Path:
    """A UTF-8 copy."""
    target = scratch_file(scratch)
    try:
        with (
            open(path, encoding=encoding, newline="") as source,
            open(target, "w", encoding="utf-8", newline="") as copy,
        ):
            while block := source.read(_BLOCK_BYTES):
                copy.write(block)
    except (UnicodeError, LookupError):
        raise AdvisorError(
            f"the text cannot be read as {encoding}",
            "Name its encoding with --encoding, or save it as UTF-8.",
            name,
        ) from None
    return target


def is_utf8(head: bytes) -> bool:
    """The start of a file may end within a character."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return False
    return True
