"""Columns of a plain log that change what a row means: a unit, a way of buying, a state, a place."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from advisor.arrays import Floats, in_blocks
from advisor.errors import AdvisorError
from advisor.notices import Notice
from advisor.periods import DAY
from advisor.plural import counted
from advisor.tables import Table, key_of
from advisor.tables.table import recode
from advisor.usage.records import COVERAGES, NOT_RUNNING, text_of
from advisor_pricing.regions import is_region, region_named
from advisor_pricing.skus import DEFAULT_REGIONS, is_system, os_named

_COVERAGES = {
    "spot": "spot|preempt|^low|dynamic",
    "savings_plan": "saving",
    "reserved": "^reserved|^ri$|^reservation|^committed",
    "on_demand": "demand|^(normal|regular|standard|scheduled|none|payg|payasyougo|consumption|)$",
}
_YES = ("true", "yes", "1", "y")
_NO = ("false", "no", "0", "n")
#: Machine-hours in one of each unit. None is a count of machines running.
_UNITS = {
    r"(instance|machine|vm|node|server)?(h|hrs?|hours?)": 1.0,
    r"(instance|machine|vm)?(mins?|minutes?)": 1 / 60,
    r"(instance|machine|vm)?(s|secs?|seconds?)": 1 / 3600,
    r"|count|none|instances?|machines?|vms?|nodes?|servers?": None,
}
#: From the states of EC2's instances, Azure's power states and Compute Engine's statuses.
_RUNNING = re.compile("(vm|powerstate)?(running|active|available|on|up|started|inuse|inservice|)")
_NOT_RUNNING = re.compile(
    "(vm|powerstate)?(stopp(ed|ing)(deallocated)?|terminat(ed|ing)|deallocat(ed|ing)|suspend(ed|ing)|hibernated"
    "|shuttingdown|shutdown|(powered)?off|deleted|inactive|pending|starting|provisioning|staging|repairing)"
)
#: An odd number whose bits are those of the golden ratio, to spread a row over a hash.
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_TELLING = re.compile(
    r"\b(spot|preemptible|stopped|terminated|deallocated|dedicated|hrs|hours|vcpus?)\b", re.I
)
#: A word that changes a row's meaning is a short text, in a column with few different ones.
_TELLING_LENGTH = 30
_TEXTS_SEARCHED = 1000


def coverages(table: Table, column: pd.Series, header: str) -> pd.Series:
    """How each row was bought, in our words. A column named for spot may say only yes or no."""
    is_flag = bool(re.search("spot|preempt", header, re.I))

    def coverage(text: str) -> str:
        key = key_of(text)
        if is_flag and key in (*_YES, *_NO):
            return "spot" if key in _YES else "on_demand"
        exact = (name for name in COVERAGES if key == key_of(name))
        return next(exact, None) or next(
            (name for name, pattern in _COVERAGES.items() if re.search(pattern, key)), "?"
        )

    found = recode(column, coverage)
    table.refuse(found == "?", f"the {header} is unknown", f"Use one of: {', '.join(COVERAGES)}.")
    return found


def _hours_in(unit: str) -> float:
    """NaN for a count of machines, and below 0 for a unit that is not known."""
    for pattern, hours in _UNITS.items():
        if re.fullmatch(pattern, key_of(unit)):
            return np.nan if hours is None else hours
    return -1.0


def hours_per_unit(table: Table, rows: pd.DataFrame) -> Floats:
    """NaN where a row counts machines running. Fargate and Lambda are counted in the units that
    their SKUs name."""
    units = rows["unit"].cat
    found: Floats = np.array(list(map(_hours_in, units.categories)))[units.codes]
    found[rows["sku"].str.contains("-(?:hour|second)$").to_numpy() & (rows["unit"] != "").to_numpy()] = 1.0
    table.refuse(
        pd.Series(found < 0, rows.index),
        "the unit is neither machines nor their hours",
        "Keep only the rows that count machines or machine-hours.",
    )
    return found


def refuse_money(table: Table) -> None:
    """A column of usage whose numbers have a currency sign holds costs."""
    for name, signs in table.signs.items():
        if signs and (name in ("quantity", "hours") or name.startswith("for ")):
            raise AdvisorError(
                f"the usage is marked {min(signs)}, so it is money",
                "Give machines running or machine-hours.",
                table.name,
            )


def left_out_by_state(table: Table, states: pd.Series) -> pd.Series:
    """Why each row is left out: empty for machines that run."""

    def reason(text: str) -> str:
        if _RUNNING.fullmatch(key_of(text)):
            return ""
        return NOT_RUNNING if _NOT_RUNNING.fullmatch(key_of(text)) else "?"

    found = recode(states, reason)
    table.refuse(found == "?", "the state is unknown", "Write running or stopped, or remove the column.")
    return found


def _is_place(text: str) -> bool:
    """Azure's short aliases are too like other words to count."""
    codes = [(provider, region_named(provider, text)) for provider in DEFAULT_REGIONS]
    is_spelt_out = "-" in text or "(" in text or ("azure", key_of(text)) in codes
    return is_spelt_out and any(is_region(provider, code) for provider, code in codes)


def _meaning_of(texts: Sequence[str]) -> str:
    """What a column of only these texts says, whatever its name. Empty if nothing."""
    keys = [key_of(text) for text in texts]
    if any(map(_NOT_RUNNING.fullmatch, keys)) and any(map(_RUNNING.fullmatch, keys)):
        return "state"
    if all(re.fullmatch("spot|preemptible|ondemand|reserved|savingsplan", key) for key in keys):
        return "coverage"
    if "dedicated" in keys and set(keys) <= {"dedicated", "default", "shared"}:
        return "tenancy"
    if all(is_system(os_named(text)) for text in texts):
        return "os"
    return "zone" if all(map(_is_place, texts)) else ""


def named_by_content(rows: pd.DataFrame) -> pd.DataFrame:
    """With each unread column that plainly holds states, ways of buying, systems or places so named."""
    for name in [name for name in rows if name.startswith("unread ")]:
        texts = [text for text in rows[name].cat.categories[:_TEXTS_SEARCHED] if text]
        meaning = _meaning_of(texts) if texts else ""
        if meaning and meaning not in rows:
            rows = rows.rename(columns={name: meaning})
    return rows


def with_zone_and_tenancy(rows: pd.DataFrame) -> pd.DataFrame:
    """A zone gives the region where no other column does. Dedicated machines are a platform of their own."""
    if "zone" in rows:
        regions = text_of(rows, "region").astype(str)
        zones = recode(rows["zone"], lambda text: text if _is_place(text) else "").astype(str)
        rows = rows.assign(region=regions.mask(regions == "", zones).astype("category"))
    if "tenancy" in rows:
        systems = text_of(rows, "os").astype(str)
        is_dedicated = recode(rows["tenancy"], key_of) == "dedicated"
        dedicated = systems.replace("", "linux") + " dedicated"
        rows = rows.assign(os=systems.mask(is_dedicated, dedicated).astype("category"))
    return rows


def check_unread(table: Table, rows: pd.DataFrame, unread: Sequence[str]) -> None:
    """Refuse a column that is not read and yet has a cell such as spot or stopped. One that only mentions
    such a word, as a name may, gets a notice."""
    fix = "Remove the column or those rows, or name it with --column coverage=NAME, state=NAME or unit=NAME."
    for name in unread:
        texts = rows[name].cat.categories[:_TEXTS_SEARCHED]
        said = f"the column {name.removeprefix('unread ')!r} is not read, but says"
        if exact := [text for text in texts if _TELLING.fullmatch(text)]:
            table.refuse(rows[name] == exact[0], f"{said} {exact[0]!r}", fix)
        if telling := [text for text in texts if len(text) < _TELLING_LENGTH and _TELLING.search(text)]:
            message = f"{table.name}: {said} {telling[0]!r}. Those rows count as machines running. {fix}"
            table.notices.append(Notice("unread-column", message))


def _row_hashes(*columns: np.ndarray) -> np.ndarray:
    hashes = np.zeros(len(columns[0]), np.uint64)
    for values in columns:
        hashes ^= values.view(f"u{values.itemsize}")
        hashes *= _MIXER
        hashes ^= hashes >> 32  # fold the well-mixed upper half into the lower
    return hashes


def _is_doubled(rows: pd.DataFrame) -> bool:
    """Whether every row comes twice at a day's worth of times, or at all of them, though it counts several
    machines."""
    is_twice = rows.duplicated(keep=False)
    times = is_twice.groupby(rows["start"]).all()
    return bool(
        times.sum() >= min(DAY, len(times)) > 1 and rows.get("quantity", rows["hours"])[is_twice].max() > 1
    )


def check_repeats(table: Table, rows: pd.DataFrame, unread: Sequence[str], overlap: str) -> None:
    """Rows that are exactly alike are added up, as those of single machines must be. A stretch of the log
    that is there twice is refused."""

    def repeats(frame: pd.DataFrame) -> int:
        columns = [column.cat.codes if column.dtype == "category" else column for _, column in frame.items()]
        hashes = in_blocks(_row_hashes, *columns, dtype=np.uint64)
        hashes.sort()
        return int(np.count_nonzero(hashes[1:] == hashes[:-1]))

    count = repeats(rows)
    if unread and not count and rows.get("quantity", rows["hours"]).max() > 1:
        # Rows that all come twice, but for some id or date of export, are no coincidence.
        found = repeats(rows.drop(columns=list(unread)))
        count = found if 2 * found >= len(rows) else 0
    elif count and overlap == "once" and _is_doubled(rows):
        fix = "Remove the repeats. If they are separate usage, add --overlap add."
        table.refuse(rows.duplicated(), "this row and those beside it come twice", fix)
    if count:
        table.notices.append(
            Notice(
                "repeated-rows",
                f"{table.name}: added up {counted(count, 'exact repeat')} of another row. "
                "Remove them if they are duplicates given twice, or give --timezone if clocks went back.",
            )
        )
