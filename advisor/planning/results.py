"""A released import path. The code is in advisor.advice."""

from advisor.advice.results import Advice, HeldState, Passed, PoolPicture, Purchase, Recommendation, Totals

__all__ = ["Advice", "HeldState", "Passed", "PoolPicture", "Purchase", "Recommendation", "Totals"]
