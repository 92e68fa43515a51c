"""Plans, the built-in catalogue and price importers. This package stands alone."""

from advisor_pricing.book import PriceBook, catalogue
from advisor_pricing.plans import HOURS_PER_MONTH, Machine, Plan, PriceError, PriceSource

__all__ = ["HOURS_PER_MONTH", "Machine", "Plan", "PriceBook", "PriceError", "PriceSource", "catalogue"]
