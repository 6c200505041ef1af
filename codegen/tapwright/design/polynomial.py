"""Filters that are defined by what they do to polynomials."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate

import numpy as np

from tapwright.base.arrays import Floats, Integers
from tapwright.design.amplitude import (
    branch_sums,
    constrained_powers,
    free_count,
    free_offsets,
    multiplicity,
    unfold,
)


@dataclass(frozen=True, eq=False)
class Exactness:
    """Exactness on polynomials as `rows @ free taps == values`, with orthonormal rows."""

    rows: Floats
    values: Floats

    def nearest(self, free: Floats) -> Floats:
        """The exact free taps that are closest to the given ones."""
        for _ in range(2):  # the second pass removes the first one's rounding error
            free = free + (self.values - self.rows @ free) @ self.rows
        return free

    def loose_part(self, matrix: Floats) -> Floats:
        """Rows over the free taps, less what the constraints already decide."""
        if not len(self.rows):
            return matrix
        return matrix - (matrix @ self.rows.T) @ self.rows


def exactness(
    length: int, order: int, degree: int | None, *, stops_dc: bool = False, up: int = 1
) -> Exactness:
    """The constraints for `degree`; for None there are none.

    With `stops_dc`, the polynomials give zero. With `up`, all branches treat a constant alike.
    """
    polynomials, values = _orthonormal_polynomials(length, order, degree)
    rows = polynomials * multiplicity(length, order)
    if up > 1 and degree is not None:
        sums = branch_sums(length, order, up)
        # Together, an even order's branches imply the constraint on the constant.
        implied = 1 - order % 2
        rows = np.vstack([sums, rows[implied:]])
        values = np.append(np.full(len(sums), 0.0 if order else 1 / up), values[implied:])
    if not len(rows):
        return Exactness(rows, values)
    columns, triangle = np.linalg.qr(rows.T)
    wanted = np.zeros(len(rows)) if stops_dc else values
    return Exactness(columns.T, np.linalg.solve(triangle.T, wanted).astype(np.float64))


def savitzky_golay(length: int, order: int, degree: int) -> Floats:
    """The derivative, at the middle, of the polynomial that best fits the samples."""
    polynomials, derivatives = _orthonormal_polynomials(length, order, degree)
    return unfold(derivatives @ polynomials, length, order)


def _orthonormal_polynomials(length: int, order: int, degree: int | None) -> tuple[Floats, Floats]:
    """Gram's polynomials with the parity of `order`: at the free taps, and their derivative at 0.

    Powers of t lose all their digits by degree 20, and so does the three-term recurrence near the
    ends. Orthogonalizing each new polynomial against all the earlier ones loses none.
    """
    powers = constrained_powers(order, degree)
    t, counts = free_offsets(length, order), multiplicity(length, order)
    values = np.zeros((len(powers), len(t)))
    # Column i holds the coefficient of t**(order % 2 + 2 * i), up to that of t**order.
    taylor = np.zeros((len(powers), order // 2 + 1))
    for m in range(len(powers)):
        if m == 0:
            values[0], taylor[0, 0] = t ** (order % 2), 1
        else:
            values[m], taylor[m, 1:] = values[m - 1] * t**2, taylor[m - 1, :-1]
        for _ in range(2):
            overlap = values[:m] @ (counts * values[m])
            values[m] -= overlap @ values[:m]
            taylor[m] -= overlap @ taylor[:m]
        norm = math.sqrt(counts @ values[m] ** 2)
        values[m] /= norm
        taylor[m] /= norm
    return values, taylor[:, -1] * float(math.factorial(order))


def central(length: int, order: int) -> Floats:
    """The derivative of the polynomial through all the samples: Lagrange's form, in integers."""
    nodes = range(length - 1, -length, -2)  # twice each tap's offset
    # The lowest coefficients of the product of (x - node) over all the nodes.
    product = [1] + [0] * (order + 1)
    for node in nodes:
        product = [low - node * same for low, same in zip([0, *product], product, strict=False)]
    # The product of (node - other) over the other nodes.
    spread = 2 ** (length - 1) * math.factorial(length - 1)
    free = np.zeros(free_count(length, order))
    for i in range(len(free)):
        if i:
            spread = -spread * i // (length - i)
        coefficient = _quotient_coefficient(product, nodes[i], order)
        free[i] = coefficient * math.factorial(order) * 2**order / spread
    return unfold(free, length, order)


def _quotient_coefficient(polynomial: list[int], root: int, power: int) -> int:
    """The coefficient of x**power in polynomial / (x - root)."""
    if root == 0:
        return polynomial[power + 1]
    coefficient = 0
    for term in polynomial[: power + 1]:
        coefficient = (coefficient - term) // root
    return coefficient


def maxflat(length: int, order: int, degree: int) -> Floats:
    """Exact up to `degree`, with every tap left over spent on a zero at Nyquist (Holoborodko).

    With the half-sample difference d and mean m = sqrt(1 + d**2 / 4), the derivative is
    2 * asinh(d / 2). The filter is m**zeros times the series of derivative**order / m**zeros in d,
    cut off at `degree`. Its terms cancel heavily, so all of it is done in fractions.
    """
    terms = (degree - order) // 2 + 1
    zeros = length - 1 - order - 2 * (terms - 1)
    series = _binomial_series(Fraction(-zeros, 2), terms)
    asinh = [c / (2 * i + 1) for i, c in enumerate(_binomial_series(Fraction(-1, 2), terms))]
    for _ in range(order):
        series = [
            sum((series[j] * asinh[i - j] for j in range(i)), series[i]) for i in range(terms)
        ]
    denominator = math.lcm(*(c.denominator for c in series))
    core = np.zeros(2 * terms - 1, dtype=object)
    for i, coefficient in enumerate(series):
        core[terms - 1 - i : terms + i] += int(coefficient * denominator) * _binomial(2 * i, -1)
    count = free_count(length, order)
    taps = np.convolve(np.convolve(core, _binomial(order, -1)), _binomial(zeros, 1)[:count])
    return unfold(np.array([tap / (denominator << zeros) for tap in taps[:count]]), length, order)


def _binomial_series(exponent: Fraction, terms: int) -> list[Fraction]:
    """(1 + d**2 / 4)**exponent, in powers of d**2."""
    steps = range(terms - 1)
    return list(
        accumulate(steps, lambda c, i: c * (exponent - i) / (4 * i + 4), initial=Fraction(1))
    )


def _binomial(power: int, sign: int) -> Integers:
    """The taps of (1 + sign / z)**power."""
    taps = accumulate(range(power), lambda c, i: sign * c * (power - i) // (i + 1), initial=1)
    return np.array(list(taps), dtype=object)
