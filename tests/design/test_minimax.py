import math

import numpy as np
import pytest
from scipy import optimize, signal

from support.designs import PAPER_EXAMPLES, SHAPES, design, grid, passband_error, stopband_gain
from tapwright.base.errors import TapwrightWarning
from tapwright.design.measure import measure

# Larry Trammell, "Designing Optimal Derivative Estimators": taps, passband edge, transition,
# sensitivity; the optimum of his linear program; the error of his taps, and their newest half.
TRAMMELL = [
    (9, 0.042, 0.22, 1, 5.692e-03, 1.97e-02, [0.023422, 0.059950, 0.084427, 0.063318]),
    (9, 0.085, 0.32, 1, 1.228e-03, 1.80e-03, [-0.02827, -0.01063, 0.17942, 0.28242]),
    (11, 0.04, 0.18, 500, 1.436e-04, 1.79e-04, [-0.03702, 0.01141, 0.09121, 0.12991, 0.10528]),
    (11, 0.0725, 0.17, 100, 1.066e-03, 1.20e-03, [-0.01596, -0.04073, 0.09074, 0.16089, 0.14287]),
    (13, 0.07, 0.16, 650, 2.212e-04, 2.78e-04,
     [0.02714, -0.06757, -0.02006, 0.08312, 0.17684, 0.15134]),
    (13, 0.12, 0.175, 200, 6.586e-04, 7.50e-04,
     [0.00298, 0.02798, -0.08970, -0.00543, 0.22013, 0.28016]),
    (15, 0.08, 0.165, 1150, 9.619e-05, 1.12e-04,
     [0.000108, 0.02786, -0.05824, -0.03528, 0.07183, 0.18890, 0.17186]),
]  # fmt: skip


def weighted_peak(taps, order, passbands, stopbands, sensitivity):
    return max(passband_error(taps, order, passbands), stopband_gain(taps, stopbands) / sensitivity)


@pytest.mark.parametrize(("length", "edge", "gap", "ratio", "best", "printed", "half"), TRAMMELL)
def test_trammells_designs_beat_his_printed_taps(length, edge, gap, ratio, best, printed, half):
    bands = [(0, edge)], [(edge + gap, 0.5)]
    taps = design("minimax", 1, length, *bands, sensitivity=[ratio]).taps
    ours = weighted_peak(taps, 1, *bands, ratio)
    his = weighted_peak([*half, 0, *(-tap for tap in reversed(half))], 1, *bands, ratio)
    assert ours == pytest.approx(best, rel=0.001)
    assert his == pytest.approx(printed, rel=0.005)
    assert ours < his


@pytest.mark.parametrize(
    ("example", "printed"),
    list(zip(PAPER_EXAMPLES, [3.724e-03, 4.626e-04, 2.967e-04, 8.973e-04], strict=True)),
)
def test_sunder_and_ramachandrans_examples(example, printed):
    order, length, edge = example
    taps = design("minimax", order, length, [(0, edge)]).taps
    peak = passband_error(taps, order, [(0, edge)]) / (2 * np.pi) ** order
    assert 0.995 * printed < peak < 1.0005 * printed


def linear_program(order, length, passbands, stopbands, sensitivity, degree):
    """The least peak error on a grid, by HiGHS."""
    t = (length - 1) / 2 - np.arange(length)
    passed, stopped = grid(passbands, 400), grid(stopbands, 400)
    basis = (np.exp(1j * np.outer(np.r_[passed, stopped], t)) / 1j**order).real
    ideal = np.r_[passed**order, 0 * stopped]
    slack = np.r_[np.ones_like(passed), np.full_like(stopped, sensitivity)][:, None]
    powers = range(order % 2, 0 if degree is None else degree + 1, 2)
    return optimize.linprog(
        np.r_[np.zeros(length), 1],
        np.block([[basis, -slack], [-basis, -slack]]),
        np.r_[ideal, -ideal],
        np.reshape([np.r_[t**power, 0] for power in powers], (-1, length + 1)),
        [math.factorial(order) * (power == order) for power in powers],
        bounds=(None, None),
    ).fun


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("order", "length", "degree"),
    [(0, 22, None), (1, 21, None), (1, 20, 3), (2, 21, 2), (3, 19, 1), (6, 20, None)],
)
def test_every_shape_and_type_reaches_the_linear_programs_optimum(shape, order, length, degree):
    passbands, stopbands = SHAPES[shape]
    keys = {"sensitivity": [5] * len(stopbands), "exact_degree": degree}
    taps = design("minimax", order, length, passbands, stopbands, **keys).taps
    best = linear_program(order, length, passbands, stopbands, 5, degree)
    assert weighted_peak(taps, order, passbands, stopbands, 5) == pytest.approx(best, rel=0.002)


def test_a_multi_band_fir_equals_remez():
    passbands, stopbands = [(0, 0.08), (0.25, 0.33)], [(0.12, 0.21), (0.37, 0.5)]
    ours = design("minimax", 0, 71, passbands, stopbands, stopband_weight=[10, 2]).taps
    edges = np.ravel(sorted(passbands + stopbands))
    theirs = signal.remez(71, edges, [1, 0, 1, 0], weight=[1, 10, 1, 2], grid_density=256, fs=1)
    np.testing.assert_allclose(ours, theirs, atol=2e-6)


@pytest.mark.parametrize(("length", "transition"), [(255, 0.02), (1024, 0.004)])
def test_a_long_filter_is_equiripple(length, transition):
    measured = measure(
        design("minimax", 1, length, [(0, 0.1)], [(0.1 + transition, 0.5)], sensitivity=[10])
    )
    assert measured.stopband_gain == pytest.approx(10 * measured.passband_error, rel=1e-4)
    assert measured.passband_error < 1e-4


def test_a_filter_far_longer_than_it_needs_to_be_stays_tame():
    measured = measure(design("minimax", 1, 301, *SHAPES["low-pass"]))
    assert max(measured.passband_error, measured.stopband_gain) < 1e-10
    assert measured.peak_gain < 0.7


def test_it_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr("tapwright.design.minimax._MAX_STEPS", 1)
    with pytest.warns(TapwrightWarning, match="minimax stopped short"):
        design("minimax", 1, 31, *SHAPES["low-pass"])
