"""Bills' rows and lists, to one typed record for each commitment."""

from advisor.commitments.entries import Entry, Life, Origin, Price, State
from advisor.commitments.scopes import Scope
from advisor.commitments.settling import Commitment

__all__ = ["Commitment", "Entry", "Life", "Origin", "Price", "Scope", "State"]
