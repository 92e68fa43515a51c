"""Files as people save them, turned into tables. Every input goes through here."""

from advisor.tables.opening import open_table, open_tables
from advisor.tables.table import Table, key_of

__all__ = ["Table", "key_of", "open_table", "open_tables"]
