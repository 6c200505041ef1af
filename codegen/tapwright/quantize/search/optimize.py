"""The best codes in a given format."""

import numpy as np

from tapwright.base.codes import place_point
from tapwright.base.errors import progress, warn
from tapwright.base.formats import Format
from tapwright.model.spec import Requirements
from tapwright.quantize.coding import Choice, Coding
from tapwright.quantize.moments import free_moves
from tapwright.quantize.requirements import limits_response
from tapwright.quantize.search.constraints import Constraints, design_objective
from tapwright.quantize.search.problem import Limit, Problem
from tapwright.quantize.search.solver import Solver

MAX_UNKNOWNS = 512
_FINE_BITS = 40
_WORTHWHILE = 0.995  # a smaller gain on the search's grid might be none on the dense one


def can_search(coding: Coding) -> bool:
    """Whether there are few enough free coefficients. It warns if not."""
    if len(coding.values) > MAX_UNKNOWNS:
        warn(
            f"fixed.optimize: the search takes up to {MAX_UNKNOWNS} independent coefficients, and "
            f"this filter has {len(coding.values)}, so they are rounded; write optimize = false"
        )
    return len(coding.values) <= MAX_UNKNOWNS


def make_solver(coding: Coding, problem: Problem, level: float) -> Solver | None:
    """None where the moments leave no code free."""
    basis = free_moves(len(coding.values), coding.moments)
    if not basis.size:
        return None
    # Rounded finely, the design has the moments that the codes will have.
    start = coding.rounded(place_point(coding.values, _FINE_BITS).frac).values
    return Solver(problem, start, basis, level)


def optimize(rounded: Choice, fmt: Format, require: Requirements) -> tuple[Choice, str]:
    """Codes that are no worse than the `rounded` ones, and a sentence on what was gained."""
    coding = rounded.coding
    progress(f"searching for the best coefficients in {fmt}")
    constraints = Constraints(coding, require) if limits_response(require) else None
    problem = constraints.problem if constraints else design_objective(rounded)
    before = Problem(tuple(x for x in problem.limits if not x.hard)).score(rounded.values)
    is_exact = np.allclose(rounded.values, coding.values, rtol=1e-14, atol=0) and not constraints
    solver = None if is_exact or before == 0 else make_solver(coding, problem, before)
    if solver is None:
        return rounded, f"Rounding to {fmt} left nothing to search for."
    answer = solver.best(rounded.array, fmt.lsb, _word(rounded, fmt))
    found = rounded if answer.point is None else rounded.moved_to(answer.point)
    after = problem.score(found.values)
    is_better = after < _WORTHWHILE * before and any(found.free)
    if constraints and constraints.is_met(found) != constraints.is_met(rounded):
        is_better = constraints.is_met(found)
    if not is_better:
        return rounded, f"The search found no codes in {fmt} that are clearly better than rounding."
    ending = "no codes do better" if answer.exhaustive else "better codes were not ruled out"
    return found, f"The search in {fmt} left {after / before:.1%} of rounding's error; {ending}."


def _word(rounded: Choice, fmt: Format) -> Limit:
    """The format's range, as a limit on the free codes."""
    size = len(rounded.free)
    is_mirrored = rounded.coding.expand(np.ones(size)).min() < 0
    low = -fmt.max if is_mirrored else fmt.min
    middle, reach = np.full(size, (low + fmt.max) / 2), (fmt.max - low + 0.5) / 2
    return Limit(np.eye(size)[:, None] / reach, middle[:, None] / reach, hard=True)
