"""The exact search: a mixed-integer program, solved by HiGHS.

The program holds only some of the cases, and gains those that an answer breaks. So it is always
looser than the problem, and when it has no solution, neither has the problem.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from tapwright.base.arrays import Floats
from tapwright.quantize.search.problem import Limit, Problem

_ROUNDS = 8
_FIRST_STRIDE = 8
_TOLERANCE = 1e-6  # of a limit; HiGHS may miss one by about this much
_FINEST_STEP = 1e-3  # of a limit; finer codes are as good as real numbers to the solver
_OPTIONS: dict[str, bool | int | float] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 1e-4,
    # The lattice search has done the heuristics' job, and their work is not counted in nodes.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True, eq=False)
class Answer:
    """The best integers found, if any, and whether the search covered all the others."""

    point: Floats | None
    exhaustive: bool


def solve_exactly(problem: Problem, level: float, nodes: int) -> Answer:
    """The integers of the lowest score up to `level`, within `nodes` of branch and bound."""
    problem = Problem(tuple(x if x.hard else x.loosened(level) for x in problem.limits))
    sides = [limit.thinned(_FIRST_STRIDE).sides() for limit in problem.limits]
    steps = np.abs(np.vstack([side.matrix for side in sides if not side.hard])).max(axis=0)
    if steps.max() < _FINEST_STEP:
        return Answer(None, exhaustive=False)
    best, best_score = None, 1.0
    for _ in range(_ROUNDS):
        solver = _program(sides, best_score, nodes)
        solver.run()
        status, info = solver.getModelStatus(), solver.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Answer(best, exhaustive=True)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            break
        *values, claimed = solver.getSolution().col_value
        point = np.rint(values)
        if (score := problem.score(point)) <= best_score:
            best, best_score = point, score
        if status != highspy.HighsModelStatus.kOptimal:
            break
        if best is not None and best_score <= claimed * (1 + 100 * _TOLERANCE):
            return Answer(best, exhaustive=True)
        sides += [x.cuts(point, 1.0 if x.hard else claimed) for x in problem.limits]
        if (nodes := nodes - info.mip_node_count) <= 0:
            break
    return Answer(best, exhaustive=False)


def _program(sides: list[Limit], ceiling: float, nodes: int) -> highspy.Highs:
    """Minimize t <= ceiling over integers z, with |row @ z - target| <= t, or 1 if it is hard."""
    size = sides[0].rows.shape[2]
    rows = np.vstack([side.rows[:, 0] for side in sides])
    target = np.concatenate([side.target[:, 0] for side in sides])
    hard = np.concatenate([np.full(len(side.rows), float(side.hard)) for side in sides])
    matrix = np.column_stack([np.vstack([rows, -rows]), np.tile(hard - 1, 2)])
    upper = np.concatenate([hard + target, hard - target])
    # With every row within its bound, least squares caps how far an unknown can stray.
    inverse = np.linalg.pinv(rows)
    middle, reach = inverse @ target, np.abs(inverse).sum(axis=1) + 1

    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {**_OPTIONS, "mip_max_nodes": nodes}.items():
        solver.setOptionValue(name, value)
    for low, high in zip(np.floor(middle - reach), np.ceil(middle + reach), strict=True):
        solver.addIntegral(lb=low, ub=high)
    solver.addVariable(lb=0.0, ub=ceiling + _TOLERANCE, obj=1.0)
    starts = np.arange(len(matrix), dtype=np.int32) * (size + 1)
    columns = np.tile(np.arange(size + 1, dtype=np.int32), len(matrix))
    lower = np.full(len(matrix), -np.inf)
    solver.addRows(len(matrix), lower, upper, matrix.size, starts, columns, matrix.ravel())
    return solver
