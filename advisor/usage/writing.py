"""Write demand as a plain log that keeps the bill's prices and charges."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pandas as pd

from advisor.errors import AdvisorError
from advisor.options import FilePath
from advisor.tables.database import connect, literal
from advisor.tables.files import atomic
from advisor.usage import kept
from advisor.usage.assembly import PLACES
from advisor.usage.charges.rows import DATES, FLAGS, LOG_COLUMNS, TEXTS
from advisor.usage.demand import Usage
from advisor_pricing import Machine
from advisor_pricing.plans import SERVICE_PARTS, VM_PARTS

_PLAIN = {"timestamp": "TIMESTAMP", **dict.fromkeys(VM_PARTS, "VARCHAR"), "quantity": "DOUBLE"}
_FROM_BILL = {
    "coverage": "VARCHAR",
    "billed_period_hours": "INTEGER",
    "averaged": "DOUBLE",
    **dict.fromkeys(("list_price", "plan_rate", "paid_price"), "DOUBLE"),
    "currency": "VARCHAR",
}
_CHARGES = {
    column: "VARCHAR" if name in (*TEXTS, *DATES) else "DOUBLE" for name, column in LOG_COLUMNS.items()
}
_KEPT = dict.fromkeys(kept.TEXTS, "VARCHAR") | dict.fromkeys(kept.NUMBERS, "DOUBLE")
_ENDINGS = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")


def _named(machine: Machine, usage: Usage) -> dict[str, str]:
    """A system that was assumed is left empty, so that it is assumed again."""
    parts = {name: part or "" for name, part in machine.parts().items()}
    return parts | {"os": ""} if machine in usage.assumed_linux else parts


def _usage_rows(usage: Usage) -> Iterator[pd.DataFrame]:
    demand = usage.by_group or usage.demand
    times = pd.date_range(demand.start.tz_localize(None), periods=demand.hours, freq="h")
    for row, (group, machine) in enumerate(demand.places):
        series = {name: values[row] for name, values in demand.covered.items()}
        series["on_demand"] = (demand.running[row] - sum(series.values())).round(PLACES).clip(min=0)
        listed = usage.list_prices.get(machine)
        paid = usage.paid_prices.get(machine)
        price = listed or paid
        for coverage, values in series.items():
            written = values > 0
            if row == 0 and coverage == "on_demand":  # zeros mark the log's span, and that it is hourly
                written[:2] = True
                written[-1] = True
            yield pd.DataFrame(
                {
                    "timestamp": times[written],
                    **_named(machine, usage),
                    "quantity": values[written],
                    "coverage": coverage,
                    "payer": group.payer,
                    "list_price": listed.hourly if listed else np.nan,
                    "paid_price": paid.hourly if paid else np.nan,
                    "currency": price.currency if price else "",
                    "plan_rate": usage.plan_rates.get(machine, np.nan),
                    "billed_period_hours": demand.period_hours,
                    "averaged": demand.averaged.get((group, machine), 0.0),
                }
            )


def _charge_rows(usage: Usage) -> pd.DataFrame:
    """They follow the hours, with no quantity, so that adding up the log still gives its demand."""
    charges = usage.charges
    types = pd.DataFrame(_named(machine, usage) for machine in charges.machines)
    types = types.iloc[charges.rows["machine"]].reset_index(drop=True)
    own = charges.rows[list(LOG_COLUMNS)].astype(dict.fromkeys(FLAGS, float)).rename(columns=LOG_COLUMNS)
    for name in DATES:
        dates = pd.to_datetime(charges.rows[name], unit="s")
        own[LOG_COLUMNS[name]] = dates.dt.strftime("%Y-%m-%dT%H:%M:%SZ").fillna("").astype(object)
    times = pd.to_datetime(charges.rows["start"].round(), unit="s")
    return pd.concat([types, own], axis=1).assign(timestamp=times, quantity=0.0)


def _columns(usage: Usage) -> dict[str, str]:
    has_charges = bool(usage.demand.machines) and not usage.charges.rows.empty
    columns = dict(_PLAIN)
    if (
        usage.from_bill
        or usage.list_prices
        or usage.demand.covered
        or usage.demand.period_hours > 1
        or has_charges
    ):
        is_needed = {"paid_price": bool(usage.paid_prices), "averaged": usage.demand.period_hours > 1}
        columns |= {name: kind for name, kind in _FROM_BILL.items() if is_needed.get(name, True)}
    if usage.services or any(machine.service != "vm" for machine in usage.charges.machines):
        columns |= dict.fromkeys(SERVICE_PARTS, "VARCHAR")
    if usage.by_group:
        columns["payer"] = "VARCHAR"
    if has_charges:
        columns |= _CHARGES
    has_more = usage.from_bill and usage.demand.machines and (len(usage.daily_money) or usage.file_notices)
    return columns | _KEPT if has_more else columns


def _copy(columns: dict[str, str], name: str) -> tuple[str, str]:
    """What to select from the log, and how to write it to a file of this name."""
    if name.endswith(".parquet"):
        return "*", "FORMAT parquet"
    texts = [column for column, kind in columns.items() if kind == "VARCHAR"]
    no_formulas = [f"regexp_replace({text}, '^([-=+@])', '''\\1') AS {text}" for text in texts]
    selected = f"* REPLACE (strftime(timestamp, '%Y-%m-%dT%H:%M:%SZ') AS timestamp, {', '.join(no_formulas)})"
    separator = "\t" if name.removesuffix(".gz").endswith(".tsv") else ","
    compression = "gzip" if name.endswith(".gz") else "none"
    return selected, f"FORMAT csv, HEADER, DELIMITER '{separator}', COMPRESSION '{compression}'"


def write_log(usage: Usage, output: FilePath, inputs: Sequence[FilePath] = ()) -> None:
    """Parquet if the name ends in .parquet. Otherwise text, with tabs for .tsv, and gzipped for .gz."""
    usage.check_one_currency()
    columns = _columns(usage)
    selected, how = _copy(columns, Path(output).name.lower())
    with (
        atomic(output, [*inputs, *(source.path for source in usage.inputs)], endings=_ENDINGS) as target,
        TemporaryDirectory(prefix="advisor-") as scratch,
        closing(connect(Path(scratch))) as database,
    ):
        database.execute(
            f"CREATE TABLE log ({', '.join(f'{name} {kind}' for name, kind in columns.items())})"
        )
        charges = [_charge_rows(usage)] if _CHARGES.keys() <= columns.keys() else []
        if "kept" in columns:
            charges.append(kept.kept_rows(usage.daily_money, usage.file_notices, usage.demand.start))
        for frame in chain(_usage_rows(usage), charges):
            if len(frame):
                database.append("log", frame[[name for name in frame if name in columns]], by_name=True)
        try:
            database.execute(
                f"COPY (SELECT {selected} FROM log) TO {literal(target)} ({how}, USE_TMP_FILE false)"
            )
        except duckdb.IOException as error:
            raise AdvisorError(
                f"cannot write the file ({error})", "Check the free space.", str(output)
            ) from None
