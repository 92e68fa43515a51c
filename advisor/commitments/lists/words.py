"""What the lists share: each provider's words for a commitment's state."""

from collections.abc import Iterator
from dataclasses import replace

from advisor.commitments import Entry, State
from advisor.tables import key_of
from advisor_pricing import Machine
from advisor_pricing.gcp_shapes import resource_skus

#: From botocore's models of the describe calls, Azure's Reservations and Billing Benefits APIs and portal,
#: and the Compute Engine API.
_STATES = {
    State.QUEUED: "queued notyetactive scheduled",
    State.PENDING: "pending paymentpending pendingpayment creating created processing pendingbilling "
    "confirmedbilling pendingresourcehold confirmedresourcehold",
    State.ACTIVE: "active succeeded expiring exchanging warning nobenefit",
    State.MODIFIED: "modified split merged",
    State.EXCHANGED: "exchanged",
    State.RETURNED: "returned pendingreturn cancelled canceled refunded sold",
    State.RETIRED: "retired expired ended inactive",
}
#: It was never bought, or its purchase was called off.
FAILED = ("failed", "paymentfailed", "billingfailed", "queueddeleted")


class NotWeighedError(Exception):
    """An entry for something that gets no advice. Its text says what that is."""


def state_named(word: str) -> State | None:
    """The state that a provider means by a word, or None if no provider uses it."""
    return next((state for state, words in _STATES.items() if key_of(word) in words.split()), None)


def is_yes(value: object) -> bool:
    """Whether a cell or a field says so, in any of the usual ways."""
    return str(value).strip().lower() in ("true", "yes", "y", "on", "1", "enabled")


def in_resources(entry: Entry, series: str, vcpus: float, memory: float) -> Iterator[Entry]:
    """A Google commitment, as one entry for its vCPUs and one for its GB of memory."""
    product = replace(entry.product, kind="reserved")
    for sku, amount in zip(resource_skus(series), (vcpus, memory), strict=True):
        if amount > 0:
            machine = Machine("gcp", entry.machine.region, sku, "linux")
            yield replace(entry.unpriced(), product=product, machine=machine, quantity=amount)
