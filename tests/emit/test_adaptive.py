"""The C, the Verilog and the VHDL, run against the reference."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from support.adaptive import adaptive_filter, codes, noise, power_db, regressors, short_cases
from support.c_code import write_c
from support.ghdl import run_vhdl_bench
from support.icarus import assert_icarus_passes, assert_lint_clean
from support.tools import need_tool
from tapwright.base.errors import InputError
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Status
from tapwright.model.spec import CGoal, COptions, CTarget, Language
from tapwright.store.folder import write_files
from tapwright.verify.c.host import CEngine, check_c
from tapwright.verify.hdl.testbench import emit_testbench
from tapwright.verify.stimuli.cases import make_cases

SMALL = [(0.9, 3)]
FILTERS = {
    "rls": {},
    "nlms": {"algorithm": "nlms"},
    "one weight": {"ladders": [(0.0, 1)], "rate": 0.9, "input": "Q1.1", "rounding": "ceil"},
    "most rls weights": {"ladders": [(0.5, 16)], "coefficients": "Q3.29", "rate": 0.01},
    "long ladder": {"algorithm": "nlms", "ladders": [(0.6, 70)], "input": "Q1.23"},
    "prefilter and ladders": {
        "ladders": [(-0.5, 1), (0.95, 2)],
        "prefilter": butter(3, 0.2),
        "output": "Q4.20",
        "rounding": "half-even",
    },
    "wide states": {"algorithm": "nlms", "ladders": [(0.9999, 2)], "rate": 0.3, "output": 40},
    "unsigned": {"ladders": SMALL, "input": "UQ12.0", "output": "UQ8.-2", "overflow": "wrap"},
    "32 bits": {
        "ladders": SMALL,
        "input": "UQ0.32",
        "coefficients": "Q12.4",
        "output": "Q2.62",
        "rate": 1e-7,
    },
    "coarse weights": {
        "algorithm": "nlms",
        "ladders": SMALL,
        "rate": 1.5,
        "coefficients": "Q0.6",
        "output": "Q-1.9",
        "rounding": "toward-zero",
    },
}
WARNINGS = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-pedantic", "-Werror"]


def assert_c_passes(filter, folder):
    check = check_c(folder, filter, make_cases(filter.fixed))
    assert check.status is Status.PASSED, check.detail


@pytest.mark.parametrize("name", FILTERS)
def test_c_gives_the_same_bits(name, tmp_path):
    filter = adaptive_filter(**FILTERS[name])
    write_c(tmp_path, filter)
    subprocess.run(
        [need_tool("cc"), "-std=c99", *WARNINGS, "-c", "dut.c"], cwd=tmp_path, check=True
    )
    assert_c_passes(filter, tmp_path)


def test_c_for_a_small_core_and_a_compiler_without_builtins(tmp_path):
    options = COptions(target=CTarget.CORTEX_M0, optimize=CGoal.SIZE)
    filter = replace(adaptive_filter(ladders=SMALL), c=options)
    write_c(tmp_path, filter)
    source = tmp_path / "dut.c"
    assert "defined(__GNUC__)" in source.read_text()
    source.write_text(source.read_text().replace("defined(__GNUC__)", "0"))
    assert_c_passes(filter, tmp_path)


def within(clocks, filter):
    return replace(filter, verilog=replace(filter.verilog, clocks_per_sample=clocks))


@pytest.mark.parametrize(
    ("name", "budget"),
    [*((name, None) for name in FILTERS), ("nlms", 400), ("unsigned", 300), ("wide states", 999)],
)
def test_verilog_gives_the_same_bits(name, budget, tmp_path):
    filter = within(budget, adaptive_filter(**FILTERS[name]))
    hardware = emit_hardware(filter)
    cases = short_cases(filter.fixed, 1000 // hardware.cycles_per_sample + 2)
    cases = cases[: 2500 // hardware.cycles_per_sample]  # Icarus is slow on a long program
    assert_icarus_passes(filter, hardware, cases, tmp_path)
    assert_lint_clean(tmp_path / "dut.v")


@pytest.mark.parametrize(
    ("name", "budget"),
    [("one weight", None), ("wide states", None), ("unsigned", 9999), ("coarse weights", 200)],
)
def test_vhdl_gives_the_same_bits(name, budget, tmp_path):
    filter = replace(within(budget, adaptive_filter(**FILTERS[name])), languages=(Language.VHDL,))
    hardware = emit_hardware(filter)
    cases = short_cases(filter.fixed, 300 // hardware.cycles_per_sample + 2)[:3]
    write_files(tmp_path, {"dut.vhd": hardware.vhdl, **emit_testbench(filter, hardware, cases)})
    result = run_vhdl_bench(tmp_path, "dut")
    assert result.returncode == 0 and "PASS: dut " in result.stdout, result.stdout


def test_an_8_weight_rls_keeps_up_with_48_khz_on_a_16_mhz_clock():
    filter = adaptive_filter()
    assert emit_hardware(filter).cycles_per_sample * 48_000 <= 16e6


@pytest.mark.parametrize(("budget", "bits"), [(None, 26), (110, 26), (150, 15), (400, 5), (600, 3)])
def test_clocks_to_spare_narrow_the_multiplier(budget, bits):
    hardware = emit_hardware(within(budget, adaptive_filter("nlms")))
    assert f"32 x {bits} multiplier" in hardware.summary
    assert hardware.cycles_per_sample <= (budget or 110)


def test_too_few_clocks_are_refused():
    with pytest.raises(InputError, match=r"clocks_per_sample: this filter takes \d+ clocks"):
        emit_hardware(within(50, adaptive_filter("nlms")))


@pytest.mark.parametrize("algorithm", ["rls", "nlms"])
def test_the_stimuli_reach_the_rails(algorithm):
    fixed = adaptive_filter(algorithm, SMALL).fixed
    cases = make_cases(fixed)
    for signal, limits in (("y", fixed.output), ("e", fixed.output)):
        seen = np.concatenate([getattr(case, signal) for case in cases])
        assert (seen.min(), seen.max()) == (limits.min, limits.max)
    assert not cases[0].adapt[:10].all()
    assert np.abs(np.concatenate([case.weights for case in cases])).max() >= fixed.working.max


def test_three_million_hostile_samples_leave_rls_able_to_converge(tmp_path):
    filter, rng = adaptive_filter(), np.random.default_rng(0)
    write_c(tmp_path, filter)
    engine, fmt, n = CEngine(tmp_path, filter), filter.fixed.input, 300_000
    bursts = rng.choice([-1.0, 1.0], n) * (np.arange(n) % 5000 < 300)
    tone = 0.5 * np.sin(0.1 * np.arange(n))
    hostile = [np.zeros(n), tone, np.full(n, -1.0), bursts, noise(rng, n, 2**-16)]
    for index, x in enumerate(hostile * 2):
        x = codes(np.append(x, noise(rng, 6000, 0.1, ([1], [1, -0.8]))), fmt)
        d = rng.uniform(-0.3, 0.3, 8) @ regressors(filter.design, x * fmt.lsb)
        d = d / max(1.1 * np.abs(d).max(), 1) + noise(rng, len(d), 1e-3)
        if index >= len(hostile):
            d[:n] = rng.choice([-1.0, 1.0], n)  # nothing that x could explain
        e = d - engine.process(x, codes(d, fmt)) * fmt.lsb
        if index < len(hostile):
            assert power_db(e[n // 2 : n]) == pytest.approx(-60, abs=0.5)
        assert power_db(e[-2000:]) == pytest.approx(-60, abs=0.5)


def test_512_weights_cancel_an_echo_of_32_ms_down_to_the_noise(tmp_path):
    filter, rng = adaptive_filter("nlms", [(0.0, 512)], rate=0.5), np.random.default_rng(2)
    write_c(tmp_path, filter)
    fmt = filter.fixed.input
    path = rng.standard_normal(512) * np.exp(-np.arange(512) / 200)  # at 16 kHz
    x = codes(noise(rng, 16_000, 0.1), fmt)
    d = lfilter(path / np.linalg.norm(path), 1, x * fmt.lsb) + noise(rng, len(x), 1e-3)
    e = d - CEngine(tmp_path, filter).process(x, codes(d, fmt)) * fmt.lsb
    # NLMS settles at 2 / (2 - step) times the noise.
    assert power_db(e[12_000:]) == pytest.approx(-60 + 10 * np.log10(2 / 1.5), abs=0.3)


def test_a_stimulus_moves_the_last_of_many_weights():
    cases = make_cases(adaptive_filter("nlms", [(0.0, 100)]).fixed)
    assert any(case.weights[-1] for case in cases if len(case.x) < 200)


def test_nlms_weights_do_not_drift_where_the_input_says_nothing(tmp_path):
    filter, rng = adaptive_filter("nlms", [(0.0, 2)]), np.random.default_rng(1)
    write_c(tmp_path, filter)
    engine, n = CEngine(tmp_path, filter), 2_000_000
    # DC shows only the sum of the two weights. Then (1, -1) shows their difference.
    x = np.append(np.full(n, 16384), -16384)
    d = np.append(0, rng.integers(-1, 1, n, endpoint=True))
    assert engine.process(x, d)[-1] == 0
