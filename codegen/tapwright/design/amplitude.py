"""Linear-phase taps as a linear model.

A derivative of even order has symmetric taps and one of odd order antisymmetric taps, so the
first half of the taps, the free taps, decides the rest. With the delay taken out, the response
is j**order times a real amplitude, which is linear in the free taps and ideally w**order.
A Hilbert transformer's response is -j times its amplitude, so here it has the order 3.
Angular frequencies `w` are in radians per sample.
"""

import math
from fractions import Fraction

import numpy as np

from tapwright.base.arrays import Floats


def offsets(length: int) -> Floats:
    """The time of each tap's sample, counted from the middle of the filter. The first is newest."""
    return (length - 1) / 2 - np.arange(length, dtype=np.float64)


def free_count(length: int, order: int) -> int:
    """How many leading taps are free. The middle one of an antisymmetric filter is zero."""
    return length // 2 if order % 2 else (length + 1) // 2


def free_offsets(length: int, order: int) -> Floats:
    return offsets(length)[: free_count(length, order)]


def multiplicity(length: int, order: int) -> Floats:
    """How many taps each free tap stands for: 2, or 1 for the middle one."""
    return np.where(free_offsets(length, order) == 0, 1.0, 2.0)


def column_gains(length: int, order: int) -> Floats:
    """The factor on each free tap's cosine (even order) or sine (odd order) in the amplitude."""
    return (-1.0) ** (order // 2) * multiplicity(length, order)


def amplitude_basis(length: int, order: int, w: Floats) -> Floats:
    """The matrix that takes the free taps to the amplitude at each of `w`."""
    basis = np.outer(w, free_offsets(length, order))
    (np.sin if order % 2 else np.cos)(basis, out=basis)
    basis *= column_gains(length, order)
    return basis


def unfold(free: Floats, length: int, order: int) -> Floats:
    """All the taps, exactly symmetric or antisymmetric, from the free ones."""
    taps = np.zeros(length)
    taps[length - len(free) :] = (-1.0) ** order * free[::-1]
    taps[: len(free)] = free
    return taps + 0.0  # turns -0.0 into 0.0


def constrained_powers(order: int, degree: int | None) -> range:
    """The powers of t, up to `degree`, on which symmetry alone does not make a filter exact."""
    return range(order % 2, 0 if degree is None else degree + 1, 2)


def branch_sums(length: int, order: int, up: int) -> Floats:
    """Rows that take the free taps to the sum of each polyphase branch, taps[p::up].

    A branch and its mirror image share a row, and one that symmetry makes zero has none.
    """
    free = np.arange(free_count(length, order))
    mirrored = free[2 * free < length - 1]
    rows = np.zeros((up, len(free)))
    rows[free % up, free] = 1
    rows[(length - 1 - mirrored) % up, mirrored] += (-1) ** order
    branches = np.arange(up)
    return np.asarray(rows[(branches <= (length - 1 - branches) % up) & rows.any(axis=1)])


def moment_constraints(length: int, order: int, degree: int) -> list[tuple[list[int], Fraction]]:
    """Exactness on polynomials up to `degree`, as equations `row @ free taps == value`.

    There is one for each of `constrained_powers`, and only that of t**order has a value other
    than zero. The rows are whole numbers, for work on codes; in floats they are ill-conditioned.
    """
    counts = multiplicity(length, order)
    equations = []
    for power in constrained_powers(order, degree):
        row = [int(count) * (length - 1 - 2 * i) ** power for i, count in enumerate(counts)]
        value = math.factorial(order) * 2**order if power == order else 0
        common = math.gcd(*row) or 1
        equations.append(([entry // common for entry in row], Fraction(value, common)))
    return equations
