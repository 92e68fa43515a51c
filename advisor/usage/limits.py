"""Sizes past which usage is refused. Each is far above any real company's, and keeps a refusal quick."""

MAX_SPAN_YEARS = 15
MAX_MACHINE_TYPES = 20_000
#: Machine types times hours: two gigabytes of floats.
MAX_CELLS = 250_000_000
MAX_BILLED_AMOUNT = 1e15  # a row can count a month of requests
MAX_TAG_VALUES = 10_000
MAX_SHARING_GROUPS = 1000
#: Each machine type is forecast anew in each group of accounts that runs it.
MAX_TYPES_APART = 2000
MAX_CELLS_APART = 10_000_000
