"""Lists that are exported beside a bill: Google's cud_subscriptions_export, and FOCUS's Contract
Commitment."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from advisor.commitments import Entry, Life, Origin, Price
from advisor.commitments.lists.words import NotWeighedError
from advisor.tables import Table, key_of
from advisor.tables.dates import parse_time, timestamp
from advisor.usage.accounts import payer_id
from advisor.usage.formats.gcp_commitments import FEE_SKUS, spend_commitment, spend_pool
from advisor.usage.nested import parsed
from advisor_pricing import Machine
from advisor_pricing.fields import Fields
from advisor_pricing.products import Product, Term, product_named

#: The fields that are read, each as its path. An earlier version of Google's table misspells the amount.
_GOOGLE = (
    "billing_account_id",
    "cud_product.display_name",
    "consumption_model.id",
    "consumption_model.description",
    "subscription.instance_id",
    "commitment_fee.sku",
    "region",
    "commitment_amount.unit",
    "commitment_amount.value",
    "commitent_amount.unit",
    "commitent_amount.value",
    "term",
    "start_time",
    "end_time",
    "state",
)
_FOCUS = ("ContractCommitmentId", "ContractCommitmentPeriodStart", "ContractCommitmentPeriodEnd")
_DATES = ("start_time", "end_time", *_FOCUS[1:])


def is_googles(table: Table) -> bool:
    """Whether this is Google's table of spend commitments, with its records nested or flattened."""
    return bool(table.find("cud_product", "cud_product.display_name") and table.find("term"))


def is_focus(table: Table) -> bool:
    """Whether this is FOCUS's Contract Commitment dataset."""
    return all(map(table.find, _FOCUS))


def entries(table: Table) -> list[dict[str, Any]]:
    """The rows of either, as JSON would have them."""
    paths = _FOCUS if is_focus(table) else _GOOGLE
    names = dict.fromkeys((*paths, *(path.partition(".")[0] for path in paths)))
    columns = {name: column for name in names if (column := table.find(name))}
    amounts = [name for name in columns if name.endswith(".value")]
    rows = table.read(columns, amounts)
    for name in set(_DATES) & set(columns):
        rows[name] = [str(timestamp(second) or "") for second in table.dates(rows[name]).seconds]
    found = []
    for row in rows.to_dict("records"):
        entry: dict[str, Any] = {}
        for path, cell in row.items():
            record, _, field = path.partition(".")
            if field:
                entry.setdefault(record, {})[field] = None if pd.isna(cell) else cell
            else:
                entry[record] = cell if record in paths else parsed(cell)
        found.append(entry)
    return found


def _hourly_amount(fields: Fields) -> float:
    name = "commitent_amount" if fields.has("commitent_amount") else "commitment_amount"
    amounts = fields.parts(name) if isinstance(fields.get(name), list) else [fields.part(name)]
    for amount in amounts:
        if key_of(unit := amount.text("unit")) not in ("hr", "hour", "usdhr", "usdhour"):
            raise NotWeighedError(f"a commitment in {unit}")
    return sum(amount.number("value") for amount in amounts)


def spend(fields: Fields, table: Table) -> Iterator[Entry]:
    """One of Google's spend commitments. Its amount is the money that is paid for an hour."""
    model = fields.part("consumption_model")
    ids = (fields.part("commitment_fee").text("sku", default=""), model.text("id", default=""))
    said = model.text("description", default="") or fields.part("cud_product").text("display_name")
    known = next(filter(None, (FEE_SKUS.get(each.lower()) for each in ids)), spend_commitment(said.lower()))
    if known is None:
        raise NotWeighedError(f"a commitment for {said}")
    _, place = spend_pool(known, fields.text("region", default=""))
    product = product_named(f"{known.plan}-{Term.parse(fields.text('term')).years}y")
    start, end = (parse_time(fields.text_or_null(name), table.name) for name in _DATES[:2])
    payer = fields.text("billing_account_id", default="")
    yield Entry(
        product=product,
        machine=Machine("gcp", place.region, fleet=product.fleet or ""),
        quantity=_hourly_amount(fields),
        origin=Origin(table.name, fields.part("subscription").text("instance_id"), payer=payer_id(payer)),
        life=Life(start, end),
        price=Price(rate=1.0, prepaid=0.0, currency="USD"),
    )


def dates(fields: Fields, table: Table) -> Iterator[Entry]:
    """A row of FOCUS, which does not say what its commitment covers. It can only date one in the bill."""
    identity, *edges = (fields.text(name) for name in _FOCUS)
    start, end = (parse_time(edge, table.name) for edge in edges)
    yield Entry(Product(name=""), Machine(), 1, Origin(table.name, identity), Life(start, end))
