"""The built-in price sources, registered like any other plugin."""

from advisor.errors import AdvisorError
from advisor.hooks import hookimpl
from advisor_pricing import PriceError, PriceSource, catalogue
from advisor_pricing.cache import load_cache


@hookimpl
def advisor_price_sources() -> list[PriceSource]:
    """The user's cache, and behind it the catalogue."""
    try:
        return [load_cache(), catalogue()]
    except PriceError as error:
        raise AdvisorError(str(error)) from None
