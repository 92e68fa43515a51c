"""What each machine type costs: the price file, the bill, price plugins and estimates, in that order."""

from advisor.prices.quotes import Pricer, Quote

__all__ = ["Pricer", "Quote"]
