"""What the FPGA benchmark measures, each as a module `top` with the ports clk, rst, x and y.

The peers have no reset, enable or handshake. They get every fair help: a transposed chain whose
registers have their proved widths, and no saturation where it cannot happen.
"""

from pathlib import Path

import numpy as np

from tapwright.bounds.sums import weighted_range
from tapwright.emit.rtl.requantize import requantize
from tapwright.emit.rtl.text import declare, literal, resize, wire_for

PORTS = "module top (input wire clk, input wire rst, input wire [15:0] x, output {} [15:0] y);"


def wrapped(name, text):
    """One of our modules with `rst` live and both sides of the handshake always ready."""
    return f"""{text}
{PORTS.format("wire")}
    {name} filter (
        .clk(clk), .rst(rst),
        .s_axis_tdata(x), .s_axis_tvalid(1'b1), .s_axis_tready(),
        .m_axis_tdata(y), .m_axis_tvalid(), .m_axis_tready(1'b1)
    );
endmodule
"""


def behavioural(fixed):
    """Registered products written with `*`, left to the synthesizer."""
    lines = ["reg signed [15:0] sample;", "always @(posedge clk) sample <= x;"]
    for size, product in products(fixed).items():
        lines.append(f"{declare('reg', product)};")
        constant = literal(size, size.bit_length() + 1)
        lines.append(f"always @(posedge clk) {product.name} <= sample * {constant};")
    return transposed(fixed, lines)


def da4ml_filter(fixed):
    """da4ml's multiplier block in its own Verilog, with a register after each adder."""
    from da4ml.codegen.rtl import verilog
    from da4ml.trace import FixedVariableArray, HWConfig, comb_trace, to_pipeline
    from da4ml.types import minimal_kif

    wires = products(fixed)
    sample = FixedVariableArray.from_kif(
        np.array([1]), np.array([15]), np.array([0]), hwconf=HWConfig(1, -1, 1)
    )
    block = comb_trace(sample, sample @ np.array([list(wires)], dtype=np.float32))
    pipeline = to_pipeline(block, 1, retiming=False, verbose=False)
    sources = list(verilog.pipeline_logic_gen(pipeline, "block", timescale=None).values())
    library = Path(verilog.__file__).parent / "source"
    sources += [(library / name).read_text() for name in ("shift_adder.v", "negative.v")]

    # Its outputs lie side by side, all as wide as the sign, integer and fraction bits they need.
    formats = [minimal_kif(interval) for interval in pipeline.out_qint]
    lines = [
        f"wire [{sum(map(sum, formats)) - 1}:0] packed_products;",
        "block multipliers (.clk(clk), .model_inp(x), .model_out(packed_products));",
    ]
    low = 0
    for product, (sign, whole, frac) in zip(wires.values(), formats, strict=True):
        high = low + sign + whole + frac
        value = f"$signed(packed_products[{high - 1}:{low}]) <<< {-frac}"
        lines.append(f"{declare('wire', product)} = {value};")
        low = high
    return "\n".join([*sources, transposed(fixed, lines)])


def products(fixed):
    sizes = sorted({abs(code) for code in fixed.codes} - {0})
    return {size: wire_for(f"times_{size}", fixed.input.codes * size) for size in sizes}


def transposed(fixed, lines):
    """The module that sums the products that `lines` declare."""
    wires, lines, total = products(fixed), list(lines), None
    for i, code in reversed(list(enumerate(fixed.codes))):
        tap = wire_for(f"tap{i}", weighted_range(fixed.codes[i:], fixed.input.codes))
        value = resize(total, tap.bits) if total else "0"
        if code:
            value += f" {'+' if code > 0 else '-'} {resize(wires[abs(code)], tap.bits)}"
        lines += [f"{declare('reg', tap)};", f"always @(posedge clk) {tap.name} <= {value};"]
        total = tap
    cast = requantize(total, fixed.shift, fixed.output, fixed.rounding, fixed.overflow)
    saturates = "?" in cast.value
    result = (
        f"always @(posedge clk) y <= {cast.value};" if saturates else f"assign y = {cast.value};"
    )
    body = "\n    ".join([*lines, *cast.lines, result])
    return f"{PORTS.format('reg' if saturates else 'wire')}\n    {body}\nendmodule\n"
