"""The query for a daily bill's machines that ran for part of a day: for how long, and when in the day.

A machine's rows of one day are added up first, as cover splits them. Its `edge` is:

    end      it ran up to midnight: the first day of an unbroken life
    start    it ran from midnight: the last day of one
    (none)   any other part of a day

The result has a group for each day, kind of row, whole number of hours and edge, however many machines ran.
The engine keeps one narrow row for each machine and part of a day, and spills those to disk.
"""

from collections.abc import Mapping

from advisor.usage.engines.query import BillFormat, named
from advisor.usage.engines.selection import Selection

GRAIN = "part_day"
#: The numbers that only this grain has.
NUMBERS = ("hours_run", "machines")
#: Fewer hours than this are part of a day. Split rows of a whole one may add up to a little under 24.
_NEARLY_A_DAY = 23.999
#: An unbroken life has two parts of days, its first and its last. The half allows for rounding.
_MOST_EDGES = 2.5
_START = "CAST(usage_start AS VARCHAR)"
_END = "CAST(usage_end AS VARCHAR)"
#: The same time of day at both ends, which a month has too: those groups are dropped as they are read.
_IS_DAILY = f"(usage_end IS NULL OR ({_START} <> {_END} AND SUBSTRING({_START}, 11) = SUBSTRING({_END}, 11)))"


def day_text(start: str, is_month_first: bool) -> str:
    """In SQL: a row's day as in 2026-03-01, from a column of any type."""
    text = f"CAST({start} AS VARCHAR)"
    day = f"SUBSTRING({text}, 1, 10)"
    if not is_month_first:
        return day
    patterns = ("^([0-9]+)/", "/([0-9]+)/", "/([0-9]{4})")
    month, number, year = (f"REGEXP_EXTRACT({text}, '{pattern}', 1)" for pattern in patterns)
    rewritten = f"{year} || '-' || LPAD({month}, 2, '0') || '-' || LPAD({number}, 2, '0')"
    return f"CASE WHEN {text} LIKE '%/%' THEN {rewritten} ELSE {day} END"


def _day_number(bill: BillFormat) -> str:
    """Such as 20260301, or null for a row that is not daily."""
    day = day_text("usage_start", is_month_first=bill.usual_date_order == "mdy")
    return f"CASE WHEN {_IS_DAILY} THEN TRY_CAST(REPLACE({day}, '-', '') AS INTEGER) END"


def part_days_query(
    bill: BillFormat,
    bound: Mapping[str, str],
    source: str,
    selection: Selection,
    *,
    where: str = "",
    by: str = "",
    days: str = "",
) -> str:
    """The arguments are those of `BillFormat.query`. The query is `hashed` if it is given `days`: a DuckDB
    table with the `day_number` of each `day_text`, which then may have any spelling."""
    keys = bill.hour_keys(bound, selection, details=True)
    name = bill.machine_name
    day = _day_number(bill)
    if days:
        keys = {"nature_hash": f"HASH({', '.join(keys.values())})"}
        name = f"HASH({name})"
        day = f"(SELECT day_number FROM {days} WHERE day_text = {_START})"
    scope = {"part": "part" if by else "''"}
    kept = {"period_start": _START, "period_end": _END, **keys}
    # Whole days only say when a machine lived, so they are kept as one row for each machine.
    of_part_days = {column: f"CASE WHEN amount <> 24 THEN {sql} END" for column, sql in kept.items()}
    listed = ", ".join(kept)
    life = "OVER (PARTITION BY part, machine_name)"
    return f"""
        WITH bill AS (SELECT {named(bill.cells(bound, by))} FROM {source} {where and f"WHERE {where}"}),
        marked AS ({bill.marked()}),
        of_machines AS (
            SELECT {named(scope | of_part_days)}, {name} AS machine_name, {day} AS day_number, amount
            FROM marked WHERE relevant AND {bill.is_one_machine}
        ),
        summed AS (
            SELECT part, machine_name, {listed}, SUM(amount) AS amount,
                MIN(day_number) AS since, MAX(day_number) AS till
            FROM of_machines WHERE day_number IS NOT NULL GROUP BY part, machine_name, {listed}
        ),
        by_day AS (
            SELECT *, SUM(amount) OVER (PARTITION BY part, machine_name, period_start) AS ran FROM summed
        ),
        lives AS (
            SELECT *, MIN(since) {life} AS born, MAX(till) {life} AS died, MAX(ran) {life} AS longest,
                SUM(CASE WHEN ran < {_NEARLY_A_DAY} THEN amount / ran END) {life} AS part_days,
                MIN(since) OVER (PARTITION BY part) AS first_day,
                MAX(till) OVER (PARTITION BY part) AS last_day
            FROM by_day
        ),
        placed AS (
            SELECT part, {listed}, amount, amount / ran AS machines, CEIL(ran) AS hours_run,
                CASE
                    WHEN part_days > {_MOST_EDGES} OR first_day = last_day THEN NULL
                    WHEN born = last_day THEN 'end'
                    WHEN died = first_day THEN 'start'
                    WHEN born = died THEN NULL
                    WHEN longest < {_NEARLY_A_DAY} AND died - born > 1 AND died % 100 > 1 THEN NULL
                    WHEN since = born THEN 'end'
                    WHEN since = died THEN 'start'
                END AS edge
            FROM lives WHERE period_start IS NOT NULL AND ran < {_NEARLY_A_DAY}
        )
        SELECT {"part, " if by else ""}{listed}, edge, hours_run,
            SUM(machines) AS machines, SUM(amount) AS amount
        FROM placed GROUP BY part, {listed}, edge, hours_run"""
