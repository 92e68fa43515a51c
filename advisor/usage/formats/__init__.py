"""The built-in readers, registered like any other plugin."""

from advisor.hooks import hookimpl
from advisor.usage.formats.aws_cur import CUR, CUR2
from advisor.usage.formats.azure import AZURE
from advisor.usage.formats.bills import BillReader, SummaryReader
from advisor.usage.formats.cost_explorer import CostExplorerCsv, CostExplorerJson
from advisor.usage.formats.focus import FOCUS
from advisor.usage.formats.gcp import GCP
from advisor.usage.formats.plain import PlainLog
from advisor.usage.records import Reader

BILLS = {"cur": CUR, "cur2": CUR2, "focus": FOCUS, "azure": AZURE, "gcp": GCP}


@hookimpl
def advisor_readers() -> list[Reader]:
    bills = [BillReader(bill) for bill in (CUR, FOCUS, AZURE, GCP)]  # CUR knows CUR 2.0's spellings too
    return [SummaryReader(BILLS), *bills, CostExplorerJson(), CostExplorerCsv(), PlainLog()]
