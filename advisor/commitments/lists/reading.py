"""Read the files given to --commitments."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from advisor.commitments import Entry, Life, State
from advisor.commitments.lists import aws, azure, datasets, gcp
from advisor.commitments.lists import table as own_table
from advisor.commitments.lists.words import FAILED, NotWeighedError, state_named
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.options import Selecting
from advisor.plural import counted
from advisor.tables import Table, key_of, open_table
from advisor.tables.opening import Source
from advisor_pricing.fields import SHOWN, Fields, problem_in
from advisor_pricing.regions import region_named

EntryReader = Callable[[Fields, Table], Iterator[Entry]]
#: A key that only one kind of entry has. Those with none of them are Azure's.
_MARKS: dict[str, EntryReader] = {
    "savingsPlanType": aws.savings_plan,
    "StartTime": aws.nodes,
    "InstanceCount": aws.ec2,
    "InstanceType": aws.ec2,
    "resources": gcp.commitment,
    "licenseResource": gcp.commitment,
    "startTimestamp": gcp.commitment,
    "cud_product": datasets.spend,
    "ContractCommitmentId": datasets.dates,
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
    if "cud_product" in document:  # the one line of an export
        return [document]
    keys = [key for key in document if re.fullmatch(_LISTS, key)]
    if not keys or not all(isinstance(document[key], list) for key in keys):
        raise AdvisorError("this JSON lists no reservations or savings plans", _FIX, table.name)
    if document.first("nextToken", "NextToken", "Marker", "nextLink", "nextPageToken"):
        fix = "Fetch it again without a page limit."
        raise AdvisorError("this is one page of a longer list", fix, table.name)
    return [entry for key in keys for entry in document[key]]


def _providers_entry(entry: Fields, table: Table) -> Iterator[Entry]:
    return next((read for mark, read in _MARKS.items() if mark in entry), azure.commitment)(entry, table)


def _in_state(entry: Entry, state: State) -> Entry:
    """One that was cut short may still be listed with its whole term. Its real end is then not known."""
    start, end = entry.life.start, entry.life.end
    if not state.has_ended:
        return replace(entry, life=replace(entry.life, state=state))
    term = pd.DateOffset(months=int(entry.product.term or 0))
    is_whole_term = end is None or start is None or end >= start + term - SLACK
    return replace(
        entry, life=Life(start, None if is_whole_term and state is not State.RETIRED else end, state)
    )


def _entries(fields: Fields, read: EntryReader, table: Table) -> list[Entry]:
    flat = Fields(fields | fields.part("properties"))
    word = flat.text("State", "state", "status", "provisioningState", default="active")
    if key_of(word) in FAILED:
        raise NotWeighedError(f"a purchase that is {word}")
    if not (state := state_named(word)):
        message = f"{table.name}: the state {word[:SHOWN]!r} is unknown, and is taken to mean active."
        table.notices.append(Notice("unknown-state", message))
    return [_in_state(entry, state or State.ACTIVE) for entry in read(fields, table) if entry.quantity > 0]


def _listed(table: Table) -> list[Entry]:
    read: EntryReader
    if table.document is not None:
        entries = _json_entries(table)
        read = _providers_entry
    elif datasets.is_googles(table) or datasets.is_focus(table):
        entries = datasets.entries(table)
        read = _providers_entry
    elif azure.is_portal_export(table):
        entries = azure.portal_entries(table)
        read = azure.commitment
    else:
        entries = own_table.entries(table)
        read = own_table.commitment
    found = list[Entry]()
    skipped = Counter[str]()
    for position, entry in enumerate(entries, 1):
        try:
            found += _entries(Fields(entry, "it"), read, table)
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


def _in_region(entry: Entry, region: str | None) -> Entry:
    """AWS's list of reservations does not say which region was asked."""
    machine = entry.machine
    if machine.provider != "aws" or machine.region or entry.is_plan or not region:
        return entry
    return replace(entry, machine=machine._replace(region=region_named("aws", region)))


def _key(entry: Entry) -> object:
    """Equal for two entries that list the same purchase."""
    if entry.origin.identity:
        return entry.origin.identity, entry.machine
    return (
        entry.product.name,
        entry.machine,
        entry.quantity,
        entry.life.start,
        entry.scope,
        entry.origin.owner,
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


def read_commitments(sources: Sequence[Source], options: Selecting) -> tuple[list[Entry], list[Notice]]:
    """The commitments in these files. One that another file has listed already counts once."""
    found = list[Entry]()
    notices = list[Notice]()
    seen = set[object]()
    for source in sources:
        with open_table(source, options) as table:
            listed = [
                _in_region(entry, options.region) if table.document else entry for entry in _listed(table)
            ]
            notices += table.notices
        # An id is one commitment, however often a file has it. An entry that is live wins.
        by_id = {
            _key(c): c for c in sorted(listed, key=lambda c: not c.life.state.has_ended) if c.origin.identity
        }
        listed = [c for c in listed if not c.origin.identity or by_id[_key(c)] is c]
        keys = list(map(_key, listed))
        notices += _repeats(table.name, keys, seen)
        found += [commitment for commitment, key in zip(listed, keys, strict=True) if key not in seen]
        seen.update(keys)
    return found, notices
