"""The cast on every value of small sums, in Icarus, against exact fractions."""

import itertools
from fractions import Fraction

import pytest

from support.icarus import run_icarus
from support.oracle import cast
from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.base.interval import Interval
from tapwright.emit.rtl.cast import Cast
from tapwright.emit.rtl.verilog import print_verilog
from tapwright.model.interface import Port
from tapwright.model.linear import Formats
from tapwright.model.rtl.expressions import signal_for
from tapwright.model.rtl.module import Module

SHIFTS = (-5, -1, 0, 1, 2, 3, 6, 7, 8, 70)
OUTPUTS = (Format(True, 2, 0), Format(True, 4, 0), Format(False, 3, 0), Format(True, 12, 0))


@pytest.mark.parametrize("low, high", [(-64, 63), (0, 45), (-33, 0), (-1, 0)])
def test_every_mode_and_shift(low, high, tmp_path):
    m = Module("dut", [Port("n", True, 32)])
    total = signal_for("total", Interval(low, high))
    m.drive(total, m["n"].resize(total.bits))
    modes = list(itertools.product(SHIFTS, OUTPUTS, Rounding, Overflow))
    for n, mode in enumerate(modes):
        step = Cast(total.range, *mode)
        m.drive(step.code(f"y{n}"), step.apply(m, total, f"y{n}"))
    lines = [
        print_verilog(m),
        "module bench; integer n; dut d(n);",
        f"initial for (n = {low}; n <= {high}; n = n + 1) begin #1;",
        *(f'$display("%0d", d.y{n});' for n in range(len(modes))),
        "end endmodule",
    ]
    (tmp_path / "bench.v").write_text("\n".join(lines))
    got = map(int, run_icarus(tmp_path, "bench.v").stdout.split())

    cases = itertools.product(range(low, high + 1), modes)
    for (value, (shift, output, rounding, overflow)), found in zip(cases, got, strict=True):
        formats = Formats(
            input=output, coefficients=output, output=output, rounding=rounding, overflow=overflow
        )
        assert found == cast(value / Fraction(2) ** shift, formats), (value, shift, formats)
