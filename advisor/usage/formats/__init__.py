"""The built-in readers, registered like any other plugin."""

from advisor.hooks import hookimpl
from advisor.options import Options
from advisor.usage.formats.aws_cur import CUR, CUR2
from advisor.usage.formats.azure import AZURE
from advisor.usage.formats.bills import BillReader, SummaryReader
from advisor.usage.formats.cost_explorer import CostExplorerCsv, CostExplorerJson
from advisor.usage.formats.focus import FOCUS
from advisor.usage.formats.gcp import GCP, GCP_FOCUS
from advisor.usage.formats.plain import PlainLog
from advisor.usage.records import Reader

BILLS = {"cur": CUR, "cur2": CUR2, "focus": FOCUS, "azure": AZURE, "gcp": GCP, "gcp-focus": GCP_FOCUS}


#: A JSON array whose objects have one of these is the rows of a bill.
JSON_ROW_KEYS = ("usage_start_time", "ChargePeriodStart")
BILL_NAMES = frozenset(bill.name for bill in BILLS.values())


@hookimpl
def advisor_readers(options: Options) -> list[Reader]:
    """In the order in which they are asked. The plain log takes whatever is left."""
    # CUR knows CUR 2.0's spellings too.
    bills = [
        BillReader(bill, is_renamed=bool(options.columns)) for bill in (CUR, GCP_FOCUS, FOCUS, AZURE, GCP)
    ]
    return [SummaryReader(BILLS), *bills, CostExplorerJson(), CostExplorerCsv(), PlainLog()]
