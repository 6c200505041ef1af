"""The eigenfilter: least squares against the filter's own gain at a reference frequency."""

import math

import numpy as np
from scipy import linalg

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError
from tapwright.design.amplitude import multiplicity
from tapwright.design.least_squares import constrained_triangle, sampled_equations
from tapwright.design.polynomial import Exactness
from tapwright.design.problem import ApproximationProblem

_MAX_STEPS = 300
_TOLERANCE = 1e-10
# Below this a singular value is set by rounding error, and picks out no vector in particular.
_NOISE_LEVEL = 1e-9
# An eigenvector with this many times the RMS error of the best fit is no answer to the spec.
_MAX_LOSS = 10.0


def eigenfilter(problem: ApproximationProblem, reference_frequency: float) -> Floats:
    """The free taps of the least-error eigenvector, scaled to be exact at the reference."""
    # The unit vector is that of the cosines' or sines' coefficients, not of the taps.
    counts = multiplicity(problem.length, problem.order)
    w = np.array([2 * math.pi * reference_frequency])
    gain = problem.basis(w)[0] / problem.ideal(w)

    # Both the ideal and the exactness constraints are scaled by the gain at the reference.
    matrix, target = sampled_equations(problem)
    matrix -= np.outer(target, gain)
    matrix /= counts
    exact = problem.exactness
    rows = np.linalg.qr(((exact.rows - np.outer(exact.values, gain)) / counts).T)[0].T
    held = Exactness(rows, np.zeros(len(rows)))
    triangle = np.asfortranarray(constrained_triangle(matrix, np.zeros(len(matrix)), held)[:, :-1])

    vector = _least_singular_vector(triangle, held, gain / counts)
    return exact.nearest(vector / counts / (gain @ (vector / counts)))


def _least_singular_vector(triangle: Floats, held: Exactness, gain: Floats) -> Floats:
    """Inverse iteration. From `gain`, its first step is the best fit that has a gain of 1."""

    def step(vector: Floats) -> Floats:
        solved = linalg.cho_solve((triangle, False), vector, check_finite=False)
        vector = held.loose_part(np.asarray(solved, dtype=np.float64))
        return vector / float(np.linalg.norm(vector))

    vector = best_fit = step(held.loose_part(gain))
    least_error = np.linalg.norm(triangle @ best_fit)
    if least_error < _NOISE_LEVEL:
        return best_fit
    for _ in range(_MAX_STEPS):
        previous, vector = vector, step(vector)
        if np.linalg.norm(vector - previous) < _TOLERANCE:
            break
    error = np.linalg.norm(triangle @ vector)
    if error * abs(gain @ best_fit) > _MAX_LOSS * least_error * abs(gain @ vector):
        raise InputError(
            "filter.method: on these bands the eigenfilter puts its gain between the bands and "
            "next to none at reference_frequency; narrow the widest gap, use fewer taps, raise "
            'reference_frequency, or use "least-squares"'
        )
    return vector
