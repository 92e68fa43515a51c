"""Sizes past which a file is refused."""

MAX_EXPANSION = 500  # unpacked bytes per packed byte...
FREE_EXPANSION_BYTES = 256 << 20  # ...once past this size
MAX_ARCHIVE_FILES = 10_000
MAX_LINE_BYTES = 2 << 20
MAX_COLUMNS = 20_000
MAX_JSON_BYTES = 512 << 20
YEARS = (1995, 2100)
MAX_SPAN_YEARS = 15
MAX_MACHINE_TYPES = 20_000
MAX_CELLS = 250_000_000  # machine types x hours
MAX_EPISODES = 2000  # in a season
MAX_NUMBER = 1e12
MAX_BILLED_AMOUNT = 1e15  # a row can count a month of requests
MAX_TAG_VALUES = 10_000
MAX_SHARING_GROUPS = 1000
#: Each machine type is forecast anew in each group of accounts that runs it.
MAX_TYPES_APART = 2000
MAX_CELLS_APART = 10_000_000
