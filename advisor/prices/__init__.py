"""Released import paths. The code is in advisor.market."""

from advisor.market.quotes import Pricer, Quote

__all__ = ["Pricer", "Quote"]
