import json
import random
from dataclasses import replace

import numpy as np
import pytest

import tapwright
from support.c_code import write_c
from support.cic import cic_outputs, cic_spec, cic_sums, random_cic
from support.ghdl import assert_ghdl_passes
from support.icarus import assert_icarus_passes
from support.tools import need_compiler
from tapwright.bounds.sums import sum_range
from tapwright.emit.c.files import emit_c
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import describe_cases
from tapwright.verify.c.host import check_c
from tapwright.verify.stimuli.cases import make_cases, make_long_cases

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")


def oracle_cases(spec, filter):
    """The build's own stimuli, answered from the definition."""

    def answer(case):
        columns = case.x.reshape(-1, filter.channels).T
        return np.column_stack([cic_outputs(spec, filter.fixed, x) for x in columns]).ravel()

    return [replace(case, y=answer(case)) for case in make_cases(filter.fixed, filter.channels)]


@pytest.mark.parametrize("seed", range(10))
def test_the_c_gives_the_bits_of_the_boxcar_fir(seed, tmp_path):
    need_compiler()
    pick = random.Random(-seed).choice
    c = {
        "target": pick(["portable", "cortex-m0", "cortex-m4"]),
        "optimize": pick(["speed", "size"]),
    }
    spec = random_cic(seed, c=c)
    if seed < 2:  # a sum of over 64 bits
        spec["filter"]["stages"], spec["filter"]["differential_delay"] = 12, 4
        spec["fixed"]["input"] = "Q1.31"
    filter = tapwright.quantize_filter(spec)
    assert seed >= 2 or sum_range(filter.fixed).bits > 64
    write_c(tmp_path, filter)
    check = check_c(tmp_path, filter, oracle_cases(spec, filter))
    assert check.status == "passed", check.detail


@pytest.mark.parametrize("seed", range(10, 22))
def test_the_hardware_gives_them_too(seed, tmp_path):
    options = [{}, {"tlast": True, "tuser_bits": 3}, {"registered_ready": True}]
    spec = random_cic(seed, verilog=options[seed % 3], languages=["verilog", "vhdl"])
    filter = tapwright.quantize_filter(spec)
    cases = oracle_cases(spec, filter)
    assert_icarus_passes(filter, emit_hardware(filter), cases, tmp_path)
    if seed < 13:
        assert_ghdl_passes(filter, tmp_path, cases[:2])


def test_a_build_verifies_reopens_and_notices_a_narrow_integrator(tmp_path):
    need_compiler()
    built = tapwright.build(cic_spec(3, {"down": 5, "phase": 1}, channels=2), tmp_path)
    assert [built.manifest["checks"][key] for key in ("c", "hdl")] == ["passed"] * 2
    assert tapwright.load_filter(tmp_path) == built.filter
    source = tmp_path / "dut.c"
    source.write_text(source.read_text().replace("+= integrator1;", "+= integrator1 & 0x3FFFFFu;"))
    assert check_c(tmp_path, built.filter, make_cases(built.filter.fixed, 2)).status == "failed"
    manifest = built.manifest | {"arithmetic": built.manifest["arithmetic"] | {"stages": 4}}
    (tmp_path / "dut.json").write_text(json.dumps(manifest))
    with pytest.raises(tapwright.InputError, match="the design's stages"):
        tapwright.load_filter(tmp_path)


@pytest.mark.parametrize("way", ["down", "up"])
def test_the_code_does_not_grow_with_the_factor(way):
    def size(factor):
        filter = tapwright.quantize_filter(cic_spec(3, {way: factor}))
        return len(emit_hardware(filter).text) + sum(map(len, emit_c(filter).values()))

    assert size(8192) < 1.05 * size(16)


@pytest.mark.parametrize("rate", [{"down": 8192, "phase": 8191}, {"up": 8192}], ids=str)
def test_stimuli_reach_both_bounds_or_say_that_they_are_cut_short(rate):
    fixed = tapwright.quantize_filter(cic_spec(6, rate)).fixed
    rails = make_cases(fixed)[1].internals.sums
    assert (rails.min(), rails.max()) == (sum_range(fixed).low, sum_range(fixed).high)
    assert "cut short" not in describe_cases(0, make_cases(fixed))
    assert describe_cases(0, make_cases(fixed, 2)).endswith("(both rails, cut short)")
    assert "both rails" in [case.name for case in make_long_cases(fixed, 2)]


def test_the_ties_are_ties():
    spec = cic_spec(4, {"down": 16, "phase": 3})
    ties = next(c for c in make_cases(tapwright.quantize_filter(spec).fixed) if "ties" in c.name)
    assert {total % 2**16 for total in cic_sums(spec, ties.x)[1:]} == {
        (centre + offset) % 2**16 for centre in (0, 2**15) for offset in (-1, 0, 1)
    }
