"""Capture on real logs with all four plans on offer, then with one at a time, and on made-up shapes.

With --voters, also that of each predictor alone.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import advisor
from advisor.backtesting.backtest import POLICIES
from advisor.backtesting.rules import RULES
from advisor.study import DEFAULT_PREDICTORS
from logs import CLOUD, LOGS, MENUS, log_file, menu_file, shapes
from measuring import data_folder, table

VOTERS = DEFAULT_PREDICTORS if "--voters" in sys.argv else ()
SHOWN = ["advisor", *RULES]
#: Nobody can pick a plan in hindsight, so beside the mixed menu each rule holds this one throughout.
RULES_PLAN = "savings-3y"
#: Open-source tools that were run on the logs of cloud use, by their column in the reference figures.
PEERS = {"autopilot-optimal": "SP Autopilot", "finoptim": "finoptim"}


def shares_saved(log: str, menu: str) -> dict[str, float]:
    """Of the bill, by each policy and, on a real log with one plan, by ours with one voter."""
    usage = log_file(log) if log in LOGS else shapes()[log]
    prices = menu_file(menu)
    replayed = advisor.backtest(usage, prices=prices, policies=POLICIES)
    found = {policy.name: policy.savings_rate for policy in replayed.policies}
    for voter in VOTERS if log in LOGS and menu != "mixed" else ():
        result = advisor.backtest(usage, prices=prices, policies=["advisor"], predictors=voter)
        found[voter] = result.policy("advisor").savings_rate
    return found


def summary(cases: pd.DataFrame) -> pd.DataFrame:
    """A policy that was not run on every log has no figure for all of them."""
    rows = {
        "**the five of cloud use**": cases.loc[list(CLOUD)].mean(),
        "**all ten logs**": cases.mean(skipna=False),
        "**worst case**": cases.min(skipna=False),
    }
    return pd.DataFrame(rows).T


def mixed_menu(saved: pd.DataFrame) -> None:
    """Every capture is a share of the reference's hindsight, as the peers' published figures are."""
    reference = pd.read_csv(data_folder() / "benchmark/reference_mixed.csv", index_col="log").loc[list(LOGS)]
    mixed = saved.xs("mixed", level=1)
    rules = saved.xs(RULES_PLAN, level=1).loc[list(LOGS), list(RULES)]
    peers = reference[list(PEERS)].rename(columns=PEERS)
    captures = pd.concat([mixed["advisor"], rules, peers], axis=1).div(reference["hindsight"], axis=0)
    table("capture, mixed menu", pd.concat([captures, summary(captures)]), 3)
    shares = {
        "advisor": mixed["advisor"],
        "the best rule on its best plan": mixed[list(RULES)].max(axis=1),
        "hindsight": mixed["hindsight"],
        "the reference's hindsight": reference["hindsight"],
    }
    table("share of the bill saved", pd.DataFrame(shares), 3)


def one_plan(saved: pd.DataFrame) -> None:
    captures = saved.div(saved["hindsight"], axis=0)
    real = captures.loc[list(LOGS)]
    means = captures.groupby(level=0, sort=False).mean()
    table("capture, one plan", pd.concat([means.loc[list(LOGS)], summary(real)])[SHOWN])
    table("advisor, by menu", real["advisor"].unstack().loc[list(LOGS), list(MENUS)])
    table("voters", summary(real)[["advisor", *VOTERS]].T, 3)
    table("made-up shape", means.drop(index=list(LOGS))[SHOWN])


def main() -> None:
    cases = [(log, menu) for log in LOGS for menu in (*MENUS, "mixed")]
    cases += [(shape, menu) for shape in shapes() for menu in MENUS]
    with ProcessPoolExecutor() as workers:
        found = list(workers.map(shares_saved, *zip(*cases, strict=True)))
    saved = pd.DataFrame(found, pd.MultiIndex.from_tuples(cases))
    mixed_menu(saved)
    one_plan(saved.drop(index="mixed", level=1))


if __name__ == "__main__":
    main()
