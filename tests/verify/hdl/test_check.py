import logging
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from support.adaptive import adaptive_filter, short_cases
from support.filters import fir_filter
from support.plain_verilog import CASES, FAULTS, FILTER, plain_hardware
from support.tools import need_module
from tapwright.base.errors import CheckError, InputError
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Status
from tapwright.model.spec import Architecture, VerilogOptions
from tapwright.verify.hdl import check as hdl
from tapwright.verify.hdl.check import HdlEngine, check_hdl
from tapwright.verify.stimuli.cases import make_cases

SYMPTOMS = {
    "constant": 'sample 2 of stimulus "noise 0" differs',
    "ignores back-pressure": "waited for m_axis_tready",
    "valid waits for ready": "m_axis_tvalid must not wait",
    "data moves while held": "m_axis_tdata changed",
    "history survives reset": 'sample 0 of stimulus "noise 1" differs',
    "needs a push": "did not come",
    "ready in reset": "s_axis_tready is high during rst",
    "valid in reset": "m_axis_tvalid is high during rst",
    "never ready": "sample 0 was not accepted",
}


def check(folder, hardware, filter=FILTER, cases=CASES, **options):
    (folder / "dut.v").write_text(hardware.text)
    timing = {"cycles_per_sample": hardware.cycles_per_sample, "latency": hardware.latency}
    return check_hdl(folder, filter, cases, **timing, **options)


def failure(*arguments, **options):
    result = check(*arguments, **options)
    assert result.status is Status.FAILED
    return result.detail


def test_a_right_module_passes_and_leaves_its_waveforms(tmp_path):
    result = check(tmp_path, plain_hardware(), vcd=tmp_path / "dut.vcd")
    assert result.status is Status.PASSED
    assert result.detail.startswith("360 samples in 6 stimuli in Amaranth")
    waves = (tmp_path / "dut.vcd").read_text()
    assert all(f" {name} $end" in waves for name in ("clk", "m_axis_tdata", "x2", "advance"))
    assert waves.count("\n#") > 2 * 360


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails(fault, tmp_path):
    assert SYMPTOMS.get(fault, 'stimulus "noise') in failure(
        tmp_path, plain_hardware(*FAULTS[fault])
    )


def test_a_failure_gives_both_values(tmp_path):
    x, y = CASES[0].x, CASES[0].y
    detail = failure(tmp_path, plain_hardware(*FAULTS["constant"]))
    assert detail.endswith(f"dut.v gave {y[2] - x[0]}, the reference {y[2]}")


def test_a_missing_reset_shows_at_power_up(tmp_path):
    detail = failure(tmp_path, plain_hardware(("x1 <= 0;", "")))
    assert detail.startswith('sample 0 of stimulus "noise 0" differs')


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"latency": 1}, "latency is stated as 1, and measures 2"),
        ({"latency": 3}, "latency is stated as 3, and measures 2"),
        ({"cycles_per_sample": 2}, "cycles_per_sample is stated as 2, and measures 1"),
    ],
)
def test_wrong_timing_fails(stated, message, tmp_path):
    assert message in failure(tmp_path, replace(plain_hardware(), **stated))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("[15:0] s_axis_tdata", "[11:0] s_axis_tdata"), "s_axis_tdata has 12 bits, not 16"),
        (("output wire s_axis_tready,", ""), "the output s_axis_tready is missing"),
        (("clk, rst,", "clk, rst, enable,"), "the input enable is not one of"),
        (("reg loaded;", "reg loaded"), "dut.v: line 12: syntax error"),
        (("posedge", "negedge"), "dut.v: line 16: cannot model a falling clock edge"),
    ],
)
def test_a_file_that_cannot_be_simulated_fails(edit, message, tmp_path):
    assert message in failure(tmp_path, plain_hardware(edit))


def test_a_missing_file_fails(tmp_path):
    result = check_hdl(tmp_path, FILTER, CASES, cycles_per_sample=1, latency=2)
    assert result.status is Status.FAILED and "dut.v cannot be read" in result.detail
    with pytest.raises(CheckError, match="cannot be read"):
        HdlEngine(tmp_path, FILTER)


@pytest.mark.parametrize("signal", ["e", "weights"])
def test_an_adaptive_filter_is_held_to_its_errors_and_weights(signal, tmp_path):
    filter = adaptive_filter("nlms", ((0.5, 3),), input="Q1.11")
    first, second, *_ = short_cases(filter.fixed, 10)
    wrong = getattr(second, signal).copy()
    wrong[2] += 1
    detail = failure(
        tmp_path, emit_hardware(filter), filter, [first, replace(second, **{signal: wrong})]
    )
    name = "error" if signal == "e" else "weight"
    assert detail.startswith(f'{name} 2 of stimulus "{second.name}" differs')


def test_registered_ready_allows_no_logic_between_ports(tmp_path):
    filter = replace(FILTER, verilog=VerilogOptions(registered_ready=True))
    assert "logic alone joins rst to" in failure(tmp_path, plain_hardware(), filter)


def long_serial(last):
    codes = [*range(1, 400), last]
    options = VerilogOptions(architecture=Architecture.SERIAL)
    return fir_filter(codes, coefficients="Q12.0", input="Q8.0", output="Q26.0", verilog=options)


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr(hdl, "_SHORT_WORK", 0)
    monkeypatch.setattr(hdl, "_WORTH_COMPILING", 0)


def test_verilator_finds_the_last_tap_of_a_long_filter_altered(brief, tmp_path):
    need_module("verilator")
    filter = long_serial(400)
    detail = failure(tmp_path, emit_hardware(long_serial(401)), filter, make_cases(filter.fixed))
    assert detail.startswith("sample 399 of stimulus") and detail.endswith("(in Verilator)")


def test_a_long_filter_passes_and_says_what_ran_where(brief, tmp_path):
    need_module("verilator")
    filter = long_serial(400)
    cases = make_cases(filter.fixed)
    result = check(tmp_path, emit_hardware(filter), filter, cases)
    samples = sum(len(case.x) for case in cases)
    assert result.status is Status.PASSED
    assert result.detail.startswith(f"{samples} samples in {len(cases)} stimuli in Verilator")
    assert "the first 2 samples in Amaranth" in result.detail


@pytest.fixture
def no_compiler(brief, monkeypatch, tmp_path):
    monkeypatch.setenv("CXX", str(tmp_path / "absent"))


def test_without_a_compiler_a_long_filter_is_not_checked(no_compiler, tmp_path):
    filter = long_serial(400)
    result = check(tmp_path, emit_hardware(filter), filter, make_cases(filter.fixed))
    assert result.status is Status.NOT_CHECKED
    assert "only the first 2 samples" in result.detail and "tapwright[sim]" in result.detail


def test_without_a_compiler_amaranth_runs_what_it_can_afford(no_compiler, tmp_path):
    result = check(tmp_path, plain_hardware())
    assert result.status is Status.PASSED
    assert result.detail.startswith("360 samples in 6 stimuli in Amaranth")


def assert_engine_streams(folder):
    (folder / "dut.v").write_text(plain_hardware().text)
    x, y = CASES[0].x, CASES[0].y
    with closing(HdlEngine(folder, FILTER)) as engine:
        blocks = [engine.process(block) for block in np.split(x, [0, 1, 1, 20])]
    assert np.concatenate(blocks).tolist() == y.tolist()
    with pytest.raises(InputError, match="closed"):
        engine.process(x)


def test_the_engine_carries_its_state_across_blocks(tmp_path):
    assert_engine_streams(tmp_path)


def test_the_engine_says_when_it_compiles(brief, tmp_path, caplog):
    need_module("verilator")
    with caplog.at_level(logging.INFO, "tapwright"):
        assert_engine_streams(tmp_path)
    assert "with Verilator" in caplog.text and "will be slow" not in caplog.text


def test_the_engine_adapts(tmp_path):
    filter = adaptive_filter("nlms", ((0.5, 2),))
    case = short_cases(filter.fixed, 10)[1]
    (tmp_path / "dut.v").write_text(emit_hardware(filter).text)
    with closing(HdlEngine(tmp_path, filter)) as engine:
        assert engine.process(case.x, case.d).tolist() == case.y.tolist()
        with pytest.raises(InputError, match="desired"):
            engine.process(case.x)
