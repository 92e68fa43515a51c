"""What is needed to reproduce a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from advisor.addresses import Address, address_of
from advisor.options import FilePath, Options, is_statements
from advisor.tables.buckets.listing import with_size
from advisor.tables.files import digest, frame_digest
from advisor.version import __version__


@dataclass(frozen=True)
class Input:
    """A file that was read, and a digest of its content."""

    path: str
    digest: str


@dataclass(frozen=True)
class Provenance:
    """The options, prices, inputs and version that made a result."""

    options: dict[str, Any]  # those that differ from the defaults
    seed: int | None = None
    price_dates: tuple[str, ...] = ()
    inputs: tuple[Input, ...] = ()
    version: str = __version__


def input_of(source: FilePath | Address | pd.DataFrame) -> Input:
    """A pipe gets no digest, and a file in a bucket gets its ETag."""
    if isinstance(source, pd.DataFrame):
        return Input("DataFrame", frame_digest(source))
    if address := address_of(source):
        listed = with_size(address)
        return Input(str(listed), f"etag:{listed.version}")
    assert not isinstance(source, Address)
    return Input(str(source), digest(source) if Path(source).is_file() else "")


def provenance_of(options: Options, usage: Sequence[Input], price_dates: Sequence[str] = ()) -> Provenance:
    """With the usage as inputs, and every file that the options name."""
    others = (
        options.prices,
        *options.commitments,
        options.size_groups,
        *(each for each in (options.schedule, *options.scenarios) if not is_statements(each)),
        options.plan,
        options.stores,
        None if options.sharing_word or isinstance(options.sharing, Mapping) else options.sharing,
        options.against,
        *options.plugins,
    )
    inputs = (*usage, *(input_of(source) for source in others if source is not None))
    return Provenance(
        options=options.changed(), seed=options.seed, price_dates=tuple(price_dates), inputs=inputs
    )
