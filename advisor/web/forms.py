"""The fields of a request, read strictly. A bad value is refused under the name of its field."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import date

from werkzeug.datastructures import MultiDict

from advisor.errors import AdvisorError
from advisor.report.words import without_options

#: A tag's value may have 256 characters at AWS, which allows the longest.
LONGEST_TEXT = 256
#: Commas may stand between thousands. With any other comma a number could be read in two ways.
_NUMBER = re.compile(r"(?:[0-9]{1,12}|[1-9][0-9]{0,2}(?:,[0-9]{3}){1,3})(?:\.[0-9]{0,9})?|\.[0-9]{1,9}")


class FieldError(Exception):
    """What is wrong with one field, in words for beside it."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field
        self.message = message


@contextmanager
def blaming(field: str, fix: str | None = None) -> Iterator[None]:
    """Show a refusal beside this field. `fix` replaces one that speaks of files or of the command line."""
    try:
        yield
    except AdvisorError as error:
        text = without_options(f"{error.cause.rstrip('.')}. {error.fix if fix is None else fix}".strip())
        raise FieldError(field, text[:1].upper() + text[1:]) from None


class Form:
    """What the page sent."""

    def __init__(self, fields: MultiDict[str, str]) -> None:
        self._fields = fields

    def __contains__(self, name: str) -> bool:
        return name in self._fields

    @property
    def key(self) -> str:
        """What the edit is about, just as the page has it."""
        return self._fields.get("key", "")

    def text(self, name: str, needed: str = "") -> str:
        """On one line. `needed` is the message for an empty one, if that is wrong."""
        text = " ".join(self._fields.get(name, "").split())
        if len(text) > LONGEST_TEXT:
            raise FieldError(name, f"Give at most {LONGEST_TEXT} characters.")
        if needed and not text:
            raise FieldError(name, needed)
        return text

    def choice(self, name: str, choices: Collection[str]) -> str:
        """One of these."""
        if (text := self._fields.get(name, "")) not in choices:
            raise FieldError(name, "Choose one from the list.")
        return text

    def choices(self, name: str, choices: Collection[str]) -> list[str]:
        """Those of these that are ticked."""
        return [choice for choice in choices if choice in self._fields.getlist(name)]

    def index(self, name: str, count: int) -> int:
        """A place in a list of so many."""
        return int(self.choice(name, [str(place) for place in range(count)]))

    def optional_number(self, name: str, most: float | None = None) -> float | None:
        """From 0 up, and None if the field is empty."""
        text = self.text(name).removesuffix("%").strip()
        if not text:
            return None
        if not _NUMBER.fullmatch(text):
            raise FieldError(name, "Give a number of 0 or more, such as 12 or 12.5.")
        number = float(text.replace(",", ""))
        if most is not None and number > most:
            raise FieldError(name, f"Give at most {most:,g}.")
        return number

    def number(self, name: str, most: float | None = None) -> float:
        """The same, where one is needed."""
        if (number := self.optional_number(name, most)) is None:
            raise FieldError(name, "Give a number.")
        return number

    def optional_day(self, name: str) -> date | None:
        """None if the field is empty."""
        text = self.text(name)
        if text and not text.startswith("20"):
            raise FieldError(name, "Give a date in this century.")
        try:
            return date.fromisoformat(text) if text else None
        except ValueError:
            raise FieldError(name, "Give a whole date, such as 2027-06-30.") from None

    def day(self, name: str) -> date:
        """The same, where one is needed."""
        if (day := self.optional_day(name)) is None:
            raise FieldError(name, "Give a date.")
        return day
