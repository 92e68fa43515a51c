"""A released import path. The code is in advisor.advice."""

from advisor.advice.whatif import Case, Result, WhatIf

__all__ = ["Case", "Result", "WhatIf"]
