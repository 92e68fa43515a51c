"""Read every input, with whichever reader recognises it."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from itertools import chain, pairwise
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from advisor.addresses import Address, address_of
from advisor.errors import AdvisorError, NotUsageError
from advisor.hooks import Plugins
from advisor.memory import release
from advisor.notices import Notice, messages, ranked
from advisor.options import Options
from advisor.plural import first_few
from advisor.provenance import Input, input_of
from advisor.tables import Table, open_tables
from advisor.tables.database import staging
from advisor.tables.opening import Source, open_header
from advisor.usage.accounts import EVERYONE, account_key
from advisor.usage.assembly import assemble, by_group, hours_by_coverage, rows_left_out
from advisor.usage.charges.amortising import amortised
from advisor.usage.charges.of_records import of_hours
from advisor.usage.charges.rows import Charges, no_rows, with_unowned_kept
from advisor.usage.charges.shown import commitments_in
from advisor.usage.demand import Usage
from advisor.usage.finding.discovery import File, discover, skipped
from advisor.usage.finding.overlap import count_once
from advisor.usage.formats.bills import BillReader
from advisor.usage.parts import Part, Register, part_of
from advisor.usage.quality import weak_spots
from advisor.usage.records import HOUR, Reader, checked
from advisor.usage.sharing import Organisation, organisation_of, unlisted_accounts, with_groups_read
from advisor.usage.tags import check_key
from advisor_pricing import Machine
from advisor_pricing.services import service_of

Sources: TypeAlias = Source | Sequence[Source]


def listed(sources: Sources) -> list[Source]:
    return list(sources) if isinstance(sources, list | tuple) else [sources]


class _Reading:
    def __init__(self, options: Options, plugins: Plugins) -> None:
        self.options, self.register = options, Register(options)
        self.readers: list[Reader] = list(plugins.named("advisor_readers").values())
        self.notices: list[Notice] = []
        self.formats: list[str] = []
        self.inputs: list[Input] = []
        self.tag_keys: set[str] = set()
        self.scanned: dict[Path, Table] = {}

    def _scan_together(self, paths: Sequence[Path], stack: ExitStack) -> None:
        """Spark reads all regular files of one format in one job, as they lie. Any other is read by
        itself."""
        from advisor.usage.engines import spark

        by_reader = defaultdict(list)
        for path in dict.fromkeys(paths):
            with suppress(AdvisorError, OSError):
                if table := stack.enter_context(open_header(path, self.options)):
                    by_reader[next((r for r in self.readers if r.matches(table)), None)].append((table, path))
        for reader, found in by_reader.items():
            if isinstance(reader, BillReader):
                try:
                    results = spark.scan(
                        reader.bill, [(table, path.absolute()) for table, path in found], self.options
                    )
                except AdvisorError:
                    raise
                except Exception:  # read by itself, the file at fault is repaired or named
                    continue
                for (table, path), groups in zip(found, results, strict=True):
                    table.groups, self.scanned[path] = groups, table

    def _scan_ahead(self, source: Source | None, stack: ExitStack) -> None:
        """Begin on a bill in Parquet, so that DuckDB works while Python is busy with the file before it."""
        if not isinstance(source, Path) or source.suffix != ".parquet" or source in self.scanned:
            return
        with suppress(AdvisorError, OSError):  # read in its turn, the file at fault is named
            table = stack.enter_context(open_header(source, self.options))
            reader = next((r for r in self.readers if r.matches(table)), None) if table else None
            if table and table.is_parquet and isinstance(reader, BillReader):
                table.begun = stack.enter_context(staging(table.connection, reader.query(table)))
                self.scanned[source] = table

    def _records(self, table: Table) -> tuple[Reader, pd.DataFrame]:
        for reader in self.readers:
            try:
                if reader.matches(table):
                    return reader, checked(reader.read(table, self.options), reader.name)
            except AdvisorError:
                raise
            except (Exception, SystemExit) as error:
                raise AdvisorError(
                    f"the reader {reader.name} failed with {error!r}",
                    "Check the file, or report this to the reader's author.",
                    table.name,
                ) from error
        raise NotUsageError(
            "this JSON is not usage", "Give a bill, a usage log, or Cost Explorer's JSON.", table.name
        )

    def _parts(self, source: Source, following: Source | None, stack: ExitStack) -> Iterator[Part]:
        scanned = self.scanned.pop(source, None) if isinstance(source, Path) else None
        if self.options.engine == "duckdb":
            self._scan_ahead(following, stack)
        for table in [scanned] if scanned else open_tables(source, self.options):
            if table.document is not None and table.name.lower().endswith("manifest.json"):
                continue  # inside an archive, overlaps are settled from the data
            reader, records = self._records(table)
            is_bill = records.attrs.get("is_bill", getattr(reader, "is_bill", True))
            yield part_of(records, table, is_bill, self.register, self.options)
            self.notices += [*table.notices, *(Notice("reader", text) for text in table.warnings)]
            self.formats.append(reader.name)
            self.tag_keys.update(table.tag_keys)
            table.charges = None  # the part has them, and the table may be kept until all are read
            table.close()
            release()

    def deliveries(self, sources: Sources, stack: ExitStack) -> Iterator[list[Part]]:
        frames = [source for source in listed(sources) if isinstance(source, pd.DataFrame)]
        paths = [
            os.fspath(source) for source in listed(sources) if not isinstance(source, pd.DataFrame | Address)
        ]
        if not frames and not paths:
            raise AdvisorError("there is no usage to read", "Give a file, a folder or a DataFrame.")
        groups: list[Sequence[Source]] = [*discover(paths, self.notices), *([frame] for frame in frames)]
        named = {address_of(path) or Path(path) for path in paths}
        strays: list[tuple[File, NotUsageError]] = []
        if self.options.engine == "spark":
            self._scan_together([path for group in groups for path in group if isinstance(path, Path)], stack)
        groups.sort(key=len, reverse=True)
        following = {id(one): other for one, other in pairwise(chain(*groups))}
        for group in groups:
            found = [input_of(source) for source in group]
            if all(map(self._seen, found)):
                message = (
                    f"{found[0].path} is given twice, or is a copy of another input. It is counted once."
                )
                self.notices.append(Notice("input-twice", message))
                continue
            try:
                parts = [part for s in group for part in self._parts(s, following.get(id(s)), stack)]
            except NotUsageError as error:
                if len(group) > 1 or not isinstance(group[0], Path | Address) or group[0] in named:
                    raise
                strays.append((group[0], error))
                continue
            self.inputs += found
            yield from [parts] if len(group) > 1 else ([part] for part in parts)
        if strays and not self.inputs:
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
            edges[machines[number].provider] += [HOUR * (part.first or 0), HOUR * (part.last or 0)]
    return {provider: (min(seconds), max(seconds)) for provider, seconds in edges.items()}


def _charges(parts: Sequence[Part], machines: Sequence[Machine]) -> Charges:
    """Beside a file that has charges, the hours of one that has none are marked as having no cost."""
    if all(part.charges.empty for part in parts):
        return Charges()
    frames = [part.charges for part in parts]
    frames += [of_hours(part.cells) for part in parts if not part.has_hours_charged]
    frames = [frame for frame in frames if len(frame)]
    spans = _spans(parts, machines)
    for part in parts:
        part.charges = no_rows()
    return amortised(frames, machines, spans)


def _billed(parts: Sequence[Part], machines: Sequence[Machine]) -> dict[Machine, tuple[float, float, str]]:
    totals: dict[Machine, tuple[float, float, str]] = {}
    for number, (hours, cost, currency) in (pair for part in parts for pair in part.billed.items()):
        before = totals.get(machines[number], (0.0, 0.0))
        totals[machines[number]] = (before[0] + hours, before[1] + cost, currency)
    return totals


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


def _unmatched_exclusions(options: Options, left_out: Mapping[str, int]) -> Iterator[Notice]:
    for wanted, what in ((options.exclude_skus, "SKU"), (options.exclude_accounts, "account")):
        if wanted and f"excluded {what}" not in left_out:
            message = f"--exclude-{what.lower()} matched no usage. Check its spelling."
            yield Notice("unmatched-exclusion", message)


def _unmatched_accounts(options: Options, organisation: Organisation) -> Iterator[Notice]:
    unknown = [account for account in options.accounts if account_key(account) not in organisation.accounts]
    if not unknown:
        return
    cause = f"--account {first_few(unknown, most=4)} matched no usage"
    if len(unknown) < len(options.accounts):
        yield Notice("unmatched-exclusion", f"{cause}. Check its spelling.")
        return
    known = first_few([account.label() for account in organisation.accounts.values()], most=20)
    raise AdvisorError(cause, f"Give the id of one of: {known}." if known else "Check its spelling.")


def read(sources: Sources, options: Options, plugins: Plugins) -> Usage:
    options = with_groups_read(options)
    reading = _Reading(options, plugins)
    with ExitStack() as stack:
        deliveries = list(reading.deliveries(sources, stack))
    if options.tag_key:
        check_key(options.tag_key, reading.tag_keys)
    machines, notices = reading.register.machines, reading.notices
    parts = sorted((part for delivery in deliveries for part in delivery), key=lambda part: part.last or 0)
    rows = sum(part.left_out.total() + int(part.cells["rows"].sum()) for part in parts)
    if options.overlap == "once" and len(deliveries) > 1:
        notices += count_once(deliveries, machines)
    hours, left_out = hours_by_coverage(parts, machines), rows_left_out(parts)
    demand = assemble(parts, reading.register, hours, notices)
    if options.currency and not demand.machines and "billed in another currency" in left_out:
        raise AdvisorError(
            f"no price is in {options.currency}, and currencies are never converted", "Leave out --currency."
        )
    charges = _charges(parts, machines)
    if options.accounts:
        charges = with_unowned_kept(charges)
    organisation = organisation_of(charges, options)
    groups = [organisation.group_of(account, payer) for payer, account in reading.register.sharers]
    apart = by_group(parts, machines, groups, demand) if set(groups) != {EVERYONE} else None
    assumptions = list(_assumptions(reading.register))
    every_notice = ranked(
        [
            *notices,
            *_unmatched_exclusions(options, left_out),
            *_unmatched_accounts(options, organisation),
            *unlisted_accounts(organisation),
            *weak_spots(demand, options.current_day),
            *assumptions,
        ]
    )
    unweighed = sum((part.unweighed for part in parts), Counter[str]())
    # Where a service's meters are read, its other rows, such as storage, are beyond any commitment.
    for machine, coverage in hours:
        if coverage == "on_demand":
            del unweighed[service_of(machine).title]
    return Usage(
        demand=demand,
        hours={key: amount for key, amount in hours.items() if key[0].service == "vm"},
        left_out=left_out,
        rows=rows,
        held=tuple(commitments_in(charges)),
        list_prices={machines[m]: plan for part in parts for m, plan in part.list_prices.items()},
        plan_rates={machines[m]: rate for part in parts for m, rate in part.plan_rates.items()},
        from_bill=any(part.is_bill for part in parts),
        formats=tuple(dict.fromkeys(reading.formats)),
        inputs=tuple(reading.inputs),
        warnings=messages(every_notice),
        assumptions=messages(assumptions),
        services={key: amount for key, amount in hours.items() if key[0].service != "vm"},
        paid_prices={machines[m]: plan for part in parts for m, plan in part.paid_prices.items()},
        billed=_billed(parts, machines),
        unweighed={name: cost for name, cost in unweighed.most_common() if cost >= 0.005},
        mixed_currencies=_mixed_currencies(parts),
        notices=every_notice,
        charges=charges,
        organisation=organisation,
        by_group=apart,
    )
