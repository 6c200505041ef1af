import numpy as np
import pytest

from support.quantizing import band_errors, low_pass, quantized
from tapwright.base.errors import CheckError, InputError
from tapwright.bounds.sums import can_overflow
from tapwright.report.noise import measure_budget

LADDER = {"kind": "laguerre", "pole": 0.8, "weights": [0.3, -0.2, 0.1]}


@pytest.mark.parametrize(
    ("filter", "fixed"),
    [
        (low_pass(15, 0.1, 0.25), {}),
        (low_pass(15, 0.1, 0.25), {"rounding": "floor"}),
        (low_pass(15, 0.1, 0.25), {"accuracy": "faithful"}),
        (LADDER, {}),
    ],
)
def test_an_automatic_output_is_the_narrowest_that_meets_the_snr(filter, fixed):
    made = quantized(filter, {"snr_db": 57}, output="auto", **fixed)
    narrower = quantized(filter, output=made.fixed.output.bits - 1, **fixed)
    assert measure_budget(made.design, narrower.fixed).snr_db < 57.2
    assert measure_budget(made.design, made.fixed).snr_db > 56.8
    assert not can_overflow(made.fixed)


def test_an_snr_beyond_rounding_keeps_every_bit_of_a_fir_and_fails_a_ladder():
    made = quantized(low_pass(15, 0.1, 0.25), {"snr_db": 280}, output="auto")
    assert made.fixed.shift == 0
    assert "no rounding error" in made.notes[0]
    with pytest.raises(CheckError, match="the widest output"):
        quantized(LADDER, {"snr_db": 380}, output="auto")


def test_plain_rounding_takes_the_nearest_codes():
    values = np.random.default_rng(0).uniform(-1, 1, 9)
    made = quantized({"kind": "coefficients", "values": values.tolist()}, coefficients="Q2.9")
    assert made.fixed.codes == tuple(np.rint(values * 512))
    assert made.notes == ()


def test_a_format_too_coarse_for_every_tap_is_refused():
    with pytest.raises(InputError, match="every coefficient rounds to zero"):
        quantized({"kind": "coefficients", "values": [1e-4, 2e-4]}, coefficients="Q1.7")


@pytest.mark.parametrize("word", ["Q-1.8", 7])
def test_a_word_too_small_for_the_design_may_still_meet_the_limits(word):
    table = low_pass(23, 0.072, 0.184, method="least-squares")  # its centre tap is 0.253
    limits = {"passband_error": 0.014, "stopband_gain": 0.013}
    fixed = quantized(table, limits, coefficients=word, optimize=True).fixed
    passband, stopband = band_errors(fixed.taps, table)
    assert str(fixed.coefficients) == "Q-1.8" and max(fixed.codes) < 64
    assert passband.max() <= 0.014 and stopband.max() <= 0.013


@pytest.mark.parametrize(
    ("values", "output"),
    [([0.25, 0.5, 0.25], "UQ8.0"), ([1, 1], "UQ9.-1"), ([0.25, -0.125], "Q8.0")],
)
def test_a_sum_that_is_never_negative_gets_no_sign_bit(values, output):
    table = {"kind": "coefficients", "values": values}
    assert str(quantized(table, input="UQ8.0").fixed.output) == output


def test_a_weight_that_does_not_fit_is_explained():
    # 2 sqrt(1 - 0.9^2) = 0.8718
    with pytest.raises(InputError, match=r"is 1\.30766, .* is 0\.8718 times its weight"):
        quantized({"kind": "laguerre", "pole": 0.9, "weights": [1.5, 0.5]}, coefficients="Q15")
