"""The columns of a warehouse table: from the user's list, or those of a provider's standard table."""

import re
from collections.abc import Mapping

from advisor.errors import AdvisorError
from advisor.options import FilePath
from advisor.tables.encodings import typed_text
from advisor.tables.limits import MAX_COLUMNS
from advisor.usage.engines.query import BillFormat

#: Each column's type, which may be empty.
Columns = Mapping[str, str]
PARTITIONS = {
    "partition_year": ("year",),
    "partition_month": ("month",),
    "partition_period": ("billing_period",),
    "partition_time": ("_PARTITIONTIME",),
}
_AZURE_ONLY = "details meter_category meter_subcategory term offer block_size pricing_currency exchange_rate"
_AWS_ONLY = "usage_type operation service_code"
_SINCE_FOCUS_1_0 = (
    "service_provider service_subcategory price_details capacity_status meter commitment_amount"
)
_ODD_IN_CUR = "product engine deployment"
#: A legacy CUR has these only in the months in which there is a private discount.
_NET_IN_CUR = (
    "net_cost ri_net_effective ri_net_upfront net_unused_fee net_unused_upfront plan_net_effective "
    "plan_net_upfront"
)
#: By source and version, the usual one first: what the table lacks, and what it has besides.
VERSIONS = {
    "cur": {
        "legacy": (f"{_ODD_IN_CUR} {_NET_IN_CUR} other_region", "year month"),
        "discounted": (f"{_ODD_IN_CUR} other_region", "year month"),
    },
    "cur2": {"2.0": (_ODD_IN_CUR, "billing_period")},
    "focus": {
        "aws-1.2": (f"{_AZURE_ONLY} service_provider usage_type", ""),
        "aws-1.0": (f"{_AZURE_ONLY} {_SINCE_FOCUS_1_0}", ""),
        "azure-1.0": (f"{_AWS_ONLY} {_SINCE_FOCUS_1_0}", ""),
    },
    "azure": {
        "mca": ("offer", ""),
        "ea": ("pricing_currency exchange_rate currency profile offer", "BillingCurrencyCode"),
    },
    "gcp": {"standard": ("resource joined", "_PARTITIONTIME")},
    "gcp-focus": {"1.2": ("", "")},
}


def standard_columns(bill: BillFormat, source: str, version: str | None, dialect: str) -> Columns:
    """Those of the provider's standard table in this version, or in its usual one."""
    known = VERSIONS[source]
    if version not in (None, *known):
        raise AdvisorError(
            f"{source} has no table version {version!r}", f"Use {' or '.join(known)}, or give --columns FILE."
        )
    lacks, besides = known[version or next(iter(known))]
    unread = [
        *lacks.split(),
        "account_name",
        "line_item",
        "tags",
    ]  # no figure needs those, and some tables lack them
    names = [spellings[0] for name, spellings in bill.columns.items() if spellings and name not in unread]
    names += [name for name in besides.split() if name != "_PARTITIONTIME" or dialect == "bigquery"]
    return dict.fromkeys((name.partition(".")[0] for name in names), "")


def read_columns(path: FilePath) -> Columns:
    """One on each line: a name and, optionally, its type, as DESCRIBE prints them."""
    lines = typed_text(path).splitlines()
    if len(lines) > MAX_COLUMNS:
        raise AdvisorError(
            f"there are more than {MAX_COLUMNS:,} columns", "List one table's columns.", str(path)
        )
    found = (re.match(r"""[\s|]*(?:["`']([^"`']+)["`']|([\w./]+))[\s,;|:"]*(.*)""", line) for line in lines)
    return {match[1] or match[2]: match[3].strip(' \t,;|"') for match in found if match}
