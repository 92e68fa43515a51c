"""Sizes past which a file is refused. Each is far above any real export's, and keeps a refusal quick."""

MEGABYTE = 1 << 20
#: Unpacked bytes for each packed byte, once past the free size. A bill packs some tens of times.
MAX_EXPANSION = 500
FREE_EXPANSION_BYTES = 256 * MEGABYTE
MAX_ARCHIVE_FILES = 10_000
MAX_LINE_BYTES = 2 * MEGABYTE
MAX_COLUMNS = 20_000
#: A JSON document is held whole, at several times its size.
MAX_JSON_BYTES = 512 * MEGABYTE
#: A date outside these years is a misread one.
YEARS = (1995, 2100)
MAX_EPISODES = 2000  # in a season
MAX_NUMBER = 1e12
