import importlib.util
from dataclasses import replace

import pytest

from support.adaptive import adaptive_filter
from support.c_code import (
    SHAPES,
    STRICT,
    low_pass,
    random_fir,
    random_ladder,
    shaped_fir,
    short_cases,
    write_c,
)
from support.filters import fir_filter, laguerre_filter
from support.tools import need_module, need_tool
from tapwright.base.errors import InputError
from tapwright.model.check import Status
from tapwright.model.spec import CGoal, COptions, CTarget
from tapwright.verify.c import target as c_target
from tapwright.verify.c.host import check_c
from tapwright.verify.c.script import Script, make_script
from tapwright.verify.c.target import check_c_target, estimate_cost, load_filter_code, run_script

M0, M4 = COptions(target=CTarget.CORTEX_M0), COptions(target=CTarget.CORTEX_M4)
on_both_cores = pytest.mark.parametrize("options", [M0, M4], ids=["m0", "m4"])


@pytest.fixture(autouse=True)
def tools():
    need_module("unicorn")
    need_tool("arm-none-eabi-gcc")


def check(folder, filter, old="", new=""):
    source = write_c(folder, filter)
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    return check_c_target(folder, filter, short_cases(filter.fixed))


def assert_passes(folder, filter):
    result = check(folder, filter)
    assert result.status is Status.PASSED, result.detail
    assert f" {result.figures['ram']} bytes for each" in (folder / "dut.h").read_text()


def run_on(processor, cross, folder, filter):
    write_c(folder, filter)
    machine, _ = load_filter_code(folder, filter, cross, processor)
    assert run_script(machine, make_script(filter, short_cases(filter.fixed)), "it") is None


@on_both_cores
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_of_kernel(shape, options, tmp_path):
    assert_passes(tmp_path, shaped_fir(shape, c=options))


@on_both_cores
@pytest.mark.parametrize("seed", range(200, 203))
def test_any_formats_and_modes(seed, options, tmp_path):
    assert_passes(tmp_path, random_fir(seed, c=options))
    assert_passes(tmp_path, random_ladder(seed, c=options))


@on_both_cores
def test_an_adaptive_filter(options, tmp_path):
    assert_passes(tmp_path, replace(adaptive_filter("rls", ((0.5, 2),)), c=options))


@on_both_cores
@pytest.mark.parametrize("flags", ["-O0", "-Os -fno-omit-frame-pointer -mno-unaligned-access"])
def test_other_compiler_settings(flags, options, tmp_path):
    from tapwright.verify.c.cortex_machine import cortex

    cross = c_target.gcc_for(options.target)
    strict = replace(cross, flags=(*flags.split(), *STRICT))
    run_on(cortex(options.target), strict, tmp_path, shaped_fir("loud", c=options))


@on_both_cores
def test_clang_builds_the_tuned_code_too(options, tmp_path):
    from tapwright.verify.c.cortex_machine import cortex

    need_module("ziglang")
    filter = shaped_fir("even_length", c=options)
    run_on(cortex(options.target), c_target.zig_for(options.target), tmp_path, filter)


@pytest.mark.parametrize("options", [COptions(), M0, M4], ids=["portable", "m0", "m4"])
def test_every_target_gives_the_same_bits_on_rv32(options, tmp_path):
    import unicorn
    from unicorn import riscv_const as riscv

    from tapwright.verify.c.cortex_machine import Processor

    need_module("ziglang")
    rv32 = Processor(
        arch=unicorn.UC_ARCH_RISCV,
        mode=unicorn.UC_MODE_RISCV32,
        model=riscv.UC_CPU_RISCV32_SIFIVE_E31,
        arguments=tuple(riscv.UC_RISCV_REG_A0 + n for n in range(8)),
        stack_pointer=riscv.UC_RISCV_REG_SP,
        link=riscv.UC_RISCV_REG_RA,
        program_counter=riscv.UC_RISCV_REG_PC,
    )
    cross = c_target.zig_for("sifive_e31", "riscv32-freestanding-none")
    for filter in (shaped_fir("loud", c=options), random_ladder(2, c=options)):
        run_on(rv32, cross, tmp_path, filter)


@pytest.mark.parametrize(
    ("options", "old", "new"),
    [(M4, '"smlad ', '"smladx '), (M0, r"\tsubs %0, %0", r"\tadds %0, %0")],
)
def test_a_fault_that_only_the_core_can_show(options, old, new, tmp_path):
    filter = shaped_fir("antisymmetric", c=options)
    result = check(tmp_path, filter, old, new)
    assert result.status is Status.FAILED
    assert f"on an emulated {options.target}" in result.detail
    assert check_c(tmp_path, filter, short_cases(filter.fixed)).status is Status.PASSED


@pytest.mark.parametrize(
    ("code", "said"),
    [
        # SMUAD, of the DSP extension.
        ('__asm__ volatile(".short 0xfb20, 0xf000" : : : "r0");', "faulted"),
        ('__asm__ volatile("ldr r0, [%0]" : : "l"(&s->history[1]) : "r0");', "faulted"),
        ("for (;;) {}", "did not finish"),
    ],
)
def test_the_m0_stops_on_what_it_cannot_run(code, said, tmp_path, monkeypatch):
    monkeypatch.setattr(Script, "seconds", 2 if said == "faulted" else 0.2)
    result = check(
        tmp_path, shaped_fir("one_tap", c=M0), "left -= count;", f"left -= count; {code}"
    )
    assert result.status is Status.FAILED
    assert said in result.detail


def test_without_the_tools_the_tuned_path_is_not_checked(tmp_path, monkeypatch):
    filter = shaped_fir("one_tap", c=M4)
    monkeypatch.setattr(c_target, "gcc_for", lambda target: None)
    monkeypatch.setattr(c_target, "zig_for", lambda target: None)
    without_compiler = check(tmp_path, filter)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    without_emulator = check(tmp_path, filter)
    assert without_compiler.status is without_emulator.status is Status.NOT_CHECKED
    assert "arm-none-eabi-gcc" in without_compiler.detail
    assert "tapwright[cortex]" in without_emulator.detail


def test_a_portable_filter_has_no_core_to_estimate():
    with pytest.raises(InputError, match=r"c\.target"):
        estimate_cost(shaped_fir("one_tap"))


@pytest.mark.parametrize(("options", "step", "block"), [(M0, 5.0, 3.9), (M4, 2.5, 1.1)])
def test_the_tuned_path_is_taken_and_size_is_smaller(options, step, block):
    """The limits are cycles a tap that portable C misses; they count instructions, not time."""
    fast = estimate_cost(fir_filter(low_pass(63, 0.23), c=options))
    small = estimate_cost(fir_filter(low_pass(63, 0.23), c=replace(options, optimize=CGoal.SIZE)))
    assert fast["step_cycles"] < 63 * step
    assert fast["block_cycles"] < 63 * block
    assert small["code_bytes"] < fast["code_bytes"] / 4
    assert small["ram"] <= fast["ram"]


def test_a_ladder_on_the_m0_calls_no_long_multiply(tmp_path):
    filter = laguerre_filter(1028653, 20, [9000, -20000, 3000], guard_bits=6, c=M0)
    code = c_target.gcc_for(M0.target).compile(write_c(tmp_path, filter).name, tmp_path)
    assert b"__aeabi_l" not in code.read_bytes()
