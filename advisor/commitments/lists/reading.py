"""Read the files given to --commitments."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from advisor.commitments.entries import ENDED, Commitment, months_in
from advisor.commitments.lists import aws, azure, gcp
from advisor.commitments.lists import table as own_table
from advisor.commitments.lists.entries import FAILED, NotWeighedError, state_named
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Selecting
from advisor.plural import counted
from advisor.tables.opening import Source, open_table
from advisor.tables.table import Table
from advisor_pricing.fields import SHOWN, Fields, problem_in
from advisor_pricing.regions import region_named

EntryReader = Callable[[Fields, Table], Iterator[Commitment]]
#: A key that only one kind of entry has. Those with none of them are Azure's.
_MARKS: dict[str, EntryReader] = {
    "savingsPlanType": aws.savings_plan,
    "StartTime": aws.nodes,
    "InstanceCount": aws.ec2,
    "InstanceType": aws.ec2,
    "resources": gcp.commitment,
    "licenseResource": gcp.commitment,
    "startTimestamp": gcp.commitment,
}
_LISTS = r"Reserved\w*(Instances|Nodes)|savingsPlans|value|items"
_FIX = (
    "Give the output of `aws ec2 describe-reserved-instances`, `aws savingsplans describe-savings-plans`, "
    "`aws rds describe-reserved-db-instances`, `az reservations list` or `gcloud compute commitments "
    "list --format=json`."
)
#: Terms are whole years to within this, whatever the leap days and time zones.
SLACK = pd.Timedelta(days=2)


def _json_entries(table: Table) -> list[Any]:
    if isinstance(table.document, list):
        return table.document
    document = Fields(table.document)
    keys = [key for key in document if re.fullmatch(_LISTS, key)]
    if not keys or not all(isinstance(document[key], list) for key in keys):
        raise AdvisorError("this JSON lists no reservations or savings plans", _FIX, table.name)
    if document.first("nextToken", "NextToken", "Marker", "nextLink", "nextPageToken"):
        fix = "Fetch it again without a page limit."
        raise AdvisorError("this is one page of a longer list", fix, table.name)
    return [entry for key in keys for entry in document[key]]


def _providers_entry(entry: Fields, table: Table) -> Iterator[Commitment]:
    return next((read for mark, read in _MARKS.items() if mark in entry), azure.commitment)(entry, table)


def _in_state(commitment: Commitment, state: str) -> Commitment:
    """One that was cut short may still be listed with its whole term. Its real end is then not known."""
    if state not in ENDED:
        return replace(commitment, state=state)
    start = commitment.start
    end = commitment.end
    term = pd.DateOffset(months=months_in(commitment.plan))
    is_whole_term = end is None or start is None or end >= start + term - SLACK
    return replace(
        commitment, state=state, renews=False, end=None if is_whole_term and state != "retired" else end
    )


def _commitments(entry: Fields, read: EntryReader, table: Table) -> list[Commitment]:
    flat = Fields(entry | entry.part("properties"))
    word = flat.text("State", "state", "status", "provisioningState", default="")
    state = state_named(word or "active")
    if state == FAILED:
        raise NotWeighedError(f"a purchase that is {word}")
    if not state:
        message = f"{table.name}: the state {word[:SHOWN]!r} is unknown, and is taken to mean active."
        table.notices.append(Notice("unknown-state", message))
    return [_in_state(found, state or "active") for found in read(entry, table) if found.quantity > 0]


def _listed(table: Table) -> list[Commitment]:
    read: EntryReader
    if table.document is not None:
        entries = _json_entries(table)
        read = _providers_entry
    elif azure.is_portal_export(table):
        entries = azure.portal_entries(table)
        read = azure.commitment
    else:
        entries = own_table.entries(table)
        read = own_table.commitment
    found = list[Commitment]()
    skipped = Counter[str]()
    for position, entry in enumerate(entries, 1):
        try:
            found += _commitments(Fields(entry, "it"), read, table)
        except NotWeighedError as what:
            skipped[str(what)] += 1
        except AdvisorError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            raise AdvisorError(
                f"entry {position} is incomplete: {problem_in(error)}", _FIX, table.name
            ) from None
    if skipped:
        names = "; ".join(name if count == 1 else f"{name} ({count})" for name, count in skipped.items())
        message = f"{table.name}: left out what is not weighed or was never bought: {names}."
        table.notices.append(Notice("entry-skipped", message))
    return found


def _in_region(commitment: Commitment, region: str | None) -> Commitment:
    """AWS's list of reservations does not say which region was asked."""
    machine = commitment.machine
    if machine.provider != "aws" or machine.region or not (machine.sku and region):
        return commitment
    return replace(commitment, machine=machine._replace(region=region_named("aws", region)))


def _key(commitment: Commitment) -> object:
    """Equal for two entries that list the same purchase."""
    if commitment.identity:
        return commitment.identity, commitment.machine
    return (
        commitment.plan,
        commitment.machine,
        commitment.family,
        commitment.quantity,
        commitment.start,
        commitment.scope,
        commitment.zone,
        commitment.owner,
    )


def _repeats(name: str, keys: Sequence[object], seen: set[object]) -> Iterator[Notice]:
    if again := sum(key in seen for key in keys):
        yield Notice(
            "listed-twice",
            f"{name} lists {counted(again, 'commitment')} that another file lists too. What is "
            "given twice is counted once. If they are separate purchases, put them in one file.",
        )
    elif twice := len(keys) - len(set(keys)):
        yield Notice(
            "listed-twice",
            f"{name} has {counted(twice, 'row')} twice. They are added up: remove them if they are "
            "duplicates.",
        )


def read_commitments(sources: Sequence[Source], options: Selecting) -> tuple[list[Commitment], list[Notice]]:
    """The commitments in these files. One that another file has listed already counts once."""
    found = list[Commitment]()
    notices = list[Notice]()
    seen = set[object]()
    for source in sources:
        with open_table(source, options) as table:
            listed = [
                _in_region(entry, options.region) if table.document else entry for entry in _listed(table)
            ]
            notices += table.notices
        # An id is one commitment, however often a file has it. An entry that is live wins.
        by_id = {_key(c): c for c in sorted(listed, key=lambda c: c.state not in ENDED) if c.identity}
        listed = [c for c in listed if not c.identity or by_id[_key(c)] is c]
        keys = list(map(_key, listed))
        notices += _repeats(table.name, keys, seen)
        found += [commitment for commitment, key in zip(listed, keys, strict=True) if key not in seen]
        seen.update(keys)
    return found, notices
