"""The cast on every value of small sums, in Icarus, against exact fractions."""

import itertools
from fractions import Fraction

import pytest

from support.icarus import run_icarus
from support.oracle import cast
from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.base.interval import Interval
from tapwright.emit.rtl.requantize import requantize
from tapwright.emit.rtl.text import declare, wire_for
from tapwright.model.fixed import Formats

SHIFTS = (-5, -1, 0, 1, 2, 3, 6, 7, 8, 70)
OUTPUTS = (Format(True, 2, 0), Format(True, 4, 0), Format(False, 3, 0), Format(True, 12, 0))


@pytest.mark.parametrize("low, high", [(-64, 63), (0, 45), (-33, 0), (-1, 0)])
def test_every_mode_and_shift(low, high, tmp_path):
    total = wire_for("total", Interval(low, high))
    modes = list(itertools.product(SHIFTS, OUTPUTS, Rounding, Overflow))
    wires, prints = [], []
    for n, (shift, output, rounding, overflow) in enumerate(modes):
        result = requantize(total, shift, output, rounding, overflow, f"y{n}")
        kind = "wire signed" if output.signed else "wire"
        wires += [*result.lines, f"{kind} [{output.bits - 1}:0] y{n} = {result.value};"]
        prints.append(f'$display("%0d", y{n});')
    lines = [
        f"module bench; {declare('reg', total)}; integer n;",
        *wires,
        f"initial for (n = {low}; n <= {high}; n = n + 1) begin total = n; #1;",
        *prints,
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
