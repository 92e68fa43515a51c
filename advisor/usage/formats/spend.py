"""Which group of `usage.money` each nature of row is in. Only what is known to be beyond cover is `other`."""

import re
from dataclasses import dataclass

from advisor.usage.charges.rows import USAGE
from advisor.usage.coverable import is_never_covered, unweighed
from advisor.usage.engines.query import BillFormat, Nature, Row
from advisor.usage.formats.charge_types import UNKNOWN_TYPE
from advisor.usage.money import COMMITMENTS, COVERABLE, OTHER, UNRECOGNISED, WEIGHED
from advisor.usage.records import BLANK, DEMAND, NO_TYPE_GIVEN, OTHER_USAGE
from advisor_pricing.aws_lines import service_named
from advisor_pricing.services import service_of, services

#: Azure's and Google's names for the service that has their virtual machines.
_COMPUTE = re.compile("virtual machines?( scale sets)?|compute( engine)?", re.I)
_SAVINGS_PLANS = re.compile("savings ?plans?", re.I)


@dataclass(frozen=True)
class Spend:
    """Where a nature of row stands in the money. Its fields are columns of `usage.money`."""

    group: str
    service: str
    unweighed: str = ""


def _title(names: list[str]) -> str:
    """Ours for a service that gets advice, by any of the bill's names for it. Empty for any other."""
    for name in names:
        if service := service_named("vm" if _COMPUTE.fullmatch(name) else name):
            return service.title
    return COMMITMENTS if any(map(_SAVINGS_PLANS.search, names)) else ""


def spend_of(bill: BillFormat, nature: Nature, row: Row) -> Spend:
    """`nature` is as the row was judged, before anything that the user left out."""
    names = [name for key in bill.service_keys if (name := row.get(key, ""))]
    title = service_of(nature.machine).title if nature.machine.sku else _title(names)
    coverable = nature.unweighed or ("" if title else next(filter(None, map(unweighed, names)), ""))
    service = title or coverable or next(iter(names), "unnamed")
    is_committed = bool(row.get("is_committed") or nature.commitment_kind)
    if nature.left_out == UNKNOWN_TYPE or nature.is_unread:
        return Spend(UNRECOGNISED, service)
    if nature.role == USAGE or (not nature.left_out and nature.coverage in DEMAND):
        return Spend(WEIGHED, service)
    if not nature.left_out:
        return Spend(OTHER, f"{service}: {nature.coverage.replace('_', ' ')}")
    if nature.left_out != OTHER_USAGE:
        return _not_usage(nature, service, coverable=coverable, is_committed=is_committed)
    if not is_committed and (row.get("is_beyond") or (names and all(map(is_never_covered, names)))):
        return Spend(OTHER, service)
    if coverable or is_committed:
        return Spend(COVERABLE, coverable or service, unweighed=coverable)
    return Spend(UNRECOGNISED, service)


def _not_usage(nature: Nature, service: str, coverable: str, is_committed: bool) -> Spend:
    """A commitment's own row, a discount, a tax, or a row that could not be counted."""
    if nature.aside and not nature.relief:
        return Spend(COVERABLE, service)
    if is_committed or nature.role:
        is_for_a_service = service in (each.title for each in services().values())
        weighed = Spend(WEIGHED, service if is_for_a_service else COMMITMENTS)
        return Spend(COVERABLE, coverable, unweighed=nature.unweighed) if coverable else weighed
    if nature.relief:
        return Spend(WEIGHED if nature.machine.sku else OTHER, service)
    is_uncounted = nature.left_out in (BLANK, NO_TYPE_GIVEN) or nature.coverage in DEMAND
    return Spend(UNRECOGNISED if is_uncounted else OTHER, service)


def relief_of(nature: Nature, row: Row) -> str:
    """Discount or credit, if the row takes money off usage that gets advice or off a whole service."""
    if nature.machine.sku:
        return nature.relief
    is_for_plans = bool(_SAVINGS_PLANS.search(row.get("service", "")))
    is_for_other_usage = (row.get("is_beyond") or row.get("usage_type")) and not is_for_plans
    return "" if is_for_other_usage else nature.relief
