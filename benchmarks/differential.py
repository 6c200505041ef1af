"""Whether a mutant behaves like its original, judged without the checks that are being measured.

The two run side by side on far more random input than a check could afford. Neither the stimuli,
the driver, the reference nor the proof takes part. Agreement is evidence, and not a proof.
"""

import re
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing

import numpy as np

from tapwright.verify.c.host import CEngine
from tapwright_sim.netlist import Netlist
from tapwright_sim.verilator import Toolchain, VerilatorSimulation

CLOCKS = 5_000_000
SAMPLES = 2_000_000

# Every 1024 clocks the source and the sink take on new habits: an amplitude or the rails, more or
# fewer pauses, and now and then frequent resets. The streams keep the AXI rules.
_MITER = """
module miter (input wire clk, input wire start, output reg [{count}:0] differs);
    reg [63:0] noise, habits;
    reg [9:0] clock;
    reg [2:0] idle;
    reg was_reset;
    wire [63:0] step1 = noise ^ (noise << 13), step2 = step1 ^ (step1 >> 7);
    function [63:0] code(input [63:0] salt, input integer bits);
        reg [63:0] random;
        begin
            random = noise * (habits[20] ? 64'h2545f4914f6cdd1d : salt);
            code = $signed(random) >>> (64 - bits + (habits[0] ? habits[13:8] % bits : 0));
            if (habits[2:1] == 0)
                code = (64'd1 << (bits - 1)) - (habits[3] ? habits[4] : random[63]);
            if (habits[7:5] == 0 && noise[44:40] != 0) code = 0;
        end
    endfunction
{declarations}
    always @(posedge clk) begin
        noise <= start ? 64'd88172645463325252 : step2 ^ (step2 << 17);
        clock <= start ? 0 : clock + 1;
        if (clock == 0) habits <= noise;
        rst <= start || (habits[27:22] == 0 && noise[31:25] == 0);
        was_reset <= rst;
        idle <= s_axis_tready_0 && !s_axis_tvalid ? idle + (idle != 7) : 0;
        m_axis_tready <= habits[14] || noise[16:15] > habits[16:15] || noise[20:17] == 0;
        if (!s_axis_tvalid || s_axis_tready_0) begin
            s_axis_tvalid <= habits[17] || noise[5:3] > habits[19:18] * 2;
{inputs}
        end
{reloads}
{comparisons}
        if (start) differs <= 0;
    end
endmodule
"""
_RELOADS = """
        if (!s_axis_reload_tvalid || s_axis_reload_tready_0) begin
            s_axis_reload_tvalid <= habits[21] && noise[50];
            s_axis_reload_tdata <= code(64'h9e3779b97f4a7c15, {bits});
        end"""


def verilog_differs(filter, original, texts):
    """For each text, whether a port ever differs from the original's while it has a meaning."""
    modules = [
        re.sub(rf"\bmodule {filter.name}\b", f"module copy{index}", text)
        for index, text in enumerate([original, original, *texts])
    ]
    ports = {"inputs": {"start": (0,)}, "outputs": {"differs": (0,) * len(modules)}}
    netlist = Netlist(
        name="miter", clock="clk", **ports, cells=(), registers=(), memories=(), wires={}
    )
    text = "\n".join([*modules, _miter(filter, len(modules))])
    with closing(VerilatorSimulation(text, netlist, Toolchain.find())) as simulation:
        for start, clocks in ((1, 4), (0, CLOCKS)):
            simulation.drive({"start": start})
            simulation.tick(clocks)
        differs = simulation.drive({"start": 0})["differs"]
    assert not differs & 2, "the original differs from a copy of itself"
    return [bool(differs >> index & 1) for index in range(2, len(modules))]


def _miter(filter, count):
    interface = filter.interface
    inputs = [port for port in interface.ports if port.is_input and port.name != "clk"]
    outputs = [port for port in interface.ports if not port.is_input]
    declarations = [f"reg [{port.width - 1}:0] {port.name};" for port in inputs]
    comparisons = []
    for n in range(count):
        declarations += [f"wire [{port.width - 1}:0] {port.name}_{n};" for port in outputs]
        pins = [f".{p.name}({p.name}{'' if p.is_input else f'_{n}'})" for p in interface.ports]
        declarations.append(f"copy{n} filter{n} ({', '.join(pins)});")
        comparisons += [
            f"if ({_has_meaning(port.name)} && {port.name}_{n} != {port.name}_0) differs[{n}] <= 1;"
            for port in outputs
        ]
    fmt = interface.input.format
    loads = [
        f"s_axis_tdata[{low} +: {fmt.padded_bits}] <= "
        f"code(64'h9e3779b97f4a7c15 * {2 * low + 1}, {fmt.bits});"
        for low in range(0, interface.input.bits, fmt.padded_bits)
    ]
    sides = {"adapt": "noise[35:33] != 0", "s_axis_tlast": "noise[35:33] == 0"}
    sides |= {"s_axis_tuser": "noise >> 7", "weight_index": "noise >> 36"}
    loads += [f"{port.name} <= {sides[port.name]};" for port in inputs if port.name in sides]
    reload = interface.reload
    return _MITER.format(
        count=count - 1,
        declarations="\n".join(declarations),
        inputs="\n".join(loads),
        reloads=_RELOADS.format(bits=reload.word.format.bits) if reload else "",
        comparisons="\n".join(comparisons),
    )


def _has_meaning(port):
    if port.endswith(("_tvalid", "_tready")):
        return "1"
    return "idle > 2" if port == "weight" else "m_axis_tvalid_0"


def c_differs(filter, original, mutant):
    """Whether the C in two folders ever disagrees. It runs apart, since a mutant may crash."""
    with ProcessPoolExecutor(1) as pool:
        try:
            return pool.submit(_c_differs, filter, original, mutant).result()
        except BrokenProcessPool:
            return True


def _c_differs(filter, *folders):
    interface, rng = filter.interface, np.random.default_rng(7)
    engines, done = [CEngine(folder, filter) for folder in folders], 0
    while done < SAMPLES:
        size = interface.channels * int(rng.integers(1 << rng.integers(1, 12)))
        inputs = [random_codes(interface.input.format, size, rng) for _ in interface.input.fields]
        reload = interface.reload if rng.random() < 0.1 else None
        codes = reload and random_codes(reload.word.format, reload.count, rng)
        adapt, results = rng.random() < 0.9, []
        for engine in engines:
            engine.adapt = adapt
            if reload:
                engine.load(codes)
            results.append(
                np.append(engine.process(*inputs), engine.weights if interface.weights else 0)
            )
        if not np.array_equal(*results):
            return True
        done += size
    return False


def random_codes(fmt, size, rng):
    """Noise of some amplitude, or the rails, or one value throughout."""
    noise = rng.integers(fmt.min, fmt.max, size, endpoint=True)
    quiet = noise >> rng.integers(fmt.bits)
    rails = np.where(noise % 2, fmt.min, fmt.max)
    return [noise, quiet, quiet, rails, np.repeat(rails[:1], size), 0 * noise][rng.integers(6)]
