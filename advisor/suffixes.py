"""The name of an output must not promise another format than the one that is written."""

import re
from collections.abc import Collection
from pathlib import PurePath

from advisor.errors import AdvisorError
from advisor.options import FilePath

LOG = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")
PAGE = (".html", ".htm")
#: What people ask for when they want a table, a document or an archive. Any other name promises nothing.
_FORMATS = re.compile(
    r"\.(csv|tsv|parquet|pq|feather|arrow|avro|orc|db|duckdb|sqlite3?|xls[xmb]?|ods|numbers|(nd)?jsonl?|xml|ya?ml"
    r"|html?|md|pdf|docx?|pptx?|png|jpe?g|svg|tar|tgz|zip|7z|bz2|xz|zst|lz4|snappy)(\.gz)?$"
)


def refuse_other_format(output: FilePath, written: Collection[str]) -> None:
    """`written` holds the endings of the formats that can be written."""
    found = _FORMATS.search(PurePath(output).name.lower())
    if found and found[0] not in written:
        fix = f"End the name in one of: {', '.join(written)}."
        raise AdvisorError(f"a {found[0]} file cannot be written here", fix, str(output))
