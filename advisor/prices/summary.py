"""A released import path. The code is in advisor.market."""

from advisor.market.price_summary import PriceSummary, Unpriced

__all__ = ["PriceSummary", "Unpriced"]
