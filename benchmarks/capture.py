"""Capture on the 40 real cases and on made-up shapes, and the mixed menu.

With --voters, also that of each predictor alone.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import advisor
from advisor.backtesting.backtest import POLICIES
from advisor.study import DEFAULT_PREDICTORS
from logs import CLOUD, EIGHT, LOGS, MENUS, log_file, menu_file, shapes
from measuring import table

VOTERS = DEFAULT_PREDICTORS if "--voters" in sys.argv else ()


def costs(log: str, menu: str) -> dict[str, float]:
    """Of each policy and, on a real log with one plan, of ours with one voter."""
    usage = log_file(log) if log in LOGS else shapes()[log]
    prices = menu_file(menu)
    names = [name for name in POLICIES if menu != "mixed" or name != "hindsight"]
    found = {p.name: p.cost for p in advisor.backtest(usage, prices=prices, policies=names).policies}
    for voter in VOTERS if log in LOGS and menu != "mixed" else ():
        result = advisor.backtest(usage, prices=prices, policies=["advisor"], predictors=voter)
        found[voter] = result.policy("advisor").cost
    return found


def capture(cost: pd.DataFrame) -> pd.DataFrame:
    return cost.rsub(cost["on-demand"], axis=0).div(cost["on-demand"] - cost["hindsight"], axis=0)


def summary(cases: pd.DataFrame) -> pd.DataFrame:
    rows = {
        "**all ten logs**": cases.mean(),
        "**the five of cloud use**": cases.loc[list(CLOUD)].mean(),
        "**the first eight logs**": cases.loc[list(EIGHT)].mean(),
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
    shown = ["advisor", *POLICIES[1:-2]]
    mixed = cost.xs("mixed", level=1)
    single = capture(cost.drop(index="mixed", level=1))
    real = single.loc[list(LOGS)]
    means = single.groupby(level=0, sort=False).mean()
    table("capture", pd.concat([means.loc[list(LOGS)], summary(real)])[shown])
    table("advisor, by menu", real["advisor"].unstack().loc[list(LOGS), list(MENUS)])
    saved = 1 - mixed[shown].div(mixed["on-demand"], axis=0)
    saved.loc["**the first eight logs**"] = saved.loc[list(EIGHT)].mean()
    table("mixed menu: share of the bill saved", saved, 3)
    table("voters", summary(real)[["advisor", *VOTERS]].T, 3)
    table("made-up shape", means.drop(index=list(LOGS))[shown])


if __name__ == "__main__":
    main()
