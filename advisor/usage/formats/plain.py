"""The plain log: timestamp, sku and quantity, or one column for each SKU."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from advisor.arrays import Floats, in_blocks
from advisor.errors import AdvisorError, NotUsageError
from advisor.notices import Notice
from advisor.options import Scanning
from advisor.periods import DAY_SECONDS, HOUR_SECONDS
from advisor.plural import first_few
from advisor.tables import Table, key_of
from advisor.tables.table import TOTAL, recode
from advisor.usage import kept
from advisor.usage.charges.rows import DATES, LATER_IN_LOGS, LOG_COLUMNS, ROLES, TEXTS
from advisor.usage.formats import meanings
from advisor.usage.formats.cost_explorer import COVERAGE_UNKNOWN
from advisor.usage.formats.periods import ends_of
from advisor.usage.formats.wide import is_date, labels_in, melt
from advisor.usage.records import DETAIL_NUMBERS, DETAILS, Contents, distinct, text_of
from advisor.usage.tags import columns_of, tag_keys
from advisor_pricing.machines import is_service
from advisor_pricing.plans import PARTS, VM_PARTS
from advisor_pricing.services import services

SYNONYMS = {
    "timestamp": (
        "usage_hour",
        "datetime",
        "usage_start",
        "start_time",
        "start",
        "usage_date",
        "date",
        "day",
        "time",
        "hour",
        "month",
        "period",
        "ts",
    ),
    "sku": (
        "instance_type",
        "machine_type",
        "vm_size",
        "vm_type",
        "size",
        "type",
        "instance",
        "node_type",
        "instance_class",
    ),
    "quantity": (
        "norm_usage",
        "machines",
        "instances",
        "instance_count",
        "count",
        "qty",
        "vms",
        "running",
        "usage",
        "demand",
    ),
    "hours": ("machine_hours", "instance_hours", "usage_hours", "vm_hours", "usage_hrs", "running_hours"),
    "service": (),
    "engine": (),
    "deployment": (),
    "unit": ("units", "usage_unit", "unit_of_measure", "uom"),
    "provider": ("cloud", "vendor"),
    "region": ("region_num", "region_id", "region_code", "region_name", "aws_region", "location"),
    "zone": ("availability_zone", "az", "placement_availability_zone"),
    "os": ("platform_details", "operating_system", "platform", "os_type", "os_name"),
    "tenancy": (),
    "state": ("instance_state", "state_name", "power_state", "vm_state"),
    "end": ("end_time", "usage_end"),
    "account": ("account_id", "subscription", "project"),
    "payer": ("payer_account", "payer_account_id", "billing_profile"),
    "coverage": (
        "lifecycle",
        "instance_lifecycle",
        "purchase_option",
        "purchase_type",
        "pricing_model",
        "market",
        "market_type",
        "capacity_type",
        "provisioning_model",
        "spot",
        "is_spot",
        "preemptible",
    ),
    "billed_period_hours": (),
    "averaged": (),
    **dict.fromkeys((*DETAILS, *LOG_COLUMNS.values(), *kept.TEXTS, *kept.NUMBERS), ()),
}
#: Names so general that they count only if nothing else does.
_LAST_RESORT = {"quantity": ("value",), "sku": ("series", "metric")}
#: The header of a log that `advisor usage --output` wrote. Its rows are hours, however far apart.
_OURS = ["timestamp", *VM_PARTS, "quantity"]
_DESCRIBING = (*PARTS, "zone", "tenancy", "state", "coverage", "unit", "account", "payer")
_TOTAL_ROW = re.compile(
    r"(.* )?(sub)?(totals?|gesamt(summe|ergebnis)?|summe)( .*)?:?|sum|\(?all\)? (types|skus|instances)", re.I
)
#: So many other columns are searched for words that would change a row's meaning.
MAX_UNREAD = 30
#: An error lists so many of a table's columns, each cut to this length.
LISTED_COLUMNS = 12
LISTED_LENGTH = 40
_AMOUNTS = ("quantity", "hours")
_CHARGE_NUMBERS = [column for name, column in LOG_COLUMNS.items() if name not in (*TEXTS, *DATES)]
_NUMBERS = (*_AMOUNTS, "billed_period_hours", "averaged", *DETAIL_NUMBERS, *_CHARGE_NUMBERS, *kept.NUMBERS)
_NOT_A_SKU = re.compile(r"cost|price|amount|spend|tax|usd|eur|[$€£]|^unnamed|^value$", re.I)


def _named_columns(table: Table, options: Scanning) -> dict[str, str]:
    """Those that --column gives."""
    chosen = {}
    for name, header in options.columns.items():
        if name not in SYNONYMS:
            usual = [meaning for meaning in SYNONYMS if SYNONYMS[meaning] or meaning in _DESCRIBING]

            raise AdvisorError(f"--column has no meaning {name!r}", f"Use one of: {', '.join(usual)}.")
        column = table.find(header)
        if not column:
            fix = f"The columns are: {_listing(table)}."
            raise AdvisorError(f"there is no column {header!r}", fix, table.where_header())
        chosen[name] = column
    return chosen


def _column_for(name: str, table: Table, taken: Collection[str]) -> str | None:
    """Of two synonyms for a column that must be right, neither is guessed."""
    spelt = (table.find(spelling) for spelling in (name, *SYNONYMS[name]))
    found = [column for column in dict.fromkeys(spelt) if column and column not in taken]
    if len(found) > 1 and name in ("timestamp", "sku", *_AMOUNTS) and key_of(found[0]) != name:
        joining = ", or join the date and time in one column" if name == "timestamp" else ""
        fix = f"Choose one with --column {name}=NAME{joining}."
        raise AdvisorError(
            f"both {found[0]!r} and {found[1]!r} could be the {name}", fix, table.where_header()
        )
    return found[0] if found else None


def _columns(table: Table, options: Scanning) -> dict[str, str]:
    """The table's column for each meaning."""
    chosen = _named_columns(table, options)
    settled = {*chosen, *_AMOUNTS} if chosen.keys() & _AMOUNTS else set(chosen)
    for name in SYNONYMS:
        if name not in settled and (column := _column_for(name, table, chosen.values())):
            chosen[name] = column
    for name, others in _LAST_RESORT.items():
        is_found = name in chosen or (name == "quantity" and "hours" in chosen)
        if not is_found and (column := table.find(*others)):
            chosen[name] = column
    if "quantity" in chosen and "hours" in chosen:
        raise AdvisorError(
            f"both {chosen['quantity']!r} and {chosen['hours']!r} could be the usage",
            "Choose with --column quantity=NAME (machines running) or --column hours=NAME (machine-hours).",
            table.where_header(),
        )
    return chosen


def _tag_column(table: Table, key: str) -> dict[str, str]:
    """Named as the key, with or without tag: before it."""
    if not key:
        return {}
    found = columns_of(table, key) or list(filter(None, [table.find(key)]))
    return {"tag": found[0]} if found else {}


def _listing(table: Table) -> str:
    return first_few([column[:LISTED_LENGTH] for column in table.columns], most=LISTED_COLUMNS)


def _unknown(table: Table, missing: list[str]) -> AdvisorError:
    return (NotUsageError if "timestamp" in missing else AdvisorError)(
        f"there is no {' or '.join(missing)} column among: {_listing(table)}",
        f"Use the header timestamp,sku,quantity, or name yours with --column {missing[0]}=NAME.",
        table.where_header(),
    )


def _by_date(table: Table, columns: dict[str, str]) -> pd.DataFrame | None:
    """A table with a column for each date."""
    dates = {column: column for column in table.columns if column not in columns.values() and is_date(column)}
    if not dates:
        return None
    shared = {"sku": table.columns[0]} | {name: c for name, c in columns.items() if name in _DESCRIBING}
    table.notices.append(
        Notice("wide-table", f"{table.name} is read as one column for each date, holding machines running.")
    )
    return melt(table, {"sku": shared.pop("sku")} | shared, dates, "timestamp")


def _by_sku(table: Table, columns: dict[str, str], missing: list[str]) -> pd.DataFrame:
    """A table with a column for each SKU. A pivot or a chart has its times first, under any heading."""
    time = columns.get("timestamp", table.columns[0])
    skus = {
        c: c for c in table.columns if c and c not in (time, *columns.values()) and not TOTAL.fullmatch(c)
    }
    is_timed = "timestamp" in columns or key_of(time) in ("", "rowlabels", "label", "zeilenbeschriftungen")
    if (
        missing[-2:] != ["sku", "quantity"]
        or not is_timed
        or not skus
        or any(_NOT_A_SKU.search(labels_in(c, {})["sku"]) for c in skus)
    ):
        raise _unknown(table, missing)
    if len({table.find(column) for column in skus}) < len(skus):
        raise AdvisorError("two columns have the same name", "Rename or add them up.", table.where_header())
    try:
        rows = melt(
            table, {"timestamp": time} | {n: c for n, c in columns.items() if n in _DESCRIBING}, skus, "sku"
        )
    except AdvisorError as error:
        fix = (
            f"{error.fix} If the columns are not SKUs, name them with --column sku=NAME --column "
            "quantity=NAME."
        )
        raise AdvisorError(error.cause, fix, error.where) from None
    table.notices.append(
        Notice("wide-table", f"{table.name} is read as one column for each SKU, holding machines running.")
    )
    return rows


def _rows(table: Table, columns: dict[str, str]) -> pd.DataFrame:
    named = {"quantity" if name == "hours" else name for name in columns}
    missing = [name for name in ("timestamp", "sku", "quantity") if name not in named]
    if not missing:
        unread = [
            column for column in dict.fromkeys(table.columns) if column and column not in columns.values()
        ]
        return table.read(
            columns | {f"unread {c}": c for c in unread[:MAX_UNREAD]}, _NUMBERS, key="timestamp"
        )
    if table.find("title") or table.find("episode"):
        raise AdvisorError(
            "this looks like a viewing log", "Give the stores' prices with --stores FILE.", table.name
        )
    rows = _by_date(table, columns) if "timestamp" in missing else None
    return _by_sku(table, columns, missing) if rows is None else rows


def _with_labels(rows: pd.DataFrame) -> pd.DataFrame:
    """A monitoring system names a series by its labels."""
    found = {
        text: labels_in(text, {name: SYNONYMS[name] for name in _DESCRIBING})
        for text in rows["sku"].cat.categories
    }
    names = {name for labels in found.values() for name in labels if name == "sku" or name not in rows}
    columns = {name: {text: labels.get(name, "") for text, labels in found.items()} for name in names}
    return rows.assign(**{name: recode(rows["sku"], values.__getitem__) for name, values in columns.items()})


def _without_totals(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    totals = np.zeros(len(rows), bool)
    for column in (rows[name] for name in VM_PARTS if name in rows):
        totals |= column.isin(
            [text for text in column.cat.categories if _TOTAL_ROW.fullmatch(text)]
        ).to_numpy()
    if totals.any():
        table.skipped["total row"] = table.skipped.get("total row", 0) + rows.index[totals].nunique()
    return rows[~totals] if totals.any() else rows


def _with_services(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """A column named service may hold the user's own applications. Their machines are known by their SKUs."""
    if "service" not in rows:
        return rows
    foreign = [text for text in rows["service"].cat.categories if text and not is_service(text)]
    is_foreign = rows["service"].isin(foreign)
    is_odd = rows["sku"].isin(
        [s for s in rows["sku"].cat.categories if re.match(r"(db|cache|ml)\.|.*\.search$", s)]
    )
    table.refuse(is_foreign & is_odd, "the service is unknown", f"Use one of: {', '.join(services())}.")
    if is_foreign.any():
        table.notices.append(
            Notice(
                "unknown-service",
                f"{table.name}: {foreign[0]!r} is not one of the services ({', '.join(services())}), so its "
                "rows count as virtual machines.",
            )
        )
    return rows.assign(
        service=recode(rows["service"], lambda text: "" if text in foreign else text),
        **{"unread service": rows["service"]},
    )


def _apart_from_charges(table: Table, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A log's other rows, and the charges that one written from a bill has below its hours."""
    if LOG_COLUMNS["role"] not in rows:
        return rows, None
    table.require(dict.fromkeys(LOG_COLUMNS.values(), ()), optional=LATER_IN_LOGS)
    is_charge = rows[LOG_COLUMNS["role"]] != ""
    written = rows[is_charge]
    own = {name: written[column] for name, column in LOG_COLUMNS.items() if column in written}
    charges = written.filter(PARTS).assign(**own)
    charges["start"] = table.dates(written["timestamp"], by_row=False).seconds
    is_sound = charges["role"].isin(ROLES) & (charges["end"] - charges["start"]).between(0, DAY_SECONDS)
    table.refuse(~is_sound, "this charge is damaged", "Write the log again, with `advisor usage --output`.")
    table.skipped["daily charge"] = len(charges)
    return rows[~is_charge].drop(columns=list(LOG_COLUMNS.values()), errors="ignore"), charges


def _begins_as_ours(rows: pd.DataFrame, table: Table) -> bool:
    """With two hours in a row of the first machine type, and each type's rows together and in order."""
    first = rows.iloc[:2]
    if (
        len(first) < 2
        or first["sku"].nunique() > 1
        or not (first["timestamp"].iloc[0].endswith("Z") or not table.is_text)
    ):
        return False
    keys = distinct([rows[name] for name in VM_PARTS])
    return bool(
        np.diff(table.dates(first["timestamp"]).seconds)[0] == HOUR_SECONDS
        and (np.diff(keys[0]) >= 0).all()
        and keys[1] == sorted(keys[1])
    )


def _hours_between(start: Floats, end: Floats) -> Floats:
    return (end - start) / HOUR_SECONDS


class PlainLog:
    """Reads any table that no other reader knows."""

    name = "plain log"

    def matches(self, table: Table) -> bool:
        return table.document is None

    def read(self, table: Table, options: Scanning) -> Contents:
        columns = _columns(table, options) | _tag_column(table, options.tag_key)
        keys = {options.tag_key} if "tag" in columns else tag_keys(table) if options.tag_key else ()
        rows, money = kept.apart_from_kept(table, _rows(table, columns))
        rows, charges = _apart_from_charges(table, rows)
        rows = _with_services(table, _with_labels(_without_totals(table, rows)))
        rows = meanings.with_zone_and_tenancy(meanings.named_by_content(rows))
        meanings.refuse_money(table)
        from_bill = "billed_period_hours" in rows
        if rows.empty and not from_bill:
            raise AdvisorError(
                "there is a header but no rows of usage", "Add rows below it.", table.where_header()
            )
        amount = "hours" if "hours" in rows else "quantity"
        table.check_amounts(rows[amount], amount)
        held = text_of(rows, "commitment") != ""
        table.refuse((rows["sku"] == "") & ~held, "the sku is empty", "Fill it in or remove the row.")
        if "coverage" in rows:
            rows["coverage"] = meanings.coverages(
                table, rows["coverage"], columns.get("coverage", "coverage")
            )
        is_ours = from_bill or (table.columns[: len(_OURS)] == _OURS and _begins_as_ours(rows, table))
        start, end = ends_of(table, rows, options, 1 if is_ours else None)
        per_unit = np.ones(len(rows)) if amount == "hours" else in_blocks(_hours_between, start, end)
        # A quantity of machines is taken at its word. Hours are a mean, as an earlier log of a bill has.
        averaged = rows.get("averaged", amount == "hours" or from_bill)
        if "unit" in rows:
            named = meanings.hours_per_unit(table, rows)
            per_unit = np.where(np.isnan(named), per_unit, named)
            averaged = ~np.isnan(named) | (amount == "hours")
        hours = np.multiply(rows[amount].to_numpy(), per_unit, out=per_unit)
        found = {"start": start, "end": end, "hours": hours}
        records = pd.DataFrame({**dict(rows.items()), **found}, rows.index, copy=False)
        unread = [name for name in rows if name.startswith("unread ")]
        meanings.check_unread(table, rows, unread)
        meanings.check_repeats(table, records.drop(columns=["timestamp", "end"]), unread, options.overlap)
        if np.any(averaged):
            records["averaged"] = averaged
        if "state" in rows:
            records["left_out"] = meanings.left_out_by_state(table, rows["state"])
        if held.any():
            records["left_out"] = np.where(held & (records["hours"] == 0), "commitment held", "")
        return Contents(
            records,
            is_bill=from_bill,
            charges=charges,
            has_hours_charged=charges is not None,
            money=money,
            tag_keys=keys,
            usual_date_order="mdy",  # an early log has them as its bill did
            tells_cover=COVERAGE_UNKNOWN.code not in (notice.code for notice in table.notices),
            period_hours=int(np.nan_to_num(rows["billed_period_hours"].max())) if from_bill else 0,
        )
