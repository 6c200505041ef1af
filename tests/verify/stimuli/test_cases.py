import numpy as np
import pytest

from support.filters import fir_filter, laguerre_filter
from support.oracle import ROUNDERS, fir_sums
from tapwright.verify.stimuli.cases import make_cases

TAPS = [523, 1335, -2973, -5272, -4682, 0, 4682, 5272, 2973, -1335, -523]


def case(filter, name):
    return next(case for case in make_cases(filter.fixed) if case.name == name)


@pytest.mark.parametrize(
    "formats",
    [
        {},
        {"output": "Q1.7"},
        {"input": "Q31", "coefficients": "Q31", "output": "Q15"},
        {"input": "UQ12.0", "output": "Q13.0"},
    ],
)
def test_the_ties_tell_every_rounding_mode_from_every_other(formats):
    wide = formats.get("coefficients") == "Q31"
    taps = [tap * 65537 + 3 * i for i, tap in enumerate(TAPS)] if wide else TAPS
    filters = [fir_filter(taps, rounding=mode, **formats) for mode in ROUNDERS]
    assert len({tuple(case(filter, "rounding ties").y) for filter in filters}) == 6
    period = 2 ** filters[0].fixed.shift
    residues = {total % period for total in fir_sums(taps, case(filters[0], "rounding ties").x)}
    assert residues >= {0, 1, period - 1, period // 2 - 1, period // 2, period // 2 + 1}


@pytest.mark.parametrize(("rounding", "step"), [("floor", 0), ("ceil", 1), ("half-up", 256)])
def test_the_first_sums_after_reset_lie_on_each_side_of_a_step(rounding, step):
    taps = [0, 69, -16, 42, 86, 5]
    filter = fir_filter(taps, coefficients="Q-1.9", rounding=rounding)
    for side, residue in ("below", step - 1), ("above", step):
        sums = fir_sums(taps, case(filter, f"sums just {side} a step, from reset").x)
        assert [total % 512 for total in sums[1:]] == [residue % 512] * 5


def test_overflow_edges_reach_the_last_code_and_the_first_beyond():
    taps = [3 * tap for tap in TAPS]
    x = case(fir_filter(taps, rounding="floor"), "overflow edges").x
    assert {total >> 15 for total in fir_sums(taps, x)} >= {32767, 32768, -32768, -32769}


@pytest.mark.parametrize("input", ["Q1.1", "UQ2.0", "Q31", "UQ32.0"])
def test_stimuli_stay_within_the_input_format(input):
    for filter in fir_filter([0, 4096], input=input), laguerre_filter(-3, 2, [7, 9], input=input):
        x = np.concatenate([case.x for case in make_cases(filter.fixed)])
        assert (x.min(), x.max()) == (filter.fixed.input.min, filter.fixed.input.max)
