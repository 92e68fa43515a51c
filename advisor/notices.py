"""Warnings as records: a stable code, a message, and the money that hangs on it."""

from collections.abc import Iterable
from dataclasses import dataclass

#: These put the whole result in doubt, and stand above it, in this order.
ALERTS = (
    "old-log",
    "future-log",
    "held-back",
    "model-error",
    "idle-commitment",
    "not-in-bill",
    "stop-renewal",
    "shortfall",
)
#: These state a usual default or an aside, and come last.
REMARKS = (
    "sharing-assumed",
    "private-discount",
    "old-prices",
    "old-rules",
    "assumed-defaults",
    "config-file",
)
#: Ranked by their stake. Any other notice is about an input that may be misread, which puts all at stake.
WEIGHED = (
    "migration",
    "decline",
    "young-workload",
    "long-term",
    "unseen-season",
    "solver-time-limit",
    "provider-rule",
    "quota",
    "not-weighed",
    "estimated-price",
    "estimated-on-demand",
    "no-action",
)


@dataclass(frozen=True)
class Notice:
    """docs/notices.md lists the codes. `stake` is in the result's currency, or None if it is not known."""

    code: str
    message: str
    stake: float | None = None


def _rank(notice: Notice) -> tuple[int, int, float]:
    by_stake = -(notice.stake or 0)
    if notice.code in ALERTS:
        return 0, ALERTS.index(notice.code), by_stake
    if notice.code in WEIGHED:
        return 2, 0, by_stake
    if notice.code in REMARKS:
        return 3, REMARKS.index(notice.code), 0
    return 1, 0, 0


def ranked(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The most important first, and each message once."""
    distinct = {notice.message: notice for notice in notices}
    return tuple(sorted(distinct.values(), key=_rank))


def messages(notices: Iterable[Notice]) -> tuple[str, ...]:
    return tuple(notice.message for notice in notices)


def alerts_in(notices: Iterable[Notice]) -> tuple[str, ...]:
    """The messages of those that put the whole result in doubt."""
    return messages(notice for notice in notices if notice.code in ALERTS)
