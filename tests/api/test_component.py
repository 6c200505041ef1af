import random
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from amaranth.back import verilog
from amaranth.hdl import ClockDomain, Module, signed, unsigned
from amaranth.sim import Simulator

import tapwright
from support.adaptive import adaptive_filter, short_cases
from support.filters import fir_filter
from support.icarus import run_icarus
from support.tools import ROOT
from tapwright.model.spec import Architecture, ChannelOrder, Reload, VerilogOptions

CODES = [3, -7, 12, -5, -1]
X = np.random.default_rng(0).integers(0, 4096, 30).tolist()
Y = np.convolve(X, CODES)[: len(X)].tolist()


def embedded(filter, folder):
    tapwright.build(filter, folder, verify=False)
    return tapwright.component(folder)


def embedded_fir(architecture, folder):
    options = VerilogOptions(architecture=architecture)
    formats = {"input": "UQ12.0", "coefficients": "Q5.0", "output": "Q18.0"}
    return embedded(fir_filter(CODES, verilog=options, **formats), folder)


def simulate(part, bench):
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.part = part
    simulator = Simulator(m)
    simulator.add_clock(1e-6)

    async def run(ctx):
        await bench(ctx, domain)

    simulator.add_testbench(run)
    simulator.run()


async def exchange(ctx, part, payloads):
    rng, waiting, results = random.Random(0), list(payloads), []
    for _ in range(20_000):
        ctx.set(part.input.valid, bool(waiting))
        if waiting:
            ctx.set(part.input.payload, waiting[0])
        ctx.set(part.output.ready, rng.getrandbits(1))
        if ctx.get(part.input.valid & part.input.ready):
            waiting.pop(0)
        if ctx.get(part.output.valid & part.output.ready):
            results.append(ctx.get(part.output.payload))
        await ctx.tick()
        if len(results) == len(payloads):
            break
    return results


@pytest.mark.parametrize("architecture", Architecture)
def test_it_filters_from_power_up_and_after_a_reset(architecture, tmp_path):
    part = embedded_fir(architecture, tmp_path)
    assert part.input.payload.shape() == unsigned(12)
    assert part.output.payload.shape() == signed(18)

    async def bench(ctx, domain):
        assert await exchange(ctx, part, X) == Y
        ctx.set(domain.rst, 1)
        await ctx.tick()
        ctx.set(domain.rst, 0)
        assert await exchange(ctx, part, X) == Y

    simulate(part, bench)


def test_an_adaptive_filter_has_structured_payloads_and_shows_its_weights(tmp_path):
    filter = adaptive_filter("nlms", ((0.5, 2),), input="Q1.11")
    case = short_cases(filter.fixed, 8)[1]
    part = embedded(filter, tmp_path)

    async def bench(ctx, domain):
        pairs = [{"x": int(x), "d": int(d)} for x, d in zip(case.x, case.d, strict=True)]
        results = await exchange(ctx, part, pairs)
        assert [each.y for each in results] == case.y.tolist()
        assert [each.e for each in results] == case.e.tolist()
        await ctx.tick().until(part.input.ready)
        ctx.set(part.weight_index, 1)
        await ctx.tick().repeat(4)
        assert ctx.get(part.weight) == case.weights[1] != 0

    simulate(part, bench)


@pytest.mark.parametrize("architecture", [Architecture.SHIFT_ADD, Architecture.SERIAL])
def test_it_converts_to_verilog_that_filters(architecture, tmp_path):
    part = embedded_fir(architecture, tmp_path / "built")
    (tmp_path / "top.v").write_text(verilog.convert(part))
    (tmp_path / "x.hex").write_text("\n".join(f"{x:x}" for x in X))
    (tmp_path / "bench.v").write_text(f"""
        module bench;
            reg clk = 0;
            reg [11:0] x [0:{len(X) - 1}];
            integer n = 0;
            wire ready, valid;
            wire signed [17:0] y;
            top top(.clk(clk), .rst(1'b0), .input__payload(x[n]), .input__valid(n < {len(X)}),
                .input__ready(ready), .output__payload(y), .output__valid(valid),
                .output__ready(1'b1));
            initial begin $readmemh("x.hex", x); repeat (2000) #1 clk = !clk; end
            always @(posedge clk) begin
                if (ready) n <= n + 1;
                if (valid) $display("%0d", y);
            end
        endmodule""")
    assert run_icarus(tmp_path, "bench.v", "top.v").stdout.split() == list(map(str, Y))


def test_the_example_raises_its_alarm(tmp_path):
    script = ROOT / "examples" / "amaranth_component.py"
    done = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # The speed passes 20 at sample 21, and seven taps delay it by three.
    assert "The alarm rose at sample 24" in done.stdout
    assert "module overspeed_alarm(" in (tmp_path / "build" / "overspeed_alarm.v").read_text()


def test_lanes_side_signals_and_reloads_are_streams(tmp_path):
    options = VerilogOptions(
        architecture=Architecture.SYSTOLIC,
        channels=ChannelOrder.PARALLEL,
        tlast=True,
        tuser_bits=5,
        registered_ready=True,
    )
    formats = {"input": "UQ12.0", "coefficients": "Q5.0", "output": "Q20.0"}
    filter = fir_filter([1, 2, 3, 4, 5], verilog=options, channels=2, **formats)
    part = embedded(replace(filter, fixed=replace(filter.fixed, reloadable=Reload.ANY)), tmp_path)
    frames = [{"data": [x, x // 2], "last": n % 3 == 0, "user": n} for n, x in enumerate(X)]
    halves = np.convolve(np.array(X) // 2, CODES)

    async def bench(ctx, domain):
        ctx.set(part.reload.valid, 1)
        for code in CODES:
            ctx.set(part.reload.payload, code)
            await ctx.tick().until(part.reload.ready)
        ctx.set(part.reload.valid, 0)
        results = await exchange(ctx, part, frames)
        got = [(each.data[0], each.data[1], each.last, each.user) for each in results]
        assert got == [(y, halves[n], n % 3 == 0, n) for n, y in enumerate(Y)]

    simulate(part, bench)
