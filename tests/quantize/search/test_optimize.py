from itertools import product

import numpy as np
import pytest
from scipy.signal import firwin

from support.quantizing import band_errors, gain, low_pass, moment, quantized

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.base.errors.TapwrightWarning")


def rounded_and_searched(filter, coefficients, require=None):
    return (
        quantized(filter, require, coefficients=coefficients, optimize=optimize)
        for optimize in (False, True)
    )


def peak(taps, filter):
    return max(errors.max() for errors in band_errors(taps, filter))


@pytest.mark.parametrize("frac", [4, 5, 6])
def test_the_best_codes_agree_with_enumeration(frac):
    filter = low_pass(7, 0.1, 0.3)
    rounded, searched = rounded_and_searched(filter, f"Q1.{frac}")
    halves = np.array(rounded.fixed.codes[:4]) + list(product(range(-3, 4), repeat=4))
    w = 2 * np.pi * np.concatenate([np.linspace(0, 0.1, 400), np.linspace(0.3, 0.5, 400)])
    amplitudes = halves * [2, 2, 2, 1] @ np.cos(np.outer([3, 2, 1, 0], w)) / 2**frac
    least = np.abs(amplitudes - (w < 1)).max(axis=1).min()
    assert peak(searched.fixed.taps, filter) == pytest.approx(least, rel=5e-3)


def test_127_taps_beat_rounding_and_the_transition_stays_down():
    filter = low_pass(127, 0.1, 0.13)
    rounded, searched = rounded_and_searched(filter, 12)
    assert searched.fixed.coefficients == rounded.fixed.coefficients
    assert searched.fixed.codes == searched.fixed.codes[::-1]
    assert peak(searched.fixed.taps, filter) < 0.7 * peak(rounded.fixed.taps, filter)
    assert gain(searched.fixed.taps).max() < 1.102
    assert "not ruled out" in searched.notes[0]


@pytest.mark.parametrize("bits", [6, 9, 16])
def test_least_squares_is_no_worse_in_energy_or_in_peak(bits):
    filter = low_pass(15, 0.1, 0.25, method="least-squares")
    figures = []
    for made in rounded_and_searched(filter, bits):
        passband, stopband = band_errors(made.fixed.taps, filter)
        energy = 0.1 * np.mean(passband**2) + 0.25 * np.mean(stopband**2)
        figures.append(np.array([energy, peak(made.fixed.taps, filter)]))
    assert (figures[1] <= 1.001 * figures[0]).all()


def test_the_search_meets_limits_that_rounding_misses():
    filter = low_pass(11, 0.0725, 0.2425, order=1)
    limits = {"passband_error": 1.2e-3, "stopband_gain": 0.12}
    rounded, searched = rounded_and_searched(filter, "Q1.9", limits)
    passband, stopband = band_errors(searched.fixed.taps, filter)
    assert passband.max() <= 1.2e-3 < band_errors(rounded.fixed.taps, filter)[0].max()
    assert stopband.max() <= 0.12


def test_exact_degree_is_kept():
    filter = low_pass(17, 0.05, 0.2, order=2, exact_degree=2)
    rounded, searched = rounded_and_searched(filter, 8)
    assert peak(searched.fixed.taps, filter) < peak(rounded.fixed.taps, filter)
    assert moment(searched.fixed.codes, 0) == 0
    assert moment(searched.fixed.taps, 2) == 8


def test_given_taps_come_nearer_their_own_response():
    taps = firwin(21, 0.27)
    rounded, searched = rounded_and_searched({"kind": "coefficients", "values": taps.tolist()}, 8)
    assert gain(searched.fixed.taps - taps).max() < gain(rounded.fixed.taps - taps).max()


def test_codes_stay_inside_the_format():
    filter = {"kind": "coefficients", "values": [1.0, 0.3, -0.3, -1.0, 0.0]}
    _, searched = rounded_and_searched(filter, "Q1.7")
    assert searched.fixed.codes == (127, 38, -38, -127, 0)


def test_exact_codes_are_left_alone():
    _, searched = rounded_and_searched({"kind": "coefficients", "values": [1, 2, 3]}, "Q4.1")
    assert searched.fixed.codes == (2, 4, 6)
    assert "nothing to search for" in searched.notes[0]
