"""Amplitudes in Sunder and Ramachandran's paper are ours over (2 pi)**order."""

import numpy as np
import pytest
from scipy import integrate, linalg, signal

from support.designs import (
    PAPER_EXAMPLES,
    SHAPES,
    design,
    grid,
    moment,
    passband_error,
    response,
    stopband_gain,
)
from tapwright.base.errors import InputError
from tapwright.design.measure import measure

# Mean-square and peak errors. The peaks and the first example's mean squares are in Table I. Its
# other mean squares exceed the squares of their peaks, so these come from separate quadrature.
FIGURES = {
    "least-squares": [
        (8.732e-07, 8.101e-03),
        (2.236e-08, 1.504e-03),
        (1.207e-08, 1.022e-03),
        (4.048e-08, 1.975e-03),
    ],
    "eigenfilter": [
        (8.800e-07, 8.105e-03),
        (2.238e-08, 1.483e-03),
        (1.213e-08, 1.010e-03),
        (4.050e-08, 1.962e-03),
    ],
}


@pytest.mark.parametrize("method", FIGURES)
@pytest.mark.parametrize("example", range(4))
def test_the_papers_examples(method, example):
    order, taps, edge = PAPER_EXAMPLES[example]
    mean_square, peak = FIGURES[method][example]
    measured = measure(design(method, order, taps, [(0, edge)]))
    scale = (2 * np.pi) ** order
    # To the last digit, so that neither method can pass for the other.
    assert measured.mean_square_error / scale**2 == pytest.approx(mean_square, rel=5e-4)
    assert measured.passband_error / scale == pytest.approx(peak, rel=5e-4)


def test_the_papers_band_pass_example():
    passbands, stopbands = [(0.15, 0.35)], [(0, 0.05), (0.45, 0.5)]
    taps = design("least-squares", 2, 31, passbands, stopbands).taps
    scale = (2 * np.pi) ** 2
    assert passband_error(taps, 2, passbands) / scale == pytest.approx(3.939e-04, rel=0.005)
    assert stopband_gain(taps, stopbands) / scale == pytest.approx(7.063e-04, rel=0.005)


@pytest.mark.parametrize(
    ("order", "length", "edge", "expected"),
    [(2, 25, 0.5, 2.344e-05), (3, 27, 0.44, 8.629e-06), (2, 15, 0.5, 1.405e-04)],
)
def test_relative_mean_square_error(order, length, edge, expected):
    taps = design("relative-least-squares", order, length, [(0, edge)]).taps
    w = grid([(0, edge)], 20001)
    relative = np.abs(response(taps, order, w) - w**order) / (w + 1e-4) ** order
    assert integrate.simpson(relative**2, x=w) / np.pi == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("order", range(1, 7))
def test_relative_least_squares_has_a_small_relative_error_down_to_dc(order):
    relative = measure(design("relative-least-squares", order, 41, [(0, 0.4)])).relative_error
    plain = measure(design("least-squares", order, 41, [(0, 0.4)], exact_degree=order - 1))
    assert relative < 1e-4
    assert order == 1 or relative < plain.relative_error


def test_a_general_fir_equals_firls():
    ours = design(
        "least-squares", 0, 45, [(0.15, 0.3)], [(0, 0.1), (0.36, 0.5)], stopband_weight=[3, 0.2]
    )
    edges = [0, 0.1, 0.15, 0.3, 0.36, 0.5]
    theirs = signal.firls(45, edges, [0, 0, 1, 1, 0, 0], weight=[3, 1, 0.2], fs=1)
    np.testing.assert_allclose(ours.taps, theirs, atol=1e-11)


def dense_fit(order, length, passbands, stopbands, weight, degree):
    """All the taps at once, by the midpoint rule, knowing nothing of their symmetry."""
    t = (length - 1) / 2 - np.arange(length)
    rows, targets = [], []
    for band in passbands + stopbands:
        edges = grid([band], 3001)
        w = (edges[1:] + edges[:-1]) / 2
        scale = np.sqrt((w[1] - w[0]) * (1 if band in passbands else weight))
        basis, ideal = np.exp(1j * np.outer(w, t)), (1j * w) ** order * (band in passbands)
        rows += [scale * basis.real, scale * basis.imag]
        targets += [scale * ideal.real, scale * ideal.imag]
    matrix, target = np.vstack(rows), np.concatenate(targets)
    if degree is None:
        return np.linalg.lstsq(matrix, target)[0]
    moments = np.vander(t, degree + 1, increasing=True).T
    values = np.prod(np.arange(1, order + 1)) * (np.arange(degree + 1) == order)
    start, null = np.linalg.lstsq(moments, values)[0], linalg.null_space(moments)
    return start + null @ np.linalg.lstsq(matrix @ null, target - matrix @ start)[0]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("order", "length", "degree"), [(1, 21, None), (1, 20, 3), (2, 21, 2), (6, 20, None)]
)
def test_every_shape_and_type_against_a_dense_fit(shape, order, length, degree):
    passbands, stopbands = SHAPES[shape]
    keys = {"stopband_weight": [0.1] * len(stopbands), "exact_degree": degree}
    taps = design("least-squares", order, length, passbands, stopbands, **keys).taps
    expected = dense_fit(order, length, passbands, stopbands, 0.1, degree)
    np.testing.assert_allclose(taps, expected, atol=1e-4 * np.abs(expected).max())


def test_sensitivity_is_an_amplitude_ratio():
    by_ratio = design("least-squares", 1, 15, *SHAPES["low-pass"], sensitivity=[10])
    by_weight = design("least-squares", 1, 15, *SHAPES["low-pass"], stopband_weight=[0.01])
    assert by_ratio.taps == pytest.approx(by_weight.taps, abs=1e-14)
    assert by_weight.sensitivity == pytest.approx((10,))


@pytest.mark.parametrize("degree", [None, 3])
def test_a_singular_matrix_still_gives_a_tame_and_accurate_filter(degree):
    taps = design("least-squares", 1, 401, *SHAPES["low-pass"], exact_degree=degree).taps
    assert passband_error(taps, 1, [(0, 0.1)]) < 1e-9
    assert stopband_gain(taps, [(0.2, 0.5)]) < 1e-9
    assert stopband_gain(taps, [(0, 0.5)]) < 0.7


@pytest.mark.parametrize("degree", [None, 2])
@pytest.mark.parametrize(("given", "reference"), [(None, 0.05), (0.08, 0.08)])
def test_an_eigenfilter_is_exact_at_its_reference(given, reference, degree):
    keys = {"reference_frequency": given, "exact_degree": degree}
    taps = design("eigenfilter", 1, 21, *SHAPES["low-pass"], **keys).taps
    assert passband_error(taps, 1, [(reference, reference)]) < 1e-13
    assert passband_error(taps, 1, [(0, 0.1)]) < 0.03
    assert degree is None or moment(taps, 1) == pytest.approx(1, abs=1e-12)


def test_an_eigenvector_that_misses_the_passband_is_refused():
    with pytest.raises(InputError, match=r"filter\.method: .*between the bands"):
        design("eigenfilter", 6, 121, *SHAPES["band-stop"])
