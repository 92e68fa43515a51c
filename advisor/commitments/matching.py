"""One record for each commitment, from its views in the bill, the providers' lists and lists of purchases.

Views match by id. One that has none matches a like commitment that began around its date. For money and
use the bill wins, and for dates, scope, state and renewal a list that has the id.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from advisor.commitments.entries import ENDED, Commitment, fits, kind_in, months_in, size_ratio
from advisor.notices import Notice
from advisor.usage.accounts import account_key
from advisor.usage.charges.rows import Charges
from advisor_pricing import Machine
from advisor_pricing.plans import QUANTITY_PLACES, VM_PARTS

#: A date can be this much early, by time zones and rounding.
EARLY = pd.Timedelta(days=2)
#: A purchase list has the day of the advice. Approval can take until after the next month's bill.
LATE = pd.Timedelta(days=45)
#: Quantities within this share of each other are the same but for rounding.
SAME = 0.01


def _last_part(identity: str) -> str:
    return re.split("[/:]", identity.lower().rstrip("/"))[-1]


def _is_same_id(one: str, other: str) -> bool:
    """A list may give the last part alone of an id that the bill writes as a path or an ARN."""
    short, long = sorted((one.lower().rstrip("/"), other.lower().rstrip("/")), key=len)
    return bool(short) and (short == long or bool(re.search(f"[/:]{re.escape(short.lstrip('/'))}$", long)))


def units_of(row: Commitment, known: Commitment) -> float:
    """The row's quantity in the units of a known commitment, or NaN if the two are for different things."""
    months = (months_in(row.plan), months_in(known.plan))
    if (row.kind or kind_in(row.plan)) not in ("", known.kind) or (all(months) and months[0] != months[1]):
        return math.nan
    if not fits(*(Machine(each.provider, each.region) for each in (row.machine, known.machine))):
        return math.nan
    if known.kind == "savings_plan":
        is_for_family = bool(row.family) or row.plan.startswith("ec2-sp")
        is_alike = is_for_family == bool(known.family) and row.family in ("", known.family)
        return row.quantity if is_alike and row.fleet == known.fleet else math.nan
    if not known.machine.sku or not row.machine.sku:
        return math.nan if known.fleet else row.quantity
    is_described = row.machine.os or row.machine.service != "vm"
    described = row.machine if is_described else known.machine._replace(sku=row.machine.sku)
    placed = described._replace(provider=known.machine.provider, region=known.machine.region)
    return row.quantity * size_ratio(placed, known.machine)


@dataclass
class _Known:
    """A commitment that has been seen, and how much of it no row of a list has claimed yet."""

    commitment: Commitment
    unclaimed: float
    parts: list[Commitment] = field(default_factory=list)  # of one with no id: the rows that it stands for

    @property
    def is_claimed(self) -> bool:
        return self.unclaimed < self.commitment.quantity

    def records(self) -> Iterator[Commitment]:
        yield from self.parts
        if not self.parts:
            yield self.commitment
        elif self.unclaimed > SAME * self.commitment.quantity:
            yield replace(self.commitment, quantity=round(self.unclaimed, QUANTITY_PLACES))


def _dates(row: Commitment, known: Commitment) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    if row.state in ENDED:
        return row.start, min(filter(None, (row.end, known.end)), default=None)
    if row.identity:
        return row.start or known.start, row.end or known.end
    if known.start and row.start and row.end:  # bought late, it ends as much later
        return known.start, known.end or row.end + (known.start - row.start)
    return known.start or row.start, known.end or row.end


def _combined(row: Commitment, known: Commitment) -> Commitment:
    start, end = _dates(row, known)
    record = replace(
        known,
        plan=known.plan if known.plan.endswith("upfront") or not months_in(row.plan) else row.plan,
        start=start,
        end=end,
        origin=row.origin,
        identity=known.identity or row.identity,
        owner=row.owner if row.identity and row.owner else known.owner or row.owner,
        prepaid=row.prepaid if known.prepaid is None else known.prepaid,
        zonal=known.zonal or row.zonal,
        zone=known.zone or row.zone,
        renews=known.renews or row.renews,
    )
    if row.scope and (row.identity or not known.scope):
        record = replace(record, scope=row.scope, accounts=row.accounts)
    if row.identity or row.state in ENDED:
        record = replace(record, state=row.state, renews=row.renews)
    if known.kind == "savings_plan":
        return replace(record, family=known.family or row.family)
    if known.machine.sku and (known.rate or not known.billed_as):
        return record
    # The bill shows no more than what it covered, or what it cost to stand idle.
    filled = {name: getattr(row.machine, name) or getattr(known.machine, name) for name in VM_PARTS}
    record = replace(record, machine=row.machine._replace(**filled), quantity=row.quantity)
    if known.rate:
        return replace(record, rate=known.rate * known.quantity / row.quantity)
    return replace(record, rate=row.rate, total=row.total, is_net=row.is_net, lacks_fee=False)


class _Register:
    def __init__(self, shown: Sequence[Commitment], first: pd.Timestamp, last: pd.Timestamp) -> None:
        self.first = first
        self.last = last
        self.notices: list[Notice] = []
        self._know(shown)

    def _know(self, commitments: Sequence[Commitment]) -> None:
        self.known = [_Known(commitment, commitment.quantity) for commitment in commitments]
        self._by_id: dict[str, list[_Known]] = {}
        for known in self.known:
            self._by_id.setdefault(_last_part(known.commitment.identity), []).append(known)

    def claim_by_id(self, row: Commitment) -> bool:
        for known in self._by_id.get(_last_part(row.identity), ()):
            if known.commitment.billed_as and _is_same_id(row.identity, known.commitment.identity):
                known.commitment = _combined(row, known.commitment)
                return True
        return False

    def _days_apart(self, row: Commitment, other: Commitment) -> float:
        """NaN if they cannot have begun together. What the log shows, its own advice has allowed for."""
        assert row.start is not None
        if other.start is None:  # it is older than the bill
            was_in_force = row.start <= self.first + EARLY and not (row.end and row.end <= self.first)
            return LATE.days if was_in_force else math.nan
        earliest = row.start - EARLY if row.start < self.last else row.start
        latest = row.start + (EARLY if row.identity else LATE)
        return abs((other.start - row.start).days) if earliest <= other.start <= latest else math.nan

    def likeness(self, row: Commitment, known: _Known) -> tuple[bool, bool, float] | None:
        """The lower, the likelier that they are one. None if they cannot be."""
        other = known.commitment
        if row.start is None or (row.identity and other.identity):
            return None
        units = units_of(row, other)
        days = self._days_apart(row, other)
        differs = not math.isclose(units, other.quantity, rel_tol=SAME)
        # Only the bill can show that another quantity was bought than the one listed.
        if math.isnan(units + days) or (differs and not other.billed_as):
            return None
        return differs, row.plan != other.plan, days

    def claim_alike(self, row: Commitment, known: _Known) -> bool:
        """Several rows may have been bought as one, so a commitment takes them while it has room."""
        other = known.commitment
        units = units_of(row, known.commitment)
        if known.is_claimed and known.unclaimed < units / 2:
            return False
        if not other.identity:
            quantity = units if row.identity else min(units, known.unclaimed)
            known.parts.append(replace(_combined(row, other), quantity=quantity))
        elif not known.is_claimed:
            known.commitment = _combined(row, other)
        if units > known.unclaimed * (1 + SAME) and not row.identity:
            message = (
                f"{row.origin}: {row.label()} is taken to be the smaller purchase that the bill shows, "
                f"{other.label()}. The rest does not count as held."
            )
            self.notices.append(Notice("bought-in-part", message))
        known.unclaimed -= units
        return True

    def add(self, rows: Sequence[Commitment]) -> None:
        """The likeliest pairs are settled first. A row that matches nothing is a commitment of its own."""
        left = {index: row for index, row in enumerate(rows) if not self.claim_by_id(row)}
        pairs = [
            (score, index, position)
            for index, row in left.items()
            for position, known in enumerate(self.known)
            if (score := self.likeness(row, known))
        ]
        for _, index, position in sorted(pairs):
            if index in left and self.claim_alike(left[index], self.known[position]):
                del left[index]
        self.known += [_Known(row, row.quantity) for row in left.values()]

    def settle_pools(self) -> None:
        """Make each claimed part of a commitment with no id a commitment that later rows can match."""
        self._know([record for known in self.known for record in known.records()])


def without_those_left_out(
    listed: Sequence[Commitment], charges: Charges, kept: Sequence[str]
) -> list[Commitment]:
    """A list may hold commitments that only concern usage that the user left out. `kept` are the accounts
    that the user keeps to, if any."""
    rows = charges.rows
    of_rows_kept = set(rows["commitment"][~rows["is_excluded"]].unique())
    names = set(rows["commitment"][rows["is_excluded"]]) - of_rows_kept
    keys = set(map(account_key, kept))

    def is_left_out(commitment: Commitment) -> bool:
        if keys and commitment.accounts and keys.isdisjoint(map(account_key, commitment.accounts)):
            return True
        return any(_is_same_id(commitment.identity, name) for name in names)

    return [commitment for commitment in listed if not is_left_out(commitment)]


def one_record_each(
    listed: Sequence[Commitment], shown: Sequence[Commitment], first: pd.Timestamp, last: pd.Timestamp
) -> tuple[list[Commitment], list[Notice]]:
    """`shown` are the bill's views, and the usage runs from `first` to `last`."""
    register = _Register(shown, first, last)
    for has_id in (True, False):
        register.add([row for row in listed if bool(row.identity) == has_id])
        register.settle_pools()
    records = []
    for record in (known.commitment for known in register.known):
        if record.state in ENDED and record.state != "retired" and not (record.end or record.billed_as):
            message = (
                f"{record.origin}: {record.label()} was {record.state}, and nothing says when. It is left "
                "out, of the past too. To count it, list it in a table with its end."
            )
            register.notices.append(Notice("entry-skipped", message))
        else:
            records.append(record)
    return records, register.notices
