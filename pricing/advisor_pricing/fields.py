"""An object in a provider's JSON. Tools that pass one on write null for what is absent, and quote numbers."""

import json
from contextlib import suppress
from typing import Any

#: No price, count or length of time is this large. Past it a float no longer holds every whole number.
LARGEST = 1e15
#: A message quotes this many characters of a value.
SHOWN = 40


class FieldError(ValueError):
    """Its text names the field and what is wrong with it, as the middle of a sentence."""


def _wrong(name: str, value: object, wanted: str) -> FieldError:
    return FieldError(f"{name} is {json.dumps(value, default=str)[:SHOWN]}, which is not {wanted}")


def number_in(value: object, name: str) -> float:
    """A finite number, with or without quotes."""
    if isinstance(value, int | float | str) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            if abs(float(value)) < LARGEST:
                return float(value)
    raise _wrong(name, value, "a number")


class Fields(dict[str, Any]):
    """Each reader takes the first of its `names` that has a value. With no default, one of them must."""

    def __init__(self, given: object, name: str = "an entry") -> None:
        if not isinstance(given, dict):
            raise _wrong(name, given, "an object")
        super().__init__(given)

    def __missing__(self, name: str) -> Any:
        raise FieldError(f"{name} is missing")

    def has(self, name: str) -> bool:
        """Whether it is there, and neither null nor empty text."""
        return self.get(name) not in (None, "")

    def first(self, *names: str) -> Any:
        """The value as it is, or None."""
        return next((self[name] for name in names if self.has(name)), None)

    def _found(self, names: tuple[str, ...], default: object) -> tuple[str, Any]:
        name = next(filter(self.has, names), None)
        if name is None and default is None:
            raise FieldError(f"{names[0]} is missing")
        return (names[0], default) if name is None else (name, self[name])

    def text(self, *names: str, default: str | None = None) -> str:
        """A number in place of text, such as an id, is taken as its digits."""
        name, value = self._found(names, default)
        if isinstance(value, dict | list):
            raise _wrong(name, value, "text")
        return str(value)

    def text_or_null(self, name: str) -> str:
        """Of a field that must be there, though it may have no value."""
        return "" if self[name] is None else self.text(name, default="")

    def number(self, *names: str, default: float | None = None) -> float:
        """Finite, and with or without quotes."""
        name, value = self._found(names, default)
        return number_in(value, name)

    def part(self, name: str) -> "Fields":
        """The object inside, which is empty if there is none."""
        return Fields(self[name] if self.has(name) else {}, name)

    def _list(self, name: str) -> list[Any]:
        value = self[name] if self.has(name) else []
        if not isinstance(value, list):
            raise _wrong(name, value, "a list")
        return value

    def parts(self, name: str) -> list["Fields"]:
        """The objects in a list, of which there may be none."""
        return [Fields(item, f"an entry of {name}") for item in self._list(name)]

    def texts(self, name: str) -> list[str]:
        """The texts in a list, of which there may be none."""
        return [Fields({name: item}).text(name) for item in self._list(name)]


def problem_in(error: Exception) -> str:
    """What an error in reading a provider's file says of that file, in words that are not Python's."""
    if isinstance(error, FieldError):
        return str(error)
    if isinstance(error, KeyError):
        return f"{error.args[0]} is missing"
    return "a value is not of the kind or size that the provider writes"
