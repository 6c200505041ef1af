"""Least squares, after Sunder and Ramachandran."""

import math
from itertools import pairwise

import numpy as np
from scipy import linalg

from tapwright.base.arrays import Floats
from tapwright.design.amplitude import column_gains, free_count, free_offsets
from tapwright.design.integrals import cosine_integral, power_integral
from tapwright.design.polynomial import Exactness
from tapwright.design.problem import ApproximationProblem, Region
from tapwright.design.response import quadrature, radians
from tapwright.model.spec import Band

# Above this condition number, rounding in the normal equations would show in the filter's error.
_MAX_CONDITION = 1e11
# A varying weight gets a quadrature panel for each factor of this in frequency, down to the least.
_GRADING = 4.0
_LEAST_PANEL = 1e-6


def least_squares(problem: ApproximationProblem) -> Floats:
    """The free taps with the least weighted squared error."""
    exact = problem.exactness
    start = exact.values @ exact.rows
    has_closed_form = not (problem.passband_weight or problem.gap_weight or problem.is_hilbert)
    step = _by_cholesky(problem, start) if has_closed_form else None
    if step is None:
        step = _by_qr(problem, start)
    return exact.nearest(start + step)


def _by_cholesky(problem: ApproximationProblem, start: Floats) -> Floats | None:
    """The best step from `start` within the constraints; None if the matrix is nearly singular."""
    matrix, target = _normal_equations(problem)
    # The entries' rounding errors go with the bands' total weight, however small the entries are.
    scale = max(float(np.abs(matrix).sum(axis=0).max()), _total_weight(problem))
    exact = problem.exactness
    target = exact.loose_part(target - matrix @ start)
    if len(exact.rows):
        matrix = exact.loose_part(exact.loose_part(matrix).T) + scale * exact.rows.T @ exact.rows
    try:
        factor = linalg.cholesky(matrix, overwrite_a=True)
    except linalg.LinAlgError:
        return None
    if linalg.lapack.dpocon(factor, scale)[0] * _MAX_CONDITION < 1:
        return None
    return np.asarray(linalg.cho_solve((factor, False), target), dtype=np.float64)


def _squared_weights(problem: ApproximationProblem) -> list[tuple[Band, float]]:
    weights = [1.0] * len(problem.passbands) + list(problem.stopband_weights)
    bands = problem.passbands + problem.stopbands
    return [(radians(band), weight**2) for band, weight in zip(bands, weights, strict=True)]


def _total_weight(problem: ApproximationProblem) -> float:
    return sum(weight * (high - low) for (low, high), weight in _squared_weights(problem))


def _normal_equations(problem: ApproximationProblem) -> tuple[Floats, Floats]:
    """A product of two cosines, or sines, is a sum of two cosines: Toeplitz plus Hankel."""
    length, order = problem.length, problem.order
    lags = np.arange(length, dtype=np.float64)
    cosines = np.sum([w * cosine_integral(band, lags) for band, w in _squared_weights(problem)], 0)
    count = free_count(length, order)
    sums = cosines[::-1]
    matrix = linalg.hankel(sums[:count], sums[count - 1 : 2 * count - 1]) * (-1.0) ** order
    matrix += linalg.toeplitz(cosines[:count])
    gains = column_gains(length, order)
    matrix *= np.outer(gains, gains / 2)
    t = free_offsets(length, order)
    target = np.sum([power_integral(radians(band), order, t) for band in problem.passbands], 0)
    return matrix, gains * (target.imag if order % 2 else target.real)


def _by_qr(problem: ApproximationProblem, start: Floats) -> Floats:
    """The same step from the errors at quadrature nodes, which does not square the condition."""
    matrix, target = sampled_equations(problem)
    triangle = constrained_triangle(matrix, target - matrix @ start, problem.exactness)
    step = linalg.solve_triangular(triangle[:, :-1], triangle[:, -1])
    return np.asarray(step, dtype=np.float64)


def constrained_triangle(matrix: Floats, target: Floats, exact: Exactness) -> Floats:
    """R and then Q' target, of a QR factorization in which any step across `exact` is costly."""
    held, count = exact.rows.shape
    system = np.zeros((held + len(matrix), count + 1), order="F")
    system[:held, :-1] = exact.rows * np.abs(matrix).max()
    system[held:, :-1] = exact.loose_part(matrix)
    system[held:, -1] = target
    _, triangle = linalg.qr(system, mode="raw", overwrite_a=True, check_finite=False)
    return np.asarray(triangle[:count], dtype=np.float64)


def sampled_equations(problem: ApproximationProblem) -> tuple[Floats, Floats]:
    """Rows whose squared residuals sum to the weighted integral of the squared error."""
    parts = []
    for region in problem.regions:
        for band in _graded(region):
            w, weights = quadrature(band, problem.length)
            parts.append((w, np.sqrt(weights) * region.weight(w), region.ideal(w)))
    w, scale, ideal = (np.concatenate(part) for part in zip(*parts, strict=True))
    # Householder's method keeps the light rows accurate if the heavy ones come first.
    rank = np.argsort(-scale, kind="stable")
    matrix = problem.basis(w[rank])
    matrix *= scale[rank, None]
    return matrix, (scale * ideal)[rank]


def _graded(region: Region) -> list[Band]:
    """The region, cut ever finer toward DC if its weight varies."""
    low, high = region.band
    if np.ptp(region.weight(np.array(region.band))) == 0:
        return [region.band]
    panels = max(1, math.ceil(math.log(high / max(low, _LEAST_PANEL), _GRADING)))
    return list(pairwise([low, *(high / _GRADING**i for i in reversed(range(panels)))]))
