"""Bytes as text."""

import math
import shutil
from pathlib import Path

from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import FilePath
from advisor.tables.buckets.fetching import local_file
from advisor.tables.limits import MEGABYTE
from advisor.tables.unpacking import head_of, scratch_file

UTF_8 = "utf_8"
WINDOWS = "cp1252"
#: With any more to choose from, charset-normalizer takes Western text for Central European.
_UNICODE_16 = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")


def _sample(path: Path) -> bytes:
    """The first megabyte that is more than plain ASCII, and the rest of any character that it cuts."""
    with open(path, "rb") as file:
        while (block := file.read(MEGABYTE)) and block.isascii() and b"\0" not in block:
            pass
        while not block[-1:].isascii() and len(block) < 2 * MEGABYTE and (more := file.read(2)):
            block += more
    return block


def encoding_in(sample: bytes, given: str | None = None) -> str:
    """The encoding of a file, from a sample of it. The one that the user has `given` replaces any of 8
    bits."""
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=[UTF_8, WINDOWS, *_UNICODE_16], threshold=math.inf)
    best = matches.best()
    if best and best.encoding in _UNICODE_16:
        return best.encoding
    # Windows-1252 is hardly ever valid UTF-8, though the library may find it the tidier reading.
    is_windows = best and not any(UTF_8 in match.could_be_from_charset for match in matches)
    return given or (WINDOWS if is_windows else UTF_8)


def as_utf8(path: Path, given: str | None, name: str, scratch: Path) -> tuple[Path, list[Notice]]:
    """The file or a copy of it, in UTF-8, and a notice if it was taken to be Windows-1252."""
    encoding = encoding_in(_sample(path), given)
    message = f"{name} is not UTF-8 and was read as Windows-1252. If names look wrong, give --encoding."
    notices = [Notice("legacy-encoding", message)] if encoding == WINDOWS and not given else []
    return (path if encoding == UTF_8 else transcode(path, encoding, name, scratch)), notices


def unreadable(name: str, encoding: str) -> AdvisorError:
    """The error for text that is not all in this encoding."""
    fix = "Name its encoding with --encoding, or save it as UTF-8."
    return AdvisorError(f"the text cannot be read as {encoding}", fix, name)


def transcode(path: Path, encoding: str, name: str, scratch: Path) -> Path:
    """A copy of the file in UTF-8."""
    target = scratch_file(scratch)
    try:
        with (
            open(path, encoding=encoding, newline="") as source,
            open(target, "w", encoding="utf-8", newline="") as copy,
        ):
            shutil.copyfileobj(source, copy)
    except (UnicodeError, LookupError):
        raise unreadable(name, encoding) from None
    return target


def typed_text(path: FilePath, given: str | None = None) -> str:
    """The text of a file that somebody typed, which is far smaller than a megabyte."""
    try:
        with local_file(path) as local:
            data = head_of(local, MEGABYTE + 1)
    except OSError as error:
        raise AdvisorError(f"cannot read the file: {error.strerror}", "Check the path.", str(path)) from None
    if len(data) > MEGABYTE:
        raise AdvisorError("the file is larger than 1 MB", "Check that it is the one you mean.", str(path))
    return data.decode(encoding_in(data, given), "replace").lstrip("\ufeff")
