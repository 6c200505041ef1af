"""What the FPGA benchmark measures, each as a module `top` with the ports clk, rst, x and y.

The peers have no reset, enable or handshake. They get every fair help: a transposed chain whose
registers have their proved widths, and no saturation where it cannot happen.
"""

from pathlib import Path

import numpy as np

from tapwright.bounds.sums import weighted_range
from tapwright.emit.rtl.cast import Cast
from tapwright.emit.rtl.verilog import print_verilog
from tapwright.model.interface import Port
from tapwright.model.rtl.expressions import literal, product, signal_for
from tapwright.model.rtl.module import Module
from tapwright.model.rtl.statements import assign

PORTS = "module top (input wire clk, input wire rst, input wire [15:0] x, output wire [15:0] y);"
OUTPUT = Port("y", False, 16)


def wrapped(name, text):
    """One of our modules with `rst` live and both sides of the handshake always ready."""
    return f"""{text}
{PORTS}
    {name} filter (
        .clk(clk), .rst(rst),
        .s_axis_tdata(x), .s_axis_tvalid(1'b1), .s_axis_tready(),
        .m_axis_tdata(y), .m_axis_tvalid(), .m_axis_tready(1'b1)
    );
endmodule
"""


def behavioural(fixed):
    """Registered products written with `*`, left to the synthesizer."""
    m = Module("top", [Port("clk", True), Port("rst", True), Port("x", True, 16), OUTPUT])
    sample = m.register("sample", 16, signed=True)
    m.clocked(assign(sample, m["x"]))
    for size, result in products(fixed).items():
        m.declare(result)
        constant = literal(size, size.bit_length() + 1, signed=True)
        m.clocked(assign(result, product(sample, constant, result.bits)))
    return transposed(m, fixed)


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
    packed_bits = sum(map(sum, formats))
    m = Module(
        "chain", [Port("clk", True), Port("products", True, packed_bits, signed=True), OUTPUT]
    )
    low = 0
    for result, (sign, whole, frac) in zip(wires.values(), formats, strict=True):
        packed = m.wire(f"packed_{result.name}", m["products"].field(low, sign + whole + frac))
        m.drive(result, packed.field(frac, result.bits))
        low += packed.bits
    top = f"""{PORTS}
    wire [{packed_bits - 1}:0] products;
    block multipliers (.clk(clk), .model_inp(x), .model_out(products));
    chain sums (.clk(clk), .products(products), .y(y));
endmodule
"""
    return "\n".join([*sources, transposed(m, fixed), top])


def products(fixed):
    sizes = sorted({abs(code) for code in fixed.codes} - {0})
    return {size: signal_for(f"times_{size}", fixed.input.codes * size) for size in sizes}


def transposed(m, fixed):
    """The text of a module that has the products, once it sums them."""
    wires, total = products(fixed), None
    for i, code in reversed(list(enumerate(fixed.codes))):
        tap = m.register(f"tap{i}", weighted_range(fixed.codes[i:], fixed.input.codes))
        value = tap.like(0) if total is None else total.resize(tap.bits)
        if code:
            term = wires[abs(code)].resize(tap.bits)
            value = value + term if code > 0 else value - term
        m.clocked(assign(tap, value))
        total = tap
    cast = Cast(total.range, fixed.shift, fixed.output, fixed.rounding, fixed.overflow)
    result = cast.apply(m, total, "y")
    if cast.saturates:
        m.clocked(assign(m["y"], result))
    else:
        m.drive(m["y"], result)
    return print_verilog(m)
