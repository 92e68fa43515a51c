"""Multi-shop ski rental with machine-learned advice (Wang, Li and Wang, NeurIPS 2020), as pure maths."""

from advisor.skirental.algorithms import Rule, best_deterministic, majority, rule_for
from advisor.skirental.policy import Policy, ratio_if_right, worst_case
from advisor.skirental.shops import Problem, Shop, exact, parse_shop, six_shops

__all__ = [
    "Policy",
    "Problem",
    "Rule",
    "Shop",
    "best_deterministic",
    "exact",
    "majority",
    "parse_shop",
    "ratio_if_right",
    "rule_for",
    "six_shops",
    "worst_case",
]
