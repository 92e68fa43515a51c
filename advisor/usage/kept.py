"""What a log from `advisor usage --output` keeps of its bill besides hours and charges: money and notices.

Each is a row with no quantity, whose `kept` column says which it is.
"""

import numpy as np
import pandas as pd

from advisor.notices import Notice
from advisor.tables import Table
from advisor.usage.money import GROUPS
from advisor_pricing.plans import PARTS

MONEY = "money"
NOTICE = "notice"
#: Earlier logs lack the provider and the type of charge, which only a spend contract needs.
_LATER = ("kept_provider", "kept_charge")
#: For money: its group, service, currency, and the name and net cost of what is not weighed. For a notice:
#: its code, message and stake.
TEXTS = ("kept", "kept_code", "kept_text", "kept_currency", "kept_unweighed", *_LATER)
NUMBERS = ("kept_amount", "kept_net_amount")
_OF_MONEY = {
    "kept_code": "group",
    "kept_text": "service",
    "kept_currency": "currency",
    "kept_unweighed": "unweighed",
    "kept_provider": "provider",
    "kept_charge": "charge",
    "kept_amount": "plain_cost",
    "kept_net_amount": "cost",
}


def kept_rows(money: pd.DataFrame, notices: tuple[Notice, ...], start: pd.Timestamp) -> pd.DataFrame:
    """The rows to write. What has no date of its own gets the log's `start`."""
    dated = money.assign(timestamp=pd.to_datetime(money["start"].fillna(start.timestamp()), unit="s"))
    keys = ["timestamp", "group", "service", "currency", "unweighed", "provider", "charge"]
    days = dated.groupby(keys)[["plain_cost", "cost"]].sum(min_count=1).reset_index()
    of_money = days.rename(columns={name: column for column, name in _OF_MONEY.items()}).assign(kept=MONEY)
    of_notices = pd.DataFrame(
        {
            "timestamp": start.tz_localize(None),
            "kept": NOTICE,
            "kept_code": [notice.code for notice in notices],
            "kept_text": [notice.message for notice in notices],
            "kept_amount": np.array([notice.stake for notice in notices], float),
        }
    )
    filled = [rows for rows in (of_money, of_notices) if len(rows)]
    return pd.concat(filled or [of_money], ignore_index=True).assign(quantity=0.0)


def apart_from_kept(table: Table, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A log's other rows, and the money that it keeps. Its notices become the table's."""
    if "kept" not in rows:
        return rows, None
    table.require(dict.fromkeys((*TEXTS, *NUMBERS), ()), _LATER)
    rows = rows.assign(**{name: "" for name in _LATER if name not in rows})
    money = rows[rows["kept"] == MONEY]
    table.refuse(~money["kept_code"].isin(GROUPS), "this money is damaged", "Write the log again.")
    renamed = money[list(_OF_MONEY)].rename(columns=_OF_MONEY)
    money = renamed.astype({"group": object}).assign(
        start=table.dates(money["timestamp"], by_row=False).seconds,
        title=money["kept_text"],
        biller=money["kept_provider"],
        relief="",
        is_excluded=False,
        **dict.fromkeys(PARTS, ""),
    )
    for row in rows[rows["kept"] == NOTICE].to_dict("records"):
        stake = None if pd.isna(row["kept_amount"]) else row["kept_amount"]
        table.notices.append(Notice(row["kept_code"], row["kept_text"], stake))
    is_kept = rows["kept"] != ""
    table.skipped["money or notice of the bill"] = int(is_kept.sum())
    return rows[~is_kept].drop(columns=[*TEXTS, *NUMBERS]), money
