import re
import sys
from dataclasses import replace

import numpy as np
import pytest

from support.adaptive import adaptive_filter
from support.c_code import (
    SHAPES,
    STRICT,
    low_pass,
    random_fir,
    random_ladder,
    random_wrapped,
    run_tool,
    shaped_fir,
    short_cases,
    write_c,
)
from support.filters import fir_filter, laguerre_filter
from support.tools import need_module, need_tool
from tapwright.bounds.faithful import make_faithful
from tapwright.emit.c.files import emit_c
from tapwright.model.check import Case, Status
from tapwright.model.spec import CGoal, COptions, CTarget
from tapwright.verify.c.host import check_c
from tapwright.verify.stimuli.cases import make_cases

SMALL = COptions(optimize=CGoal.SIZE)
M0, M4 = COptions(target=CTarget.CORTEX_M0), COptions(target=CTarget.CORTEX_M4)
OPTIONS = (COptions(), SMALL, M0, M4)
Q31 = {"input": "Q1.31", "coefficients": "Q1.31", "output": "Q1.31"}


@pytest.fixture
def agrees(tmp_path, monkeypatch):
    """Asserts that a filter's C builds without a warning and gives the reference's bits."""
    monkeypatch.setenv("CC", " ".join([need_tool("gcc"), *STRICT]))

    def check(filter, stimuli=make_cases):
        write_c(tmp_path, filter)
        result = check_c(tmp_path, filter, stimuli(filter.fixed))
        assert result.status is Status.PASSED, result.detail

    return check


def faithful(filter):
    fixed = make_faithful(filter.fixed)
    assert any(fixed.faithful.drops)
    return replace(filter, fixed=fixed)


@pytest.mark.parametrize("seed", range(20))
def test_firs_of_any_taps_formats_and_modes(seed, agrees):
    agrees(random_fir(seed, c=OPTIONS[seed % 4]))


@pytest.mark.parametrize("seed", range(12))
def test_ladders_of_any_pole_formats_and_modes(seed, agrees):
    agrees(random_ladder(seed, c=OPTIONS[seed % 4]))


@pytest.mark.parametrize("shape", ["unfolded", "long", "long_halfband", "sparse"])
def test_long_firs(shape, agrees):
    agrees(shaped_fir(shape), short_cases)


@pytest.mark.parametrize("options", [M0, M4], ids=["m0", "m4"])
@pytest.mark.parametrize("shape", ["antisymmetric", "wide_taps", "long_and_loud"])
def test_tuned_code_gives_the_same_bits_on_the_host(shape, options, agrees):
    agrees(shaped_fir(shape, c=options), short_cases)


@pytest.mark.parametrize("options", [COptions(), SMALL], ids=["speed", "size"])
def test_q31_sums_beyond_64_bits(options, agrees):
    top = 2**31
    agrees(fir_filter([-top, top - 1, 7, top - 1, -top], **Q31, rounding="half-even", c=options))


@pytest.mark.parametrize("options", [M4, SMALL], ids=["speed", "size"])
@pytest.mark.parametrize("formats", [{}, Q31], ids=["q15", "q31"])
def test_faithful_firs(formats, options, agrees):
    codes = low_pass(21, 0.3, 3, 31 if formats else 15)
    agrees(faithful(fir_filter(codes, **formats, rounding="floor", c=options)))


@pytest.mark.parametrize("options", OPTIONS[:3], ids=["speed", "size", "m0"])
def test_a_filter_of_zeros(options, agrees):
    ramp = np.arange(-50, 50)
    agrees(fir_filter([0, 0, 0], c=options), lambda _: [Case(name="ramp", x=ramp, y=0 * ramp)])


def assortment():
    """Some of everything, under names that differ only in case or by a suffix."""
    yield from (shaped_fir("loud", name=name, c=c) for name, c in [("lp", M4), ("LP", M4)])
    yield from (shaped_fir("loud", name=name, c=M0) for name in ("lp_add", "lp_wide"))
    # Its first state fits 32 bits and its second does not.
    yield replace(adaptive_filter("nlms", [(0.5, 2), (0.99, 1)], input="UQ32.0"), name="mixed")
    for n, options in enumerate(OPTIONS):
        yield from (shaped_fir(shape, name=f"{shape}{n}", c=options) for shape in SHAPES)
    yield from (
        fir_filter(low_pass(127, 0.21, 1, bits), **Q31, name=f"q{bits}") for bits in (15, 31)
    )
    yield replace(adaptive_filter("rls", [(0.5, 16)]), name="rls")
    yield replace(adaptive_filter("nlms", [(0.5, 64)]), name="nlms")
    for seed in range(100, 124):
        yield random_fir(seed, name=f"fir{seed}", c=OPTIONS[seed % 4])
        yield random_ladder(seed, name=f"ladder{seed}", c=OPTIONS[seed % 4])
        yield random_wrapped(seed, name=f"wrapped{seed}", c=OPTIONS[seed % 4])


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """A folder in which all.c has the source of many filters, and all.h includes their headers."""
    folder = tmp_path_factory.mktemp("everything")
    includes, sources = [], []
    for number, filter in enumerate(assortment()):
        # A folder each, for file systems that ignore case.
        (folder / str(number)).mkdir()
        text = write_c(folder / str(number), filter).read_text()
        includes.append(f'#include "{number}/{filter.name}.h"\n')
        # Pasted in, since clang warns of an unused inline function only in the main file.
        sources.append(text.replace(f'#include "{filter.name}.h"\n', includes[-1]))
    (folder / "all.h").write_text("".join(includes))
    (folder / "all.c").write_text("".join(sources))
    return folder


def clang(*arguments):
    need_module("ziglang")
    return [sys.executable, "-m", "ziglang", "cc", "-fno-sanitize=all", "-g0", *arguments]


def test_many_filters_share_a_file_without_a_warning(everything):
    run_tool([need_tool("gcc"), *STRICT, "-Wshadow", "-fsyntax-only", "all.c"], everything)


@pytest.mark.parametrize(
    "machine",
    [
        "-target x86_64-linux-musl",
        "-target thumb-freestanding-eabi -mcpu=cortex_m4",
        "-target msp430-freestanding",
    ],
)
def test_clang_has_no_warning_either(machine, everything):
    flags = [*machine.split(), *STRICT, "-O0", "-c"]
    run_tool(clang(*flags, "all.c", "-o", "all.o"), everything)


def test_the_m4_target_compiles_for_a_core_without_its_instructions(tmp_path):
    """Clang says that the Cortex-M23 has SSAT, and it has not."""
    source = write_c(tmp_path, fir_filter(low_pass(31, 0.3), c=M4))
    assert "ssat" in source.read_text()
    machine = ["-target", "thumb-freestanding-eabi", "-mcpu=cortex_m23"]
    run_tool(clang(*machine, *STRICT, "-O2", "-c", source.name, "-o", "dut.o"), tmp_path)


def test_no_sample_is_computed_in_an_int_of_16_bits(tmp_path):
    filters = [shaped_fir(shape, name=shape) for shape in list(SHAPES)[:12]]
    filters += [shaped_fir("loud", name=f"tuned{n}", c=c) for n, c in enumerate((M0, M4))]
    filters += [random_ladder(seed, name=f"ladder{seed}") for seed in range(8)]
    includes = "".join(f'#include "{write_c(tmp_path, filter).name}"\n' for filter in filters)
    (tmp_path / "all.c").write_text(includes + "int control(int a) { return a * 3; }\n")
    flags = ["-target", "msp430-freestanding", "-O0", "-S", "-emit-llvm"]
    run_tool(clang(*flags, "all.c", "-o", "all.ll"), tmp_path)
    signed_in_int = re.findall(r"= (\w+) nsw i16", (tmp_path / "all.ll").read_text())
    assert signed_in_int == ["mul"]


def test_the_source_is_cpp_too(everything):
    flags = ["-x", "c++", "-std=c++11", *STRICT[1:], "-fsyntax-only"]
    run_tool([need_tool("g++"), *flags, "all.c"], everything)


@pytest.mark.parametrize("compiler", ["gcc", "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb"])
def test_no_function_takes_much_stack_without_optimization(compiler, everything):
    program, *machine = compiler.split()
    run_tool([need_tool(program), *machine, "-O0", "-fstack-usage", "-S", "all.c"], everything)
    rows = [line.split() for line in (everything / "all.su").read_text().splitlines()]
    assert len(rows) > 1000
    assert [row for row in rows if int(row[1]) >= 256 or row[2] == "dynamic"] == []


def test_the_headers_serve_cpp_and_state_the_true_ram(everything):
    checks = ['#include "all.h"']
    for header in sorted(everything.glob("*/*.h")):
        ram = re.search(r"RAM: +(\d+) bytes", header.read_text())[1]
        checks.append(f'static_assert(sizeof({header.stem}_state) == {ram}, "{header.stem}");')
    checks.append('extern "C" void lp_init(lp_state *);')
    (everything / "use.cpp").write_text("\n".join(checks))
    run_tool([need_tool("g++"), *STRICT[1:], "-fsyntax-only", "use.cpp"], everything)


@pytest.mark.parametrize("options", OPTIONS)
def test_every_symbol_and_macro_starts_with_the_name(options, tmp_path):
    source = write_c(tmp_path, shaped_fir("long", name="mine", c=options))
    run_tool([need_tool("gcc"), "-c", source.name], tmp_path)
    listing = run_tool([need_tool("nm"), "--defined-only", "mine.o"], tmp_path).splitlines()
    kinds, symbols = zip(*(line.split()[1:] for line in listing), strict=True)
    macros = re.findall(r"#define (\w+)", source.read_text() + (tmp_path / "mine.h").read_text())
    assert all(name.lstrip("_").startswith("mine_") for name in (*symbols, *macros))
    assert not set(kinds) & set("bBdD"), "a mutable global"


def source(filter):
    return emit_c(filter)["dut.c"]


def test_symmetric_taps_fold_and_zeros_cost_nothing():
    assert re.findall(r"sum [+-]= (\d+) \*", source(shaped_fir("antisymmetric"))) == [
        "523",
        "1335",
        "2973",
    ]


def test_the_accumulator_is_the_narrowest_that_is_safe():
    # 32768 * 65535 is just inside int32_t, and one more is not.
    assert "int64_t" not in source(fir_filter([-32768, -32767], rounding="floor"))
    assert "int64_t" in source(fir_filter([-32768, -32768], rounding="floor"))
    narrow = laguerre_filter(1, 1, [90, -70], input="Q1.11", coefficients="Q1.7")
    assert "int64_t" not in source(narrow)


@pytest.mark.parametrize("options", OPTIONS)
def test_long_filters_do_not_unroll_without_bound(options):
    def statements(taps):
        return source(fir_filter([1 + i % 7 for i in range(taps)], c=options)).count(";")

    assert statements(8192) < 1.2 * statements(1024) < 500


@pytest.mark.parametrize("sign", [0, 1, -1])
def test_size_moves_every_sample_along_whatever_the_length(sign, tmp_path):
    """One program holds all the lengths, and prints each impulse response."""
    filters, calls = [], []
    for length in range(2, 14):
        ramp = np.arange(1, length + 1) ** 2
        codes = ramp + sign * ramp[::-1] + 1 - abs(sign)
        if length > 10:
            codes[1::2] *= length % 2 == 0  # as in a half-band
        name = f"n{length}"
        formats = dict.fromkeys(("input", "coefficients", "output"), "Q16.0")
        filters.append(fir_filter(codes, **formats, name=name, c=SMALL))
        calls.append(
            f"{name}_state {name}; {name}_init(&{name});"
            f'for (int i = 0; i < 15; i++) printf("%d ", {name}_step(&{name}, i == 0));'
        )
    includes = "".join(f'#include "{write_c(tmp_path, filter).name}"\n' for filter in filters)
    main = f"#include <stdio.h>\n{includes}int main(void) {{ {' '.join(calls)} }}\n"
    (tmp_path / "main.c").write_text(main)
    run_tool([need_tool("gcc"), *STRICT, "main.c", "-o", "main"], tmp_path)
    responses = np.array(run_tool([tmp_path / "main"], tmp_path).split(), int).reshape(-1, 15)
    assert responses.tolist() == [[*f.fixed.codes, *[0] * 15][:15] for f in filters]


def test_size_keeps_only_the_history_and_sums_in_16_bits_where_they_fit():
    formats = dict.fromkeys(("input", "coefficients", "output"), "Q1.7")
    files = emit_c(fir_filter([32, 64, 32], **formats, c=SMALL))
    assert re.search(r"RAM: +3 bytes", files["dut.h"])
    assert "32_t" not in files["dut.c"]
    assert re.search(r"RAM: +126 bytes", emit_c(fir_filter(low_pass(63, 0.23), c=SMALL))["dut.h"])
