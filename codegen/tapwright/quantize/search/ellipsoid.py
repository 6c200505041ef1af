"""Ellipsoids that stand for the real-valued solutions of a problem.

The points that score below a level form a convex body, which is long where the limits have slack
and thin where they have none. A logarithmic barrier has its minimum in the middle of that body, and
its curvature there gives the body's shape. Integers near that middle, as the shape measures
distance, are the ones most likely to lie inside.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from tapwright.base.arrays import Floats
from tapwright.quantize.search.lattice import triangular_factor
from tapwright.quantize.search.problem import Limit, Problem

_STAGES = 16
_BARRIER_GROWTH = 3.0
_NEWTON_STEPS = 25


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The points that score below `level` are roughly those with |shape @ (x - centre)| small."""

    level: float
    centre: Floats
    shape: Floats


def ellipsoids(
    problem: Problem, start: Floats, directions: Floats, level: float
) -> Iterator[Ellipsoid]:
    """Ever smaller ellipsoids, from about `level` down, centred on start + directions @ z."""
    limits = tuple(_admitting(limit, start) for limit in problem.limits)
    level = 1.5 * max(level, Problem(limits).score(start))
    # In these coordinates the limits are about equally steep every way, so Newton's equations
    # stay well conditioned even where one band's limit is 1e-9 of another's.
    stacked = np.vstack([limit.matrix / (1.0 if limit.hard else level) for limit in limits])
    whitening = triangular_factor(stacked)
    inverse = solve_triangular(whitening, np.eye(len(start)))
    free = np.linalg.qr(whitening @ directions)[0]
    barrier = _Barrier(
        tuple(
            limit.loosened(1.0 if limit.hard else level).substituted(start, inverse)
            for limit in limits
        )
    )
    point = np.append(np.zeros(len(start)), 1.0)
    barrier_parameter = -barrier.derivatives(point)[0][-1]
    for _ in range(_STAGES):
        try:
            point, hessian = _centering_step(barrier, point, free, barrier_parameter)
            shape = np.linalg.cholesky(hessian[:-1, :-1]).T @ whitening
        except np.linalg.LinAlgError:
            return  # the ellipsoid is down to the size of the arithmetic's own error
        yield Ellipsoid(level * point[-1], start + inverse @ point[:-1], shape)
        barrier_parameter *= _BARRIER_GROWTH


def _admitting(limit: Limit, start: Floats) -> Limit:
    """A barrier has to start inside every hard limit."""
    return limit.loosened(max(1.01 * limit.worst(start[None])[0], 1.0)) if limit.hard else limit


@dataclass(frozen=True, eq=False)
class _Barrier:
    """The sum over all cases of -log(bound^2 - length^2), at a point (x, level)."""

    limits: tuple[Limit, ...]

    def _terms(self, point: Floats) -> Iterator[tuple[Limit, float, Floats, Floats]]:
        """Each limit with its weight, residuals and slacks."""
        most = max(len(limit.rows) for limit in self.limits)
        for limit in self.limits:
            residuals = limit.residuals(point[:-1])
            slacks = (1.0 if limit.hard else point[-1] ** 2) - (residuals**2).sum(axis=1)
            # An energy is a single case, and has to hold its own against a band of many.
            yield limit, most if len(slacks) == 1 else 1, residuals, slacks

    def value(self, point: Floats) -> float:
        total = 0.0
        for _, weight, _, slacks in self._terms(point):
            if point[-1] <= 0 or slacks.min() <= 0:
                return np.inf
            total -= weight * np.log(slacks).sum()
        return total

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian."""
        gradient, hessian = np.zeros(len(point)), np.zeros((len(point), len(point)))
        for limit, weight, residuals, slacks in self._terms(point):
            outward = np.einsum("cd,cdn->cn", residuals, limit.rows)
            inward = np.full(len(slacks), 0.0 if limit.hard else -point[-1])
            pulls = np.column_stack([outward, inward]) * (2 / slacks[:, None])
            bends = limit.matrix * np.repeat(np.sqrt(2 / slacks), residuals.shape[1])[:, None]
            gradient += weight * pulls.sum(axis=0)
            hessian += weight * (pulls.T @ pulls)
            hessian[:-1, :-1] += weight * (bends.T @ bends)
            hessian[-1, -1] -= 0.0 if limit.hard else weight * (2 / slacks).sum()
        return gradient, hessian


def _centering_step(
    barrier: _Barrier, point: Floats, free: Floats, barrier_parameter: float
) -> tuple[Floats, Floats]:
    """Newton's minimum of barrier + barrier_parameter * level, and the Hessian there."""
    span = np.pad(free, (0, 1))
    span[-1, -1] = 1.0
    for _ in range(_NEWTON_STEPS):
        gradient, hessian = barrier.derivatives(point)
        gradient[-1] += barrier_parameter
        step = -span @ np.linalg.solve(span.T @ hessian @ span, span.T @ gradient)
        if (gain := -gradient @ step) < 0.1:
            break
        here = barrier.value(point)
        for length in 0.7 ** np.arange(40):
            drop = (
                here - barrier.value(point + length * step) - barrier_parameter * length * step[-1]
            )
            if drop > 0.3 * length * gain:
                point = point + length * step
                break
    return point, hessian
