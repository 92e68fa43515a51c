"""Which files an address names."""

import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Any

from advisor.addresses import Address
from advisor.errors import AdvisorError
from advisor.tables.buckets.clients import reading


def _listed(address: Address, facts: dict[str, Any]) -> Address:
    version = str(facts.get("ETag") or facts.get("etag") or facts.get("generation") or "")
    path = PurePosixPath(facts["name"].lstrip("/"))
    return replace(address, path=path, size=int(facts.get("size") or 0), version=version.strip('"'))


def _is_file(facts: dict[str, Any]) -> bool:
    """Consoles mark a folder with an empty object."""
    return bool(facts["type"] == "file" and not facts["name"].endswith("/"))


def files_below(folder: Address) -> list[Address]:
    """At any depth, in order."""
    with reading(folder) as client:
        found = client.find(str(folder.path), detail=True).values()
        return sorted(_listed(folder, facts) for facts in found if _is_file(facts))


def _look_up(address: Address, client: Any) -> Address | None:
    """A file has its size, and a folder has none."""
    try:
        facts = client.info(str(address.path))
    except FileNotFoundError:
        return None
    return _listed(address, facts) if _is_file(facts) else address


def _why_missing(address: Address, client: Any) -> AdvisorError:
    """Some clients take a refusal for an absence. Listing the bucket tells them apart."""
    try:
        client.ls(address.parts[0])
    except FileNotFoundError:
        return AdvisorError(f"there is no bucket {address.parts[0]}", "Check the address.", str(address))
    return AdvisorError("there is no such file or folder", "Check the address.", str(address))


def matching(address: Address) -> list[Address]:
    """The file or folder at this address, or else those that it matches as a pattern."""
    is_pattern = re.search(r"[*?\[]", str(address.path))
    with reading(address) as client:
        if not is_pattern and (found := _look_up(address, client)):
            return [found]
        matches = client.glob(str(address.path), detail=True).values() if is_pattern else ()
        if not matches:
            raise _why_missing(address, client)
        return sorted(
            _listed(address, facts) if _is_file(facts) else replace(_listed(address, facts), size=None)
            for facts in matches
        )


def the_file(address: Address) -> Address:
    """As it is listed now."""
    first, *others = matching(replace(address, size=None, version=""))
    if others or first.size is None:
        raise AdvisorError("this is not one file", "Give the address of a file.", str(address))
    return first


def with_size(address: Address) -> Address:
    """The file, which is looked up unless it has been listed already."""
    return the_file(address) if address.size is None else address
