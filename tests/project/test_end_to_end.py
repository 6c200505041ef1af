"""Random specs through the whole build: definition = reference = C = Amaranth = Icarus."""

import math
from fractions import Fraction

import numpy as np
import pytest

import tapwright
from support.oracle import ROUNDERS, cast, fir_sums, ladder_states
from support.tools import need_compiler, need_tool, run

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")


def random_spec(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    values = rng.uniform(-1, 1, rng.integers(1, 7)) * 2.0 ** rng.integers(-3, 3)
    if is_ladder := seed % 3 == 2:
        filter = {"kind": "laguerre", "pole": pick(0, 0.5, -0.7, 0.9), "weights": values[:4]}
    else:
        values = np.concatenate([values, pick([], [0]), pick(1, -1) * values[:: pick(1, -1)]])
        filter = {"kind": "coefficients", "values": values}
    bits, out = pick(2, 7, 12, 16, 16, 24, 32), pick(2, 9, 16, 32, 48)
    fixed = {
        "input": pick(f"Q1.{bits - 1}", f"UQ0.{bits}"),
        "coefficients": pick(3, 10, 16, 18, 32),
        "output": pick(out, f"Q1.{out - 1}", f"UQ1.{out - 1}"),
        "rounding": list(ROUNDERS)[seed // 3 % 6],
        "overflow": pick("saturate", "wrap"),
    }
    architectures = ("shift-add", "shift-add", "serial") + ("systolic",) * (not is_ladder)
    return {
        "name": "dut",
        "filter": filter,
        "fixed": fixed,
        "c": {"optimize": pick("speed", "speed", "size")},
        "verilog": {"architecture": pick(*architectures)},
    }


@pytest.mark.parametrize("seed", range(18))
def test_every_implementation_gives_the_defined_bits(seed, tmp_path):
    need_compiler()
    result = tapwright.build(random_spec(seed), tmp_path)
    assert result.manifest["checks"] == {"c": "passed", "hdl": "passed", "proof": "passed"}
    run([need_tool("iverilog"), "-g2005", "dut_tb.v", "dut.v"], tmp_path)
    assert "PASS" in run([need_tool("vvp"), "a.out"], tmp_path)

    fixed = result.filter.fixed
    x = np.random.default_rng(seed).integers(fixed.input.min, fixed.input.max, 50, endpoint=True)
    if result.filter.kind == "laguerre":
        states = ladder_states(fixed.ladder, x, math.trunc)
        sums = [sum(c * v for c, v in zip(fixed.codes, row, strict=True)) for row in states]
    else:
        sums = fir_sums(fixed.codes, x)
    expected = [cast(total / Fraction(2) ** fixed.shift, fixed) for total in sums]
    assert tapwright.Stream(tmp_path).process_codes(x).tolist() == expected
