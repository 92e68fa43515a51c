"""From the groups that a bill's query gives to usage records and charges."""

import numpy as np
import pandas as pd

from advisor.arrays import Floats
from advisor.errors import AdvisorError, quoted
from advisor.notices import Notice
from advisor.periods import DAY_SECONDS, HOUR_SECONDS, MINUTE_SECONDS
from advisor.tables import Table
from advisor.tables.table import TOTAL, recode
from advisor.usage.accounts import payer_id, unless_zeros
from advisor.usage.charges.rows import FEE, MONEY, PAYMENT
from advisor.usage.day_shapes import of_part_days
from advisor.usage.engines.grains import Grains
from advisor.usage.engines.odd_cells import NAME_END
from advisor.usage.engines.query import BillFormat
from advisor.usage.formats.judging import (
    AT_ZERO,
    NO_AMOUNT,
    UNREADABLE,
    Judged,
    as_charge,
    as_demand,
    tidy,
    with_natures,
)
from advisor.usage.formats.spend import relief_of, spend_of
from advisor.usage.money import TAX, WEIGHED
from advisor.usage.records import DEMAND, OTHER_USAGE, Contents, distinct, is_daily, text_of
from advisor.usage.sharing import check_size_apart
from advisor.usage.tags import tag_value
from advisor_pricing.plans import PARTS

#: A machine that is billed by the hour is billed again when it restarts. No fleet does so in more hours.
MOST_RESTARTS = 0.01


def _date_text(text: str) -> str:
    return "" if TOTAL.fullmatch(text) else tidy(text)


def _ids(groups: pd.DataFrame, edge: str) -> pd.Categorical:
    """Bounds on the payers, accounts and resources behind each group."""
    columns = [text_of(groups, name) for name in ("payer", f"{edge}_account", f"{edge}_resource")]
    which, rows = distinct(columns)
    codes, texts = pd.factorize(np.array(["|".join(map(tidy, row)).lower() for row in rows], dtype=object))
    return pd.Categorical.from_codes(codes[which], texts)


def _payers(groups: pd.DataFrame) -> pd.Categorical:
    """What commitments cannot cross: an Azure billing profile, or else the account that pays."""
    which, rows = distinct([text_of(groups, "profile"), text_of(groups, "payer")])
    return pd.Categorical([payer_id(tidy(profile) or tidy(payer)) for profile, payer in rows])[which]


def _days_of(texts: pd.Series, records: pd.DataFrame, table: Table, order: str | None) -> Floats:
    """The start of the day of each distinct text, in seconds. Where rows that are not usage have dates that
    cannot be read, those are NaN."""
    every = pd.Series(pd.Categorical(texts.cat.categories.map(_date_text)))
    try:
        seconds = table.dates(every, by_row=False, usual_order=order).seconds
    except AdvisorError:
        known = records.groupby("usage_start", observed=True)["start"].first()
        seconds = known.set_axis(known.index.astype(object)).reindex(texts.cat.categories).to_numpy()
    return np.asarray(seconds // DAY_SECONDS * DAY_SECONDS)


def _money(bill: BillFormat, judged: Judged, records: pd.DataFrame, table: Table) -> pd.DataFrame:
    """The cost of every row, by day and nature. A row with neither a date nor a service is a total."""
    groups = judged.groups
    days = _days_of(groups["period_start"], records, table, bill.usual_date_order)
    costs = pd.DataFrame(
        {
            "start": days[groups["period_start"].cat.codes],
            "nature": judged.which,
            "plain_cost": groups.get("plain_cost", np.nan),
            "cost": groups["cost"],
        }
    )
    sums = costs.groupby(["nature", "start"], dropna=False).sum(min_count=1).reset_index()
    described = []
    for nature, row in zip(judged.natures, judged.rows, strict=True):
        spend = spend_of(bill, nature, row)
        machine = nature.machine if spend.group == WEIGHED or nature.relief else nature.untyped
        facts = {"currency": row.get("currency", "").upper(), "relief": relief_of(nature, row)}
        facts |= {
            "biller": bill.provider or nature.machine.provider,
            "charge": TAX if nature.is_tax else nature.relief,
        }
        flags = {
            "is_excluded": bool(row.get("excluded")),
            "has_service": any(map(row.get, bill.service_keys)),
        }
        described.append(vars(spend) | {"title": spend.service} | machine._asdict() | facts | flags)
    money = sums.join(pd.DataFrame(described), on="nature")
    return money[money["start"].notna() | money["has_service"]] if described else money


def _shapes(bill: BillFormat, part_days: pd.DataFrame, dates: pd.Series, table: Table) -> pd.DataFrame:
    """The records that put each part-day machine's hours at their time of day."""
    judged = with_natures(bill, Judged.of(bill, part_days, table), table, as_demand)
    judged = _periods(judged.assign(payer=_payers(part_days)), dates, table, bill.usual_date_order)
    is_day = is_daily((judged["end"] - judged["start"]) / HOUR_SECONDS)
    return of_part_days(judged[is_day & (judged["left_out"] == "") & ~judged["is_metered"]])


def _periods(groups: pd.DataFrame, others: pd.Series, table: Table, order: str | None) -> pd.DataFrame:
    """With `start` and `end` in seconds. The other dates of the bill help to settle day and month."""
    texts = [others.drop_duplicates(), groups["usage_start"], groups["usage_end"]]
    every = pd.concat([column.astype(object) for column in texts]).astype("category")
    seconds = table.dates(recode(every, _date_text), by_row=False, usual_order=order).seconds
    start, end = np.split(seconds[len(texts[0]) :], 2)
    end = np.where(np.isnan(end), start + DAY_SECONDS, end)
    end = np.where(
        (end + 1) % MINUTE_SECONDS == 0, end + 1, end
    )  # AWS ends a fee's period on its last second
    return groups.assign(start=start, end=np.maximum(start, end))[~np.isnan(start)]


def _charges(bill: BillFormat, groups: pd.DataFrame, dates: pd.Series, table: Table) -> pd.DataFrame:
    judged = with_natures(bill, Judged.of(bill, groups, table), table, as_charge)
    aside = judged[judged["relief"] == ""] if "plain_cost" in groups else judged
    for name, amount in aside.groupby("aside", observed=True)["cost"].sum().items():
        if name and amount:
            message = f"{table.name} has {name} of {abs(amount):,.2f}, which no saving or cost includes."
            table.notices.append(Notice("money-aside", message, abs(amount)))
    judged = judged.assign(**{name: np.nan for name in bill.sums if name not in judged})
    judged = judged[judged["role"] != ""]
    try:
        periods = _periods(judged, dates, table, bill.usual_date_order)
    except AdvisorError as error:  # no figure but cash hangs on a payment's date
        periods = _periods(judged[judged["role"] != PAYMENT], dates, table, bill.usual_date_order)
        message = f"{error.where}: {error.cause}, so the file's payments for commitments are left out."
        table.notices.append(Notice("money-aside", message))
    charges = bill.money(periods)
    return charges.assign(
        account=recode(text_of(charges, "charge_account"), lambda text: unless_zeros(tidy(text))),
        account_name=recode(text_of(charges, "account_name"), tidy),
        payer=_payers(charges),
        tag=recode(text_of(charges, "tag"), tag_value),
        is_excluded=text_of(charges, "excluded") != "",
    )


def _without_costs(charges: pd.DataFrame) -> pd.DataFrame:
    """A result of version 2 names commitments in its hours. It has their public prices, and no more."""
    named = charges[(charges["commitment"] != "") & ~charges["is_pooled"]]
    named = named.assign(**{name: np.nan for name in MONEY if name not in named})
    public = named["gross_cost"].where(named["role"] == FEE)
    unknown = dict.fromkeys(("cost", "on_demand_cost", "gross_cost", "unused"), np.nan)
    return named.assign(fee=public, paid=named["paid"] * public / named["fee"], lacks_fee=False, **unknown)


def check_groups_apart(bill: BillFormat, days: pd.DataFrame, table: Table) -> None:
    """From the days, so that a refusal need not wait for the hours or for the other files."""
    if "sharer" not in days:
        return
    judged = with_natures(bill, Judged.of(bill, days, table), table, as_demand)
    demand = judged[(judged["left_out"] == "") & judged["coverage"].isin(DEMAND)]
    types = demand[["sharer", *PARTS]].drop_duplicates()
    check_size_apart(groups=types["sharer"].nunique(), types=len(types))


def contents_of(bill: BillFormat, grains: Grains, table: Table) -> Contents:
    """The usage records, the charges, the money and the shapes of days that these groups hold."""
    hours = grains.hours
    _check_numbers(bill, hours, table)
    natures = Judged.of(bill, hours, table)
    judged = with_natures(bill, natures, table, as_demand)
    judged = judged.assign(
        first_id=_ids(hours, "first"),
        last_id=_ids(hours, "last"),
        payer=_payers(hours),
        averaged=(text_of(hours, "is_named") == "") | judged["is_metered"],
    )
    _check_repeats(judged, table, has_line_items=bool(table.find(*bill.columns.get("line_item", ()))))
    records = dated(bill.finish(judged), table, bill.usual_date_order)
    _warn(records, table)
    dates = records["usage_start"][records["start"].notna()]
    money = _money(bill, natures, records, table)
    shapes = None if grains.part_days is None else _shapes(bill, grains.part_days, dates, table)
    if grains.days is None:
        return Contents(records, money=money, charges=_without_costs(_charges(bill, hours, dates, table)))
    charges = _charges(bill, grains.days, dates, table)
    return Contents(records, money=money, shapes=shapes, charges=charges, has_hours_charged=True)


def _check_repeats(groups: pd.DataFrame, table: Table, has_line_items: bool) -> None:
    """Refuse a bill that has line items twice. Without their ids, a few like rows may be restarts."""
    if "sampled_rows" not in groups:
        return
    is_counted = (groups["left_out"] == "") & (has_line_items | ~groups["is_metered"])
    sampled = groups["sampled_rows"][is_counted].sum()
    share = 1 - groups["distinct_rows"][is_counted].sum() / sampled if sampled else 0.0
    if share > (0 if has_line_items else MOST_RESTARTS):
        raise AdvisorError(
            f"{share:.1%} of the rows of usage repeat another, with the same resource, period and amount",
            "Export the bill again, with one delivery of each month, or remove the repeats.",
            table.name,
        )


def _warn(records: pd.DataFrame, table: Table) -> None:
    free = records[records["left_out"] == AT_ZERO]
    if free["hours"].sum() >= 1:
        table.notices.append(
            Notice(
                "priced-at-zero",
                f"{table.name} prices {free['hours'].sum():,.0f} hours of "
                f"{', '.join(free['sku'].unique()[:3])} at zero, with no commitment covering them. They are "
                "left out: there is nothing to save.",
            )
        )


def _not_a_number(name: str, text: str, table: Table) -> AdvisorError:
    fix = "Export the bill again, or write the number plainly, as in -1234.5."
    return AdvisorError(f"the {name} {quoted(text)} is not a number", fix, table.where_text(text))


def _check_numbers(bill: BillFormat, groups: pd.DataFrame, table: Table) -> None:
    """Refuse a cost, fee, price or count that cannot be read. It would count as zero."""
    reports = [text for text in text_of(groups, "unreadable_cost").unique() if tidy(text)]
    if not reports:
        return
    name, _, cell = reports[0].partition(NAME_END)
    if name not in bill.numbers:  # a result of version 4 checked only the cost
        raise _not_a_number("cost", reports[0], table)
    spellings = bill.columns[name]
    raise _not_a_number(table.find(*spellings) or spellings[0], cell, table)


def _check_amounts(groups: pd.DataFrame, table: Table) -> None:
    """Refuse an amount of usage that cannot be read. It would count as zero."""
    for reason in groups["left_out"].unique():
        if reason.startswith(UNREADABLE):
            raise _not_a_number("usage amount", reason.removeprefix(UNREADABLE), table)
        if reason == NO_AMOUNT:
            message = (
                f"{table.name} has virtual machine rows with no quantity, so their hours are unknown. "
                "Export it with the quantity column."
            )
            table.notices.append(Notice("no-quantity", message))


def dated(groups: pd.DataFrame, table: Table, usual_order: str | None) -> pd.DataFrame:
    """The groups as records, with `start` and `end` in seconds. Only the dates that matter are read."""
    _check_amounts(groups, table)
    needed = groups["left_out"].isin(["", OTHER_USAGE, "excluded account", AT_ZERO])
    if "commitment_quantity" in groups:
        needed |= groups["commitment_quantity"] > 0
    start, end = (
        table.dates(recode(groups[name], _date_text, needed), by_row=False, usual_order=usual_order).seconds
        for name in ("usage_start", "usage_end")
    )
    records = groups.assign(start=start, end=end).rename(columns={"bill_rows": "rows"})
    records["end"] = records["end"].fillna(records["start"] + DAY_SECONDS)
    if ((records["left_out"] == "") & ~(records["end"] >= records["start"])).any():
        raise AdvisorError(
            "a virtual machine row has no start date, or ends before it starts",
            "Export the bill again.",
            table.name,
        )
    if "commitment_quantity" in records:  # a savings plan's fee row gives the money for its whole period
        is_money = records["left_out"] == "savings plan fee"
        hours = ((records["end"] - records["start"]) / HOUR_SECONDS).round().clip(lower=1)
        records["commitment_quantity"] = records["commitment_quantity"] / hours.where(is_money, 1)
    return records
