"""Automatic coefficients for a shift-add ladder: the pole, the weights and the dropped bits."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import tapwright
from support.filters import laguerre_filter
from support.icarus import assert_icarus_passes, assert_lint_clean
from support.multipliers import serial
from support.oracle import ladder_output
from tapwright.base.digits import digit_count
from tapwright.bounds.sums import error_bound_lsb
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.spec import VerilogOptions
from tapwright.reference.engine import reference_engine
from tapwright.verify.stimuli.cases import make_cases

PLANT = {"b": [0, 0.03], "a": [1, -1.95, 0.9504]}


def automatic(sections="auto", fit=PLANT, limit=-59, **tables):
    filter = {"kind": "laguerre", "sections": sections, "fit": fit}
    spec = {"name": "plant", "filter": filter, "fixed": {"coefficients": "auto"}}
    return tapwright.quantize_filter({**spec, "require": {"fit_error_db": limit}, **tables})


@pytest.fixture(scope="module")
def plant():
    return automatic()


@pytest.fixture(scope="module")
def fewest_bits():
    return automatic(languages=["c"])


def test_a_cheaper_pole_still_meets_the_limit(plant, fewest_bits):
    assert digit_count(plant.fixed.ladder.pole_code) < digit_count(
        fewest_bits.fixed.ladder.pole_code
    )
    assert "fewer logic cells" in plant.notes[0]
    impulse = np.eye(1, 6000)[0]
    target = lfilter(PLANT["b"], PLANT["a"], impulse)
    error = ladder_output(plant.fixed.ladder.pole, plant.fixed.weights, impulse) - target
    assert 10 * np.log10(error @ error / (target @ target)) <= -59


def test_a_given_length_keeps_the_fewest_bits(fewest_bits):
    filter = automatic(sections=6)
    assert filter.fixed.ladder.sections == 6
    assert filter.fixed.coefficients.bits <= fewest_bits.fixed.coefficients.bits


def test_no_bits_are_dropped_where_no_logic_would_be_saved(fewest_bits):
    assert fewest_bits.fixed.dropped_bits == 0
    assert automatic(verilog={"architecture": "serial"}).fixed.dropped_bits == 0


def test_dropped_bits_keep_the_error_under_a_step_and_silence_at_zero(plant):
    fixed = plant.fixed
    assert fixed.dropped_bits > 8
    x = np.append(np.random.default_rng(0).integers(-(2**15), 2**15, 3000), np.zeros(3000, int))
    y = reference_engine(fixed).process(x)
    exact = ladder_output(fixed.ladder.pole, fixed.weights, x * fixed.input.lsb) / fixed.output.lsb
    assert np.abs(y - exact).max() <= error_bound_lsb(fixed) < 1
    assert y[-1] == 0


@pytest.mark.parametrize("verilog", [VerilogOptions(), serial(), serial(2)])
@pytest.mark.parametrize(("pole", "codes"), [(27, [-9001, 4096, 77]), (-29, [13, 0, -20000, -1])])
def test_hardware_drops_the_same_bits(pole, codes, verilog, tmp_path):
    filter = laguerre_filter(pole, 5, codes, output="Q5.19", verilog=verilog)
    filter = replace(filter, fixed=replace(filter.fixed, dropped_bits=filter.fixed.shift - 1))
    assert_icarus_passes(filter, emit_hardware(filter), make_cases(filter.fixed)[:1], tmp_path)
    assert_lint_clean(tmp_path / "dut.v")


def test_a_build_passes_its_checks_and_opens_again(tmp_path):
    fit = {"b": [0.2, -0.3], "a": [1, -1.5, 0.56]}
    filter = automatic(fit=fit, limit=-45, fixed={"coefficients": "auto", "input": "Q1.31"})
    assert filter.fixed.dropped_bits and min(filter.fixed.codes) < 0
    checks = tapwright.build(filter, tmp_path).checks
    assert checks["c"].status == checks["hdl"].status == checks["proof"].status == "passed"
    assert tapwright.load_filter(tmp_path).fixed == filter.fixed
