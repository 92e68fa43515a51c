"""The best randomized policy, by linear programming. This is not in the paper."""

import math

import numpy as np

from advisor.arrays import NOISE, Floats, Ints
from advisor.errors import AdvisorError
from advisor.skirental.policy import Branch, Policy
from advisor.skirental.shops import Problem

#: More buying days than this make the program slow, and barely lower its ratios.
GRID_DAYS = 400
#: The positions of the last two variables.
WORST = -2
IF_RIGHT = -1
#: A chance below this is what the solver leaves of a zero.
NO_CHANCE = 1e-11
#: An optimum that becomes a cap is loosened by this much, or the solver's tolerance could make it infeasible.
WORST_SLACK = 1e-8
IF_RIGHT_SLACK = 1e-7


def _buying_days(last: int) -> Ints:
    """Every day when there are few; otherwise a grid that is finer early, where a day weighs most."""
    if last <= GRID_DAYS:
        return np.arange(1, last + 1)
    grid = np.concatenate(
        [np.geomspace(1, last, GRID_DAYS // 4), np.linspace(1, last, GRID_DAYS), [last - 1]]
    )
    return np.unique(grid.round().astype(np.int64))


class _Program:
    """Variables: per shop, the chance of still renting there before each buying day and after the last;
    then the expected cost up to each buying day; then the worst ratio and the ratio if right.

    Between buying days cost is linear and hindsight concave, so bounding the ratio at both ends of each
    stretch bounds it everywhere.
    """

    def __init__(self, problem: Problem, says_buy: bool | None) -> None:
        from scipy import sparse  # slow to import, and only this algorithm needs it

        self.problem = problem
        self.days = _buying_days(problem.last_day())
        size = len(self.days)
        shops = problem.shops
        scale = float(problem.best_buy)
        ends = np.append(self.days[1:] - 1, problem.horizon or self.days[-1])
        before = sparse.eye(size, size + 1)
        after = sparse.eye(size, size + 1, k=1)
        entering = sparse.coo_matrix(([1.0], ([0], [0])), shape=(size, size + 1))
        on_day = [
            (float(s.fee) * entering + float(s.buy) * (before - after) + float(s.rent) * after) / scale
            for s in shops
        ]
        in_stretch = [sparse.diags((ends - self.days) * float(s.rent) / scale) @ after for s in shops]
        spent = sparse.eye(size)
        at_start = sparse.hstack([*(-block for block in in_stretch), spent])
        at_end = sparse.hstack([sparse.csr_matrix((size, (size + 1) * len(shops))), spent])
        used = np.concatenate([self.days, ends])
        ratio = (sparse.diags(scale / problem.hindsight(used)) @ sparse.vstack([at_start, at_end])).tocsr()
        right = ratio[np.flatnonzero((used >= math.ceil(problem.break_even)) == says_buy)]
        falling = sparse.hstack(
            [sparse.block_diag([after - before] * len(shops)), sparse.csr_matrix((size * len(shops), size))]
        )
        self.upper = sparse.vstack(
            [
                sparse.hstack([rows, np.tile(bound, (rows.shape[0], 1))])
                for rows, bound in ((ratio, [-1.0, 0]), (right, [0, -1.0]), (falling, [0, 0.0]))
                if rows.shape[0]
            ]
        )
        steps = [-(day + stretch) for day, stretch in zip(on_day, in_stretch, strict=True)]
        adding = sparse.hstack([*steps, spent - sparse.eye(size, k=-1), sparse.csr_matrix((size, 2))])
        one_shop = np.zeros((1, adding.shape[1]))
        one_shop[0, : (size + 1) * len(shops) : size + 1] = 1
        self.equal = sparse.vstack([adding, one_shop])

    def solve(self, goal: int, worst: float = math.inf, if_right: float = math.inf) -> Floats:
        """Minimise variable `goal`, WORST or IF_RIGHT, under the two caps."""
        from scipy.optimize import linprog

        count = self.equal.shape[1]
        size = len(self.days) + 1
        bounds = np.tile([0, math.inf], (count, 1))
        bounds[WORST, 1] = worst
        bounds[IF_RIGHT, 1] = if_right
        if self.problem.horizon is None:  # renting for ever has no bounded ratio
            bounds[size - 1 : size * len(self.problem.shops) : size, 1] = 0
        objective = np.zeros(count)
        objective[goal] = 1
        totals = np.zeros(size)
        totals[-1] = 1  # the chances of starting at each shop
        at_most = np.zeros(self.upper.shape[0])
        found = linprog(objective, A_ub=self.upper, b_ub=at_most, A_eq=self.equal, b_eq=totals, bounds=bounds)
        if not found.success:
            raise AdvisorError(
                f"the solver found no policy ({found.message})", "Use prices that differ less in size."
            )
        return np.asarray(found.x, dtype=float)

    def policy(self, solution: Floats) -> Policy:
        shops = self.problem.shops
        renting = solution[: (len(self.days) + 1) * len(shops)].reshape(len(shops), -1)
        chances = np.column_stack([-np.diff(renting), renting[:, -1]])
        chances[chances < NO_CHANCE] = 0
        chances /= chances.sum()
        return Policy(
            tuple(
                Branch(
                    shop=shop,
                    days=self.days[row[:-1] > 0],
                    chances=row[:-1][row[:-1] > 0],
                    never=float(row[-1]),
                )
                for shop, row in zip(shops, chances, strict=True)
                if row.any()
            )
        )


def optimal_policy(problem: Problem, says_buy: bool | None = None, max_ratio: float = math.inf) -> Policy:
    """The least ratio-if-right with a worst case of at most `max_ratio`.

    With no prediction, or a cap that cannot be met, the worst case is the least possible.
    """
    program = _Program(problem, says_buy)
    solution = program.solve(WORST)
    if says_buy is not None:
        cap = max(max_ratio - NOISE, solution[WORST] + WORST_SLACK)
        least_if_right = program.solve(IF_RIGHT, worst=cap)[IF_RIGHT]
        solution = program.solve(WORST, worst=cap, if_right=least_if_right + IF_RIGHT_SLACK)
    return program.policy(solution)
