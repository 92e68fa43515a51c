"""The user's cache of fetched and imported prices."""

import os
from collections.abc import Iterable
from pathlib import Path

from advisor_pricing.book import PriceBook
from advisor_pricing.listings import PriceList, listings_in
from advisor_pricing.plans import PriceError


def cache_path() -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "advisor"
    return Path(os.environ.get("ADVISOR_CACHE_DIR") or base) / "prices.json.gz"


def load_cache() -> PriceBook:
    path = cache_path()
    book = PriceBook.load(str(path), path.read_bytes()) if path.is_file() else PriceBook("")
    book.name = "cache"
    return book


def store(lists: Iterable[PriceList]) -> int:
    """Add prices to the cache, all or none, and what they show not to be sold. Returns how many.

    A source that has one partial list among them may have been split anywhere, so none of it is whole.
    """
    read = [PriceList(list(prices), is_whole) for prices, is_whole in lists]
    fetched = [price for prices, _ in read for price in prices]
    partial = {plan.source for prices, is_whole in read if not is_whole for _, plan in prices}
    if not fetched:
        raise PriceError(
            "No prices were found that a commitment could use. Check the region names or the file."
        )
    book, path = load_cache(), cache_path()
    count = book.add(fetched)
    for is_whole in (True, False):
        prices = [(machine, plan) for machine, plan in fetched if (plan.source not in partial) == is_whole]
        for family, listing in listings_in(PriceList(prices, is_whole)):
            book.add_listing(family, listing)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(book.dump())
        scratch.replace(path)
    except OSError as error:
        raise PriceError(
            f"Cannot write {path}: {error.strerror}. Set ADVISOR_CACHE_DIR to a writable folder."
        ) from None
    finally:
        if scratch.exists():
            scratch.unlink()
    return count
