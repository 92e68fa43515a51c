"""Local copies of files in a bucket. Of Parquet, only the columns that are asked for are filled in."""

from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from advisor.addresses import Address, address_of
from advisor.errors import AdvisorError
from advisor.options import FilePath
from advisor.running import progress
from advisor.tables.buckets.clients import reading
from advisor.tables.buckets.listing import the_file, with_size
from advisor.tables.database import connect, path_literal
from advisor.tables.unpacking import scratch_file

#: AWS advises ranges of 8 to 16 MB, several at a time.
BLOCK = 8 << 20
AT_ONCE = 8
#: Parquet begins with this mark, and ends with the length of its footer and the mark again.
MARK = b"PAR1"
LENGTH_BYTES = 4
TAIL = LENGTH_BYTES + len(MARK)


def _joined(ranges: Sequence[range]) -> list[range]:
    """In order, with neighbours made one."""
    found: list[range] = []
    for part in sorted(filter(None, ranges), key=lambda part: part.start):
        if found and part.start <= found[-1].stop:
            found[-1] = range(found[-1].start, max(part.stop, found[-1].stop))
        else:
            found.append(part)
    return found


class Copy:
    """`path` is as long as the file, and has holes wherever nothing has been fetched."""

    def __init__(self, address: Address, scratch: Path) -> None:
        self.address = with_size(address)
        self.size = self.address.size or 0
        self.path = scratch_file(scratch)
        self._scratch = scratch
        with reading(self.address) as client:
            self._client = client
        #: Where each column lies, of those still to be fetched.
        self._absent: dict[str, list[range]] = {}
        with open(self.path, "wb") as file:
            file.truncate(self.size)

    def _block(self, block: range) -> bytes:
        with reading(self.address, self._client) as client:
            data = bytes(client.cat_file(str(self.address.path), start=block.start, end=block.stop))
            if len(data) != len(block):
                raise EOFError
        return data

    def _fetch(self, ranges: Sequence[range]) -> None:
        blocks = [
            part[start : start + BLOCK] for part in _joined(ranges) for start in range(0, len(part), BLOCK)
        ]
        with open(self.path, "r+b") as file, ThreadPoolExecutor(AT_ONCE) as workers:
            for first in range(0, len(blocks), AT_ONCE):
                batch = blocks[first : first + AT_ONCE]
                for block, data in zip(batch, workers.map(self._block, batch), strict=True):
                    file.seek(block.start)
                    file.write(data)
                progress.report(f"Fetching {self.address.name}", first / len(blocks))

    def _check_unchanged(self) -> None:
        now = the_file(self.address)
        if now.size != self.size or (self.address.version and now.version not in ("", self.address.version)):
            raise AdvisorError(
                "it was replaced while it was being read",
                "Run again once the export is done.",
                str(self.address),
            )

    def whole(self) -> Path:
        """Fetch every byte, and give the copy's path."""
        self._fetch([range(self.size)])
        self._check_unchanged()
        return self.path

    def _footer(self) -> range | None:
        """None unless this is Parquet."""
        if self.address.suffix.lower() != ".parquet" or self.size < len(MARK) + TAIL:
            return None
        tail = self._block(range(self.size - TAIL, self.size))
        start = self.size - TAIL - int.from_bytes(tail[:LENGTH_BYTES], "little")
        return range(start, self.size) if tail.endswith(MARK) and start >= len(MARK) else None

    def _columns(self) -> dict[str, list[range]]:
        """By the name of each column, followed by that of any field within it."""
        query = f"""
            SELECT path_in_schema, LEAST(NULLIF(dictionary_page_offset, 0), data_page_offset),
                total_compressed_size
            FROM parquet_metadata({path_literal(self.path)})"""
        found: dict[str, list[range]] = {}
        with closing(connect(self._scratch)) as connection:
            for name, start, size in connection.sql(query).fetchall():
                found.setdefault(name, []).append(range(start, start + size))
        return found

    def without_columns(self) -> bool:
        """Fetch all of a Parquet file but its columns. False if it is none, or its footer is damaged."""
        if (footer := self._footer()) is None:
            return False
        self._fetch([range(len(MARK)), footer])
        try:
            self._absent = self._columns()
        except duckdb.Error:
            return False
        holes = _joined([part for parts in self._absent.values() for part in parts])
        starts = [len(MARK), *(hole.stop for hole in holes)]
        stops = [*(hole.start for hole in holes), footer.start]
        self._fetch(list(map(range, starts, stops)))  # indexes and filters, which an engine may consult
        return True

    def fill(self, columns: Collection[str]) -> None:
        """Fetch these columns, and the fields within them, unless that is done."""
        names = [n for n in self._absent if any(n == c or n.startswith(f"{c}, ") for c in columns)]
        if names:
            self._fetch([part for name in names for part in self._absent.pop(name)])
            self._check_unchanged()


@contextmanager
def local_file(source: FilePath | Address) -> Iterator[Path]:
    """The file itself, or a copy that lasts as long as this context."""
    if (address := address_of(source)) is None:
        assert not isinstance(source, Address)
        yield Path(source)
        return
    with TemporaryDirectory(prefix="advisor-") as folder:
        yield Copy(address, Path(folder)).whole()
