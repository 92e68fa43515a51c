"""Scan each file with whichever reader recognises it, unless an earlier run has. Several are scanned at
once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from advisor.errors import AdvisorError, NotUsageError
from advisor.hooks import Plugins
from advisor.notices import Notice
from advisor.options import Options, Scanning
from advisor.running import progress, workers
from advisor.running.memory import release
from advisor.tables import Table
from advisor.tables.database import with_threads
from advisor.tables.opening import open_header, open_tables
from advisor.usage.engines.grains import Grains
from advisor.usage.finding.cache import Found, ScanCache
from advisor.usage.formats import JSON_ROW_KEYS
from advisor.usage.formats.bills import BillReader, has_odd_numbers
from advisor.usage.parts import Register, part_of
from advisor.usage.records import Contents, Reader, checked
from advisor.usage.scans import Scan

#: Less than this keeps Python busy and not DuckDB, so threads would only wait for each other.
LONG_BYTES = 1 << 19
#: Stands for the order of day and month in which a provider writes. It says nothing of the user's own files.
PROVIDERS_ORDER = "provider's"


class Scanner:
    """A plugin's reader may depend on anything, so beside one every file is scanned here, and anew."""

    def __init__(self, options: Options, plugins: Plugins) -> None:
        provided = plugins.provided("advisor_readers")
        self._readers: list[Reader] = [reader for _, reader in provided]
        self._is_built_in = all(plugin == "builtin-readers" for plugin, _ in provided)
        scanning = replace(Scanning.of(options), by=options.by if options.tag_key else None)
        self._options: Scanning = scanning if self._is_built_in else options
        self._cache = ScanCache(self._options) if self._is_built_in and not options.no_cache else None
        self._stack = ExitStack()
        self._kept: dict[Found, Scan] = {}
        self._tasks: dict[Found, Future[Scan]] = {}
        #: By path: each table that Spark has scanned, and the result.
        self._by_spark: dict[Path, tuple[Table, Grains]] = {}

    @contextmanager
    def working_on(self, files: Sequence[Found]) -> Iterator[None]:
        """Begin on these files, which `scan` will be asked for in this order."""
        if self._cache:
            self._kept = {file: scan for file in files if (scan := self._cache.get(file))}
        new = [file for file in files if file not in self._kept]
        with self._stack:
            if self._cache and any(file.version for file in new):
                self._stack.callback(self._cache.trim)
            if self._options.engine == "spark":
                self._scan_together([file.source for file in new if isinstance(file.source, Path)])
            else:
                self._hand_out([file for file in new if file.local_bytes])
            yield

    def _hand_out(self, files: Sequence[Found]) -> None:
        """DuckDB does the least work with a thread to each file, unless one of them would finish far last."""
        total = sum(file.local_bytes for file in files)
        cores = workers.cores(self._is_built_in and total >= LONG_BYTES and len(files) > 1)
        if cores > 1:
            threads = (max(round(cores * file.local_bytes / total), 1) for file in files)
            tasks = [partial(self._scan_on, count, file) for count, file in zip(threads, files, strict=True)]
            futures = self._stack.enter_context(workers.on_threads(tasks, cores))
            self._tasks = dict(zip(files, futures, strict=True))

    def _scan_on(self, threads: int, file: Found) -> Scan:
        with with_threads(threads):
            return self._scan_anew(file)

    def scan(self, file: Found) -> Scan:
        """From the cache, from a worker, or by reading the file now."""
        if file in self._kept:
            return self._kept.pop(file)
        if file in self._tasks:
            done = list(self._tasks).index(file)
            progress.report(f"Reading {len(self._tasks)} files", done / len(self._tasks))
            return workers.answer(self._tasks[file])
        return self._scan_anew(file)

    def _scan_anew(self, file: Found) -> Scan:
        register = Register(self._options)
        scan = Scan()
        if isinstance(file.source, Path) and file.source in self._by_spark:
            self._add(scan, register, *self._by_spark.pop(file.source))
        else:
            for table in open_tables(file.source, self._options, JSON_ROW_KEYS):
                # Inside an archive, overlaps are settled from the data, and not from a manifest.
                if table.document is None or not table.name.lower().endswith("manifest.json"):
                    self._add(scan, register, table)
        scan.machines = register.machines
        scan.sharers = list(register.sharers)
        scan.assumed = sorted(register.assumed)
        scan.assumed_linux = sorted(register.assumed_linux)
        if self._cache:
            self._cache.keep(file, scan)
        return scan

    def _add(self, scan: Scan, register: Register, table: Table, grains: Grains | None = None) -> None:
        reader, contents = self._contents(table, grains)
        scan.parts.append(part_of(contents, table, register))
        scan.notices += [*table.notices, *(Notice("reader", text) for text in table.warnings)]
        scan.formats.append(reader.name)
        scan.tag_keys += contents.tag_keys
        if table.order_shown:
            is_providers = (
                isinstance(reader, BillReader) and table.order_shown == reader.bill.usual_date_order
            )
            scan.orders_shown.append(PROVIDERS_ORDER if is_providers else table.order_shown)
        elif table.order_assumed:
            scan.orders_assumed.append(table.order_assumed)
        del contents
        table.close()
        release()

    def _read(self, reader: Reader, table: Table, grains: Grains | None) -> Contents:
        if isinstance(reader, BillReader) and grains:
            return reader.contents_of(grains, table, self._options)
        found = reader.read(table, self._options)
        if isinstance(found, Contents):
            return found
        return Contents(found, is_bill=getattr(reader, "is_bill", True))

    def _contents(self, table: Table, grains: Grains | None) -> tuple[Reader, Contents]:
        for reader in self._readers:
            try:
                if reader.matches(table):
                    found = self._read(reader, table, grains)
                    return reader, replace(found, records=checked(found.records, reader.name))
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

    def _reader_of(self, table: Table) -> Reader | None:
        return next((reader for reader in self._readers if reader.matches(table)), None)

    def _scan_together(self, paths: Sequence[Path]) -> None:
        """Spark reads all regular files of one format in one job, as they lie. Any other is read by
        itself."""
        from advisor.usage.engines import spark

        by_reader = defaultdict(list)
        for path in dict.fromkeys(paths):
            with suppress(AdvisorError, OSError):
                table = self._stack.enter_context(open_header(path, self._options))
                if table and table.separator == "," and not self._options.decimal:
                    by_reader[self._reader_of(table)].append((table, path))
        for reader, found in by_reader.items():
            if isinstance(reader, BillReader):
                try:
                    results = spark.scan(
                        reader.bill, [(table, path.absolute()) for table, path in found], self._options
                    )
                except AdvisorError:
                    raise
                except Exception:  # read by itself, the file at fault is repaired or named
                    continue
                for (table, path), groups in zip(found, results, strict=True):
                    if not has_odd_numbers(groups):  # or else the whole file must show its decimal mark
                        self._by_spark[path] = table, groups
