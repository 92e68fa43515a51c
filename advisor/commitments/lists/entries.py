"""What the lists share: each provider's words for a commitment's state and term."""

import re
from collections.abc import Iterator
from dataclasses import replace

from advisor.commitments.entries import Commitment
from advisor.tables.table import key_of
from advisor_pricing import Machine
from advisor_pricing.gcp_shapes import resource_skus

#: It was never bought, or its purchase was called off.
FAILED = "failed"
#: From botocore's models of the describe calls, Azure's Reservations and Billing Benefits APIs and portal,
#: and the Compute Engine API.
_STATES = {
    "queued": "queued notyetactive scheduled",
    "pending": "pending paymentpending pendingpayment creating created processing pendingbilling "
    "confirmedbilling pendingresourcehold confirmedresourcehold",
    "active": "active succeeded expiring exchanging warning nobenefit",
    "modified": "modified split merged",
    "exchanged": "exchanged",
    "returned": "returned pendingreturn cancelled canceled refunded sold",
    "retired": "retired expired ended inactive",
    FAILED: "failed paymentfailed billingfailed queueddeleted",
}


class NotWeighedError(Exception):
    """An entry for something that gets no advice. Its text says what that is."""


def state_named(word: str) -> str:
    """Ours, or nothing for a word that no provider uses."""
    return next((state for state, words in _STATES.items() if key_of(word) in words.split()), "")


def is_yes(value: object) -> bool:
    """Whether a cell or a field says so, in any of the usual ways."""
    return str(value).strip().lower() in ("true", "yes", "y", "on", "1", "enabled")


def years_in(text: str) -> int:
    """Of a term in any provider's words, such as P3Y or THREE_YEARS."""
    found = re.search(r"\d", text.lower().replace("one", "1").replace("three", "3").replace("five", "5"))
    return int(found[0]) if found else 1


def in_resources(commitment: Commitment, series: str, vcpus: float, memory: float) -> Iterator[Commitment]:
    """A Google commitment, as one record for its vCPUs and one for its GB of memory."""
    for sku, amount in zip(resource_skus(series), (vcpus, memory), strict=True):
        if amount > 0:
            machine = Machine(provider="gcp", region=commitment.machine.region, sku=sku, os="linux")
            yield replace(
                commitment,
                kind="reserved",
                machine=machine,
                quantity=amount,
                family="",
                rate=None,
                total=None,
            )
