"""The C in projects unlike the host's: debug builds, 16-bit bytes, MISRA C, and physical units."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import tapwright
from support.adaptive import adaptive_filter
from support.c_code import STRICT, low_pass, run_tool, shaped_fir, short_cases, staged, write_c
from support.filters import fir_filter, laguerre_filter
from support.tools import ROOT, need_module, need_tool, run
from tapwright.model.check import Status
from tapwright.model.input_stage import Start
from tapwright.model.rate import Rate
from tapwright.model.spec import CGoal, COptions, CTarget
from tapwright.verify.c.host import check_c
from tapwright.verify.c.target import estimate_cost, gcc_for

M0, M4 = COptions(target=CTarget.CORTEX_M0), COptions(target=CTarget.CORTEX_M4)
SMALL = COptions(optimize=CGoal.SIZE)


@pytest.mark.parametrize("options", [M0, M4], ids=["m0", "m4"])
def test_a_whole_call_of_a_debug_build_takes_little_stack(options):
    need_module("unicorn")
    need_tool("arm-none-eabi-gcc")
    debug = replace(gcc_for(options.target), flags=("-std=c99", "-O0"))
    assert estimate_cost(fir_filter(low_pass(31, 0.3), c=options), debug)["stack"] < 256


@pytest.mark.parametrize("options", [COptions(), SMALL, M0], ids=["speed", "size", "m0"])
def test_bytes_work_where_the_least_type_has_16_bits(options, tmp_path, monkeypatch):
    """As on a TI C2000, whose <stdint.h> has no int8_t, and where no cast wraps to 8 bits."""
    types = {"_least8": 16, "16": 16, "32": 32, "64": 64}
    (tmp_path / "stdint.h").write_text(
        "#pragma once\n#define INT32_C(c) c\n"
        + "".join(
            f"typedef __{u.upper()}INT{bits}_TYPE__ {u}int{size}_t;\n"
            for size, bits in types.items()
            for u in ("", "u")
        )
    )
    monkeypatch.setenv("CC", " ".join([need_tool("gcc"), *STRICT, f"-I{tmp_path}"]))
    formats = dict.fromkeys(("input", "coefficients", "output"), "Q1.7")
    overflow = "saturate" if options is M0 else "wrap"
    filter = fir_filter([100, -128, 100], **formats, overflow=overflow, c=options)
    case = short_cases(filter.fixed)[0]
    write_c(tmp_path, filter)
    result = check_c(tmp_path, filter, [replace(case, x=case.x % 256 + 0x1200)])
    assert result.status is Status.PASSED, result.detail


def test_8_bit_types_are_the_exact_ones_where_those_exist(tmp_path):
    write_c(tmp_path, fir_filter([64], input="UQ8.0", output="Q8.0"))
    program = '#include "dut.h"\nint8_t (*step)(dut_state *, uint8_t) = dut_step;\n'
    (tmp_path / "user.c").write_text(program)
    run_tool([need_tool("gcc"), *STRICT, "-fsyntax-only", "user.c"], tmp_path)


def test_the_manual_lists_every_misra_rule_that_cppcheck_finds(tmp_path):
    counter = fir_filter([5, 9, 0, -9, -5], input="UQ12.0", channels=2)
    decimator = replace(shaped_fir("even_length").fixed, rate=Rate(2, 3))
    filters = [
        *(shaped_fir("antisymmetric", c=options) for options in (SMALL, M0, M4)),
        staged(counter, modulus=4000, max_step=50, start=Start.FIRST_SAMPLE),
        staged(laguerre_filter(251, 8, [900, -700]), start=Start.FIRST_SAMPLE),
        replace(shaped_fir("even_length"), fixed=decimator, design=decimator.realized),
        adaptive_filter("rls", [(0.5, 2)]),
    ]
    names = [write_c(tmp_path, replace(f, name=f"f{n}")).name for n, f in enumerate(filters)]
    macros = ["-D__GNUC__", "-D__thumb__", "-D__ARM_FEATURE_SIMD32", "-D__ARM_FEATURE_SAT"]
    flags = ["-q", "--addon=misra", "--template={id}", "--output-file=found", *macros]
    run_tool([need_tool("cppcheck"), *flags, *names], tmp_path)
    found = set(re.findall(r"misra-c2012-([\d.]+)", (tmp_path / "found").read_text()))
    rows = re.findall(r"^\| ([\d., ]+) \|", (ROOT / "docs" / "c.md").read_text("utf-8"), re.M)
    assert "10.1" in found
    assert found <= set(", ".join(rows).split(", "))


def test_the_macros_give_the_formats_and_the_physical_step(tmp_path):
    spec = {
        "name": "Speed",
        "sample_rate": 2000,
        "languages": ["c"],
        "input": {"scale": -0.25, "unit": "mm"},
        "filter": {"kind": "differentiator", "method": "savitzky-golay", "taps": 9, "degree": 2},
        "fixed": {"input": "Q18.-2", "output": "Q20.4"},
    }
    tapwright.build(spec, tmp_path, verify=False)
    (tmp_path / "main.c").write_text("""#include <stdio.h>
        #include "Speed.h"
        #if 0-Speed_INPUT_FRAC_BITS != 2 || Speed_OUTPUT_FRAC_BITS != 4
        #error
        #endif
        int main(void) {
            printf("%g %g %g", -Speed_OUTPUT_LSB, 1 / Speed_SAMPLE_RATE, Speed_DELAY);
        }
        """)
    run_tool([need_tool("gcc"), *STRICT, "main.c", "-o", "main"], tmp_path)
    printed = np.array(run_tool([tmp_path / "main"], tmp_path).split(), float)
    assert printed.tolist() == [0.25 * 2000 / 16, 0.0005, 4]


def test_the_firmware_example_stays_right_when_the_output_format_moves(tmp_path):
    need_tool("cc")
    folder = shutil.copytree(ROOT / "examples" / "firmware", tmp_path / "firmware")
    (tmp_path / "acceleration.toml").write_text("""name = "acceleration"
        sample_rate = 50
        languages = ["c"]
        fixed = { input = "Q3.13", output = "Q-2.18" }
        [filter]
        kind = "differentiator"
        order = 2
        method = "savitzky-golay"
        taps = 41
        degree = 2
        """)
    run([need_tool("make")], folder)
    assert float(run([folder / "firmware"]).split()[0]) == pytest.approx(3, abs=0.05)
