"""Maps and arrays in a bill, from JSON or from the text that an engine prints for them."""

import json
import re
from typing import Any

_ITEM = re.compile(r"\{([^{}]*)\}")
_FIELD = re.compile(r"""\s*(?:(["']?)([\w. /-]+)\1\s*[:=]\s*)?("[^"]*"|'[^']*'|[^,]*)\s*(?:,|$)""")
#: Text, the query's wrapper, text within that, and text within text.
_MOST_WRAPPERS = 4


def _printed(text: str) -> Any:
    """Such as [{'key': a, 'value': 1}] or {a=1, b=2}. Fields with no name make a list."""
    items: list[Any] = []
    for body in _ITEM.findall(text):
        fields = [(found[2], found[3].strip().strip("\"'")) for found in _FIELD.finditer(body) if found[0]]
        items.append(dict(fields) if all(name for name, _ in fields) else [value for _, value in fields])
    return items if text.startswith("[") else next(iter(items), None)


def parsed(text: str) -> Any:
    """Without the wrappers that a query puts round it: {"v": ...}, or JSON within a JSON string."""
    value: Any = text
    for _ in range(_MOST_WRAPPERS):
        if isinstance(value, dict) and set(value) == {"v"}:
            value = value["v"]
        elif isinstance(value, str):
            try:
                value = json.loads(value)
            except (ValueError, RecursionError):
                return _printed(value.strip())
    return value


def fields_in(item: Any, *names: str) -> Any:
    """A struct's fields of these names, in any case. One whose fields have no names is left as it is."""
    if not isinstance(item, dict):
        return item
    lowered = {str(name).lower(): value for name, value in item.items()}
    return [lowered.get(name) for name in names]


def pairs_in(text: str) -> dict[str, str]:
    """A map, or a list of keys and values, in lower case."""
    value = parsed(text)
    if not isinstance(value, dict | list):
        return {}
    items = value.items() if isinstance(value, dict) else value
    pairs = (fields_in(item, "key", "value") for item in items)
    return {
        str(pair[0]).lower(): str(pair[1]).lower()
        for pair in pairs
        if isinstance(pair, list | tuple) and len(pair) == 2 and pair[1] is not None
    }
