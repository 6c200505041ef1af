"""Faults that seldom change an output. Simulation alone must find each, without the proof."""

import re
from dataclasses import replace

import numpy as np
import pytest

from support.adaptive import adaptive_filter, short_cases
from support.filters import fir_filter, laguerre_filter
from support.icarus import run_icarus, write_bench
from support.tools import need_compiler
from tapwright.emit.c.files import emit_c
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Status
from tapwright.model.spec import Architecture, VerilogOptions
from tapwright.store.folder import write_files
from tapwright.verify.c.host import check_c
from tapwright.verify.hdl.check import check_hdl
from tapwright.verify.stimuli.cases import make_cases

SERIAL = VerilogOptions(architecture=Architecture.SERIAL)
FIR = fir_filter([1203, -5000, 17001, 777], output="Q1.3")
EVEN = fir_filter([1203, -5000, 17001, 777], rounding="half-even")
LADDER = laguerre_filter(100, 7, [12031, -5001], guard_bits=10, output="Q4.4")
SERIAL_LADDER = replace(LADDER, verilog=SERIAL)
NLMS = adaptive_filter("nlms", ((0.5, 2),))


def edited(text, *edits):
    for pattern, replacement in edits:
        text, count = re.subn(pattern, replacement, text, count=1)
        assert count, pattern
    return text


def nudged(match):
    return f"{match[1]}{int(match[2]) + 1}"


def cases_for(filter):
    """An adaptive filter's stimuli are long, so it gets only the one that is made for ties."""
    cases = make_cases(filter.fixed)
    return [case for case in cases if "dither" in case.name] or cases


def verilog_failure(folder, filter, *edits, cases=None, **stated):
    hardware, cases = emit_hardware(filter), cases or cases_for(filter)
    hardware = replace(hardware, text=edited(hardware.text, *edits), **stated)
    write_bench(filter, hardware, cases, folder)
    timing = {"cycles_per_sample": hardware.cycles_per_sample, "latency": hardware.latency}
    result = check_hdl(folder, filter, cases, **timing)
    assert result.status is Status.FAILED
    return result.detail


SUM = "the unrounded sum of sample"
VERILOG_FAULTS = {
    "a FIR's reset value": (FIR, (r"(tap2\w* <= -?\d+'sd)(\d+)", nudged), SUM),
    "a FIR's sticky term": (EVEN, (r"(\|tap0\[\d+):0\]", r"\1:1]"), '"rounding ties" differs'),
    "a ladder's reset value": (LADDER, (r"(v0\w* <= -?\d+'sd)(\d+)", nudged), SUM),
    "a ladder's rounding constant": (LADDER, (r"(sum0\w* <= \W*\d+'sd)(\d+)", nudged), SUM),
    "a ladder's sign bit": (LADDER, (r"(diff1_up = !?diff1\[)\d+", r"\g<1>20"), SUM),
    "a ladder's sticky term narrowed": (LADDER, (r"(\|diff1\[\d+):0\]", r"\1:1]"), SUM),
    "a ladder's sticky term deleted": (LADDER, (r" && \(\|diff1\[\d+:0\]\)", ""), SUM),
    "a tie in the dither": (NLMS, (r"~dither", "-dither"), "ties in the dither"),
}


@pytest.mark.parametrize("fault", VERILOG_FAULTS)
def test_a_small_fault_in_the_verilog_fails(fault, tmp_path):
    filter, edit, symptom = VERILOG_FAULTS[fault]
    assert symptom in verilog_failure(tmp_path, filter, edit)


def test_a_word_that_wraps_at_the_peak_is_read_back(tmp_path):
    # The state's range ends just beyond 2**12, so only the last sample of its worst case wraps.
    filter = laguerre_filter(
        65,
        7,
        [100],
        input="Q8.0",
        guard_bits=4,
        coefficients="Q8.0",
        output="Q20.0",
        verilog=SERIAL,
    )
    (case,) = [each for each in make_cases(filter.fixed) if each.name == "worst case of state 0"]
    narrow = r"\[13:0\] (states?0 \[)", r"[12:0] \1"
    detail = verilog_failure(tmp_path, filter, narrow, cases=[case])
    assert int(re.match(r"sample (\d+)", detail)[1]) > np.flatnonzero(case.x)[-1] - 1


@pytest.mark.parametrize(("filter", "flag"), [(SERIAL_LADDER, "sum_valid"), (NLMS, "estimated")])
def test_a_flag_without_a_reset_gives_a_phantom_output(filter, flag, tmp_path, monkeypatch):
    # With only one stimulus, the bench would not afford a reset at every phase.
    monkeypatch.setattr("tapwright.verify.hdl.testbench._RESET_CLOCKS", 20_000)
    # An initial value hides the fault at power-up.
    edits = (rf"reg {flag};", f"reg {flag} = 0;"), (rf"{flag} <= 1'b0;", f"{flag} <= {flag};")
    cases = cases_for(filter)[:1]
    assert "an output came with no input" in verilog_failure(tmp_path, filter, *edits, cases=cases)
    assert "FAIL: an output came without" in run_icarus(tmp_path, "dut_tb.v", "dut.v").stdout


@pytest.mark.parametrize("figure", ["latency", "cycles_per_sample"])
def test_an_adaptive_filter_may_not_be_quicker_than_stated(figure, tmp_path):
    true = getattr(emit_hardware(NLMS), figure)
    detail = verilog_failure(tmp_path, NLMS, cases=cases_for(NLMS)[:1], **{figure: true + 20})
    message = f"{figure} is stated as {true + 20}, and measures {true}"
    assert message in detail and message in run_icarus(tmp_path, "dut_tb.v", "dut.v").stdout


def test_a_weight_may_not_take_a_third_clock(tmp_path):
    delay = r"if \(showing\) weight <=", "weight <= late; if (showing) late <="
    declare = r"reg showing;", "reg showing; reg [23:0] late;"
    detail = verilog_failure(tmp_path, NLMS, delay, declare, cases=cases_for(NLMS)[:1])
    assert detail.startswith("weight ")


C_FAULTS = {
    "what only other compilers get": (NLMS, (r"length \+= step", "length++"), "without GCC's"),
    "a ladder's first state": (LADDER, (r"(s->v\[m\] = )(0)", nudged), SUM),
    "a ladder's sticky term": (LADDER, (r"& 0x1f", "& 0x1e"), SUM),
    "a ladder's rounding constant": (
        LADDER,
        (r"(\(sum \+ \D*(?:0x)?)(\d+)", nudged),
        "rounds the sum",
    ),
    "a tie in the dither": (
        NLMS,
        (r"\(gain.dither \+", "(gain.dither + 1 +"),
        "ties in the dither",
    ),
}


@pytest.mark.parametrize("fault", C_FAULTS)
def test_a_small_fault_in_the_c_fails(fault, tmp_path):
    need_compiler()
    filter, edit, symptom = C_FAULTS[fault]
    files = emit_c(filter)
    write_files(tmp_path, files | {"dut.c": (text := edited(files["dut.c"], edit))})
    result = check_c(tmp_path, filter, cases_for(filter))
    assert result.status is Status.FAILED and symptom in result.detail
    assert (tmp_path / "dut.c").read_text() == text


def test_a_state_that_no_sum_has_shown_yet_is_compared(tmp_path):
    need_compiler()
    filter = adaptive_filter("rls", ((0.5, 2),))
    case = short_cases(filter.fixed, 3)[0]
    case.internals.states[2]["coupling 0, 1"] += 1
    write_files(tmp_path, emit_c(filter))
    message = "coupling 0, 1 after sample 2 of"
    assert check_c(tmp_path, filter, [case]).detail.startswith(message)
    assert verilog_failure(tmp_path, filter, cases=[case]).startswith(message)
