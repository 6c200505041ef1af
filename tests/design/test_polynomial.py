import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import signal

from support.designs import SHAPES, design, moment
from tapwright.design.amplitude import moment_constraints


@pytest.mark.parametrize(
    ("method", "order", "degree", "numerators", "denominator"),
    [
        # Holoborodko's smooth noise-robust differentiators.
        ("maxflat", 1, None, [1, 2, 0, -2, -1], 8),
        ("maxflat", 1, None, [1, 4, 5, 0, -5, -4, -1], 32),
        ("maxflat", 1, 4, [-5, 12, 39, 0, -39, -12, 5], 96),
        ("maxflat", 2, None, [1, 2, -1, -4, -1, 2, 1], 16),
        # The classical finite differences.
        ("central", 1, None, [1, -1], 1),
        ("central", 1, None, [-1, 27, -27, 1], 24),
        ("central", 1, None, [1, -9, 45, 0, -45, 9, -1], 60),
        ("central", 2, None, [-1, 16, -30, 16, -1], 12),
        ("central", 3, None, [1, -2, 0, 2, -1], 2),
        ("central", 4, None, [-1, 12, -39, 56, -39, 12, -1], 6),
        ("central", 6, None, [1, -6, 15, -20, 15, -6, 1], 1),
    ],
)
def test_known_taps(method, order, degree, numerators, denominator):
    taps = design(method, order, len(numerators), exact_degree=degree).taps
    assert taps == tuple(numerator / denominator for numerator in numerators)


def test_a_long_central_difference_has_its_closed_form():
    taps = design("central", 1, 1001).taps
    expected = [
        (-1) ** (k + 1) * math.comb(1000, 500 - k) / (k * math.comb(1000, 500))
        for k in range(500, 0, -1)
    ]
    np.testing.assert_allclose(taps[:500], expected, rtol=1e-15)


@pytest.mark.parametrize(("order", "length", "degree"), [(1, 12, 3), (2, 15, 4), (5, 17, 7)])
def test_maxflat_spends_every_spare_tap_on_nyquist(order, length, degree):
    taps = np.array(design("maxflat", order, length, exact_degree=degree).taps)
    mirrored = taps * (-1) ** np.arange(length)
    flat = [abs(moment(mirrored, power)) < 1e-9 * 4**power for power in range(length - degree)]
    assert flat == [True] * (length - 1 - degree) + [False]


@pytest.mark.parametrize(
    ("order", "length", "degree"), [(1, 5, 2), (1, 12, 3), (2, 11, 4), (3, 20, 4), (6, 15, 6)]
)
def test_savitzky_golay_equals_scipys_at_low_degree(order, length, degree):
    taps = design("savitzky-golay", order, length, degree=degree).taps
    np.testing.assert_allclose(taps, signal.savgol_coeffs(length, degree, order), atol=1e-10)


@pytest.mark.parametrize("order", [1, 2, 6])
def test_savitzky_golay_of_full_degree_is_the_central_difference(order):
    fitted = design("savitzky-golay", order, 201, degree=200).taps
    exact = design("central", order, 201).taps
    np.testing.assert_allclose(fitted, exact, atol=1e-11 * max(exact))


@pytest.mark.parametrize("order", range(1, 7))
@pytest.mark.parametrize("length", [24, 25])
@pytest.mark.parametrize(
    "method",
    ["least-squares", "relative-least-squares", "eigenfilter", "minimax", "fourier", "maxflat"],
)
def test_exact_degree_differentiates_polynomials(method, order, length):
    bands = () if method == "maxflat" else ([(0, 0.2)], [(0.3, 0.5)])
    made = design(method, order, length, *bands, exact_degree=order + 2)
    polynomial = np.polynomial.Polynomial(np.random.default_rng(order).normal(size=order + 3))
    t = np.arange(40.0) / 10 - 2
    output = np.convolve(polynomial(t), made.taps, "valid") * 10**order
    expected = polynomial.deriv(order)(t[length - 1 :] - made.delay / 10)
    np.testing.assert_allclose(output, expected, atol=1e-11 * 10**order)
    assert made.exact_degree == order + 2


def test_a_degree_below_the_order_only_removes_the_leak():
    taps = design("minimax", 2, 15, *SHAPES["low-pass"], exact_degree=0).taps
    assert abs(math.fsum(taps)) < 1e-15
    assert abs(moment(taps, 2) / 2 - 1) > 0.01


@pytest.mark.parametrize(
    ("order", "free"),
    [(1, ["-1/12", "2/3"]), (2, ["-1/12", "4/3", "-5/2"]), (3, ["1/2", "-1"]), (4, [1, -4, 6])],
)
def test_the_integer_constraints_hold_for_five_point_differences(order, free):
    equations = moment_constraints(5, order, 4)
    assert len(equations) == len(free)
    for row, value in equations:
        assert sum(entry * Fraction(tap) for entry, tap in zip(row, free, strict=True)) == value
    assert sum(value != 0 for _, value in equations) == 1
