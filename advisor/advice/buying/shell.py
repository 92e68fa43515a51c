"""Lines for a POSIX shell, in which users' text stays one argument."""

import shlex
from collections.abc import Mapping

#: By name. True is an option with no value, a list has several, and None is left out.
Options = Mapping[str, object]


class Variable(str):
    """Shell text that stands for what an earlier line looked up. The shell stops at it if that is empty."""


def variable(name: str, prefix: str = "") -> Variable:
    return Variable(f'"{prefix}${{{name}:?}}"')


def line(command: str, options: Options) -> str:
    words = [command]
    for name, value in options.items():
        if value is True:
            words.append(name)
        elif isinstance(value, Variable):
            words += [name, value]
        elif isinstance(value, list):
            words += [name, *map(shlex.quote, value)]
        elif value is not None:
            joint = "=" if str(value).startswith("-") else " "
            words.append(f"{name}{joint}{shlex.quote(str(value))}")
    return " ".join(words)


def kept(name: str, command: str) -> str:
    return f"{name}=$( {command} )"


def the_only(name: str, search: str) -> str:
    """Keep what `search` leaves in $ids, if it succeeds and that is one word. Otherwise the name is empty."""
    is_one = 'set -- $(echo "$ids") && [ $# = 1 ]'
    return kept(name, f'{search} && {is_one} && echo "$1" || echo "Stop: found no single {name}." >&2')
