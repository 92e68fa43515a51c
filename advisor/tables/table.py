"""One table, whatever it is stored in: its columns, its cells, and where each came from."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import numpy as np
import pandas as pd

from advisor.arrays import looked_up
from advisor.errors import AdvisorError, first_line
from advisor.notices import Notice
from advisor.options import Spelling
from advisor.tables.database import (
    Connection,
    code_type,
    connect,
    fetch_staged,
    identifier,
    staging,
    wait_for,
)
from advisor.tables.dates import Dates, first_ambiguous, is_monthly, order_shown, parse_dates, zone_named
from advisor.tables.limits import MAX_NUMBER
from advisor.tables.numbers import SIGNS, decimal_mark, parse_numbers
from advisor.tables.unpacking import head_of

_Result = TypeVar("_Result")
_TOTAL_WORD = "(sub)?(totals?|sum|summe|gesamt|gesamtsumme|gesamtergebnis)"
TOTAL = re.compile(f"(.* )?{_TOTAL_WORD}( .*)?:?", re.I)
_BARE_TOTAL = re.compile(f"(grand )?{_TOTAL_WORD}:?", re.I)  # among names, "Total Gym" is a name
_DATE_KEYS = ("timestamp", "date")
_DATE_COLUMN = re.compile("date|start|end|time|period|expir", re.I)
#: The rows in which other columns are searched for a date that shows the order. A short list has no more.
_ROWS_SEARCHED = 1000
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
#: Python reads this many numbers while DuckDB checks a million rows.
_FEW_NUMBERS = 5000
_PLAIN_NUMBER = r"\d{1,12}(\.\d+)?"


def key_of(header: str) -> str:
    """Lower-case letters and digits alone, so that a column's spellings coincide."""
    return re.sub(r"[\W_]", "", header.lower())


def _tidy_text(text: str) -> str:
    """In one spelling, without padding or the apostrophe that keeps a formula as text in a spreadsheet."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_FULL_WIDTH)
    return re.sub(r"^'(?=[-=+@])", "", " ".join(text.split()).strip("\ufeff\u200b"))


def recode(column: pd.Series, change: Callable[[str], str], keep: pd.Series | None = None) -> pd.Series:
    """Apply a function to each distinct text of a categorical column, and empty the rows not in `keep`."""
    codes, texts = pd.factorize(np.array([*map(change, column.cat.categories), ""], dtype=object))
    old = column.cat.codes if keep is None else column.cat.codes.where(keep, -1)
    new = looked_up(codes.astype(code_type(len(texts))), old)
    return pd.Series(pd.Categorical.from_codes(new, texts, validate=False), column.index, copy=False)


def _without_unused(column: pd.Series) -> pd.Series:
    """pandas' own sorts every row."""
    codes = column.cat.codes.to_numpy()
    is_used = np.zeros(len(column.cat.categories), bool)
    is_used[codes] = True
    if is_used.all():
        return column
    new = looked_up((is_used.cumsum() - 1).astype(codes.dtype), codes)
    texts = column.cat.categories[is_used]
    return pd.Series(pd.Categorical.from_codes(new, texts, validate=False), column.index, copy=False)


class Table:
    """Subclasses say how DuckDB reads the table. A JSON file has a `document` and no columns."""

    document: Any = None
    separator = ","
    is_text = False  # whether every cell is
    is_array = False  # of JSON objects

    def __init__(self, name: str, path: Path | None, scratch: Path, spelling: Spelling) -> None:
        self.name = name
        self.path = path
        self.scratch = scratch
        self.spelling = spelling
        self.columns: list[str] = []
        self.notices: list[Notice] = []
        self.warnings: list[str] = []  # for a plugin's reader to add to
        self.order_shown: str | None = None  # dmy or mdy, once one of its dates has shown it
        self.order_assumed: str | None = None  # the same, where none has
        self.skipped: dict[str, int] = {}
        self.nested: set[str] = set()  # columns of maps, arrays or structs
        self.signs: dict[str, set[str]] = {}  # the currency signs in each column of numbers that was read

    @property
    def signature(self) -> object:
        """Equal for tables that can be read as one."""
        return tuple(self.columns)

    @property
    def is_parquet(self) -> bool:
        return self.path is not None and head_of(self.path, len(b"PAR1")) == b"PAR1"

    @cached_property
    def connection(self) -> Connection:
        """Made on first use, and again after `close`."""
        return connect(self.scratch)

    def close(self) -> None:
        if "connection" in vars(self):
            vars(self).pop("connection").close()

    def source(self) -> str:
        """The table as a FROM clause."""
        raise AdvisorError("this is JSON, not a table", "Give a CSV file.", self.name)

    def source_on(self, connection: Connection) -> str:
        """The same, for another connection than its own."""
        return self.source()

    def has_text(self, column: str) -> bool:
        """Whether the column is stored as text, whatever it means."""
        return self.is_text

    def field(self, column: str) -> str:
        """The name of a column in `source`."""
        return column

    def fetch(self, columns: Collection[str]) -> None:
        """Say that a query will need these columns. A table in a bucket downloads no others."""

    def repair(self) -> bool:
        """After a failed scan: make the table readable and return True, or raise what is wrong."""
        return False

    def where(self, row: int) -> str:
        """The place of a row, counted from 0, as an error names it."""
        return f"{self.name}, row {row + 1}"

    def where_text(self, text: str) -> str:
        """Where a value first appears."""
        return self.name

    def find(self, *spellings: str) -> str | None:
        """The column with the first of these names. A localised header counts by its name in brackets."""
        for wanted in map(key_of, spellings):
            found = self._by_key.get(wanted, [])
            if len(found) > 1 and len({key_of(column) for column in found}) == 1:
                raise AdvisorError(f"two columns are named {found[0]!r}", "Rename or remove one.", self.name)
            if found:
                return found[0]
        return None

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        keys: dict[str, list[str]] = {}
        for column in self.columns:
            keys.setdefault(key_of(column), []).append(column)
        for column in self.columns:
            if found := re.fullmatch(r"(.+)\((.+)\)", column):
                keys.setdefault(key_of(found[2]), [column])
        return keys

    def require(self, wanted: Mapping[str, Sequence[str]], optional: Sequence[str] = ()) -> dict[str, str]:
        """The column for each name, given its other spellings."""
        found = {name: column for name, others in wanted.items() if (column := self.find(name, *others))}
        if missing := [name for name in wanted if name not in found and name not in optional]:
            raise AdvisorError(
                f"there is no column {', '.join(missing)}",
                f"Use the header {','.join(wanted)}.",
                self.where_header(),
            )
        return found

    def where_header(self) -> str:
        """The place of the header, as an error names it."""
        return self.name

    @contextmanager
    def scanning(self) -> Iterator[None]:
        """Turn DuckDB's errors into one that names the file."""
        try:
            yield
        except (duckdb.Error, UnicodeError, RuntimeError) as error:
            if isinstance(error, duckdb.InterruptException) or str(error) == "Query interrupted":
                raise KeyboardInterrupt from None
            raise AdvisorError(
                f"cannot read the table ({first_line(error)})", "Export it again.", self.name
            ) from None

    def _stage(self, sql: str) -> None:
        with staging(self.connection, sql) as running:
            wait_for(running, self.connection, f"Reading {Path(self.name).name}")

    def _repairing(self, reading: Callable[[], _Result]) -> _Result:
        """What a reading of the table gives, after a repair of the file if it needs one."""
        with self.scanning():
            try:
                return reading()
            except (duckdb.InvalidInputException, duckdb.ConversionException, UnicodeError):
                if not self.repair():
                    raise
                return reading()

    def scan(self, query: Callable[[], str]) -> None:
        """Stage a query over `source`. It is written anew after a repair, which changes the source."""
        self._repairing(lambda: self._stage(query()))

    def cell(self, column: str) -> str:
        """A column in SQL, with the type that it is stored in."""
        return identifier(self.field(column))

    def text(self, column: str) -> str:
        """A column in SQL, as text."""
        return f"CAST({self.cell(column)} AS VARCHAR)"

    def read(
        self,
        columns: Mapping[str, str],
        numbers: Sequence[str] = (),
        key: str | None = None,
        nulls: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Columns under new names, as categories of text or, for `numbers`, as floats. The index is the row.

        Blank rows go to `skipped`, as do total rows: those whose `key` cell (by default the first) says
        so, or is empty while another says so.
        """
        self.fetch(columns.values())
        selected = ", ".join(f"{self.text(column)} AS {identifier(name)}" for name, column in columns.items())
        self.scan(lambda: f"SELECT {selected} FROM {self.source()}")
        numbers = [name for name in numbers if name in columns]
        if len(numbers) == 1:
            self._convert_if_plain(identifier(numbers[0]))
        frame = fetch_staged(self.connection)
        self.close()  # or DuckDB would keep the memory
        texts = [name for name in frame if frame[name].dtype == "category"]
        for name in texts:
            frame[name] = recode(frame[name], lambda text: "" if text in nulls else _tidy_text(text))
        frame = self._without_filler(frame, texts, key or next(iter(columns)))
        if pending := [name for name in numbers if name in texts]:
            frame = frame.assign(**self._numbers(frame, pending))
        return frame

    def _convert_if_plain(self, column: str) -> None:
        """A column of many different plain decimals is converted by DuckDB, which spares making a string of
        each."""
        if self.separator != "," or self.spelling.decimal == ",":
            return
        count = f"SELECT approx_count_distinct({column}) FROM staged"
        if self.connection.sql(count).fetchall()[0][0] > _FEW_NUMBERS:
            odd = f"SELECT 1 FROM staged WHERE NOT regexp_full_match({column}, '{_PLAIN_NUMBER}') LIMIT 1"
            if not self.connection.sql(odd).fetchall():
                self.connection.execute(f"ALTER TABLE staged ALTER {column} TYPE DOUBLE")

    def _without_filler(self, frame: pd.DataFrame, texts: Sequence[str], key: str) -> pd.DataFrame:
        def matching(name: str, pattern: re.Pattern[str]) -> pd.Series:
            return frame[name].isin([text for text in frame[name].cat.categories if pattern.fullmatch(text)])

        blank = np.ones(len(frame), bool)
        total = np.zeros(len(frame), bool)
        for name in frame:
            blank &= (frame[name] == "" if name in texts else frame[name].isna()).to_numpy()
        if key in texts:
            keyless = (frame[key] == "").to_numpy()
            total = matching(key, TOTAL if key in _DATE_KEYS else _BARE_TOTAL).to_numpy()
            for name in texts if keyless.any() else ():
                total = total | (keyless & matching(name, TOTAL).to_numpy())
        for reason, rows in (("blank row", blank), ("total row", total)):
            if rows.any():
                self.skipped[reason] = self.skipped.get(reason, 0) + int(rows.sum())
        return frame[~(blank | total)] if blank.any() or total.any() else frame

    def _numbers(self, frame: pd.DataFrame, names: Sequence[str]) -> dict[str, pd.Series]:
        """All columns together, since one column can settle the decimal mark of another."""
        columns = {name: _without_unused(frame[name]) for name in names}
        texts = list(dict.fromkeys(text for column in columns.values() for text in column.cat.categories))

        def where(index: int) -> str:
            name = next(name for name, column in columns.items() if texts[index] in column.cat.categories)
            return f"{self.where(int((columns[name] == texts[index]).idxmax()))}, column {name}"

        self.signs |= {
            name: set("".join(column.cat.categories)) & set(SIGNS) for name, column in columns.items()
        }
        numbers = parse_numbers(texts, where, self.spelling.decimal, self.separator == ",")
        values = dict(zip(texts, numbers, strict=True))
        found = {}
        for name, column in columns.items():
            own = np.array([values[text] for text in column.cat.categories], dtype=float)
            found[name] = pd.Series(looked_up(own, column.cat.codes), frame.index, copy=False)
        return found

    def _other_dates(self) -> list[str]:
        """The first cells of every column whose name suggests dates."""
        columns = [column for column in self.columns if _DATE_COLUMN.search(column) and self.has_text(column)]
        if not columns:
            return []
        self.fetch(columns)
        cells = ", ".join(map(self.text, columns))

        def first_rows() -> list[Any]:
            with closing(connect(self.scratch)) as apart:  # a result may be staged on its own
                query = f"SELECT {cells} FROM {self.source_on(apart)} LIMIT {_ROWS_SEARCHED}"
                return apart.sql(query).fetchall()

        rows = self._repairing(first_rows)
        return list({cell.strip() for row in rows for cell in row if cell})

    def _date_order(self, texts: Sequence[str], where: Callable[[int], str], usual: str | None) -> str | None:
        """One order holds for the whole table: the user's, or the one that any of its dates shows, or else
        that of the run's other files. A format's `usual` order comes last, and is for rows that are days."""
        self.order_shown = self.spelling.date_order or self.order_shown or order_shown(texts, where)
        if self.order_shown or first_ambiguous(texts) is None:
            return self.order_shown
        if not self.order_assumed:
            self.order_shown = order_shown(self._other_dates(), lambda _: self.name)
            orders = [order for order in (self.spelling.run_date_order, usual) if order]
            self.order_assumed = next((o for o in orders if not (usual and is_monthly(texts, o))), None)
        return self.order_shown or self.order_assumed

    def dates(
        self, column: pd.Series, by_row: bool = True, usual_order: str | None = None, are_days: bool = False
    ) -> Dates:
        """A categorical column as dates. `by_row` says that its index is the table's row. Unless they
        `are_days`, they may be months."""
        used = _without_unused(column).cat
        codes = used.codes.to_numpy()
        texts = list(map(str, used.categories.tolist()))

        def where(index: int) -> str:
            return (
                self.where(int((column == texts[index]).idxmax()))
                if by_row
                else self.where_text(texts[index])
            )

        zone = zone_named(self.spelling.timezone if by_row else None)
        found = parse_dates(texts, where, self._date_order(texts, where, usual_order), zone, not are_days)
        repeats = found.second_time[codes] if found.second_time.any() else np.zeros(1)
        return Dates(looked_up(found.seconds, codes), repeats, looked_up(found.midnight, codes))

    def settle_decimal(self, columns: Sequence[str], rows: str) -> None:
        """Find the decimal mark of these columns, or refuse a cell that is no number. Only one cell of each
        shape is read, among those with a digit in the `rows` that a condition picks."""
        cells = ", ".join(f"TRIM({self.text(column)})" for column in columns)
        shape = "REGEXP_REPLACE(cell, '[0-9]', '1', 'g'), REGEXP_MATCHES(cell, '^[^0-9]*0')"
        self.scan(
            lambda: (
                f"SELECT MIN(cell) AS cell FROM (SELECT UNNEST([{cells}]) AS cell FROM {self.source()} "
                f"WHERE {rows}) WHERE REGEXP_MATCHES(cell, '[0-9]') GROUP BY {shape} ORDER BY 1"
            )
        )
        texts = list(fetch_staged(self.connection)["cell"])
        mark = decimal_mark(
            texts, lambda i: self.where_text(texts[i]), self.spelling.decimal, self.separator == ","
        )
        self.spelling = replace(self.spelling, decimal=mark)

    def refuse(self, wrong: pd.Series, cause: str, fix: str) -> None:
        """Raise for the first row where `wrong` holds."""
        if wrong.any():
            raise AdvisorError(cause, fix, self.where(int(wrong.idxmax())))

    def check_amounts(self, values: pd.Series, name: str) -> None:
        """Each must be present and not negative."""
        self.refuse(values.isna(), f"no {name} is given", "Write a number; 0 means none.")
        self.refuse(values < 0, f"the {name} is negative", "Correct it or remove the row.")
        self.refuse(values > MAX_NUMBER, f"the {name} is larger than {MAX_NUMBER:g}", "Correct it.")
