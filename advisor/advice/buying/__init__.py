"""A purchase in its provider's words: the product, its form, the commands that buy it, and the way out.

Commands are printed, and never run here.
"""

from advisor.advice.buying.aws import Aws
from advisor.advice.buying.azure import Azure
from advisor.advice.buying.gcp import Google
from advisor.advice.buying.seller import Order, Seller
from advisor.market.offers import Offer
from advisor_pricing.plans import term_in_words

__all__ = ["Order", "product_of", "seller_of"]

_SELLERS = {"aws": Aws(), "azure": Azure(), "gcp": Google()}


def seller_of(offer: Offer) -> Seller:
    """The module of the offer's provider, or the plain one."""
    return _SELLERS.get(offer.machine.provider, Seller())


def product_of(offer: Offer) -> str:
    """Such as "3-year Standard Reserved Instance, all upfront"."""
    seller = seller_of(offer)
    return f"{term_in_words(offer.plan.term_months)} {seller.product(offer)}, {seller.payment(offer)}"
