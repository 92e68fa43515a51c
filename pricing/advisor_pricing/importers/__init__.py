"""Readers of the providers' price lists. Each yields (machine, plan) pairs from a binary stream."""

import csv
import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, cast

import ijson

from advisor_pricing.importers import aws, azure, ec2instances
from advisor_pricing.plans import Machine, Plan, PriceError

_DAMAGE = (ijson.JSONError, csv.Error, EOFError, zlib.error, KeyError, TypeError, AttributeError, ValueError)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn a malformed price list into one message."""
    try:
        yield
    except PriceError:
        raise
    except _DAMAGE as error:
        detail = f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}"
        raise PriceError(
            f"{name}: the price list is cut short or malformed ({detail}). Download it again."
        ) from None


def read_file(path: Path) -> Iterator[tuple[Machine, Plan]]:
    """Prices from a downloaded file of any supported kind, gzipped or not."""
    try:
        with open(path, "rb") as raw, reading(str(path)):
            stream = cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            head = stream.read(1 << 16)
            stream.seek(3 if head.startswith(b"\xef\xbb\xbf") else 0)
            is_array = head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"[")
            if b"DiscountedRate" in head or b"OfferTermCode" in head:
                yield from aws.read_csv(io.TextIOWrapper(stream, "utf-8", newline=""))
            elif b'"retailPrice"' in head or b'"Items"' in head:
                yield from azure.read_items(
                    ijson.items(stream, "item" if is_array else "Items.item", use_float=True)
                )
            elif b'"pricing"' in head and b'"ondemand"' in head:
                yield from ec2instances.read_instances(
                    ijson.items(stream, "item" if is_array else "", use_float=True)
                )
            else:
                raise PriceError(
                    f"{path}: this is not a price list that can be imported. Give an AWS bulk price list in "
                    "CSV (index.csv), an Azure Retail Prices reply or ec2instances.info JSON. Your own "
                    "prices go in --prices."
                )
    except OSError as error:
        raise PriceError(
            f"{path}: cannot read the file ({error.strerror or error}). Check the path."
        ) from None
