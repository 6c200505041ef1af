"""What `[input]` and the stream options cost on an iCE40 HX8K, with the handshake live.

Needs the `synth` extra. The filter is benchmarks/velocity.toml.
"""

import argparse
import tomllib
from dataclasses import replace
from pathlib import Path

import tapwright
from tables import heading, row
from tapwright.emit.rtl.files import emit_hardware
from tapwright.synth.flow import synthesize_verilog

VELOCITY = Path(__file__).with_name("velocity.toml")
INPUT_STAGES = {
    "None": {},
    '`start = "first-sample"`': {"start": "first-sample"},
    "`wraps = true`": {"wraps": True},
    "`wraps = true`, `max_step = 100`": {"wraps": True, "max_step": 100},
    "`wraps = 40000`, `max_step = 100`": {"wraps": 40000, "max_step": 100},
}
CHAIN = """module chain (
    input wire clk, rst, s_axis_tvalid, m_axis_tready,
    input wire [15:0] s_axis_tdata,
    output wire s_axis_tready, m_axis_tvalid,
    output wire [15:0] m_axis_tdata
);
    localparam COUNT = %d;
    wire [COUNT:0] valid, ready;
    wire [16*COUNT+15:0] data;
    assign {valid[0], data[15:0], ready[COUNT]} = {s_axis_tvalid, s_axis_tdata, m_axis_tready};
    assign {s_axis_tready, m_axis_tvalid} = {ready[0], valid[COUNT]};
    assign m_axis_tdata = data[16*COUNT +: 16];
    genvar k;
    for (k = 0; k < COUNT; k = k + 1)
        velocity filter (
            .clk(clk), .rst(rst),
            .s_axis_tdata(data[16*k +: 16]), .s_axis_tvalid(valid[k]), .s_axis_tready(ready[k]),
            .m_axis_tdata(data[16*k+16 +: 16]),
            .m_axis_tvalid(valid[k+1]), .m_axis_tready(ready[k+1])
        );
endmodule
"""


def velocity(stage=None, **fixed):
    spec = tomllib.loads(VELOCITY.read_text())
    spec["fixed"] |= fixed
    return tapwright.quantize_filter(spec | {"input": stage or {}})


def measure(text, top, seeds):
    return synthesize_verilog(text, top, "ice40", seeds=range(1, seeds + 1))


def described(result):
    return f"{result.cells} @ {result.fmax_mhz:.0f}"


def print_input_stages(seeds):
    heading("`[input]`", "16-bit counter", "32-bit counter", "Latency, at 16 bits")
    for label, stage in INPUT_STAGES.items():
        filters = [velocity(stage, input=f"UQ{bits}.0", output=16) for bits in (16, 32)]
        modules = [emit_hardware(filter) for filter in filters]
        results = (described(measure(each.text, "velocity", seeds)) for each in modules)
        row(label, *results, modules[0].latency)


def print_chains(seeds):
    heading("`registered_ready`", "One filter", "Four in a chain", "Clock rate kept")
    filter = velocity(input="Q1.15", output="Q1.15")
    for registered in (False, True):
        options = replace(filter.verilog, registered_ready=registered)
        text = emit_hardware(replace(filter, verilog=options)).text
        one, four = (measure(text + CHAIN % count, "chain", seeds) for count in (1, 4))
        kept = f"{four.fmax_mhz / one.fmax_mhz:.0%}"
        row(f"`{str(registered).lower()}`", described(one), described(four), kept)


def main():
    tables = {"input": print_input_stages, "chain": print_chains}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    parser.add_argument("--seeds", type=int, default=3, help="how many to route each design with")
    options = parser.parse_args()
    for name in options.tables:
        print(f"\nLogic cells @ MHz, best of {options.seeds} seeds\n")
        tables[name](options.seeds)


if __name__ == "__main__":
    main()
