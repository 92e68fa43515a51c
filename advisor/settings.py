"""How an option is declared: once, as a field that also has its help and its checks."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from os import PathLike
from typing import Any, ClassVar, Self, dataclass_transform

from advisor.errors import AdvisorError

COMMON = "Common options"


@dataclass(frozen=True)
class Setting:
    """What an option takes, and how the command line shows it. One with no help is for Python alone."""

    help: str = ""
    takes: type = str  # str, int, float, bool, PathLike for a file, or object for whatever `parse` accepts
    heading: str = COMMON
    metavar: str | None = None
    flag: str = ""  # if that is not the field's name
    choices: Sequence[str] = ()
    within: tuple[float, float] = (-math.inf, math.inf)
    is_repeated: bool = False
    parse: Callable[[Any], Any] | None = None

    def _has_type(self, value: object) -> bool:
        if self.takes is PathLike:  # a DataFrame may stand for a file
            return isinstance(value, str | PathLike) or hasattr(value, "columns")
        if self.takes in (int, float):
            return isinstance(value, Integral if self.takes is int else Real) and not isinstance(value, bool)
        return isinstance(value, self.takes)

    def checked(self, name: str, value: Any) -> Any:
        """One value of the option with this name, as the program holds it."""
        flag = self.flag_for(name)
        if not self._has_type(value):
            wanted = "a path" if self.takes is PathLike else self.takes.__name__
            raise TypeError(f"{name} must be {wanted}, not {type(value).__name__}")
        if self.choices and value not in self.choices:
            raise AdvisorError(f"{flag} is {value!r}", f"Use one of: {', '.join(self.choices)}.")
        low, high = self.within
        if self.takes in (int, float) and not low <= value <= high:
            wanted = f"{low} or more" if math.isinf(high) else f"from {low} to {high}"
            raise AdvisorError(f"{flag} is {value}", f"Give a number {wanted}.")
        return self.parse(value) if self.parse else value

    def flag_for(self, name: str) -> str:
        """The command line's name for the field of this name."""
        return self.flag or "--" + name.replace("_", "-")


def setting(help: str = "", takes: type = str, *, default: Any = None, **details: Any) -> Any:
    """A field of `Settings`. The details are those of `Setting`."""
    declared = Setting(help, takes, **details)
    usual = () if declared.is_repeated else default
    return field(default_factory=lambda: usual, metadata={"setting": declared, "default": usual})


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(field,))
class Settings:
    """Some options. Each value is checked as it is given, and None stands for the default."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for name, (declared, default) in self.declared().items():
            value = getattr(self, name)
            if value is None or value is default:
                value = default
            elif declared.is_repeated:
                items = value if isinstance(value, list | tuple | set) else [value]
                value = tuple(declared.checked(name, item) for item in items)
            else:
                value = declared.checked(name, value)
            object.__setattr__(self, name, value)

    @classmethod
    def declared(cls) -> Mapping[str, tuple[Setting, Any]]:
        """Each option's declaration and default, by its name."""
        return {each.name: (each.metadata["setting"], each.metadata["default"]) for each in fields(cls)}

    @classmethod
    def of(cls, others: "Settings") -> Self:
        """With the values that `others` has for these options."""
        return cls(**{name: value for name, value in vars(others).items() if name in cls.declared()})
