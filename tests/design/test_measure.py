import math
import warnings

import numpy as np
import pytest

from support.designs import SHAPES, design, grid, passband_error, response, stopband_gain
from tapwright.design.diagnostics import diagnose_fir
from tapwright.design.measure import check_bands, curves, measure
from tapwright.design.response import Response
from tapwright.model.design import FirDesign
from tapwright.model.spec import Method, Requirements


def claimed(taps, order, passbands=(), stopbands=()):
    bands = {"passbands": tuple(passbands), "stopbands": tuple(stopbands)}
    return FirDesign(taps=tuple(taps), order=order, method=Method.MINIMAX, **bands)


@pytest.mark.parametrize("length", [1, 2, 7, 64, 8192])
def test_the_response_of_any_taps_at_any_frequency(length):
    random = np.random.default_rng(length)
    taps, w = random.normal(size=length), np.r_[0, np.pi, random.uniform(0, np.pi, 50)]
    np.testing.assert_allclose(
        Response(taps, 3)(w), response(taps, 3, w), atol=1e-15 * length**1.5 + 1e-15, rtol=0
    )


def test_the_three_point_difference_has_closed_forms():
    """Its amplitude is sin(w)."""
    measured = measure(claimed([0.5, 0, -0.5], 1, [(0, 0.1)], [(0.4, 0.5)]))
    w = 0.2 * math.pi
    integral = w**3 / 3 - 2 * (math.sin(w) - w * math.cos(w)) + w / 2 - math.sin(2 * w) / 4
    assert vars(measured) == pytest.approx(
        {
            "passband_error": w - math.sin(w),
            "passband_error_at": 0.1,
            "mean_square_error": integral / math.pi,
            "relative_error": 1 - math.sin(w) / w,
            "relative_error_at": 0.1,
            "passband_ripple_db": 20 * math.log10(w / math.sin(w)),
            "stopband_gain": math.sin(w),
            "stopband_gain_at": 0.4,
            "stopband_attenuation_db": -20 * math.log10(math.sin(w)),
            "peak_gain": 1,
            "peak_gain_at": 0.25,
            "noise_gain": 0.5,
            "delay": 1,
            "ramp_gain": 1,
            "dc_leak": 0,
        }
    )


@pytest.mark.parametrize("seed", range(8))
def test_peaks_between_grid_points_are_found(seed):
    random = np.random.default_rng(seed)
    made = design("minimax", seed % 4, int(random.integers(20, 90)), *SHAPES["band-stop"])
    taps = np.array(made.taps) + random.normal(0, 1e-3, len(made.taps))
    measured = measure(made, taps)
    error = passband_error(taps, made.order, made.passbands)
    assert measured.passband_error == pytest.approx(error, rel=2e-5)
    assert measured.stopband_gain == pytest.approx(stopband_gain(taps, made.stopbands), rel=2e-5)
    assert measured.delay is None


def test_the_relative_error_at_dc_is_its_limit():
    sixth = 1.25 * np.array([1, -6, 15, -20, 15, -6, 1])
    measured = measure(claimed(sixth, 6, [(0, 0.01)]))
    assert (measured.relative_error, measured.relative_error_at) == pytest.approx(
        (0.25, 0), abs=1e-5
    )


def test_the_relative_error_where_the_series_gives_way_to_the_quotient():
    made = design("relative-least-squares", 3, 21, *SHAPES["low-pass"])
    shown = curves(made)
    inside = (shown.frequencies > 0.002) & (shown.frequencies < 0.1)
    w = 2 * np.pi * shown.frequencies[inside]
    expected = np.abs(response(made.taps, 3, w) / w**3 - 1)
    np.testing.assert_allclose(shown.relative_error[inside], expected, atol=1e-8)


def test_a_leak_of_one_32_bit_code_leaves_the_relative_error_unbounded():
    leaky = [1, -2 + 2.0**-30, 1]
    at_dc, above = (measure(claimed(leaky, 2, [(low, 0.1)])) for low in (0, 0.01))
    assert at_dc.relative_error == at_dc.passband_ripple_db == math.inf
    assert at_dc.dc_leak == 2.0**-30
    assert above.relative_error == pytest.approx(1 - np.sinc(0.1) ** 2)


def test_ripple_is_peak_to_peak():
    made = design("minimax", 0, 25, *SHAPES["low-pass"])
    gain = np.abs(response(made.taps, 0, grid(made.passbands)))
    expected = 20 * np.log10(gain.max() / gain.min())
    assert measure(made).passband_ripple_db == pytest.approx(expected, rel=1e-4)


def test_given_taps_have_no_bands_to_measure():
    measured = measure(FirDesign(taps=(1.0, -1.0)))
    assert (measured.delay, measured.peak_gain, measured.noise_gain) == pytest.approx((0.5, 2, 2))
    assert measured.passband_error is measured.stopband_gain is measured.dc_leak is None


def test_taps_that_all_rounded_to_zero():
    measured = measure(design("minimax", 1, 9, *SHAPES["low-pass"]), [0] * 9)
    assert measured.relative_error == 1
    assert measured.stopband_attenuation_db == measured.passband_ripple_db == math.inf


def test_each_limit_is_judged_in_its_own_direction():
    measured = measure(claimed([0.5, 0, -0.5], 1, [(0, 0.1)], [(0.4, 0.5)]))
    require = Requirements(passband_error=0.04, stopband_attenuation_db=4.6, snr_db=90)
    assert [(o.key, o.met, o.frequency) for o in check_bands(measured, require)] == [
        ("passband_error", False, pytest.approx(0.1)),
        ("stopband_attenuation_db", True, pytest.approx(0.4)),
    ]
    require = Requirements(passband_error=0.041, stopband_gain=0.59, stopband_attenuation_db=4.7)
    assert [verdict.met for verdict in check_bands(measured, require)] == [True, True, False]


def test_curves_are_blank_outside_their_bands():
    shown = curves(design("least-squares", 2, 15, *SHAPES["low-pass"]))
    f = shown.frequencies
    assert (f[0], f[-1]) == (0, 0.5)
    assert np.array_equal(np.isfinite(shown.error), f < 0.1 + 1e-12)
    assert np.array_equal(np.isnan(shown.ideal), (f > 0.1 + 1e-12) & (f < 0.2 - 1e-12))


def warnings_about(made, taps=None):
    with warnings.catch_warnings(record=True, action="always") as caught:
        diagnose_fir(made, taps)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            ("minimax", 0, 41, [(0, 0.1)], [(0.13, 0.3)]),
            "0.3 to 0.5 cycles per sample, and the gain",
        ),
        (("minimax", 1, 9, [(0, 0.042)], [(0.262, 0.5)]), "gain on a ramp is 1.065"),
        (("least-squares", 2, 21, *SHAPES["low-pass"]), "a constant input of 1 gives"),
        (("least-squares", 1, 5, [(0, 0.01)], [(0.02, 0.5)]), "% of the largest ideal gain"),
    ],
)
def test_warnings(arguments, expected):
    assert expected in warnings_about(design(*arguments))


def test_sound_designs_get_no_warning():
    assert not warnings_about(design("minimax", 2, 21, *SHAPES["low-pass"], exact_degree=2))
    assert not warnings_about(
        design("minimax", 1, 11, [(0, 0.04)], [(0.22, 0.5)], sensitivity=[500])
    )
    assert not warnings_about(design("least-squares", 2, 31, *SHAPES["band-pass"]))
    assert not warnings_about(design("central", 4, 9))
    assert not warnings_about(FirDesign(taps=(1.0, 2.0, 3.0)))


def test_a_gain_lost_to_quantization_asks_for_bits():
    assert "more coefficient bits" in warnings_about(design("central", 1, 3), [0.375, 0, -0.375])
