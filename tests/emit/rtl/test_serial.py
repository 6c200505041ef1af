from dataclasses import replace

import numpy as np
import pytest

from support.filters import fir_filter, laguerre_filter
from support.multipliers import AWKWARD_FIRS, DIFF11, assert_right, noise_cases, serial
from support.tools import need_tool
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.limits import MAX_SECTIONS, MAX_TAPS
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Status
from tapwright.model.spec import Language
from tapwright.verify.hdl.check import check_hdl
from tapwright.verify.hdl.ghdl import check_vhdl

WEIGHTS = [9000, -32768, 12, 20001, 0, -700, 333]
# The pole's code and fraction bits, the weights, and options.
LADDERS = {
    "near 1": (62259, 16, WEIGHTS[:4], {}),
    "long code near 1": (996147, 20, WEIGHTS[:3], {"rounding": "half-even"}),
    "long code near -1": (-996147, 20, WEIGHTS[:3], {"rounding": "toward-zero"}),
    "negative": (-5, 3, WEIGHTS[:5], {"overflow": "wrap", "rounding": "ceil"}),
    "pole of zero": (0, 0, WEIGHTS[:3], {"guard_bits": 0, "rounding": "floor"}),
    "tiny pole": (3, 30, [1, -1], {"input": "Q4.0", "coefficients": "Q2.0"}),
    "one section": (3, 2, [30000], {}),
    "unsigned": (7, 3, WEIGHTS[:2], {"input": "UQ12.0", "output": "UQ14.0"}),
    "two bits": (1, 1, [1, -2], {"input": "Q2.0", "coefficients": "Q2.0", "output": "Q2.0"}),
    "32 bits": (
        805306369,
        30,
        [-(2**31), 2**31 - 1, 123456789],
        {"input": "Q1.31", "coefficients": "Q1.31", "output": "Q8.56"},
    ),
}


def random_taps(length, sign):
    half = np.random.default_rng(length).integers(1, 1500, length)
    return half + sign * half[::-1]


@pytest.mark.parametrize("name", AWKWARD_FIRS)
def test_one_multiplier_gives_the_reference_bits(name, tmp_path):
    codes, formats = AWKWARD_FIRS[name]
    assert_right(fir_filter(codes, verilog=serial(), **formats), tmp_path)


# The cases differ in where the two halves of the history meet: at a lane's end or within it, in
# the last lane or an earlier one, on a centre tap or between two taps.
@pytest.mark.parametrize(
    ("length", "sign", "multipliers", "clocks"),
    [
        (16, 1, 2, 4),
        (16, -1, 4, 2),
        (15, 1, 2, 4),
        (15, 1, 3, 3),
        (13, 1, 3, 3),
        (13, -1, 3, 2),
        (14, -1, 3, 3),
        (19, -1, 5, 2),
        (10, 0, 3, 4),
        (10, 0, 5, 2),
    ],
)
def test_several_multipliers(length, sign, multipliers, clocks, tmp_path):
    filter = fir_filter(random_taps(length, sign), verilog=serial(multipliers))
    hardware = assert_right(filter, tmp_path, noise_cases(filter.fixed, 60, 60, 60, 60))
    assert hardware.cycles_per_sample == clocks


def test_lanes_that_skip_different_zeros(tmp_path):
    codes = [900, -31, 4, 0, 0, 0, 8, 77, 5, 1, -6, 3]
    assert_right(fir_filter(codes, input="UQ8.0", output="Q8.4", verilog=serial(3)), tmp_path)


def test_a_sparse_filter_keeps_its_history_in_ram():
    hardware = emit_hardware(fir_filter([9000, *[0] * 998, -9000], verilog=serial()))
    assert hardware.cycles_per_sample == 1
    assert hardware.summary.endswith("with the history in RAM")


def test_the_longest_filter(tmp_path):
    # Only the first lanes fill up here: filling all of them takes half a million clocks.
    filter = fir_filter(random_taps(MAX_TAPS, 1), output="Q10.22", verilog=serial(64))
    hardware = assert_right(filter, tmp_path, noise_cases(filter.fixed, 140))
    assert hardware.cycles_per_sample == MAX_TAPS // 2 // 64


@pytest.mark.parametrize("name", LADDERS)
def test_a_ladder_gives_the_reference_bits(name, tmp_path):
    code, frac, weights, options = LADDERS[name]
    filter = laguerre_filter(code, frac, weights, verilog=serial(), **options)
    hardware = assert_right(filter, tmp_path)
    assert hardware.cycles_per_sample == 2 * len(weights) + 2


@pytest.mark.parametrize(
    ("sections", "multipliers", "clocks"), [(7, 2, 10), (7, 3, 8), (3, 3, 4), (MAX_SECTIONS, 4, 34)]
)
def test_a_ladder_on_several_multipliers(sections, multipliers, clocks, tmp_path):
    weights = np.resize(WEIGHTS, sections)
    filter = laguerre_filter(900001, 20, weights, output="Q8.24", verilog=serial(multipliers))
    hardware = assert_right(filter, tmp_path, noise_cases(filter.fixed, 80, 40, 40, 40))
    assert hardware.cycles_per_sample == clocks


@pytest.mark.parametrize(
    ("filter", "used", "clocks"),
    [
        (fir_filter(DIFF11, verilog=serial(4)), 3, 2),
        (fir_filter(DIFF11, verilog=serial(100)), 5, 1),
        (laguerre_filter(3, 2, WEIGHTS[:4], verilog=serial(3)), 2, 6),
        (laguerre_filter(3, 2, WEIGHTS[:4], verilog=serial(9)), 4, 4),
    ],
)
def test_warns_of_multipliers_that_would_stand_idle(filter, used, clocks):
    with pytest.warns(TapwrightWarning, match=rf"verilog\.multipliers: .*; using {used}$"):
        hardware = emit_hardware(filter)
    assert hardware.summary.startswith(f"{used} multipliers")
    assert hardware.cycles_per_sample == clocks


@pytest.mark.parametrize(
    "filter",
    [
        fir_filter(DIFF11, verilog=serial(2)),
        laguerre_filter(900001, 20, WEIGHTS[:3], verilog=serial(2)),
    ],
    ids=["fir", "ladder"],
)
def test_runs_in_amaranth(filter, tmp_path):
    hardware = emit_hardware(filter)
    (tmp_path / "dut.v").write_text(hardware.text)
    timing = {"cycles_per_sample": hardware.cycles_per_sample, "latency": hardware.latency}
    check = check_hdl(tmp_path, filter, noise_cases(filter.fixed, 30, 30), **timing)
    assert check.status is Status.PASSED, check.detail


# An address past a memory's end would stop GHDL, so most depths here are no power of two.
IN_VHDL = {
    "rings of two": fir_filter(random_taps(13, -1), verilog=serial(3)),
    "unsigned, with a centre tap": fir_filter(random_taps(9, 1), input="UQ0.8", verilog=serial(2)),
    "not folded": fir_filter(random_taps(9, 0), verilog=serial(3)),
    "padded taps": fir_filter(random_taps(67, 0), verilog=serial()),
    "lanes of three and one": laguerre_filter(900001, 20, WEIGHTS, verilog=serial(3)),
    "negative pole": laguerre_filter(-5, 3, WEIGHTS[:5], input="UQ0.12", verilog=serial()),
}


@pytest.mark.parametrize("name", IN_VHDL)
def test_the_vhdl_gives_the_reference_bits(name, tmp_path):
    need_tool("ghdl")
    filter = replace(IN_VHDL[name], languages=(Language.VHDL,))
    hardware = emit_hardware(filter)
    (tmp_path / "dut.vhd").write_text(hardware.vhdl)
    timing = {"cycles_per_sample": hardware.cycles_per_sample, "latency": hardware.latency}
    check = check_vhdl(tmp_path, filter, noise_cases(filter.fixed, 70, 20), **timing)
    assert check.status is Status.PASSED, check.detail


def test_refuses_no_multipliers():
    with pytest.raises(InputError, match=r"verilog\.multipliers: expected 1 or more; got 0"):
        emit_hardware(fir_filter(DIFF11, verilog=serial(0)))
