from dataclasses import replace

import pytest

from support.filters import fir_filter, laguerre_filter
from support.multipliers import AWKWARD_FIRS, MODES, SYSTOLIC, assert_right, noise_cases
from tapwright.base.errors import InputError
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.fixed import Faithful


@pytest.mark.parametrize("name", AWKWARD_FIRS)
def test_gives_the_reference_bits(name, tmp_path):
    codes, formats = AWKWARD_FIRS[name]
    hardware = assert_right(fir_filter(codes, verilog=SYSTOLIC, **formats), tmp_path)
    assert hardware.cycles_per_sample == 1


def test_a_filter_of_zeros(tmp_path):
    filter = fir_filter([0, 0, 0], verilog=SYSTOLIC)
    assert_right(filter, tmp_path, noise_cases(filter.fixed, 10))


@pytest.mark.parametrize("mode", MODES, ids=lambda mode: "-".join(mode.values()))
def test_every_rounding_and_overflow(mode, tmp_path):
    formats = {"input": "Q6.0", "coefficients": "Q2.3", "output": "Q6.0"}
    assert_right(fir_filter([-3, 9, 12, 9, -3], verilog=SYSTOLIC, **formats, **mode), tmp_path)


@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("half-band", "4 multipliers and 3 pre-adders"),
        ("odd antisymmetric", "5 multipliers and 5 pre-adders"),
        ("zeros at the ends", "3 multipliers and 2 pre-adders"),
        ("asymmetric", "6 multipliers and 0 pre-adders"),
    ],
)
def test_one_multiplier_for_each_pair_that_is_not_zero(name, summary):
    hardware = emit_hardware(fir_filter(AWKWARD_FIRS[name][0], verilog=SYSTOLIC))
    assert hardware.summary.startswith(summary)


def test_refuses_a_ladder():
    with pytest.raises(InputError, match=r'verilog\.architecture.*try "shift-add" or "serial"'):
        emit_hardware(laguerre_filter(3, 2, [100, 200], verilog=SYSTOLIC))


def test_refuses_faithful_accuracy():
    filter = fir_filter([100, 200], rounding="floor", verilog=SYSTOLIC)
    fixed = replace(filter.fixed, faithful=Faithful(drops=(3, 3), bias=8))
    with pytest.raises(InputError, match=r'fixed\.accuracy.*"shift-add" only'):
        emit_hardware(replace(filter, fixed=fixed))
