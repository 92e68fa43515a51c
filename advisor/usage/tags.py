"""One tag's value on each row of a bill, and the keys that a bill has.

Tags often name each machine, so they cannot be grouped by. The query cuts out the one value, with its quotes.
"""

import json
import re
from collections.abc import Collection, Sequence

from advisor.errors import AdvisorError
from advisor.plural import first_few
from advisor.tables import Table, key_of
from advisor.tables.database import fetch_staged, literal
from advisor.usage.limits import MAX_TAG_VALUES
from advisor.usage.nested import pairs_in

#: The columns that hold a row's tags as a map, or as a list of keys and values.
_MAPS = ("resource_tags", "Tags", "labels", "x_Labels")
#: A legacy CUR has a column for each key.
_OWN_COLUMN = re.compile(r"(?:resource_?tags[/_]|tag:)(?:user[:_])?(.+)", re.I)
#: What AWS puts before the key that the user wrote.
_PREFIX = "(?:resourcetags/)?(?:user[:_])?"
#: By the quote round a key: JSON, and what engines print for a map.
_VALUES = {'"': r'"(?:[^"\\]|\\.)*"|[^,}]*', "'?": r"'[^']*'|[^,}]*"}
#: Enough distinct sets of tags to show a bill's keys.
SAMPLE = 20_000


def plain_key(key: str) -> str:
    """Equal for the spellings of a key. AWS turns CostCenter into cost_center."""
    return key_of(re.sub(f"^{_PREFIX}", "", key, flags=re.I))


def check_key(key: str, known: Collection[str], untagged: Sequence[str]) -> None:
    """Refuse a tag that is not among the `known` keys, and list those. Refuse any, if some inputs cannot
    have tags: their usage would be charged to nobody."""
    if untagged or not known:
        raise AdvisorError(
            f"{first_few(untagged) if known else 'the input'} has no tags",
            "Give the bill itself, with its tags, or a log with a column named tag:KEY. AWS shows a tag only "
            "once it is activated.",
        )
    if plain_key(key) not in map(plain_key, known):
        raise AdvisorError(
            f"the bill has no tag {key!r}", f"Use one of its keys: {first_few(sorted(known), most=100)}."
        )


def check_count(values: int, key: str) -> None:
    """Refuse a tag with too many values to be a group each."""
    if values > MAX_TAG_VALUES:
        raise AdvisorError(
            f"the tag {key!r} has {values:,} values or more, and the limit is {MAX_TAG_VALUES:,} groups",
            "Choose a tag that names teams or products, not machines.",
        )


def _own_columns(table: Table) -> dict[str, str]:
    """The key of each column that holds one tag."""
    found = ((column, _OWN_COLUMN.fullmatch(column)) for column in table.columns)
    return {column: match[1] for column, match in found if match}


def columns_of(table: Table, key: str) -> list[str]:
    """Those that hold this tag alone."""
    return [column for column, its_key in _own_columns(table).items() if plain_key(its_key) == plain_key(key)]


def _map_columns(table: Table) -> list[str]:
    return [column for column in dict.fromkeys(map(table.find, _MAPS)) if column]


def _as_text(table: Table, column: str) -> str:
    return f"AS_JSON({table.cell(column)})" if column in table.nested else table.text(column)


def _spellings(letter: str) -> str:
    """A pattern for a letter of a key. JSON may write one that is not ASCII as an escape, in either case."""
    escapes = {re.escape(json.dumps(each)[1:-1]) for each in (letter, letter.upper())}
    return letter if letter.isascii() else f"(?:{'|'.join([letter, *sorted(escapes)])})"


def _cut_from(text: str, key: str, quote: str) -> str:
    letters = "[^a-z0-9\"',=]*".join(map(_spellings, plain_key(key)))
    name = f"{quote}{_PREFIX}{letters}{quote}"
    value = f"({_VALUES[quote]})"
    patterns = (
        rf"(?i){quote}key{quote} *[:=] *{name} *, *{quote}value{quote} *[:=] *{value}",
        rf"(?i)(?:^|[{{,])\s*{name} *[:=] *{value}",
    )
    found = (f"NULLIF(REGEXP_EXTRACT({text}, {literal(pattern)}, 1), '')" for pattern in patterns)
    return f"COALESCE({', '.join(found)})"


def tag_expression(table: Table, key: str) -> str:
    """SQL for the tag as it is written, or nothing if no column could hold it."""
    own = columns_of(table, key)
    maps = _map_columns(table)
    table.fetch([*own, *maps])
    quote = literal("'")
    found = [f"{quote} || NULLIF(TRIM({table.text(column)}), '') || {quote}" for column in own]
    for text in (_as_text(table, column) for column in maps):
        as_json, as_printed = (_cut_from(text, key, mark) for mark in _VALUES)
        found.append(f"""CASE WHEN {text} LIKE '%":%' THEN {as_json} ELSE {as_printed} END""")
    return f"COALESCE({', '.join(found)}, NULL)" if found else ""


def tag_value(written: str) -> str:
    """From what the query cut out. It is empty for a row without the tag."""
    written = written.strip()
    if written.startswith("'"):
        return written[1:-1].strip()
    try:
        value = json.loads(written)
    except (ValueError, RecursionError):
        return "" if written == "NULL" else written
    if value is None:
        return ""
    return value.strip() if isinstance(value, str) else written


def _distinct_tags(table: Table, column: str) -> list[str]:
    table.scan(
        lambda: f"SELECT DISTINCT {_as_text(table, column)} AS tags FROM {table.source()} LIMIT {SAMPLE}"
    )
    return list(fetch_staged(table.connection)["tags"])


def tag_keys(table: Table) -> set[str]:
    """As the user wrote them. This scans the table again."""
    keys = set(_own_columns(table).values())
    for column in _map_columns(table):
        for tags in _distinct_tags(table, column):
            lacks_braces = tags.lstrip().startswith('"')  # as in Azure's EA export
            keys |= pairs_in(f"{{{tags}}}" if lacks_braces else tags).keys()
    return {re.sub(f"^{_PREFIX}", "", key.strip()) for key in keys}
