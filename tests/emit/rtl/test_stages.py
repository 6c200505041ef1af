"""The stream stages round each architecture, against the reference and the rules of the stream."""

import json
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import upfirdn

from support.adaptive import adaptive_filter, short_cases
from support.filters import fir_filter, laguerre_filter
from support.ghdl import assert_ghdl_passes
from support.icarus import assert_icarus_passes, assert_lint_clean
from support.tools import ROOT, need_module, need_tool
from tapwright.base.errors import InputError
from tapwright.base.formats import Format, Rounding
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.input_stage import InputStage, Start
from tapwright.model.rate import Rate
from tapwright.model.spec import Architecture, ChannelOrder, Reload, VerilogOptions
from tapwright.verify.hdl.bench import Bench
from tapwright.verify.hdl.check import HdlEngine
from tapwright.verify.hdl.driver import Driver, Pauses, Trace
from tapwright.verify.hdl.load import load_module
from tapwright.verify.hdl.timing import Timing
from tapwright.verify.hdl.traffic import traffic_of
from tapwright.verify.stimuli.cases import make_cases
from tapwright_sim.cones import Cones
from tapwright_sim.simulation import AmaranthSimulation


def random_input_stage(rng, input):
    codes = 1 << Format.parse(input).bits
    modulus = rng.choice([None, None, codes, codes, codes // 2, codes - 1, rng.randint(3, codes)])
    max_step = rng.choice([None, None, 1, rng.randint(1, (modulus or codes) // 2)])
    if rng.random() < 0.35 or not (modulus or max_step):
        return InputStage(start=Start.FIRST_SAMPLE)
    return InputStage(modulus=modulus, max_step=max_step, start=rng.choice(list(Start)))


def random_filter(seed):
    """A small filter with some of every feature that has a stream stage."""
    rng = random.Random(seed)
    input = rng.choice(["Q1.7", "UQ8.0", "Q3.2", "UQ12.0", "Q16.0"])
    stage = random_input_stage(rng, input) if rng.random() < 0.6 else InputStage()
    codes = [rng.randint(-100, 100) or 1 for _ in range(rng.randint(3, 7))]
    if stage.takes_steps or rng.random() < 0.1:
        codes[-1] -= sum(codes)
    architecture = rng.choice(list(Architecture))
    options = {
        "input": input,
        "coefficients": "Q4.8",
        "output": rng.choice([input, "Q18.4", "Q24.16", "UQ6.3"]),
        "rounding": rng.choice(list(Rounding)),
        "overflow": rng.choice(["saturate", "wrap"]),
        "channels": rng.choice([1, 1, 2, 3, 4]),
        "verilog": VerilogOptions(
            architecture=architecture,
            channels=rng.choice(list(ChannelOrder)),
            tlast=rng.random() < 0.5,
            tuser_bits=rng.choice([0, 0, 1, 5]),
            registered_ready=rng.random() < 0.4,
        ),
    }
    if architecture is not Architecture.SYSTOLIC and rng.random() < 0.35:
        filter = laguerre_filter(rng.choice([3, 5, -3]), 3, codes, **options)
        return with_fixed(filter, input_stage=stage)
    up, down = rng.choice([1, 1, 2, 3]) if stage.is_plain else 1, rng.choice([1, 1, 2, 3, 4])
    rate = Rate(up, down, rng.randrange(down))
    reloads = stage.is_plain and architecture is not Architecture.SHIFT_ADD and rng.random() < 0.3
    reloadable = Reload.ANY if reloads else Reload.NONE
    return with_fixed(
        fir_filter(codes, **options), input_stage=stage, rate=rate, reloadable=reloadable
    )


def with_fixed(filter, **fields):
    design = replace(filter.design, rate=fields["rate"]) if "rate" in fields else filter.design
    return replace(filter, fixed=replace(filter.fixed, **fields), design=design)


def assert_holds(filter, folder, cases):
    """Icarus judges the bits and the handshake, Amaranth the timing, and Yosys the paths."""
    hardware = emit_hardware(filter)
    assert max(map(len, hardware.text.splitlines())) <= 100
    assert_icarus_passes(filter, hardware, cases, folder)
    netlist = load_module(folder, filter)
    timing = Timing(
        filter=filter, cycles_per_sample=hardware.cycles_per_sample, latency=hardware.latency
    )
    traffic = traffic_of(filter.interface, cases[0]).head(timing.timed_inputs)
    Bench(AmaranthSimulation(netlist), timing).measure_timing(traffic)
    assert bool(Cones(netlist).path_between_ports()) != filter.verilog.registered_ready
    if not filter.rate.changes:
        driver, trace = Driver(AmaranthSimulation(netlist), timing), Trace()
        driver.reset()
        driver.stream(traffic.inputs, Pauses(paced=True), trace)
        intervals = {after - before for before, after in pairwise(trace.accepted)}
        assert intervals == {hardware.cycles_per_sample}, "a free-running source had to wait"


@pytest.mark.parametrize("seed", range(18))
def test_any_mixture_of_stages_gives_the_references_bits_on_time(seed, tmp_path):
    filter = random_filter(seed)
    cases = make_cases(filter.fixed, filter.channels)
    assert_holds(filter, tmp_path, cases[:4])
    if seed % 2:
        assert_lint_clean(tmp_path / "dut.v")
    elif seed % 4:
        assert_ghdl_passes(filter, tmp_path, cases[:1])


def test_an_adaptive_filter_takes_side_signals_and_a_registered_ready(tmp_path):
    options = VerilogOptions(
        architecture=Architecture.SERIAL, tlast=True, tuser_bits=3, registered_ready=True
    )
    filter = replace(adaptive_filter(ladders=((0.5, 2),)), verilog=options)
    assert_holds(filter, tmp_path, short_cases(filter.fixed, 6)[:4])
    assert_lint_clean(tmp_path / "dut.v")


@pytest.mark.parametrize("architecture", Architecture)
@pytest.mark.parametrize("modulus", [256, 200])
def test_a_counter_that_wraps_gives_the_convolution_of_its_true_count(
    architecture, modulus, tmp_path
):
    codes, options = [3, 40, -11, -32], VerilogOptions(architecture=architecture)
    filter = fir_filter(codes, input="UQ8.0", coefficients="Q8.0", output="Q16.0", verilog=options)
    stage = InputStage(modulus=modulus, start=Start.FIRST_SAMPLE)
    filter = with_fixed(filter, input_stage=stage)
    (tmp_path / "dut.v").write_text(emit_hardware(filter).text)
    count = 150 + np.cumsum(np.random.default_rng(1).integers(-modulus // 2, modulus // 2, 60))
    assert len(set(count // modulus)) > 2
    got = HdlEngine(tmp_path, filter).process(count % modulus)
    assert got.tolist() == np.convolve(count - count[0], codes)[:60].tolist()


@pytest.mark.parametrize(
    ("modulus", "max_step"), [(None, 1), (None, 40), (64, 7), (64, 8), (64, 32), (63, 9), (3, 1)]
)
def test_every_step_is_unwrapped_and_clipped(modulus, max_step, tmp_path):
    filter = fir_filter([1, -1], input="UQ6.0", coefficients="Q8.0", output="Q8.0")
    filter = with_fixed(filter, input_stage=InputStage(modulus=modulus, max_step=max_step))
    (tmp_path / "dut.v").write_text(emit_hardware(filter).text)
    x = np.array([code for size in range(modulus or 64) for code in (size, 0)])
    steps = np.diff(x, prepend=0)
    if modulus:
        steps = (steps + modulus // 2) % modulus - modulus // 2
    got = HdlEngine(tmp_path, filter).process(x)
    assert got.tolist() == np.clip(steps, -max_step, max_step).tolist()


# Twelve unequal taps are 12 products a channel, so no filter can do with under 12 * 4 / clocks.
@pytest.mark.parametrize(("clocks", "multipliers"), [(48, 1), (24, 2), (12, 4), (6, 8), (3, 16)])
def test_parallel_channels_share_the_fewest_multipliers_that_keep_up(clocks, multipliers):
    hardware = emit_hardware(four_serial_channels(clocks))
    products = [line for line in hardware.text.splitlines() if " * " in line.split("//")[0]]
    assert (len(products), hardware.cycles_per_sample) == (multipliers, clocks)


def test_copies_of_a_shared_core_keep_their_channels_apart(tmp_path):
    filter = four_serial_channels(6)
    assert emit_hardware(filter).summary.startswith("2 copies")
    assert_holds(filter, tmp_path, make_cases(filter.fixed, 4)[:2])


def test_a_frames_burst_of_samples_does_not_hold_up_the_input_stage(tmp_path):
    stage = InputStage(max_step=50, start=Start.FIRST_SAMPLE)
    filter = with_fixed(four_serial_channels(12), codes=(301, 55, -19, -337), input_stage=stage)
    assert_holds(filter, tmp_path, make_cases(filter.fixed, 4)[:1])


def four_serial_channels(clocks):
    options = VerilogOptions(
        architecture=Architecture.SERIAL, channels=ChannelOrder.PARALLEL, clocks_per_sample=clocks
    )
    return fir_filter(range(301, 325, 2), channels=4, verilog=options)


def test_a_budget_that_no_copies_can_meet_is_refused_with_the_least_that_can():
    options = four_serial_channels(2).verilog
    filter = laguerre_filter(5, 3, [100, -20, 7], channels=4, verilog=options)
    with pytest.raises(InputError, match=r"takes 4 clocks for each input .* and got 2"):
        emit_hardware(filter)


@pytest.mark.parametrize("rate", [Rate(), Rate(1, 3, 1), Rate(3, 2)], ids=str)
def test_packets_pass_between_cocotbext_axis_source_and_sink(rate, tmp_path, monkeypatch):
    need_tool("iverilog")
    need_module("cocotbext.axi")
    from cocotb_tools.runner import get_runner

    codes, options = [5, -9, 31, 14, -3], VerilogOptions(tlast=True, tuser_bits=8)
    options = replace(options, registered_ready=True)
    filter = fir_filter(codes, input="Q8.0", coefficients="Q8.0", output="Q16.0", verilog=options)
    (tmp_path / "dut.v").write_text(emit_hardware(with_fixed(filter, rate=rate)).text)

    # Each sample's tuser is its index, and each packet is long enough to give an output.
    x, ends = np.random.default_rng(2).integers(-128, 128, 62), [6, 9, 20, 23, 40, 61]
    y = upfirdn(codes, x, rate.up)[: len(x) * rate.up][rate.phase :: rate.down].astype(int)
    newest = (np.arange(len(y)) * rate.down + rate.phase) // rate.up
    out_ends = [np.searchsorted(newest, end, "right") - (end in newest) for end in ends]

    def packets(data, user, ends):
        spans = pairwise([0, *(end + 1 for end in ends)])
        return [[data[start:stop].tolist(), user[start:stop].tolist()] for start, stop in spans]

    (tmp_path / "sent.json").write_text(json.dumps(packets(x % 256, np.arange(len(x)), ends)))
    monkeypatch.syspath_prepend(ROOT / "tests" / "support")
    runner = get_runner("icarus")
    runner.build(
        sources=[tmp_path / "dut.v"],
        hdl_toplevel="dut",
        build_dir=tmp_path,
        timescale=("1ns", "1ps"),
    )
    runner.test(test_module="axi_packets", hdl_toplevel="dut")
    assert json.loads((tmp_path / "received.json").read_text()) == packets(
        y % 65536, newest, out_ends
    )
