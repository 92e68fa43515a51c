"""Read every input, with whichever reader recognises it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from advisor.errors import AdvisorError
from advisor.hooks import Plugins
from advisor.options import FilePath, Options
from advisor.provenance import Input, input_of
from advisor.tables import Table, open_tables
from advisor.tables.opening import Source
from advisor.usage.assembly import assemble, hours_by_coverage, rows_left_out
from advisor.usage.demand import Usage
from advisor.usage.discovery import discover
from advisor.usage.overlap import count_once
from advisor.usage.parts import Part, Register, part_of
from advisor.usage.quality import weak_spots
from advisor.usage.records import Reader, checked

Sources: TypeAlias = Source | Sequence[Source]


def listed(sources: Sources) -> list[Source]:
    return list(sources) if isinstance(sources, list | tuple) else [sources]


class _Reading:
    def __init__(self, options: Options, plugins: Plugins) -> None:
        self.options, self.register = options, Register(options)
        self.readers: list[Reader] = list(plugins.named("advisor_readers").values())
        self.warnings: list[str] = []
        self.formats: list[str] = []
        self.inputs: list[Input] = []

    def _records(self, table: Table) -> tuple[Reader, pd.DataFrame]:
        for reader in self.readers:
            try:
                if reader.matches(table):
                    return reader, checked(reader.read(table, self.options), reader.name)
            except AdvisorError:
                raise
            except Exception as error:
                raise AdvisorError(
                    f"the reader {reader.name} failed with {error!r}",
                    "Check the file, or report this to the reader's author.",
                    table.name,
                ) from error
        raise AdvisorError(
            "this JSON is not usage", "Give a bill, a usage log, or Cost Explorer's JSON.", table.name
        )

    def _parts(self, source: Source) -> Iterator[Part]:
        for table in open_tables(source, self.options):
            if table.document is not None and table.name.lower().endswith("manifest.json"):
                continue  # inside an archive, overlaps are settled from the data
            reader, records = self._records(table)
            is_bill = records.attrs.get("is_bill", getattr(reader, "is_bill", True))
            yield part_of(records, table, is_bill, self.register, self.options)
            self.warnings += table.warnings
            self.formats.append(reader.name)

    def deliveries(self, sources: Sources) -> Iterator[list[Part]]:
        frames = [source for source in listed(sources) if isinstance(source, pd.DataFrame)]
        paths: list[FilePath] = [source for source in listed(sources) if not isinstance(source, pd.DataFrame)]
        if not frames and not paths:
            raise AdvisorError("there is no usage to read", "Give a file, a folder or a DataFrame.")
        groups: list[Sequence[Source]] = [*discover(paths, self.warnings), *([frame] for frame in frames)]
        for group in sorted(groups, key=len, reverse=True):
            found = [input_of(source) for source in group]
            if all(map(self._seen, found)):
                self.warnings.append(
                    f"{found[0].path} is given twice, or is a copy of another input. It is counted once."
                )
                continue
            self.inputs += found
            parts = [part for source in group for part in self._parts(source)]
            yield from [parts] if len(group) > 1 else ([part] for part in parts)

    def _seen(self, new: Input) -> bool:
        copies = self.options.overlap == "once" and new.digest.startswith("sha256:")
        return any(
            old.digest == new.digest and (copies or Path(old.path).resolve() == Path(new.path).resolve())
            for old in self.inputs
        )


def read(sources: Sources, options: Options, plugins: Plugins) -> Usage:
    reading = _Reading(options, plugins)
    deliveries = list(reading.deliveries(sources))
    machines, warnings = reading.register.machines, reading.warnings
    parts = sorted((part for delivery in deliveries for part in delivery), key=lambda part: part.last or 0)
    rows = sum(part.left_out.total() + int(part.cells["rows"].sum()) for part in parts)
    if options.overlap == "once" and len(deliveries) > 1:
        warnings += count_once(deliveries, machines)
    hours, left_out = hours_by_coverage(parts, machines), rows_left_out(parts)
    demand = assemble(parts, machines, hours, warnings)
    if reading.register.assumed:
        warnings.append(
            f"Where the log does not say, {' and '.join(sorted(reading.register.assumed, reverse=True))}. "
            "Add provider and os columns if that is wrong."
        )
    for wanted, what in ((options.exclude_skus, "SKU"), (options.exclude_accounts, "account")):
        if wanted and f"excluded {what}" not in left_out:
            warnings.append(f"--exclude-{what.lower()} matched no usage. Check its spelling.")
    by_firmness = sorted((pair for part in parts for pair in part.held), key=lambda pair: pair[0])
    return Usage(
        demand,
        hours,
        left_out,
        rows,
        held=tuple({commitment.identity: commitment for _, commitment in by_firmness}.values()),
        list_prices={machines[m]: plan for part in parts for m, plan in part.list_prices.items()},
        plan_rates={machines[m]: rate for part in parts for m, rate in part.plan_rates.items()},
        from_bill=any(part.is_bill for part in parts),
        formats=tuple(dict.fromkeys(reading.formats)),
        inputs=tuple(reading.inputs),
        warnings=tuple(dict.fromkeys([*warnings, *weak_spots(demand)])),
    )
