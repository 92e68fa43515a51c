"""Read every input once, and add them up."""

import os
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from advisor.addresses import Address, address_of
from advisor.errors import AdvisorError, NotUsageError
from advisor.hooks import Plugins
from advisor.notices import Notice, ranked
from advisor.options import Options
from advisor.periods import HOUR_SECONDS
from advisor.provenance import Input
from advisor.running import progress
from advisor.tables.dates import AmbiguousDateError
from advisor.tables.opening import Source
from advisor.usage.accounts import EVERYONE
from advisor.usage.assembly import assemble, hours_by_coverage, rows_left_out
from advisor.usage.charges.amortising import amortised
from advisor.usage.charges.of_records import of_hours
from advisor.usage.charges.rows import USAGE, Charges, no_rows, with_unowned_kept
from advisor.usage.demand import Demand, Usage
from advisor.usage.engines.tallies import check_whole
from advisor.usage.exclusions import unmatched_accounts, unmatched_skus
from advisor.usage.finding.cache import Found
from advisor.usage.finding.discovery import File, discover, skipped
from advisor.usage.finding.overlap import count_once
from advisor.usage.formats import BILL_NAMES
from advisor.usage.money import by_service, exchanged, joined_money, unweighed_costs
from advisor.usage.moves import with_accounts_moved
from advisor.usage.parts import Part, Register
from advisor.usage.quality import weak_spots
from advisor.usage.records import DEMAND
from advisor.usage.scanning import Scanner
from advisor.usage.sharing import organisation_of, unlisted_accounts, with_groups_read
from advisor.usage.spans import spans_of
from advisor.usage.tags import check_key
from advisor_pricing import Machine
from advisor_pricing.services import service_of

Sources: TypeAlias = Source | Sequence[Source]


def listed(sources: Sources) -> list[Source]:
    """One source or several, as a list."""
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _found(groups: Sequence[Sequence[Source]]) -> list[list[Found]]:
    """Digests leave Python free, so local files' are made on several threads."""
    paths = [source for source in chain(*groups) if isinstance(source, Path)]
    local = {}
    threads = ThreadPoolExecutor()
    try:
        for done, found in enumerate(threads.map(Found.of, paths)):
            local[found.source] = found
            progress.report("Checking which files are new", done / len(paths))
    finally:
        threads.shutdown(cancel_futures=True)
    return [
        [replace(local[source]) if isinstance(source, Path) else Found.of(source) for source in group]
        for group in groups
    ]


class _Reading:
    def __init__(self, options: Options, plugins: Plugins) -> None:
        self.options = options
        self.register = Register(options)
        self.scanner = Scanner(options, plugins)
        self.notices: list[Notice] = []
        self.formats: list[str] = []
        self.inputs: list[Input] = []
        self.tag_keys: set[str] = set()
        #: The inputs that are no bill and have no tags, so that whose their usage is cannot be told.
        self.untagged: list[str] = []
        self.excluded_accounts: set[str] = set()
        self._has_pipe = False
        self.orders_shown: set[str] = set()
        self.orders_assumed: set[str] = set()
        self.ambiguous: AmbiguousDateError | None = None  # of the first file that was passed over for it

    @property
    def date_order(self) -> Any:
        """The order of day and month that the files show, if they agree and one of them is the user's."""
        return min(self.orders_shown) if self.orders_shown in ({"dmy"}, {"mdy"}) else None

    @property
    def must_read_again(self) -> bool:
        """Whether a file did not know the order that the others show. A pipe can be read only once."""
        is_unsettled = self.ambiguous or self.orders_assumed - {self.date_order}
        return bool(self.date_order and is_unsettled and not self._has_pipe)

    def _parts(self, file: Found) -> list[Part]:
        scan = self.scanner.scan(file)
        self.notices += scan.notices
        self.formats += scan.formats
        self.orders_shown.update(scan.orders_shown)
        self.orders_assumed.update(scan.orders_assumed)
        self.tag_keys.update(scan.tag_keys)
        if not scan.tag_keys and BILL_NAMES.isdisjoint(scan.formats):
            self.untagged.append(file.input.path)
        self.excluded_accounts.update(account for part in scan.parts for account in part.excluded_accounts)
        return scan.entered_in(self.register)

    def deliveries(self, sources: Sources) -> list[list[Part]]:
        frames = [source for source in listed(sources) if isinstance(source, pd.DataFrame)]
        paths = [
            os.fspath(source) for source in listed(sources) if not isinstance(source, pd.DataFrame | Address)
        ]
        if not frames and not paths:
            raise AdvisorError("there is no usage to read", "Give a file, a folder or a DataFrame.")
        groups: list[Sequence[Source]] = [*discover(paths, self.notices), *([frame] for frame in frames)]
        found = _found(sorted(groups, key=len, reverse=True))
        self._has_pipe = not all(file.input.digest for file in chain(*found))
        named = {address_of(path) or Path(path) for path in paths}
        with self.scanner.working_on(list(chain(*found))):
            return list(self._each_once(found, named))

    def _each_once(self, groups: Sequence[Sequence[Found]], named: Container[File]) -> Iterator[list[Part]]:
        """A file that holds no usage is passed over, unless the user `named` it."""
        strays: list[tuple[File, NotUsageError]] = []
        for group in groups:
            first = group[0]
            if all(self._seen(file.input) for file in group):
                message = (
                    f"{first.input.path} is given twice, or is a copy of another input. It is counted once."
                )
                self.notices.append(Notice("input-twice", message))
                continue
            try:
                parts = [part for file in group for part in self._parts(file)]
            except AmbiguousDateError as error:
                self.ambiguous = self.ambiguous or error
                continue
            except NotUsageError as error:
                if len(group) > 1 or not isinstance(first.source, Path | Address) or first.source in named:
                    raise
                strays.append((first.source, error))
                continue
            self.inputs += [file.input for file in group]
            yield from [parts] if len(group) > 1 else ([part] for part in parts)
        if strays and not (self.inputs or self.ambiguous):
            raise strays[0][1]
        self.notices += skipped([path for path, _ in strays])

    def _seen(self, new: Input) -> bool:
        copies = self.options.overlap == "once" and new.digest.startswith("sha256:")
        return any(
            old.digest == new.digest and (copies or Path(old.path).resolve() == Path(new.path).resolve())
            for old in self.inputs
        )


def _spans(parts: Sequence[Part], machines: Sequence[Machine]) -> dict[str, tuple[float, float]]:
    """The first and last second of usage in each provider's files."""
    edges: dict[str, list[float]] = defaultdict(list)
    for part in (part for part in parts if part.first is not None and part.last is not None):
        for number in part.charges["machine"].unique():
            edges[machines[number].provider] += [
                HOUR_SECONDS * (part.first or 0),
                HOUR_SECONDS * (part.last or 0),
            ]
    return {provider: (min(seconds), max(seconds)) for provider, seconds in edges.items()}


def _charges(parts: Sequence[Part], machines: Sequence[Machine], money: pd.DataFrame) -> Charges:
    """Beside a file that has charges, the hours of one that has none are marked as having no cost."""
    if all(part.charges.empty for part in parts):
        return Charges()
    frames = [part.charges for part in parts]
    frames += [of_hours(part.cells) for part in parts if not part.has_hours_charged]
    frames = [frame for frame in frames if len(frame)]
    spans = _spans(parts, machines)
    for part in parts:
        part.charges = no_rows()
    return amortised(frames, machines, spans=spans, money=money)


def _without_strays(charges: Charges, demand: Demand) -> Charges:
    """Corrections from before the log begins would make what is held seem new."""
    is_stray = (charges.rows["role"] == USAGE) & (charges.rows["end"] <= demand.start.timestamp())
    if not (demand.hours and is_stray.any()):
        return charges
    return Charges(charges.rows[~is_stray].reset_index(drop=True), charges.machines)


def _billed(parts: Sequence[Part], machines: Sequence[Machine]) -> dict[Machine, tuple[float, float, str]]:
    """Of each machine type that is billed in one currency."""
    totals: dict[Machine, tuple[float, float, str]] = {}
    codes = defaultdict[Machine, set[str]](set)
    for number, (hours, cost, currency) in (pair for part in parts for pair in part.billed.items()):
        codes[machines[number]].add(currency)
        before = totals.get(machines[number], (0.0, 0.0))
        totals[machines[number]] = (before[0] + hours, before[1] + cost, currency)
    return {machine: total for machine, total in totals.items() if len(codes[machine]) == 1}


def _mixed_currencies(parts: Sequence[Part]) -> tuple[str, ...]:
    pairs = {pair for part in parts for pair in part.currencies}
    per_machine = Counter(machine for machine, _ in pairs)
    return tuple(sorted({currency for machine, currency in pairs if per_machine[machine] > 1}))


def _assumptions(register: Register) -> Iterator[Notice]:
    if register.assumed:
        yield Notice(
            "assumed-defaults",
            f"Where the log does not say, {' and '.join(sorted(register.assumed, reverse=True))}. "
            "Add provider and os columns if that is wrong.",
        )


def _metered(hours: Iterable[tuple[Machine, str]]) -> set[str]:
    """The titles of the services of which some usage on demand is weighed."""
    return {service_of(machine).title for machine, coverage in hours if coverage == "on_demand"}


def _cover_untold(parts: Sequence[Part], machines: Sequence[Machine]) -> frozenset[str]:
    numbers = (part.cells["machine"].unique() for part in parts if not part.shows_cover)
    return frozenset(machines[number].provider for number in chain(*numbers))


def _negative_usage(hours: int) -> Iterator[Notice]:
    if hours:
        yield Notice(
            "negative-usage", f"Corrections make usage negative in {hours:,} hours, which count as zero."
        )


def _in_order(deliveries: Sequence[Sequence[Part]]) -> list[Part]:
    """The latest last, so that its prices win."""
    return sorted(chain(*deliveries), key=lambda part: part.last or 0)


def _added_up(reading: _Reading, parts: Sequence[Part], rows: int) -> Usage:
    """All but its notices."""
    options = reading.options
    machines = reading.register.machines
    hours = hours_by_coverage(parts, machines)
    left_out = rows_left_out(parts)
    has_demand = any(coverage in DEMAND for _, coverage in hours)
    if options.currency and not has_demand and "billed in another currency" in left_out:
        cause = f"no price is in {options.currency}"
        raise AdvisorError(cause, "Leave out --currency, or add --exchange-rate CODE=RATE.")
    money = joined_money([part.money for part in parts])
    charges = _charges(parts, machines, money)
    if options.accounts:
        charges = with_unowned_kept(charges)
    organisation = organisation_of(charges, options)
    groups = [organisation.group_of(account, payer) for payer, account in reading.register.sharers]
    spans = spans_of(parts, machines, groups)
    by_group, negative = assemble(parts, machines, groups, spans)
    reading.notices += _negative_usage(negative)
    demand = by_group
    if by_group.groups:
        demand, _ = assemble(parts, machines, [EVERYONE for _ in groups], spans)
    charges = _without_strays(charges, demand)
    return Usage(
        demand=demand,
        hours={key: amount for key, amount in hours.items() if key[0].service == "vm"},
        left_out=left_out,
        rows=rows,
        list_prices={machines[m]: plan for part in parts for m, plan in part.list_prices.items()},
        plan_rates={machines[m]: rate for part in parts for m, rate in part.plan_rates.items()},
        from_bill=any(part.is_bill for part in parts),
        formats=tuple(dict.fromkeys(reading.formats)),
        inputs=tuple(reading.inputs),
        services={key: amount for key, amount in hours.items() if key[0].service != "vm"},
        paid_prices={machines[m]: plan for part in parts for m, plan in part.paid_prices.items()},
        billed=_billed(parts, machines),
        unweighed=unweighed_costs(exchanged(money, ["cost"], options), _metered(hours)),
        money=by_service(money),
        daily_money=money,
        file_notices=tuple(reading.notices),
        mixed_currencies=_mixed_currencies(parts),
        charges=charges,
        date_order=reading.date_order,
        organisation=organisation,
        assumed_linux=frozenset(reading.register.assumed_linux),
        cover_untold=_cover_untold(parts, machines),
        by_group=with_accounts_moved(by_group, charges, organisation) if by_group.groups else None,
    )


def _with_notices(usage: Usage, reading: _Reading) -> Usage:
    options = reading.options
    notices = ranked(
        [
            *reading.notices,
            *unmatched_skus(options, reading.register.machines),
            *unmatched_accounts(options, usage.organisation, reading.excluded_accounts),
            *unlisted_accounts(usage.organisation),
            *weak_spots(usage.by_group or usage.demand, options.current_day),
            *_assumptions(reading.register),
        ]
    )
    return replace(usage, notices=notices)


def read(sources: Sources, options: Options, plugins: Plugins) -> Usage:
    """Scan every input, count once what several repeat, and add them up."""
    options = with_groups_read(options)
    reading = _Reading(options, plugins)
    deliveries = reading.deliveries(sources)
    if reading.must_read_again:
        reading = _Reading(replace(options, run_date_order=reading.date_order), plugins)
        deliveries = reading.deliveries(sources)
    if reading.ambiguous:
        raise reading.ambiguous
    if options.tag_key:
        check_key(options.tag_key, reading.tag_keys, reading.untagged)
    parts = _in_order(deliveries)
    check_whole({part.name: part.tally for part in parts})
    rows = sum(part.left_out.total() + int(part.cells["rows"].sum()) for part in parts)
    if options.overlap == "once" and len(deliveries) > 1:
        reading.notices += count_once(deliveries, reading.register.machines)
    return _with_notices(_added_up(reading, parts, rows), reading)
