import numpy as np
import pytest

from support.quantizing import low_pass, quantized
from tapwright.analysis.noise import measure_budget
from tapwright.errors import CheckError, InputError
from tapwright.fixed.bounds import can_overflow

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
