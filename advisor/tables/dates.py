"""Dates in any ordinary spelling, as seconds since 1970 in UTC."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from advisor.arrays import Floats
from advisor.errors import AdvisorError, quoted
from advisor.tables.limits import YEARS

#: How each month's name begins in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen",
    "f[eé][bv]",
    "m[aä]r|mrz|mrt",
    "a[pvb]r",
    "ma[yig]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[eéi][cz]",
)
_ZONES = {
    "EST": "-05",
    "EDT": "-04",
    "CST": "-06",
    "CDT": "-05",
    "MST": "-07",
    "MDT": "-06",
    "PST": "-08",
    "PDT": "-07",
    "AKST": "-09",
    "AKDT": "-08",
    "HST": "-10",
    "BRT": "-03",
    "WET": "+00",
    "WEST": "+01",
    "BST": "+01",
    "CET": "+01",
    "MEZ": "+01",
    "CEST": "+02",
    "MESZ": "+02",
    "EET": "+02",
    "EEST": "+03",
    "SAST": "+02",
    "MSK": "+03",
    "SGT": "+08",
    "HKT": "+08",
    "AWST": "+08",
    "JST": "+09",
    "KST": "+09",
    "AEST": "+10",
    "AEDT": "+11",
    "NZST": "+12",
    "NZDT": "+13",
}
_SHARED = ("CST", "IST", "AST")
_TIME = re.compile(
    r"(?:[T\s,]+|(?<=\d)_)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?=\s*[ap]m))\s*([ap]\.?m\.?)?"
    r"\s*(z|utc|gmt)?\s*([+-]\d\d(?::?\d\d)?)?$",
    re.I | re.A,
)
_NUMERIC = re.compile(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d\d)", re.A)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})(?:[-/.](\d{1,2}))?", re.A)
_MONTH_AND_NUMBER = re.compile(r"([^\W\d_]+)\W+(\d\d?)(st|nd|rd|th)?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+", re.I)
#: A spreadsheet counts days from this one. Numbers from 1954 to 2119 are taken to be such days.
_SPREADSHEET_START = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (20_000, 80_000)
#: Seconds since 1970 from 1985 to 2128, which tell a count's unit: seconds, or thousandths of the one before.
_UNIX_SECONDS = (5e8, 5e9)
_PER_SECOND = (1, 1e3, 1e6, 1e9)
_MINUTES_A_DAY = 24 * 60
_HALF_DAY = 12


class AmbiguousDateError(AdvisorError):
    """A date whose day and month cannot be told apart. Another file of the run may settle it."""


@dataclass(frozen=True)
class Dates:
    """A column of times, as arrays with a value for each text."""

    seconds: Floats  # NaN where the text is empty
    second_time: Floats  # what to add for the second occurrence of an hour that a clock change repeats
    midnight: NDArray[np.bool_]  # whether each was written as the start of a day


def _month(name: str) -> int:
    (month,) = [number for number, pattern in enumerate(_MONTHS, 1) if re.match(pattern, name)]
    return month


def _with_offset(text: str, zone: tzinfo, has_cdt: bool) -> str:
    """A zone's abbreviation as an offset. One that several zones share is left to --timezone."""
    found = re.fullmatch(r"(.*\d(?: ?[AP]M)?) \(?([A-Z]{3,4})\)?", text)
    if not found or found[2] in ("UTC", "GMT"):
        return text
    if found[2] in _SHARED and not (found[2] == "CST" and has_cdt):
        if zone is UTC:
            raise LookupError(found[2])
        return found[1]
    return f"{found[1]} {_ZONES[found[2]]}" if found[2] in _ZONES else text


def _year(text: str) -> int:
    return int(f"20{text}" if len(text) == 2 else text)


def _from_number(text: str) -> datetime:
    number = float(text.replace(",", "."))
    if _SPREADSHEET_DAYS[0] <= number <= _SPREADSHEET_DAYS[1]:
        return _SPREADSHEET_START + timedelta(minutes=round(number * _MINUTES_A_DAY))
    if re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", text):
        return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    for per_second in _PER_SECOND:
        if _UNIX_SECONDS[0] <= number / per_second < _UNIX_SECONDS[1]:
            return datetime.fromtimestamp(number / per_second, UTC)
    raise ValueError(text)


def _day(text: str, order: str) -> datetime:
    if found := _NUMERIC.fullmatch(text):
        day, month = (found[1], found[2]) if order == "dmy" else (found[2], found[1])
        return datetime(_year(found[3]), int(month), int(day))
    if found := _YEAR_FIRST.fullmatch(text):
        return datetime(int(found[1]), int(found[2]), int(found[3] or 1))
    parts = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    (name,) = [p for p in parts if p.isalpha()]
    numbers = [p for p in parts if not p.isalpha()]
    is_month = len(numbers) == 1 and (len(numbers[0]) == 4 or (parts[0] == name and len(numbers[0]) == 2))
    first, second = ["1", *numbers] if is_month else numbers
    day, year = (second, first) if len(first) == 4 else (first, second)
    return datetime(_year(year), _month(name), int(day))


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    clock = _TIME.search(text)
    return _WEEKDAY.sub("", text[: clock.start()] if clock else text), clock


def _parse(text: str, order: str) -> datetime:
    if re.fullmatch(r"\d+([.,]\d+)?", text):
        return _from_number(text)
    try:
        return datetime.fromisoformat(text.upper())
    except ValueError:
        day, clock = _split(text)
    if not clock:
        return _day(day, order)
    hour, minute, second, half, utc, offset = clock.groups()
    hours = int(hour)
    if half:
        hours = hours % _HALF_DAY + (_HALF_DAY if half.lower().startswith("p") else 0)
    if hours > 24 or int(minute or 0) > 59 or int(second or 0) > 60:  # 24:00 and a leap second are times
        raise ValueError(text)
    moment = _day(day, order) + timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0))
    return datetime.fromisoformat(moment.isoformat() + (offset or "Z")) if offset or utc else moment


def _numeric(texts: Sequence[str]) -> dict[int, re.Match[str]]:
    """By position, the dates that begin with a day and a month in digits."""
    matches = (
        (index, _NUMERIC.fullmatch(_split(text)[0])) for index, text in enumerate(texts) if text[4:5] != "-"
    )
    return {index: match for index, match in matches if match}


def order_shown(texts: Sequence[str], where: Callable[[int], str]) -> str | None:
    """dmy or mdy, if one of these dates can be read in that order alone."""
    found = _numeric(texts)
    day_first = next((i for i, m in found.items() if int(m[1]) > len(_MONTHS)), None)
    month_first = next((i for i, m in found.items() if int(m[2]) > len(_MONTHS)), None)
    if day_first is not None and month_first is not None:
        raise AdvisorError(
            f"{texts[day_first]!r} has the day first but {texts[month_first]!r} has the month first",
            "Write every date the same way, such as 2026-03-31.",
            where(month_first),
        )
    return "dmy" if day_first is not None else None if month_first is None else "mdy"


def first_ambiguous(texts: Sequence[str]) -> int | None:
    """The position of a date that depends on the order. Dots go with the day first everywhere."""
    return next((i for i, m in _numeric(texts).items() if int(m[1]) != int(m[2]) and "." not in m[0]), None)


def is_monthly(texts: Sequence[str], order: str) -> bool:
    """Whether, in this order, the dates are one day of several months. In the other they are several days."""
    pairs = {(int(m[1]), int(m[2]))[:: 1 if order == "dmy" else -1] for m in _numeric(texts).values()}
    return len(pairs) > 1 and len({day for day, _ in pairs}) == 1


def ambiguous(text: str, where: str) -> AmbiguousDateError:
    """The error for a date that nothing gives the order of."""
    cause = f"the date {text!r} is ambiguous: it could be day/month or month/day"
    return AmbiguousDateError(cause, "Say which with --date-order dmy or --date-order mdy.", where)


def _check_years(texts: Sequence[str], where: Callable[[int], str], may_be_months: bool) -> None:
    """In "Jun 30" the number may be a day. It is a year only among a log's consecutive months."""
    found = {i: m for i, text in enumerate(texts) if (m := _MONTH_AND_NUMBER.fullmatch(text.lower()))}
    try:
        months = sorted({len(_MONTHS) * int(m[2]) + _month(m[1]) for m in found.values()})
    except ValueError:  # no month's name, which is refused as it is read
        return
    if found and not (may_be_months and 1 in np.diff(months)):
        index = next(iter(found))
        cause = f"the date {quoted(texts[index])} could be a day with no year, or a month and a year"
        raise AmbiguousDateError(cause, "Write the whole date, as in 2027-06-30.", where(index))


def zone_named(name: str | None) -> tzinfo:
    """The time zone of this name, or UTC for none."""
    try:
        return ZoneInfo(name) if name else UTC
    except (KeyError, ValueError, OSError):
        raise AdvisorError(
            f"there is no time zone {name!r}", "Give --timezone a name such as Europe/Berlin."
        ) from None


def _with_offsets(texts: Sequence[str], zone: tzinfo, where: Callable[[int], str]) -> list[str]:
    """Only a text that ends in a letter or a bracket can end in a zone's name."""
    has_cdt = any(text.endswith("CDT") for text in texts)
    try:
        return [
            _with_offset(text, zone, has_cdt) if text[-1:] > "9" or text.endswith(")") else text
            for text in texts
        ]
    except LookupError as error:
        index = next(i for i, text in enumerate(texts) if error.args[0] in text)
        raise AdvisorError(
            f"several time zones are called {error.args[0]}",
            "Name yours with --timezone, such as America/Chicago.",
            where(index),
        ) from None


def parse_dates(
    texts: Sequence[str],
    where: Callable[[int], str],
    order: str | None = None,
    zone: tzinfo = UTC,
    may_be_months: bool = False,
) -> Dates:
    """Times without an offset are in `zone`. With no `order`, the dates themselves must show one."""
    written = texts
    texts = _with_offsets(texts, zone, where)
    _check_years(texts, where, may_be_months)
    order = order or order_shown(texts, where)
    if order is None and (unclear := first_ambiguous(texts)) is not None:
        raise ambiguous(texts[unclear], where(unclear))
    seconds = np.full(len(texts), np.nan)
    second_time = np.zeros(len(texts))
    midnight = np.ones(len(texts), bool)
    for index, text in enumerate(texts):
        if not text:
            continue
        try:
            moment = _parse(text, order or "dmy")
        except (ValueError, OverflowError):
            raise AdvisorError(
                f"cannot read the date {quoted(written[index])}",
                "Write dates like 2026-03-31 or 2026-03-31 14:00.",
                where(index),
            ) from None
        if not YEARS[0] <= moment.year <= YEARS[1]:
            raise AdvisorError(
                f"the date {text!r} is outside the years {YEARS[0]} to {YEARS[1]}",
                "Correct or remove it.",
                where(index),
            )
        midnight[index] = (moment.hour, moment.minute) == (0, 0)
        moment = moment if moment.tzinfo else moment.replace(tzinfo=zone)
        seconds[index] = round(moment.timestamp())
        if zone is not UTC:
            second_time[index] = max(round(moment.replace(fold=1).timestamp()) - seconds[index], 0)
    return Dates(seconds, second_time, midnight)


def timestamp(seconds: float) -> pd.Timestamp | None:
    """From seconds since 1970, or None for NaN."""
    return None if pd.isna(seconds) else pd.Timestamp(int(seconds), unit="s", tz="UTC")


def parse_time(text: object, where: str) -> pd.Timestamp | None:
    """A date in a provider's JSON, or None for none."""
    return timestamp(parse_dates([str(text or "")], lambda _: where).seconds[0])
