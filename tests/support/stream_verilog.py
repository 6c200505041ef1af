"""A behavioural FIR with every stream feature, for tests of the drivers and benches."""

from dataclasses import replace

import numpy as np
from scipy.signal import upfirdn

from support.filters import fir_filter
from tapwright.model.check import Case
from tapwright.model.hardware import Hardware
from tapwright.model.rate import Rate
from tapwright.model.spec import Reload, VerilogOptions

CODES = (3, -5, 7)
CHANNELS = 2

# It takes a whole frame, then gives that frame's outputs.
TEXT = """
module dut (
    input  wire clk, rst, s_axis_tvalid, s_axis_tlast, m_axis_tready, s_axis_reload_tvalid,
    input  wire [7:0] s_axis_tdata, s_axis_reload_tdata,
    input  wire [2:0] s_axis_tuser,
    output wire s_axis_tready, m_axis_tvalid, m_axis_tlast, s_axis_reload_tready,
    output wire [2:0] m_axis_tuser,
    output wire [15:0] m_axis_tdata
);
    localparam UP = {up}, DOWN = {down};
    reg [23:0] history0, history1;
    reg [11:0] taps, next_taps;
    reg [7:0] partial;
    reg [1:0] codes, last;
    reg [5:0] user;
    reg [3:0] branch;
    reg channel, giving;
    wire [23:0] x = channel ? history1 : history0;
    wire [11:0] h = taps >> 4 * branch;
    wire [11:0] h1 = h >> 4 * UP, h2 = h >> 8 * UP;
    wire signed [15:0] y = $signed(h[3:0]) * $signed(x[7:0]) + $signed(h1[3:0]) * $signed(x[15:8])
        + $signed(h2[3:0]) * $signed(x[23:16]);
    wire ends = branch + DOWN >= UP;
    assign m_axis_tdata = y;
    assign m_axis_tuser = channel ? user[5:3] : user[2:0];
    assign m_axis_tlast = last[channel] && ends;
    assign m_axis_tvalid = giving && !rst;
    assign s_axis_tready = !giving && !rst;
    assign s_axis_reload_tready = !rst;
    always @(posedge clk) begin
        if (s_axis_tvalid && !giving) begin
            channel <= !channel;
            if (s_axis_tlast) last[channel] <= 1;
            if (!channel) begin
                {{history0, user[2:0]}} <= {{history0[15:0], s_axis_tdata, s_axis_tuser}};
                taps <= next_taps;
            end else begin
                {{history1, user[5:3]}} <= {{history1[15:0], s_axis_tdata, s_axis_tuser}};
                if (branch < UP) giving <= 1; else branch <= branch - UP;
            end
        end
        if (giving && m_axis_tready) begin
            channel <= !channel;
            if (ends) last[channel] <= 0;
            if (channel) giving <= !ends;
            if (channel) branch <= branch + DOWN - (ends ? UP : 0);
        end
        if (s_axis_reload_tvalid) begin
            partial <= {{s_axis_reload_tdata[3:0], partial[7:4]}};
            codes <= codes == 2 ? 0 : codes + 1;
            if (codes == 2) next_taps <= {{s_axis_reload_tdata[3:0], partial}};
        end
        if (rst) begin
            {{history0, history1, channel, giving}} <= 0;
            last <= 0;
            codes <= 0;
            next_taps <= 12'h7b3;
            branch <= {phase};
        end
    end
endmodule
"""


def stream_filter(rate):
    options = VerilogOptions(tlast=True, tuser_bits=3)
    formats = {"input": "Q8.0", "coefficients": "Q4.0", "output": "Q16.0"}
    filter = fir_filter(CODES, **formats, channels=CHANNELS, verilog=options)
    fixed = replace(filter.fixed, rate=rate, reloadable=Reload.ANY)
    return replace(filter, fixed=fixed, design=replace(filter.design, rate=rate))


def stream_hardware(rate=Rate(), *replacements):
    text = TEXT.format(up=rate.up, down=rate.down, phase=rate.phase)
    for old, new in replacements:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    pace = 1 + -(-rate.up // rate.down)
    return Hardware(text=text, latency=pace + 1, cycles_per_sample=pace, summary="behavioural")


def stream_cases(rate):
    """Answers by SciPy. Every other case changes its taps twice."""
    rng = np.random.default_rng(2)
    cases = []
    for n in range(6):
        x = rng.integers(-128, 128, (30, CHANNELS))
        reloads = {at: tuple(rng.integers(-8, 8, 3).tolist()) for at in (7, 18) if n % 2}
        v = np.zeros((len(x) * rate.up, CHANNELS), dtype=np.int64)
        for at, codes in {0: CODES, **reloads}.items():
            padded = np.vstack([x, np.zeros_like(x)])
            v[at * rate.up :] = upfirdn(codes, padded, rate.up, axis=0)[at * rate.up : len(v)]
        y = v[rate.phase :: rate.down]
        cases.append(Case(name=f"noise {n}", x=x.ravel(), y=y.ravel(), reloads=reloads))
    return cases
