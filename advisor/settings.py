"""How an option is declared: once, as a field whose type says what it takes."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from numbers import Integral, Real
from os import PathLike
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Self, Union, dataclass_transform, get_args, get_origin

from advisor.errors import AdvisorError

COMMON = "Common options"


@dataclass(frozen=True)
class Setting:
    """What an option takes, and how the command line shows it. One with no help is for Python alone."""

    help: str = ""
    default: Any = None
    metavar: str | None = None
    heading: str = COMMON
    flag: str = ""  # by default its name, in the singular if it is repeated
    within: tuple[float, float] = (-math.inf, math.inf)
    parse: Callable[[Any], Any] | None = None
    # The field's type gives the rest.
    types: tuple[type, ...] = ()
    choices: tuple[str, ...] = ()
    is_repeated: bool = False

    def checked(self, name: str, value: Any) -> Any:
        """One value of the option with this name, as the program holds it."""
        if self.types == (int,) and isinstance(value, float) and value.is_integer():
            value = int(value)
        accepted = tuple({int: Integral, float: Real}.get(each, each) for each in self.types)
        is_frame = PathLike in self.types and hasattr(value, "columns")  # a DataFrame may stand for a file
        is_flag_for_number = isinstance(value, bool) and bool not in self.types
        if is_flag_for_number or not (is_frame or isinstance(value, accepted)):
            wanted = " or ".join(each.__name__ for each in self.types)
            raise TypeError(f"{name} must be {wanted}, not {type(value).__name__}")
        if self.choices and value not in self.choices:
            raise AdvisorError(f"{self.flag} is {value!r}", f"Use one of: {', '.join(self.choices)}.")
        low, high = self.within
        if self.types in ((int,), (float,)) and not low <= value <= high:
            wanted = f"{low} or more" if math.isinf(high) else f"from {low} to {high}"
            raise AdvisorError(f"{self.flag} is {value}", f"Give a number {wanted}.")
        return self.parse(value) if self.parse else value


def setting(help: str = "", default: Any = None, **details: Any) -> Any:
    """A field of `Settings`. The details are those of `Setting`."""
    return field(default_factory=lambda: default, metadata={"setting": Setting(help, default, **details)})


def _alternatives(hint: Any) -> Iterator[Any]:
    """The classes and the literal texts that a value of this type, or an item of it, can be."""
    if get_origin(hint) in (Union, UnionType, Sequence, Literal):
        yield from (each for inner in get_args(hint) for each in _alternatives(inner))
    elif hint is not NoneType:
        yield object if hint is Any else get_origin(hint) or hint


def _completed(declared: Setting, name: str, hint: Any) -> Setting:
    alternatives = tuple(_alternatives(hint))
    choices = tuple(each for each in alternatives if isinstance(each, str))
    is_repeated = get_origin(hint) is Sequence
    return replace(
        declared,
        default=() if is_repeated else declared.default,
        flag=declared.flag or "--" + name.replace("_", "-").removesuffix("s" if is_repeated else ""),
        types=(str,) if choices else alternatives,
        choices=choices,
        is_repeated=is_repeated,
    )


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(field,))
class Settings:
    """Some options. Each value is checked as it is given, and None stands for the default."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value = getattr(self, name)
            if value is None:
                value = declared.default
            elif declared.is_repeated:
                items = value if isinstance(value, list | tuple | set) else [value]
                value = tuple(declared.checked(name, item) for item in items)
            else:
                value = declared.checked(name, value)
            object.__setattr__(self, name, value)

    @classmethod
    @cache
    def declared(cls) -> Mapping[str, Setting]:
        """Each option's declaration, by its name."""
        return {each.name: _completed(each.metadata["setting"], each.name, each.type) for each in fields(cls)}

    @classmethod
    def of(cls, others: "Settings") -> Self:
        """With the values that `others` has for these options."""
        return cls(**{name: value for name, value in vars(others).items() if name in cls.declared()})
