"""Delimited text. DuckDB reads it strictly; a file that fails is cleaned row by row, or refused by line."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from advisor.errors import AdvisorError, NotUsageError
from advisor.notices import Notice
from advisor.options import Spelling
from advisor.tables.database import literal, path_literal
from advisor.tables.encodings import unreadable
from advisor.tables.layout import sniff
from advisor.tables.limits import MAX_COLUMNS, MAX_LINE_BYTES, MEGABYTE
from advisor.tables.table import TOTAL, Table
from advisor.tables.unpacking import head_of, scratch_file

csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
#: A zero byte among the first of these marks a file that is not text.
_START_CHARACTERS = 4096
#: The layout is sniffed from this many, which hold some dozens of a wide bill's rows, unless the header alone
#: takes over a quarter of them.
_SAMPLE_CHARACTERS = 1 << 18
#: A table with more columns than this is a bill, and not a typed file with a cell left out.
_FEW_COLUMNS = 10


class DelimitedTable(Table):
    """`readable` is the file itself or, once that has needed repair, a cleaned copy."""

    is_text = True

    def __init__(self, name: str, path: Path, scratch: Path, spelling: Spelling) -> None:
        super().__init__(name, path, scratch, spelling)
        self.path: Path = path
        self.readable = path
        head = head_of(path, MAX_LINE_BYTES + 1)
        if len(head) > MAX_LINE_BYTES and not re.search(rb"[\r\n]", head):
            raise self._long_line(1)
        text = head.decode(errors="ignore").lstrip("\ufeff")
        if "\0" in text[:_START_CHARACTERS]:
            raise NotUsageError("this is not a text file", "Give CSV, gzip, zip, Parquet or xlsx.", name)
        sample = text[:_SAMPLE_CHARACTERS]
        self.layout = sniff(sample if "\n" in sample[: _SAMPLE_CHARACTERS // 4] else text)
        if not self.layout.header:
            raise NotUsageError(
                "the file is empty or holds no table", "Give a file with a header row and data.", name
            )
        if len(self.layout.header) > MAX_COLUMNS:
            raise AdvisorError(
                f"there are more than {MAX_COLUMNS:,} columns", "Use one row per SKU and hour.", name
            )
        self.separator = self.layout.separator
        self.columns = list(self.layout.header)
        lacks_last = len(self.columns) > _FEW_COLUMNS and self.layout.usual_width == len(self.columns) - 1
        if lacks_last and (unused := self.columns.pop()):  # some bills name a column that they never write
            self.notices.append(
                Notice(
                    "unread-column",
                    f"{name}: rows have no field for the last column, {unused!r}, so it is ignored.",
                )
            )
        # DuckDB takes what is plainly regular. Titles, padding and stray marks go through `repair`.
        top = re.sub(r'"[^"]*"', '"', "".join(sample.splitlines()[:2]))
        if lacks_last or self.layout.header_rows > 1 or "\ufeff" in text or f"{self.separator} " in top:
            self.repair()

    def _long_line(self, line: int) -> AdvisorError:
        return AdvisorError(
            f"the line is longer than {MAX_LINE_BYTES // MEGABYTE} MB",
            "Check that this is a CSV file.",
            f"{self.name}, line {line}",
        )

    def field(self, column: str) -> str:
        return f"c{self.columns.index(column)}"

    def source(self) -> str:
        columns = ", ".join(f"'c{index}': 'VARCHAR'" for index in range(len(self.columns)))
        return (
            f"read_csv({path_literal(self.readable)}, auto_detect = false, header = true, delim = "
            f"{literal(self.separator)}, "
            f"""quote = '"', escape = '"', columns = {{{columns}}}, compression = 'none', """
            f"hive_partitioning = false, max_line_size = {MAX_LINE_BYTES}, strict_mode = true)"
        )

    def _lines(self) -> Iterator[str]:
        with open(self.path, encoding="utf-8", newline="") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES + 1), ""), 1):
                if len(line) > MAX_LINE_BYTES:
                    raise self._long_line(number)
                yield line.lstrip("\ufeff")

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """(line number, cells) below the header, without empty lines."""
        lines = self._lines()
        top = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        list(itertools.islice(top, self.layout.header_rows))
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=True)
        line = top.line_num + 1
        try:
            for row in reader:
                if len(row) > 1 or "".join(row).strip(" \t\x1a"):
                    yield line, row
                line = top.line_num + reader.line_num + 1
        except csv.Error as error:
            raise AdvisorError(
                f"the row's quotes are broken ({error})",
                "Close the quote, or export it again.",
                f"{self.name}, line {line}",
            ) from None

    def _fit(self, line: int, row: list[str]) -> list[str]:
        width = len(self.columns)
        filled = [cell.strip() for cell in row if cell.strip()]
        named = max(index for index, name in enumerate(self.columns) if name) + 1
        if len(row) >= named and not "".join(row[width:]).strip():
            return (row + [""] * width)[:width]
        if not filled:
            return [""] * width
        if TOTAL.fullmatch(filled[0]):
            return [filled[0]] * width
        raise AdvisorError(
            f"the row has {len(row)} fields but the header has {width}",
            "Correct the row, and put quotes round any value that holds the separator.",
            f"{self.name}, line {line}",
        )

    def repair(self) -> bool:
        if self.readable != self.path:
            return False
        cleaned = scratch_file(self.scratch)
        try:
            with open(cleaned, "w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, delimiter=self.separator, lineterminator="\n")
                writer.writerow(map(self.field, self.columns))
                for line, row in self._rows():
                    cells = self._fit(line, row)
                    writer.writerow(
                        re.sub(r"[\r\n]+", " ", c) if "\n" in c or "\r" in c else c for c in cells
                    )
        except UnicodeDecodeError:
            raise unreadable(self.name, "UTF-8") from None
        self.readable = cleaned
        return True

    def where_header(self) -> str:
        return f"{self.name}, line {self.layout.header_rows}"

    def where(self, row: int) -> str:
        return self._first(line for line, _ in itertools.islice(self._rows(), row, None))

    def where_text(self, text: str) -> str:
        return self._first(line for line, cells in self._rows() if text in map(str.strip, cells))

    def _first(self, lines: Iterator[int]) -> str:
        try:
            return f"{self.name}, line {next(lines)}"
        except (StopIteration, UnicodeError):
            return self.name
