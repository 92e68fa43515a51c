"""Safe output files, and digests of inputs."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from advisor.addresses import refuse_address
from advisor.errors import AdvisorError
from advisor.options import FilePath
from advisor.tables.limits import MEGABYTE

#: Hashing more than this would take over a second, so a larger file is sampled.
WHOLE_DIGEST_BYTES = 256 * MEGABYTE
SAMPLES = 64
#: The modes that a scratch file begins with: beside a file that may be private, and for a new one.
_ONLY_OWNER = 0o600
_ANYONE = 0o666
#: What people ask for when they want a table, a document or an archive. Any other name promises nothing.
_FORMATS = re.compile(
    r"\.(csv|tsv|parquet|pq|feather|arrow|avro|orc|db|duckdb|sqlite3?|xls[xmb]?|ods|numbers|(nd)?jsonl?|xml|ya?ml"
    r"|html?|md|pdf|docx?|pptx?|png|jpe?g|svg|tar|tgz|zip|7z|bz2|xz|zst|lz4|snappy)(\.gz)?$"
)


def refuse_overwrite(output: FilePath, inputs: Iterable[FilePath]) -> None:
    """An output must not be one of the inputs, under any name or link."""
    if Path(output).exists() and any(Path(i).is_file() and Path(i).samefile(output) for i in inputs):
        raise AdvisorError("this is one of the inputs", "Choose another name for the output.", str(output))


def _refuse_other_format(output: FilePath, endings: Sequence[str]) -> None:
    found = _FORMATS.search(Path(output).name.lower())
    if found and found[0] not in endings:
        fix = f"End the name in one of: {', '.join(endings)}."
        raise AdvisorError(f"Advisor cannot write this as a {found[0]} file", fix, str(output))


def _copy_permissions(old: Path, new: Path) -> None:
    """Only root may give a file away, and Windows has no owners to give it to."""
    status = old.stat()
    for owner in (-1, status.st_uid):
        with suppress(OSError, AttributeError):
            os.chown(new, owner, status.st_gid)
    shutil.copymode(old, new)


@contextmanager
def atomic(output: FilePath, inputs: Iterable[FilePath] = (), endings: Sequence[str] = ()) -> Iterator[Path]:
    """Yield a scratch path that replaces `output` only once it is complete.

    If `endings` are given, the name must not promise any other format.
    """
    refuse_address(output, "an output")
    refuse_overwrite(output, inputs)
    if endings:
        _refuse_other_format(output, endings)
    target = Path(os.path.realpath(output))
    if target.exists() and not target.is_file():
        raise AdvisorError("this is not an ordinary file", "Give the path of a file to write.", str(output))
    scratch = target.with_name(
        f".advisor.{os.getpid()}.tmp"
    )  # the target's own name may be the longest allowed
    try:
        scratch.unlink(missing_ok=True)  # a link left under this name must not be followed
        scratch.touch(_ONLY_OWNER if target.exists() else _ANYONE, exist_ok=False)
        yield scratch
        if target.exists():
            _copy_permissions(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise AdvisorError(
            f"cannot write the file: {error.strerror}",
            "Choose a folder that exists, is writable and has room.",
            str(output),
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def digest(path: FilePath) -> str:
    """SHA-256 of the file or, past 256 MB, of its size and 64 evenly spaced megabytes."""
    size = Path(path).stat().st_size
    with open(path, "rb") as file:
        if size <= WHOLE_DIGEST_BYTES:
            return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()
        hasher = hashlib.sha256(str(size).encode())
        for block in range(SAMPLES):
            file.seek((size - MEGABYTE) * block // (SAMPLES - 1))
            hasher.update(file.read(MEGABYTE))
    return "sha256-sampled:" + hasher.hexdigest()


def frame_digest(frame: pd.DataFrame) -> str:
    """SHA-256 of a DataFrame's column names and cells."""
    try:
        hashes = pd.util.hash_pandas_object(frame)
    except TypeError:  # cells such as lists cannot be hashed as they are
        hashes = pd.util.hash_pandas_object(frame.astype(str))
    return "sha256:" + hashlib.sha256(str(list(frame)).encode() + hashes.to_numpy().tobytes()).hexdigest()
