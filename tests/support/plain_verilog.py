"""A small behavioural FIR, for tests that break a module in one known way."""

import numpy as np

from support.filters import fir_filter
from tapwright.model.check import Case
from tapwright.model.hardware import Hardware

FILTER = fir_filter([3, -5, 7], input="Q12.0", coefficients="Q4.0", output="Q18.0")
CASES = [
    Case(name=f"noise {n}", x=x, y=np.convolve(x, FILTER.fixed.codes)[: len(x)])
    for n, x in enumerate(np.random.default_rng(1).integers(-2048, 2048, (6, 60)))
]

TEXT = """
module dut (
    input  wire clk, rst, s_axis_tvalid, m_axis_tready,
    input  wire [15:0] s_axis_tdata,
    output wire s_axis_tready,
    output wire m_axis_tvalid,
    output wire [23:0] m_axis_tdata
);
    reg signed [11:0] x0, x1, x2;
    reg signed [17:0] y;
    reg loaded;
    reg shown;
    wire advance = m_axis_tready || !m_axis_tvalid;
    assign {s_axis_tready, m_axis_tvalid} = {advance && !rst, shown && !rst};
    assign m_axis_tdata = {{6{y[17]}}, y};
    always @(posedge clk) begin
        if (advance) begin
            if (s_axis_tvalid) {x0, x1, x2} <= {s_axis_tdata[11:0], x0, x1};
            loaded <= s_axis_tvalid;
            y <= 3 * x0 - 5 * x1 + 7 * x2;
            shown <= loaded;
        end
        if (rst) begin
            x0 <= 0;
            x1 <= 0;
            loaded <= 0;
            shown <= 0;
        end
    end
endmodule
"""

# Each fault is a list of replacements in TEXT.
FAULTS = {
    "constant": [("7 * x2", "6 * x2")],
    "sign": [("- 5", "+ 5")],
    "width": [("reg signed [17:0] y", "reg signed [14:0] y"), ("{6{y[17]}}", "{9{y[14]}}")],
    "zero padding": [("{6{y[17]}}", "6'b0")],
    "reads padding": [("s_axis_tdata[11:0]", "s_axis_tdata[15], s_axis_tdata[10:0]")],
    "ignores gaps": [("if (s_axis_tvalid) {", "{")],
    "ignores back-pressure": [("m_axis_tready || !m_axis_tvalid", "1")],
    "valid waits for ready": [("m_axis_tready || !m_axis_tvalid", "m_axis_tready")],
    "data moves while held": [("        if (rst)", "else y <= ~y;\n if (rst)")],
    "history survives reset": [("x1 <= 0;", ""), ("x0, x1, x2;", "x0, x1 = 0, x2;")],
    "sample survives reset": [("loaded <= 0;", ""), ("reg loaded;", "reg loaded = 0;")],
    "repeats outputs": [("loaded <= s_axis_tvalid", "loaded <= loaded | s_axis_tvalid")],
    "needs a push": [("if (advance)", "if (advance && (s_axis_tvalid || m_axis_tvalid))")],
    "ready in reset": [("advance && !rst", "advance")],
    "valid in reset": [("shown && !rst", "shown"), ("reg shown;", "reg shown = 0;")],
    "never ready": [("m_axis_tready || !m_axis_tvalid", "0")],
}


def plain_hardware(*replacements):
    text = TEXT
    for old, new in replacements:
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return Hardware(text=text, latency=2, cycles_per_sample=1, summary="behavioural")
