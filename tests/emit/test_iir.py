"""Seeded IIR filters through every engine."""

import random

import pytest

import tapwright
from support.icarus import assert_lint_clean
from support.iir import random_iir_spec
from support.tools import need_compiler, need_module, need_tool

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")


@pytest.mark.parametrize("seed", range(100, 106))
def test_every_engine_gives_the_references_bits(seed, tmp_path):
    need_compiler()
    need_module("unicorn")
    need_tool("ghdl")
    pick = random.Random(seed).choice
    spec = random_iir_spec(
        seed,
        most=3 - 2 * (seed % 2),
        slowest=0.5,
        languages=["c", "verilog", "vhdl"],
        channels=1 + (seed > 103),
        input={"start": pick(["zero", "first-sample"])},
        c={
            "target": ["portable", "cortex-m0", "cortex-m4"][seed % 3],
            "optimize": pick(["speed", "size"]),
        },
        verilog={"architecture": ["shift-add", "serial"][seed % 2]},
    )
    built = tapwright.build(spec, tmp_path)
    assert set(built.manifest["checks"].values()) == {"passed"}, built.checks
    assert tapwright.load_filter(tmp_path) == built.filter
    assert_lint_clean(tmp_path / "f.v")
