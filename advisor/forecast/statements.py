"""The text of a schedule, as changes. A statement says whose usage, and then what becomes of it and when."""

import calendar
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath

import pandas as pd

from advisor.errors import AdvisorError, quoted
from advisor.forecast.changes import ANY, Change, Moment, Selection
from advisor.options import FilePath, Spelling, is_statements
from advisor.tables.dates import order_shown, parse_dates
from advisor.tables.encodings import typed_text
from advisor.tables.numbers import parse_numbers

#: Twice AWS's longest tag, key and value together. A longer statement would only be slow to refuse.
LONGEST_STATEMENT = 800
#: A long file of real plans has some dozens, and each is tried on every machine type.
MOST_STATEMENTS = 1000
#: In percent. This is already fifteen times as much in a year, and far more would overflow the solver.
FASTEST_GROWTH = 25

_NUMBER = r"\d{1,4}(?:[.,]\d+)?"
_QUOTED = rf'"(?:[^"\\]|\\.){{0,{LONGEST_STATEMENT}}}"'
_OWNER = (
    rf"(?:(?:in|of|for) )?(?:(?:account|subscription|project) (?P<account>{_QUOTED}|.+?)"
    rf"|tag:(?P<key>{_QUOTED}|[^=]+?) ?= ?(?P<value>{_QUOTED}|.+?))"
)
_WHOSE = (
    rf"(?:(?P<part>{_NUMBER}) ?% of )?"
    rf"(?:(?!account |subscription |project |tag:)(?P<name>[^\s%]+)(?: in (?!tag:)(?P<region>\S+))? )?"
    rf"(?:{_OWNER} )?"
)
_WHAT = (
    rf"(?:(?P<ends>ends|retires|stops)|moves? to (?P<target>\S+)"
    rf"|(?P<percent>[-+]{_NUMBER}) ?%(?P<monthly> a month| per month| monthly)?)"
)
_WHEN = (
    r"(?: (?:by|until) (?P<by>.+)|(?: (?P<from>from|on|in))? (?P<start>.+?)(?: (?:to|until) (?P<end>.+))?)?"
)
_STATEMENT = re.compile(_WHOSE + _WHAT + _WHEN, re.I | re.A)
_DATES = ("by", "start", "end")
#: A line's statements stand between semicolons, and a # begins its comment. Within quotes both are text.
_PIECE = re.compile(rf"#.*|(?:{_QUOTED}|[^;#])+")
_MONTHS = {
    name.lower(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
}
_FIX = (
    'Write lines like "account 123456789012 ends 2027-06-30", "tag:team=web -20% by June", "+3% a month" or '
    '"50% of c6i moves to c7g from 2027-03-01 to 2027-09-01".'
)
#: What a spreadsheet puts round a line.
_PADDING = ' \t\ufeff",;'


@dataclass(frozen=True)
class Story:
    """A schedule or a scenario, as it was read."""

    name: str
    changes: tuple[Change, ...]


def _texts(text: str, name: str) -> Iterator[tuple[str, str]]:
    """Each statement, and its place."""
    for number, line in enumerate(text.splitlines(), 1):
        pieces = _PIECE.findall(line.replace("−", "-").strip(_PADDING))
        for piece in (piece for piece in pieces if not piece.startswith("#")):
            if statement := " ".join(piece.strip(_PADDING).split()):
                yield statement, f"{name}, line {number}"


def _matched(statement: str, where: str) -> re.Match[str]:
    found = _STATEMENT.fullmatch(statement) if len(statement) <= LONGEST_STATEMENT else None
    if found is None:
        raise AdvisorError(f"cannot read {quoted(statement)}", _FIX, where)
    has_date = found["by"] or found["from"] or (found["ends"] and found["start"])
    if not has_date and (found["start"] or not found["monthly"]):
        raise AdvisorError(f"cannot read when {quoted(statement)} is", _FIX, where)
    return found


def _unquoted(text: str | None) -> str:
    if text and re.fullmatch(_QUOTED, text):
        with suppress(ValueError):
            return str(json.loads(text))
        return text[1:-1]
    return text or ""


def _selection(found: re.Match[str]) -> Selection:
    name = (found["name"] or ANY).lower()
    return Selection(
        name=ANY if name in ("all", "everything") else name,
        region=(found["region"] or "").lower(),
        account=_unquoted(found["account"]),
        tag_key=_unquoted(found["key"]),
        tag_value=_unquoted(found["value"]),
    )


def _share(percent: str, where: str) -> float:
    return float(parse_numbers([percent], lambda _: where)[0]) / 100


def _moment(text: str | None, where: str, order: str | None) -> Moment | None:
    if not text:
        return None
    if month := _MONTHS.get(text.lower()):
        return month
    seconds = parse_dates([text], lambda _: where, order).seconds[0]
    if pd.isna(seconds):
        raise AdvisorError(f"{quoted(text)} is no date", _FIX, where)
    return pd.Timestamp(seconds, unit="s", tz="UTC")


def _check(change: Change) -> None:
    """Refuse a line that can be read, and cannot be meant."""
    start, end = change.start, change.end
    if change.factor < 0:
        raise AdvisorError("usage cannot fall by more than 100%", _FIX, change.where)
    if not 0 < change.part <= 1:
        raise AdvisorError(f"{change.part:.0%} is no part", "Give over 0% and at most 100%.", change.where)
    if change.is_monthly and change.factor > 1 + FASTEST_GROWTH / 100:
        fix = 'For one large rise, write it like "+300% by June".'
        raise AdvisorError(f"growth can be at most {FASTEST_GROWTH}% a month", fix, change.where)
    if isinstance(start, pd.Timestamp) and isinstance(end, pd.Timestamp) and end < start:
        raise AdvisorError("it ends before it begins", "Put the earlier date first.", change.where)


def _change(found: re.Match[str], where: str, order: str | None) -> Change:
    change = Change(
        selection=_selection(found),
        factor=1 + _share(found["percent"], where) if found["percent"] else 0.0,
        part=_share(found["part"], where) if found["part"] else 1.0,
        start=_moment(found["start"], where, order),
        end=_moment(found["by"] or found["end"], where, order),
        is_monthly=bool(found["monthly"]),
        target=found["target"] or "",
        text=found.string,
        where=where,
    )
    _check(change)
    return change


def parse_schedule(text: str, name: str, spelling: Spelling) -> tuple[Change, ...]:
    """The changes in a schedule's text. `name` is what an error calls it."""
    texts = list(_texts(text, name))
    if len(texts) > MOST_STATEMENTS:
        raise AdvisorError(f"it has {len(texts):,} statements", f"Give at most {MOST_STATEMENTS:,}.", name)
    statements = [(_matched(statement, where), where) for statement, where in texts]
    dates = [(found[part], where) for found, where in statements for part in _DATES if found[part]]
    shown = spelling.date_order or order_shown([date for date, _ in dates], lambda index: dates[index][1])
    return tuple(_change(found, where, shown or spelling.run_date_order) for found, where in statements)


def _story(name: str, text: str, where: str, spelling: Spelling) -> Story:
    changes = parse_schedule(text, where, spelling)
    if not changes:
        raise AdvisorError("it is empty", _FIX, where)
    return Story(name, changes)


def read_schedule(source: FilePath, spelling: Spelling) -> Story:
    """From a file, whose name it takes, or from the statements themselves."""
    if is_statements(source):
        return _story("the schedule", str(source), "the schedule", spelling)
    return _story(PurePath(source).stem, typed_text(source, spelling.encoding), str(source), spelling)


def read_scenario(source: FilePath, spelling: Spelling) -> Story:
    """The same. Statements may follow a name and a colon, and are otherwise their own name."""
    if not is_statements(source):
        return read_schedule(source, spelling)
    named = re.fullmatch(r'(?P<name>[^:;"\n]+): (?P<text>.*)', str(source), re.S)
    text = named["text"] if named else str(source)
    name = named["name"].strip() if named else "; ".join(statement for statement, _ in _texts(text, ""))
    return _story(name, text, f"the scenario {quoted(name)}", spelling)
