import json
import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.signal import firwin, freqz, lfilter, remez

from support.filters import fir_filter, laguerre_filter
from support.quantizing import quantized
from tapwright.base.errors import InputError
from tapwright.model.design import FirDesign, Fit, LaguerreDesign
from tapwright.model.spec import Method, Requirements
from tapwright.quantize.requirements import check_requirements

GRID = np.linspace(0, 0.5, 50_001)
TAPS = remez(31, [0, 0.1, 0.2, 0.5], [1, 0])
LOWPASS = FirDesign(
    taps=tuple(TAPS), method=Method.MINIMAX, passbands=((0, 0.1),), stopbands=((0.2, 0.5),)
)
COARSE = fir_filter(np.rint(TAPS * 512), coefficients="Q1.9").fixed


def check(design, fixed, **limit):
    (verdict,) = check_requirements(design, fixed, Requirements(**limit))
    json.dumps(asdict(verdict), allow_nan=False)
    return verdict


def response(taps):
    return freqz(taps, worN=GRID, fs=1)[1]


def ladder_impulse(pole, weights):
    section = lfilter([math.sqrt(1 - pole**2)], [1, -pole], np.eye(1, 4000)[0])
    total = 0
    for weight in weights:
        total, section = total + weight * section, lfilter([-pole, 1], [1, -pole], section)
    return total


def test_a_miss_gives_the_frequency_the_margin_and_a_remedy():
    gain = np.abs(response(COARSE.taps)) * (GRID >= 0.2)
    verdict = check(LOWPASS, COARSE, stopband_gain=2e-3)
    assert not verdict.met
    assert verdict.value == pytest.approx(gain.max(), rel=1e-4)
    assert verdict.frequency == pytest.approx(GRID[gain.argmax()], abs=1e-4)
    sentence = verdict.describe(1000)
    assert f"at {verdict.frequency * 1000:.4g} Hz" in sentence
    assert f"by {gain.max() - 2e-3:.3g}" in sentence
    assert "more bits" in sentence
    assert "cycles per sample" in verdict.describe()


def test_a_limit_that_the_design_misses_asks_for_more_taps():
    assert "more taps" in check(LOWPASS, COARSE, stopband_attenuation_db=80).remedy


def test_a_limit_that_is_met_has_no_remedy():
    verdict = check(LOWPASS, COARSE, stopband_attenuation_db=30)
    assert verdict.met and verdict.remedy is None
    assert "dB to spare" in verdict.describe()


def test_given_taps_are_held_to_their_own_response():
    wanted, got = response(TAPS), response(COARSE.taps)
    passing = np.abs(wanted) >= 0.1 * np.abs(wanted).max()
    deviation = np.abs(got - wanted)
    expected = {
        "passband_error": deviation.max(),
        "stopband_gain": deviation[~passing].max(),
        "stopband_attenuation_db": -20 * np.log10(deviation[~passing].max()),
        "relative_error": (deviation / np.abs(wanted))[passing].max(),
        "passband_ripple_db": np.ptp(20 * np.log10(np.abs(got / wanted)[passing])),
        "fit_error_db": 10 * np.log10(np.sum((COARSE.taps - TAPS) ** 2) / np.sum(TAPS**2)),
    }
    for key, value in expected.items():
        verdict = check(FirDesign(taps=tuple(TAPS)), COARSE, **{key: 1.0})
        assert verdict.value == pytest.approx(value, rel=5e-3), key


def test_a_ladder_is_held_to_its_own_response_across_a_shift_of_the_pole():
    design = LaguerreDesign(pole=0.97, weights=(0.3, -0.4, 0.1))
    fixed = laguerre_filter(31, 5, [9700, -13000, 3200]).fixed
    wanted = ladder_impulse(0.97, design.weights)
    error = ladder_impulse(31 / 32, fixed.weights) - wanted
    peak = np.abs(np.fft.rfft(error, 1 << 18)).max()
    assert check(design, fixed, passband_error=1).value == pytest.approx(peak, rel=1e-4)
    energy_db = 10 * math.log10(error @ error / (wanted @ wanted))
    assert check(design, fixed, fit_error_db=-10).value == pytest.approx(energy_db, abs=1e-6)


def test_a_fitted_ladder_is_held_to_the_fitted_system():
    system = (0.3, -0.4, 0.1, 0.01)
    residual = 10 * math.log10(0.01**2 / np.dot(system, system))
    design = LaguerreDesign(pole=0.75, weights=system[:3], fit=Fit(error_db=residual, fir_taps=9))
    fixed = laguerre_filter(3, 2, [6, -8, 2], coefficients="Q1.5").fixed
    wanted = ladder_impulse(0.75, system)
    error = ladder_impulse(0.75, fixed.weights) - wanted
    verdict = check(design, fixed, fit_error_db=-50)
    assert verdict.value == pytest.approx(10 * math.log10(error @ error / (wanted @ wanted)))
    assert "more sections" in verdict.remedy


def test_snr_names_the_bits_that_it_lacks():
    made = fir_filter([32767], output="Q1.7")
    verdict = check(made.design, made.fixed, snr_db=50)
    assert verdict.value == pytest.approx(42.14, abs=0.01)
    assert "2 more fraction bits" in verdict.remedy


def test_an_infinite_value_is_stored_as_none():
    made = fir_filter([4096], output="Q2.30")
    verdict = check(made.design, made.fixed, snr_db=200)
    assert verdict.met and verdict.value is None
    leaky = replace(LOWPASS, taps=(0.5, -0.9, 0.5), order=2)
    verdict = check(leaky, fir_filter([16384, -29491, 16384]).fixed, relative_error=0.1)
    assert not verdict.met and verdict.value is None and "unbounded" in verdict.describe()


def test_a_limit_on_given_taps_is_said_to_be_on_the_deviation():
    given = check(FirDesign(taps=tuple(TAPS)), COARSE, stopband_attenuation_db=30)
    designed = check(LOWPASS, COARSE, stopband_attenuation_db=30)
    assert "deviation" in given.describe() and "deviation" not in designed.describe()


def test_a_laguerre_derivatives_relative_error_counts_down_to_dc():
    slope = {"kind": "laguerre-differentiator", "degree": 2, "theta": 0.5}
    made = quantized(slope, coefficients=10)
    # With weights that sum to zero, the gain on a ramp goes as their first moment.
    ramp_error = np.arange(3) @ made.fixed.weights / (np.arange(3) @ made.design.weights) - 1
    verdict = check(made.design, made.fixed, relative_error=1)
    assert verdict.value == pytest.approx(abs(ramp_error), rel=1e-6) and verdict.frequency < 1e-5


def test_a_limit_without_its_band_is_refused():
    central = FirDesign(taps=(0.5, 0.0, -0.5), order=1, method=Method.CENTRAL)
    fixed = fir_filter([16384, 0, -16384]).fixed
    with pytest.raises(InputError, match=r"require\.passband_error: .* no passbands"):
        check(central, fixed, passband_error=0.1)
    flat = FirDesign(taps=tuple(firwin(3, 0.99)))
    with pytest.raises(InputError, match=r"require\.stopband_gain: .* no stopband"):
        check(flat, fixed, stopband_gain=0.1)
