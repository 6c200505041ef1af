from dataclasses import replace

import pytest

import tapwright
from support.filters import fir_filter
from support.ghdl import assert_ghdl_passes
from support.icarus import run_icarus
from support.multipliers import DIFF11, assert_right, noise_cases, serial
from tapwright.base.errors import InputError
from tapwright.base.interval import Interval
from tapwright.emit.rtl.multiplier import multiply_in_logic
from tapwright.emit.rtl.verilog import print_verilog
from tapwright.model.interface import Port
from tapwright.model.rtl.expressions import HIGH, signal_for
from tapwright.model.rtl.module import Module


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ((-8, 7), (-32, 31)),
        ((-8, 7), (-16, 15)),
        ((-4, 3), (0, 127)),
        ((0, 15), (-64, 63)),
        ((-6, 4), (-1, 0)),
        ((-2, 1), (0, 1)),
    ],
)
def test_every_product_is_right(left, right, tmp_path):
    ports = [Port("clk", True), Port("a", True, 8), Port("b", True, 8), Port("p", False, 16)]
    m = Module("dut", ports)
    factors = [
        m.drive(each, m[each.name[0]].resize(each.bits))
        for each in (signal_for("a_in", Interval(*left)), signal_for("b_in", Interval(*right)))
    ]
    product, clocks = multiply_in_logic(m, "product", *factors, HIGH)
    m.drive(m["p"], product.resize(16))
    (tmp_path / "dut.v").write_text(print_verilog(m, []))
    bench = f"""
    module every;
        reg clk = 0;
        integer a, b;
        wire signed [15:0] p;
        dut multiplier (.clk(clk), .a(a[7:0]), .b(b[7:0]), .p(p));
        initial for (a = {left[0]}; a <= {left[1]}; a = a + 1)
            for (b = {right[0]}; b <= {right[1]}; b = b + 1) begin
                #1 clk = 1;
                #1 clk = 0;
                $display("%0d", p);
            end
    endmodule
    """
    (tmp_path / "every.v").write_text(bench)
    got = run_icarus(tmp_path, "every.v", "dut.v").stdout.split()[clocks - 1 :]
    expected = [a * b for a in range(left[0], left[1] + 1) for b in range(right[0], right[1] + 1)]
    assert list(map(int, got)) == expected[: len(expected) - clocks + 1]


def test_lanes_of_different_widths_keep_in_step(tmp_path):
    filter = fir_filter([3, -2, *DIFF11, 2, -3], verilog=replace(serial(4), dsp=False))
    hardware = assert_right(filter, tmp_path, cases := noise_cases(filter.fixed, 40, 20))
    assert " * " not in "".join(line.split("//")[0] for line in hardware.text.splitlines())
    assert_ghdl_passes(filter, tmp_path, cases)


def test_the_key_is_refused_where_it_would_do_nothing():
    spec = {"name": "f", "filter": {"kind": "coefficients", "values": [0.5, 0.25]}}
    with pytest.raises(InputError, match=r'verilog\.dsp.*architecture = "serial"'):
        tapwright.load_spec({**spec, "verilog": {"dsp": False}})
