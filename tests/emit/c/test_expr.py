"""Expressions and the requantizer, compiled and held to Python's integers and fractions."""

import operator
import random
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import pytest

from support.c_code import STRICT, run_tool
from support.oracle import cast
from support.tools import need_tool
from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.base.interval import Interval
from tapwright.emit.c.body import Body, with_helpers
from tapwright.emit.c.declarations import INT64
from tapwright.emit.c.expr import Unit
from tapwright.emit.c.requantize import requantize
from tapwright.model.spec import COptions, CTarget


def evaluate(body, results, folder):
    """The low 64 bits of each expression, after the statements of `body`."""
    lines = [f'printf("%lld\\n", (long long)({result.to(INT64)}));' for result in results]
    main = "\n".join(["#include <stdio.h>", "int main(void) {", str(body), *lines, "}\n"])
    includes = "#include <stddef.h>\n#include <stdint.h>\n"
    (folder / "dut.c").write_text(includes + with_helpers(body.unit, main))
    flags = [*STRICT, "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
    run_tool([need_tool("gcc"), *flags, "dut.c", "-o", "dut"], folder)
    return [int(word) for word in run_tool([folder / "dut"], folder).split()]


def variable(body, value, bits):
    """A variable that holds `value`, of which the generator knows only the width."""
    values = Interval(-(1 << bits - 1), (1 << bits - 1) - 1)
    return body.declare(f"v{len(body.lines)}", body.unit.constant(value), values)


@pytest.mark.parametrize("target", [CTarget.PORTABLE, CTarget.CORTEX_M0])
def test_arithmetic_is_exact_at_every_width(target, tmp_path):
    rng, body = random.Random(1), Body(Unit("dut", COptions(target=target)))
    results, expected = [], []
    for widths in product([16, 17, 32, 33, 64, 70], repeat=2):
        for _ in range(3):
            tops = [1 << bits - 1 for bits in widths]
            a, b = (rng.choice([-top, top - 1, rng.randrange(-top, top)]) for top in tops)
            x, y = (variable(body, *pair) for pair in zip((a, b), widths, strict=True))
            count = rng.randrange(1, 70)
            operation = rng.choice([operator.add, operator.sub])
            pairs = [(x * y, a * b), (operation(x, y), operation(a, b)), (-x << count, -a << count)]
            for result, value in pairs:
                shift = rng.choice([0, 0, 31, 64])
                results.append(result >> shift)
                expected.append(((value >> shift) + 2**63) % 2**64 - 2**63)
    assert evaluate(body, results, tmp_path) == expected


@pytest.mark.parametrize(
    ("bits", "shift", "output", "target"),
    [
        (32, 12, "Q16.0", CTarget.CORTEX_M0),
        (32, 1, "UQ5.0", CTarget.CORTEX_M4),
        (20, -3, "Q12.0", CTarget.PORTABLE),
        (32, 90, "Q8.0", CTarget.PORTABLE),
        (64, 31, "UQ32.0", CTarget.PORTABLE),
        (40, -80, "Q63.0", CTarget.PORTABLE),
        (140, 70, "Q64.0", CTarget.PORTABLE),
    ],
)
def test_every_rounding_and_overflow_matches_fractions(bits, shift, output, target, tmp_path):
    body, fmt = Body(Unit("dut", COptions(target=target))), Format.parse(output)
    top, step = 1 << bits - 1, Fraction(2) ** shift
    # Ties and their neighbours, around zero and at both ends of the output.
    marks = [code + Fraction(1, 2) for code in (-2, -1, 0, 1, fmt.min - 1, fmt.max)]
    totals = {int(mark * step) + nudge for mark in marks for nudge in (-1, 0, 1)}
    totals = sorted(total for total in totals | {0, -top, top - 1} if -top <= total < top)
    variables = [variable(body, total, bits) for total in totals]
    results, expected = [], []
    for n, (rounding, overflow) in enumerate(product(Rounding, Overflow)):
        modes = SimpleNamespace(output=fmt, rounding=rounding, overflow=overflow)
        results += [requantize(v, shift, fmt, rounding, overflow, f"mode{n}") for v in variables]
        expected += [cast(total / step, modes) for total in totals]
    assert evaluate(body, results, tmp_path) == expected
