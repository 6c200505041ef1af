"""What a search is asked: limits on errors that are linear in the unknowns."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.quantize.search.lattice import triangular_factor

_BLOCK = 1 << 20  # residuals at a time


@dataclass(frozen=True, eq=False)
class Limit:
    """For each case c, the length of the vector `rows[c] @ x - target[c]` is to be at most 1.

    A case is a frequency, with one part for a real amplitude and two for a complex response. An
    energy is one case with many parts. A `hard` limit must hold; the others set the score.
    """

    rows: Floats
    target: Floats
    hard: bool = False

    @classmethod
    def peak(
        cls, rows: Floats | Complexes, target: Floats | Complexes, bound: Floats | float
    ) -> Limit:
        """|rows @ x - target| <= bound, row by row."""
        both = np.column_stack([rows, target]) / np.reshape(bound, (-1, 1))
        parts = np.stack([both.real, both.imag] if np.iscomplexobj(both) else [both], axis=1)
        return cls(np.ascontiguousarray(parts[:, :, :-1]), parts[:, :, -1])

    @classmethod
    def energy(cls, rows: Floats, around: Floats) -> Limit:
        """|rows @ (x - around)| <= 1."""
        triangle = triangular_factor(rows)
        return cls(triangle[None], (triangle @ around)[None])

    @property
    def matrix(self) -> Floats:
        """Every part of every case as a row."""
        return self.rows.reshape(self.target.size, -1)

    def residuals(self, x: Floats) -> Floats:
        """Cases by parts, for one point or for each row of points."""
        return (x @ self.matrix.T).reshape(x.shape[:-1] + self.target.shape) - self.target

    def worst(self, points: Floats) -> Floats:
        """The greatest length over the cases, for each row of `points`."""
        blocks = np.array_split(points, 1 + len(points) * self.target.size // _BLOCK)
        squares = [np.einsum("pcd,pcd->pc", r, r).max(axis=1) for r in map(self.residuals, blocks)]
        return np.asarray(np.sqrt(np.concatenate(squares)))

    def loosened(self, factor: float) -> Limit:
        return replace(self, rows=self.rows / factor, target=self.target / factor)

    def substituted(self, origin: Floats, basis: Floats) -> Limit:
        """The same limit on z, where x = origin + basis @ z."""
        rows = (self.matrix @ basis).reshape(*self.target.shape, -1)
        return replace(self, rows=rows, target=-self.residuals(origin))

    def thinned(self, stride: int) -> Limit:
        """Every `stride`th case, and the last."""
        kept = np.append(np.arange(0, len(self.rows) - 1, stride), len(self.rows) - 1)
        return replace(self, rows=self.rows[kept], target=self.target[kept])

    def sides(self) -> Limit:
        """A looser limit with one part to a case: an octagon around each circle, or a box."""
        directions = np.eye(self.target.shape[1])
        if len(directions) == 2:
            directions = np.vstack([directions, np.array([[1, 1], [1, -1]]) / np.sqrt(2)])
        target = (self.target @ directions.T).reshape(-1, 1)
        rows = (directions @ self.rows).reshape(len(target), 1, -1)
        return replace(self, rows=rows, target=target)

    def cuts(self, x: Floats, level: float) -> Limit:
        """A looser limit with one part to a case, which shuts `x` out where it passes `level`."""
        residuals = self.residuals(x)
        lengths = np.linalg.norm(residuals, axis=1)
        padded = np.pad(lengths, 1)
        peaks = (lengths > level) & (lengths >= padded[:-2]) & (lengths >= padded[2:])
        directions = (residuals[peaks] / lengths[peaks, None])[:, None, :]
        target = (directions @ self.target[peaks, :, None])[:, 0]
        return replace(self, rows=directions @ self.rows[peaks], target=target)


@dataclass(frozen=True, eq=False)
class Problem:
    limits: tuple[Limit, ...]

    def scores(self, points: Floats) -> Floats:
        """For each row, the worst ratio of an error to its limit; infinite past a hard limit."""
        scores = np.zeros(len(points))
        for limit in self.limits:
            worst = limit.worst(points)
            scores = np.maximum(scores, np.where(worst > 1, np.inf, 0) if limit.hard else worst)
        return scores

    def score(self, x: Floats) -> float:
        return float(self.scores(x[None])[0])

    def within(self, points: Floats, level: float) -> Floats:
        """The rows that score at most `level`. A coarse look spares most of the work."""
        for problem in (self.thinned(16), self):
            points = points[problem.scores(points) <= level]
        return points

    def thinned(self, stride: int) -> Problem:
        return Problem(tuple(limit.thinned(stride) for limit in self.limits))

    def substituted(self, origin: Floats, basis: Floats) -> Problem:
        return Problem(tuple(limit.substituted(origin, basis) for limit in self.limits))
