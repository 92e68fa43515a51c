"""Files to hourly demand, held commitments, and an account of the rows left out."""

from advisor.usage.commitments import Commitment
from advisor.usage.demand import Demand, Usage
from advisor.usage.reading import Sources, read

__all__ = ["Commitment", "Demand", "Sources", "Usage", "read"]
