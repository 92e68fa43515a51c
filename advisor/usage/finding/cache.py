"""The scans that earlier runs made. Nothing that goes wrong here may do more than cost time."""

import hashlib
import os
import re
import stat
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

import advisor_pricing
from advisor.addresses import Address
from advisor.errors import AdvisorError
from advisor.options import Scanning
from advisor.provenance import Input, input_of
from advisor.tables.opening import Source
from advisor.usage.finding.entries import read_scan, write_scan
from advisor.usage.scans import Scan
from advisor.version import __version__
from advisor_pricing.cache import cache_folder

#: Room for some years of a large company's bills.
USUAL_MB = 2000
_ONLY_OWNER = 0o700
_UNFINISHED = ".part"
#: The names of our own files: an entry, and one that is being written. The folder may hold others.
_OURS = re.compile(r"[0-9a-f]{64}\.npz(\w+\.part)?")


def _status(source: Source) -> os.stat_result | None:
    with suppress(OSError):
        return source.stat() if isinstance(source, Path) else None
    return None


def _marks_of_writing(status: os.stat_result) -> tuple[int, ...]:
    """A program can set a file's time back, but not the time at which its inode last changed."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@dataclass(frozen=True, eq=False)
class Found:
    """An input, as it was before it was scanned."""

    source: Source
    input: Input
    status: os.stat_result | None  # of a local file

    @classmethod
    def of(cls, source: Source) -> "Found":
        is_standard_input = isinstance(source, Path) and str(source) == "-"
        status = None if is_standard_input else _status(source)  # first, so that a later change shows
        return cls(source, input_of(source), status)

    @property
    def local_bytes(self) -> int:
        """0 for anything but a local file."""
        return self.status.st_size if self.status else 0

    @property
    def version(self) -> object | None:
        """What changes whenever the file does. A pipe or a DataFrame has none."""
        if isinstance(self.source, Address):
            return (self.input, self.source.size) if self.source.version else None
        if self.status is None or not self.input.digest:
            return None
        if self.input.digest.startswith("sha256:"):
            return self.input, self.status.st_size, self.status.st_mtime_ns
        return self.input, _marks_of_writing(self.status)  # the digest is of samples

    def has_changed(self) -> bool:
        """A file in a bucket is checked as it is fetched."""
        if self.status is None:
            return False
        now = _status(self.source)
        return now is None or _marks_of_writing(now) != _marks_of_writing(self.status)


@cache
def _our_version() -> str:
    """A digest of the code itself, as an install from git keeps its version's number while it changes."""
    libraries = (duckdb.__version__, np.__version__, pd.__version__)
    hasher = hashlib.sha256(repr((__version__, libraries)).encode())
    ours = Path(__file__).parents[2]
    pricing = Path(advisor_pricing.__path__[0])
    for path in sorted([*ours.rglob("*.py"), *pricing.rglob("*.py"), *pricing.glob("data/*")]):
        hasher.update(path.read_bytes())
    return hasher.hexdigest()


def _limit() -> int:
    given = os.environ.get("ADVISOR_CACHE_MB", "").strip() or str(USUAL_MB)
    if not given.isdecimal():
        raise AdvisorError(f"ADVISOR_CACHE_MB is {given!r}", "Set it to a whole number, or unset it.")
    return int(given) * 1_000_000


def _private_folder() -> Path:
    folder = cache_folder() / "scans"
    folder.mkdir(_ONLY_OWNER, parents=True, exist_ok=True)
    status = folder.lstat()
    if not stat.S_ISDIR(status.st_mode) or (hasattr(os, "getuid") and status.st_uid != os.getuid()):
        raise PermissionError(folder)
    if stat.S_IMODE(status.st_mode) & ~_ONLY_OWNER:
        folder.chmod(_ONLY_OWNER)
    return folder


class ScanCache:
    """`options` are all that a scan was given. An entry appears whole or not at all, so runs need no lock."""

    def __init__(self, options: Scanning) -> None:
        self._options = options
        self._limit = _limit()

    def _path(self, found: Found) -> Path:
        if found.version is None:
            raise FileNotFoundError(found.input.path)
        key = ascii((_our_version(), self._options, found.version))
        return _private_folder() / f"{hashlib.sha256(key.encode()).hexdigest()}.npz"

    def get(self, found: Found) -> Scan | None:
        """The file's scan, or None if none is kept or it cannot be read."""
        with suppress(Exception):
            path = self._path(found)
            with open(path, "rb") as file:
                scan = read_scan(path.name, file)
            with suppress(OSError):
                os.utime(path)
            return scan
        return None

    def keep(self, found: Found, scan: Scan) -> None:
        """Store the scan, unless the file has changed since it was found, or there is no room."""
        if found.has_changed():
            return
        with suppress(Exception):
            path = self._path(found)
            handle, unfinished = tempfile.mkstemp(
                _UNFINISHED, path.name, path.parent
            )  # only its owner can read it
            try:
                with open(handle, "wb") as file:
                    write_scan(scan, path.name, file)
                if os.path.getsize(unfinished) <= self._limit:
                    os.replace(unfinished, path)
            finally:
                Path(unfinished).unlink(missing_ok=True)

    def trim(self) -> None:
        """Remove what a stopped worker left, and then what was used longest ago, down to the limit."""
        with suppress(Exception):
            ours = [path for path in _private_folder().iterdir() if _OURS.fullmatch(path.name)]
            for unfinished in (path for path in ours if path.suffix == _UNFINISHED):
                unfinished.unlink(missing_ok=True)
            entries = {path: status for path in ours if (status := _status(path))}
            room = self._limit
            for path in sorted(entries, key=lambda path: -entries[path].st_mtime_ns):
                room -= entries[path].st_size
                if room < 0:
                    path.unlink(missing_ok=True)
