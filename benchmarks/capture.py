"""Capture on the 32 real cases and on made-up shapes, the mixed menu, and what each voter adds."""

from concurrent.futures import ProcessPoolExecutor
from itertools import combinations

import pandas as pd

import advisor
from advisor.backtesting.backtest import POLICIES
from advisor.study import DEFAULT_PREDICTORS
from logs import LOGS, MENUS, log_file, menu_file, shapes
from measuring import table

VOTES = [*combinations(DEFAULT_PREDICTORS, 1), *combinations(DEFAULT_PREDICTORS, 2)]


def costs(log: str, menu: str) -> dict[str, float]:
    """Of each policy and, on a real log with one plan, of ours with fewer voters."""
    usage, prices = log_file(log) if log in LOGS else shapes()[log], menu_file(menu)
    names = [name for name in POLICIES if menu != "mixed" or name != "hindsight"]
    found = {p.name: p.cost for p in advisor.backtest(usage, prices=prices, policies=names).policies}
    for voters in VOTES if log in LOGS and menu != "mixed" else ():
        result = advisor.backtest(usage, prices=prices, policies=["advisor"], predictors=voters)
        found[" and ".join(voters)] = result.policy("advisor").cost
    return found


def capture(cost: pd.DataFrame) -> pd.DataFrame:
    return cost.rsub(cost["on-demand"], axis=0).div(cost["on-demand"] - cost["hindsight"], axis=0)


def summary(cases: pd.DataFrame) -> pd.DataFrame:
    rows = {
        "**mean, 32 cases**": cases.mean(),
        "**Shaved Ice, 8 cases**": cases.loc[list(LOGS[:2])].mean(),
        "**worst case**": cases.min(),
    }
    return pd.DataFrame(rows).T


def main() -> None:
    cases = [(log, menu) for log in LOGS for menu in (*MENUS, "mixed")]
    cases += [(shape, menu) for shape in shapes() for menu in MENUS]
    with ProcessPoolExecutor() as workers:
        found = list(workers.map(costs, *zip(*cases, strict=True)))
    cost = pd.DataFrame(found, pd.MultiIndex.from_tuples(cases))
    shown, mixed = ["advisor", *POLICIES[1:-2]], cost.xs("mixed", level=1)
    single = capture(cost.drop(index="mixed", level=1))
    real, means = single.loc[list(LOGS)], single.groupby(level=0, sort=False).mean()
    table("capture", pd.concat([means.loc[list(LOGS)], summary(real)])[shown])
    table("advisor, by menu", real["advisor"].unstack().loc[list(LOGS), list(MENUS)])
    saved = 1 - mixed[shown].div(mixed["on-demand"], axis=0)
    table("mixed menu: share of the bill saved", pd.concat([saved, saved.mean().to_frame("**mean**").T]), 3)
    table("voters", summary(real)[["advisor", *map(" and ".join, VOTES)]].T, 3)
    table("made-up shape", means.drop(index=list(LOGS))[shown])


if __name__ == "__main__":
    main()
