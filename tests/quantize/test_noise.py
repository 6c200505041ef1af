import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import firwin, lfilter

from support.filters import fir_filter, laguerre_filter
from tapwright.base.codes import round_to_codes
from tapwright.base.errors import InputError
from tapwright.base.formats import Rounding
from tapwright.bounds.faithful import make_faithful
from tapwright.bounds.sums import can_overflow, error_bound_lsb
from tapwright.design.ladder import FloatLadder
from tapwright.model.design import FirDesign, LaguerreDesign
from tapwright.quantize.noise import predict_budget, snr_db
from tapwright.reference.engine import reference_engine
from tapwright.report.noise import measure_budget, white_input

LOWPASS = firwin(31, 0.3)
CODES = np.rint(LOWPASS * 2**15)
WEIGHTS = [9000, -14001, 7003, 2500]

FIRS = {
    "many bits dropped": (CODES, {"output": "Q2.14"}),
    "one bit dropped": (CODES, {"output": "Q2.29"}),
    "two bits dropped": (CODES, {"output": "Q2.28"}),
    "trailing zeros": ([4096, -12288, 20480], {"output": "Q2.16"}),
    "unsigned input": (CODES, {"input": "UQ0.12", "output": "Q2.10"}),
    "signal under a step": (CODES, {"output": "Q3.1"}),
}
LADDERS = {
    "slow": (1005, 10, WEIGHTS, {"guard_bits": 4, "output": "Q7.14"}),
    "very slow": (1021, 10, WEIGHTS[:2], {"guard_bits": 4, "output": "Q8.14"}),
    "shift only": (7, 3, WEIGHTS, {"guard_bits": 2, "output": "Q6.14"}),
    "one half": (1, 1, WEIGHTS, {"guard_bits": 1, "output": "Q4.15"}),
    "fast": (13, 7, WEIGHTS, {"guard_bits": 0, "output": "Q4.16"}),
    "negative": (-115, 7, WEIGHTS, {"guard_bits": 3, "output": "Q6.14"}),
    "one section": (115, 7, [30001], {"guard_bits": 3, "output": "Q6.15"}),
    "zero sum": (243, 8, [9001, -9001], {"guard_bits": 3, "output": "Q6.15"}),
    "no pole": (0, 0, WEIGHTS, {"guard_bits": 2, "output": "Q4.28"}),
    "unsigned": (115, 7, WEIGHTS, {"guard_bits": 2, "input": "UQ0.12", "output": "Q6.12"}),
}


def assert_predicted(design, fixed):
    predicted, measured = predict_budget(design, fixed), measure_budget(design, fixed)
    for part in ("signal", "input", "internal", "output", "rounding"):
        expected = getattr(measured, part)
        assert getattr(predicted, part) == pytest.approx(expected, rel=0.055, abs=1e-6), part
    assert predicted.bias == pytest.approx(measured.bias, abs=0.05 * measured.rounding)
    assert snr_db(fixed) == pytest.approx(measured.snr_db, abs=0.5)


def assert_within_bound(fixed, exact_output):
    assert not can_overflow(fixed)
    x = round_to_codes(2 * white_input(fixed, 4000, seed=1), fixed.input)
    exact = exact_output(x * fixed.input.lsb) / fixed.output.lsb
    errors = reference_engine(fixed).process(x) - exact
    assert np.abs(errors).max() <= error_bound_lsb(fixed) + 1e-6


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("case", FIRS)
def test_exact_fir(case, rounding):
    codes, options = FIRS[case]
    made = fir_filter(codes, rounding=rounding, **options)
    assert_predicted(made.design, made.fixed)
    assert_within_bound(made.fixed, lambda x: lfilter(made.fixed.taps, 1, x))


@pytest.mark.parametrize("case", FIRS)
def test_faithful_fir(case):
    codes, options = FIRS[case]
    made = fir_filter(codes, **options)
    fixed = make_faithful(made.fixed)
    assert_predicted(made.design, fixed)
    assert_within_bound(fixed, lambda x: lfilter(fixed.taps, 1, x))


@pytest.mark.parametrize("rounding", ["half-up", "toward-zero"])
@pytest.mark.parametrize("case", LADDERS)
def test_ladder(case, rounding):
    *ladder, options = LADDERS[case]
    made = laguerre_filter(*ladder, rounding=rounding, **options)
    design = made.design
    assert_predicted(design, made.fixed)
    exact = FloatLadder(design.pole, len(design.weights))
    assert_within_bound(made.fixed, lambda x: np.array(design.weights) @ exact.process(x))


def test_textbook_figures_for_a_wire():
    # Half-scale uniform input spans 128 steps of the output, and the rounding error spans one.
    made = fir_filter([32767], output="Q1.7")
    assert snr_db(made.fixed) == pytest.approx(20 * math.log10(128), abs=0.01)
    floored = predict_budget(made.design, replace(made.fixed, rounding=Rounding.FLOOR))
    assert floored.bias == pytest.approx(-0.5, abs=1e-3)
    assert floored.rounding**2 == pytest.approx(1 / 3, abs=1e-3)


def test_a_filter_that_rounds_nothing_has_no_noise():
    made = fir_filter([4096, -12288], output="Q2.18")
    assert snr_db(made.fixed) == measure_budget(made.design, made.fixed).snr_db == math.inf


@pytest.mark.parametrize(
    ("design", "made"),
    [
        (FirDesign(taps=tuple(LOWPASS)), fir_filter(np.rint(LOWPASS * 128), coefficients="Q1.7")),
        (LaguerreDesign(pole=0.87, weights=(0.3, -0.4)), laguerre_filter(7, 3, [9500, -12700])),
    ],
)
def test_coefficient_error(design, made):
    measured = measure_budget(design, made.fixed).coefficients
    assert measured > 1
    assert predict_budget(design, made.fixed).coefficients == pytest.approx(measured, rel=0.055)


def test_clipping_of_a_given_signal_counts_as_input_error():
    made = fir_filter([16384])
    assert measure_budget(made.design, made.fixed, np.full(10, 1.5)).input == (16384 + 1) / 2
    with pytest.raises(InputError, match="no samples"):
        measure_budget(made.design, made.fixed, np.array([]))
