"""Rate change, channels, side signals and reloads, in the driver and in the Verilog bench."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from support.icarus import assert_icarus_passes, run_icarus, write_bench
from support.stream_verilog import CHANNELS, stream_cases, stream_filter, stream_hardware
from tapwright.base.errors import InputError
from tapwright.model.check import Status
from tapwright.model.rate import Rate
from tapwright.verify.hdl.check import HdlEngine, check_hdl

UP, DOWN = Rate(3, 2, 1), Rate(1, 3, 2)
FAULTS = {
    "tlast on every output": (UP, ("last[channel] && ends", "last[channel]")),
    "tlast is lost": (
        DOWN,
        ("if (s_axis_tlast) last[channel] <= 1", "last[channel] <= s_axis_tlast"),
    ),
    "tuser of one channel": (UP, ("channel ? user[5:3] : user[2:0]", "user[2:0]")),
    "wrong phase": (DOWN, ("branch <= 2;", "branch <= 1;")),
    "taps change within a frame": (UP, ("h = taps", "h = next_taps")),
    "a partial set counts": (UP, ("if (codes == 2) next", "next")),
    "a partial set survives reset": (UP, ("codes <= 0;", ""), ("codes, last", "codes = 0, last")),
    "taps survive reset": (
        UP,
        ("next_taps <= 12'h7b3;", ""),
        ("taps, next_taps;", "taps, next_taps = 12'h7b3;"),
    ),
    "no code is accepted": (UP, ("reload_tready = !rst", "reload_tready = 0")),
}


def check(folder, rate, hardware):
    write_bench(stream_filter(rate), hardware, stream_cases(rate), folder)
    timing = {"cycles_per_sample": hardware.cycles_per_sample, "latency": hardware.latency}
    return check_hdl(folder, stream_filter(rate), stream_cases(rate), **timing)


def assert_both_fail(folder, rate, hardware, symptom=""):
    result = check(folder, rate, hardware)
    assert result.status is Status.FAILED and symptom in result.detail
    bench = run_icarus(folder, "dut_tb.v", "dut.v")
    assert bench.returncode == 1 and f"FAIL: {symptom}" in bench.stdout


@pytest.mark.parametrize("rate", [Rate(), UP, DOWN, Rate(2, 3)], ids=str)
def test_a_right_module_passes(rate, tmp_path):
    result = check(tmp_path, rate, stream_hardware(rate))
    assert result.status is Status.PASSED, result.detail
    assert_icarus_passes(stream_filter(rate), stream_hardware(rate), stream_cases(rate), tmp_path)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_fails(fault, tmp_path):
    assert_both_fail(tmp_path, FAULTS[fault][0], stream_hardware(*FAULTS[fault]))


@pytest.mark.parametrize("figure", ["latency", "cycles_per_sample"])
def test_the_timing_is_held_exactly(figure, tmp_path):
    hardware = replace(stream_hardware(DOWN), **{figure: 4})
    assert_both_fail(tmp_path, DOWN, hardware, f"{figure} is stated as 4, and measures ")


def test_a_code_may_not_reach_the_frame_that_it_arrives_with(tmp_path):
    arriving = "{s_axis_reload_tdata[3:0], partial}"
    early = f"taps <= s_axis_reload_tvalid && codes == 2 ? {arriving} : next_taps;"
    result = check(tmp_path, UP, stream_hardware(UP, ("taps <= next_taps;", early)))
    assert result.status is Status.FAILED and "differs" in result.detail


@pytest.mark.parametrize("rate", [UP, DOWN], ids=str)
def test_the_engine_takes_frames_and_taps(rate, tmp_path):
    (tmp_path / "dut.v").write_text(stream_hardware(rate).text)
    case, blocks = stream_cases(rate)[1], []
    with closing(HdlEngine(tmp_path, stream_filter(rate))) as engine:
        for n, frame in enumerate(case.x.reshape(-1, CHANNELS)):
            if n in case.reloads:
                engine.load((1, 2, 3))
                engine.load(case.reloads[n])
            blocks.append(engine.process(frame))
        with pytest.raises(InputError, match="whole frames of 2 channels"):
            engine.process(case.x[:3])
        with pytest.raises(InputError, match="expected 3 taps"):
            engine.load((1, 2))
    assert np.concatenate(blocks).tolist() == case.y.tolist()
