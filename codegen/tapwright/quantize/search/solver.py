"""The searches at one step size: for the best codes, and for all that are good enough.

Both work in a basis of the code lattice that is short as the limits measure length. In that basis
nearest-plane rounding lands close, a few moves reach every neighbour that matters, and branch and
bound needs few branches.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.quantize.search.ellipsoid import Ellipsoid, ellipsoids
from tapwright.quantize.search.lattice import nearest_points, reduction, short_vectors
from tapwright.quantize.search.milp import Answer, solve_exactly
from tapwright.quantize.search.problem import Limit, Problem
from tapwright.quantize.search.tabu import walk

_COARSE = 4  # the stride over the cases that is close enough for steering
_NARROW_BEAM = 128
_WIDE_BEAM = 8192
_BEAM_WORK = 1 << 26  # points times unknowns squared
_MOVES = 600
_WALK_STEPS = 3000
_WALK_WORK = 1 << 31  # steps times moves times cases
_MAX_EXACT_UNKNOWNS = 24
_EXACT_WORK = 2_000_000  # nodes times unknowns squared
_MAX_NODES = 20_000


@dataclass(frozen=True, eq=False)
class _Frame:
    """A ellipsoid, and a basis of the code lattice that is short in its shape."""

    ellipsoid: Ellipsoid
    basis: Floats

    @cached_property
    def moves(self) -> Floats:
        """Changes of the codes, as rows."""
        return short_vectors(self.ellipsoid.shape @ self.basis, _MOVES) @ self.basis.T

    def nearest(self, origin: Floats, step: float, width: int) -> Floats:
        """Codes near the middle of the ellipsoid, as rows."""
        shape = self.ellipsoid.shape
        target = shape @ (self.ellipsoid.centre / step - origin)
        return _codes(origin, self.basis, nearest_points(shape @ self.basis, target, width))


def _codes(origin: Floats, basis: Floats, points: Floats) -> Floats:
    """In int64, where large products cancel exactly."""
    return np.asarray(origin + points.astype(np.int64) @ basis.T.astype(np.int64))


class Solver:
    """Searches of one problem on real values, among the codes origin + basis @ integers.

    `start` is the floating-point design, and `level` the highest score that will be of interest.
    The work that does not depend on the step size is kept from one search to the next.
    """

    def __init__(self, problem: Problem, start: Floats, basis: Floats, level: float) -> None:
        self._problem = problem
        self._basis = basis
        self._source = ellipsoids(problem.thinned(_COARSE), start, basis, level)
        self._ellipsoids: list[Ellipsoid] = []
        self._frames: dict[int, _Frame] = {}

    def best(self, origin: Floats, step: float, word: Limit) -> Answer:
        """The codes of the lowest score found, within the hard limit `word` on the codes."""
        problem = Problem((*self._on_codes(step).limits, word))
        best, frame = self._descend(problem, origin, step, goal=np.inf)
        best = self._polish(problem, best, step, frame)[0]
        if not 0 < (score := problem.score(best)) < np.inf:
            return Answer(best if score == 0 else None, exhaustive=score == 0)
        answer = self._prove(problem, best, frame, score)
        return replace(answer, point=best) if answer.point is None else answer

    def nearby_within(self, origin: Floats, step: float) -> Floats | None:
        """Codes that score at most 1, if rounding in the ellipsoids is enough to find some."""
        problem = self._on_codes(step)
        best, _ = self._descend(problem, origin, step, goal=1.0)
        return best if problem.score(best) <= 1 else None

    def any_within(self, origin: Floats, step: float) -> Answer:
        """Codes that score at most 1, by the least effort that finds some."""
        problem = self._on_codes(step)
        best, frame = self._descend(problem, origin, step, goal=1.0)
        if problem.score(best) <= 1:
            return Answer(best, exhaustive=False)
        polished = self._polish(problem, best, step, frame)[0]
        if problem.score(polished) <= 1:
            return Answer(polished, exhaustive=False)
        return self._prove(problem, polished, frame, 1.0)

    def many_within(self, found: Floats, step: float) -> Floats:
        """As rows, more codes like `found` that score at most 1."""
        problem = self._on_codes(step)
        frame = self._frame(self._indices(1.0)[0])
        return problem.within(self._polish(problem, found, step, frame), 1.0)

    def neighbours_within(self, codes: Floats, step: float) -> Floats:
        """As rows, the codes one move away that score at most 1."""
        moves = self._frame(self._indices(1.0)[0]).moves
        return self._on_codes(step).within(codes + np.vstack([moves, -moves]), 1.0)

    def _on_codes(self, step: float) -> Problem:
        return Problem(tuple(replace(x, rows=x.rows * step) for x in self._problem.limits))

    def _descend(
        self, problem: Problem, best: Floats, step: float, goal: float
    ) -> tuple[Floats, _Frame]:
        """Round in the ellipsoids around `goal`, or without one, around the best score so far."""
        score, tried = problem.score(best), set[int]()
        chosen = self._frame(self._indices(min(score, goal))[0])
        while fresh := [i for i in self._indices(min(score, goal)) if i not in tried]:
            if score <= goal < np.inf:
                break
            tried.add(fresh[0])
            frame = self._frame(fresh[0])
            points = frame.nearest(best, step, _NARROW_BEAM)
            if (scores := problem.scores(points)).min() < score:
                best, score, chosen = points[scores.argmin()], float(scores.min()), frame
        return best, chosen

    def _polish(self, problem: Problem, best: Floats, step: float, frame: _Frame) -> Floats:
        """As rows, the lowest score first: the points of a wide beam and of a walk."""
        coarse = problem.thinned(_COARSE)
        width = min(_WIDE_BEAM, _BEAM_WORK // len(best) ** 2)
        points = np.vstack([best, frame.nearest(best, step, width)])
        scores = coarse.scores(points)
        if 0 < (level := float(scores.min())) < np.inf:
            cases = sum(limit.target.size for limit in coarse.limits)
            steps = min(_WALK_STEPS, _WALK_WORK // (len(frame.moves) * cases), len(best) ** 3)
            trail = walk(coarse, points[scores.argmin()], frame.moves, level, steps)
            points = np.vstack([points, trail])
        points = np.vstack([best, problem.within(points, max(problem.score(best), 1.0))])
        return points[np.argsort(problem.scores(points), kind="stable")]

    def _prove(self, problem: Problem, origin: Floats, frame: _Frame, level: float) -> Answer:
        size = frame.basis.shape[1]
        if size > _MAX_EXACT_UNKNOWNS:
            return Answer(None, exhaustive=False)
        nodes = min(_MAX_NODES, _EXACT_WORK // size**2)
        answer = solve_exactly(problem.substituted(origin, frame.basis), level, nodes)
        if answer.point is None:
            return answer
        return replace(answer, point=_codes(origin, frame.basis, answer.point))

    def _indices(self, level: float) -> list[int]:
        """The last ellipsoid above `level`, and the next two."""
        below = next(
            (i for i, ellipsoid in self._each_ellipsoid() if ellipsoid.level < level), None
        )
        first = max(len(self._ellipsoids) - 3 if below is None else below - 1, 0)
        return [i for i, _ in zip(range(first + 3), self._each_ellipsoid(), strict=False)][first:]

    def _each_ellipsoid(self) -> Iterator[tuple[int, Ellipsoid]]:
        for index in count():
            if index == len(self._ellipsoids):
                if (ellipsoid := next(self._source, None)) is None:
                    return
                self._ellipsoids.append(ellipsoid)
            yield index, self._ellipsoids[index]

    def _frame(self, index: int) -> _Frame:
        if index not in self._frames:
            ellipsoid = self._ellipsoids[index]
            # The last reduced basis is nearly right already.
            self._basis = self._basis @ reduction(ellipsoid.shape @ self._basis)
            self._frames[index] = _Frame(ellipsoid, self._basis)
        return self._frames[index]
