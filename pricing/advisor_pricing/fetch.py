"""Download prices from the providers' public lists. This is the only code that uses the network."""

import http.client
import io
import json
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO, Any, TypeVar
from urllib.parse import quote, urlencode, urljoin, urlsplit

from advisor_pricing.importers import aws, azure, reading
from advisor_pricing.plans import Machine, Plan, PriceError

AWS_URL = "https://pricing.us-east-1.amazonaws.com"
AZURE_URL = "https://prices.azure.com/api/retail/prices"
MAX_PAGES = 1000
T = TypeVar("T")


@dataclass(frozen=True)
class Fetcher:
    aws_url: str = AWS_URL
    azure_url: str = AZURE_URL
    timeout: float = 60
    attempts: int = 5
    first_pause: float = 1

    def _get(self, base: str, link: str, read: Callable[[IO[bytes]], T]) -> T:
        """Read one reply as a stream, retrying what may pass: 429, 5xx, time-outs and cut connections."""
        url = urljoin(base, link).replace(" ", "%20")
        here, there = urlsplit(base), urlsplit(url)
        if here.scheme not in ("http", "https") or (there.scheme, there.hostname) != (
            here.scheme,
            here.hostname,
        ):
            raise PriceError(
                f"{url} is not an HTTP address on the price service's host. Check the service URL."
            )
        problem = ""
        for attempt in range(self.attempts):
            pause = self.first_pause * 2**attempt
            try:
                with urllib.request.urlopen(url, timeout=self.timeout) as reply, reading(url):
                    try:
                        return read(reply)
                    finally:
                        if reply.length and not reply.read(1):
                            raise http.client.IncompleteRead(b"")
            except urllib.error.HTTPError as error:
                problem = f"HTTP {error.code}"
                if error.code != 429 and error.code < 500:
                    break
                if (asked := error.headers.get("Retry-After", "")).isdigit():
                    pause = min(int(asked), 120)
            except (OSError, http.client.HTTPException) as error:
                problem = str(error)
            if attempt + 1 < self.attempts:
                time.sleep(pause)
        raise PriceError(
            f"Cannot fetch {url}: {problem}. The cache is unchanged. Try again later, or download the list "
            "and use `advisor prices import`."
        )

    def _aws_index(self, link: str) -> Any:
        return self._get(self.aws_url, link, json.load)

    def aws(self, region: str) -> Iterator[tuple[Machine, Plan]]:
        with reading(self.aws_url):
            offer = self._aws_index("/offers/v1.0/aws/index.json")["offers"]["AmazonEC2"]
            regions = self._aws_index(offer["currentRegionIndexUrl"])["regions"]
            if region not in regions:
                raise PriceError(f"AWS lists no region {region!r}. Use a code such as us-east-1.")
            plans = self._aws_index(offer["currentSavingsPlanIndexUrl"])["regions"]
            links = [regions[region]["currentVersionUrl"]]
            links += [entry["versionUrl"] for entry in plans if entry["regionCode"] == region]
        for link in links:
            yield from self._get(self.aws_url, link.removesuffix(".json") + ".csv", _read_aws)

    def azure(self, region: str) -> Iterator[tuple[Machine, Plan]]:
        wanted = f"serviceName eq 'Virtual Machines' and armRegionName eq '{region}'"
        link = "?" + urlencode(
            {"api-version": "2023-01-01-preview", "$filter": wanted}, quote_via=quote, safe="$"
        )
        items, seen = [], set[str]()
        with reading(self.azure_url):
            while link:
                if link in seen or len(seen) >= MAX_PAGES:
                    raise PriceError(
                        "The Azure price pages do not end. The cache is unchanged. Try again later."
                    )
                seen.add(link)
                page = self._get(self.azure_url, link, json.load)
                items += page["Items"]
                link = page.get("NextPageLink")
            if not items:
                raise PriceError(
                    f"Azure lists no prices for the region {region!r}. Use a name such as eastus."
                )
            yield from azure.read_items(items)


def _read_aws(reply: IO[bytes]) -> list[tuple[Machine, Plan]]:
    text = io.TextIOWrapper(reply, "utf-8", newline="")
    try:
        return list(aws.read_csv(text))
    finally:
        text.detach()
