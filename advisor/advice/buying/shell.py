"""Lines for a POSIX shell, in which users' text stays one argument."""

import re
import shlex
from collections.abc import Mapping

#: By name. True is an option with no value, a list has several, and None is left out.
Options = Mapping[str, object]


class Variable(str):
    """Shell text that stands for what an earlier line looked up. The shell stops at it if that is empty."""


def variable(name: str, prefix: str = "") -> Variable:
    """A variable's value as one argument, after `prefix`."""
    return Variable(f'"{prefix}${{{name}:?}}"')


def line(command: str, options: Options) -> str:
    """A command with its options, each value quoted."""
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


def spliced(template: str) -> Variable:
    """One argument in which each <name> stands for what an earlier line looked up. All else stays text."""
    pieces: list[str] = []
    for position, piece in enumerate(re.split("<([a-z]+)>", template)):
        if position % 2:  # texts and names alternate
            pieces.append(variable(piece))
        elif piece:
            pieces.append(shlex.quote(piece))
    return Variable("".join(pieces))


def remark(text: str) -> str:
    """A comment line. It has no character that a shell acts on, as some take no comments when typed into."""
    return "# " + " ".join(re.sub(r"[^\w\s.,:/+-]", "", text).split())


def kept(name: str, command: str) -> str:
    """The line that sets the variable `name` to what the command prints."""
    return f"{name}=$( {command} )"


def needing(name: str, text: str) -> str:
    """The line, made to stop if `name` is empty. One that needs a later look-up stops at that already, and a
    look-up is stopped from within, so that it keeps no value from an earlier purchase."""
    test = f": {variable(name)}"
    if look_up := re.match(r"\w+=\$\( ", text):
        return f"{look_up[0]}{test}; {text[look_up.end() :]}"
    return text if ':?}"' in text else f"{test} && {text}"


def the_only(name: str, search: str) -> str:
    """Keep what `search` leaves in $ids, if it succeeds and that is one word. Otherwise the name is empty."""
    is_one = 'set -- $(echo "$ids") && [ $# = 1 ]'
    return kept(name, f'{search} && {is_one} && echo "$1" || echo "Stop: found no single {name}." >&2')
