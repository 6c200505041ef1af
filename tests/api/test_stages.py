"""From a spec to a filter: what takes more than one design and one rounding."""

import warnings

import numpy as np
import pytest

from support.quantizing import band_errors, gain, low_pass, moment, quantized
from tapwright import InputError, TapwrightWarning, design_filter, measure_design

AUDIO = {"passband_ripple_db": 0.1, "stopband_attenuation_db": 60}


def test_an_automatic_length_grows_until_the_default_word_holds_the_limits():
    table = low_pass("auto", 0.2, 0.22)
    taps = quantized(table, AUDIO | {"stopband_attenuation_db": 70}).fixed.taps
    assert gain(taps, 0.22).max() < 10 ** (-70 / 20)
    assert np.ptp(20 * np.log10(gain(taps, 0, 0.2))) < 0.1
    assert len(taps) < 180  # 155 would do in floating point


def test_a_word_that_no_length_suits_gives_the_shortest():
    table = low_pass("auto", 0.1, 0.2)
    shortest = design_filter({"name": "dut", "filter": table, "require": AUDIO})
    assert quantized(table, AUDIO, coefficients=8).design == shortest


@pytest.mark.parametrize(
    ("passbands", "stopbands"),
    [
        ([[0.1, 0.15]], [[0, 0.07], [0.3, 0.5]]),
        ([[0.35, 0.4]], [[0, 0.2], [0.43, 0.5]]),
        ([[0, 0.06]], [[0.09, 0.2], [0.35, 0.4]]),
    ],
)
def test_an_automatic_length_does_not_fail_on_a_runaway_gain(passbands, stopbands):
    table = {"kind": "fir", "taps": "auto", "passbands": passbands, "stopbands": stopbands}
    made = quantized(table, AUDIO)
    taps = made.fixed.taps
    assert max(gain(taps, *band).max() for band in stopbands) < 1e-3
    assert np.ptp(20 * np.log10(gain(taps, *passbands[0]))) < 0.1 and gain(taps).max() < 1.1
    assert "ran away" in made.notes[0] and np.array_equal(made.design.stopbands, stopbands)


def test_a_high_pass_derivative_is_not_bought_with_a_runaway_gain():
    # Its error falls slowly with length, and a huge gain in the transition would save 3% of it.
    table = {"kind": "differentiator", "method": "minimax", "order": 2, "taps": "auto"}
    table |= {"passbands": [[0.3, 0.5]], "stopbands": [[0, 0.2]]}
    taps = quantized(table, {"passband_error": 0.03, "stopband_gain": 0.03}).fixed.taps
    assert max(errors.max() for errors in band_errors(taps, table)) < 0.03
    assert gain(taps).max() < 1.01 * np.pi**2 and len(taps) < 123


def test_a_wide_word_is_not_spent_on_a_runaway_gain():
    table = {"kind": "fir", "taps": "auto", "passbands": [[0, 0.06]], "stopbands": [[0.09, 0.4]]}
    assert gain(quantized(table, AUDIO, coefficients=32).fixed.taps).max() < 1.02


def test_a_runaway_is_placed_in_hertz():
    table = {"kind": "fir", "taps": 61, "passbands": [[0, 60]], "stopbands": [[90, 300]]}
    with pytest.warns(TapwrightWarning, match="no band covers 300 to 500 Hz"):
        design_filter({"name": "dut", "sample_rate": 1000, "filter": table})


@pytest.mark.parametrize(
    "table",
    [
        low_pass("auto", 0.05, 0.2, order=3),
        low_pass(25, 0.05, 0.2, order=2, method="relative-least-squares"),
        low_pass(9, 0.05, 0.2, order=4, method="central"),
    ],
)
def test_a_relative_limit_at_dc_needs_no_exact_degree(table):
    fixed = quantized(table, {"relative_error": 0.01, "stopband_gain": 100}).fixed
    order = table["order"]
    assert [moment(fixed.codes, power) for power in range(order)] == [0] * order
    ideal = (2 * np.pi * np.linspace(0, 0.05, 8000)) ** order
    assert (band_errors(fixed.taps, table)[0] / ideal.clip(1e-9)).max() < 0.01


def test_an_input_format_that_would_clip_the_fitted_recording_is_named(tmp_path):
    x = 10 + np.tile([1.5, 1.5, -1.5, 1.5, -1.5, -1.5], 10)
    np.savetxt(
        tmp_path / "r.csv", np.column_stack([x, x / 2]), delimiter=",", header="u,y", comments=""
    )
    fit = {"data": str(tmp_path / "r.csv"), "input": "u", "output": "y", "remove_mean": True}
    table = {"kind": "laguerre", "sections": 1, "fit": fit}
    with pytest.warns(TapwrightWarning, match=r'from -1.5 to 1.5, .* try "Q2.14"'):
        quantized(table)
    with warnings.catch_warnings(action="error"):
        quantized(table, input="Q2.14")


def test_only_a_design_can_be_measured():
    with pytest.raises(InputError, match="expected a design; got a Filter"):
        measure_design(quantized(low_pass(21, 0.1, 0.2), {}))
