"""Any file as people save it, turned into a table. It knows nothing of bills."""

from advisor.tables.opening import open_table
from advisor.tables.table import Table, key_of

__all__ = ["Table", "key_of", "open_table"]
