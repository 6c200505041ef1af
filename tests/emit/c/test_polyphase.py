"""C that changes rate or reloads its taps, against the definition and against SciPy."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import upfirdn

from support.c_code import STRICT, low_pass, random_fir, run_tool, write_c
from support.filters import fir_filter
from support.oracle import cast
from support.tools import need_module, need_tool
from tapwright.base.errors import InputError
from tapwright.emit.c.files import emit_c
from tapwright.model.check import Case, Status
from tapwright.model.rate import Rate
from tapwright.model.spec import CGoal, COptions, CTarget, Reload
from tapwright.verify.c.host import CEngine, check_c
from tapwright.verify.c.target import check_c_target, estimate_cost, gcc_for
from tapwright.verify.stimuli.cases import make_cases

PORTABLE, SIZE = COptions(), COptions(optimize=CGoal.SIZE)
M0, M4 = COptions(target=CTarget.CORTEX_M0), COptions(target=CTarget.CORTEX_M4)
HALF_BAND = low_pass(47, 0.5)
ANTISYMMETRIC = [523, 1335, -2973, 0, 2973, -1335, -523]

# One filter for each way in which the kernels lay out their work: codes, rate, reload, formats.
SHAPES = {
    "down_even": (low_pass(63), Rate(1, 4), "", {}),
    "down_odd": (low_pass(20), Rate(1, 3, 2), "", {"input": "Q1.11"}),
    "down_loud": (low_pass(31, 0.28, 3.4), Rate(1, 2, 1), "", {"rounding": "half-even"}),
    "down_long": (low_pass(701, 0.1), Rate(1, 8, 3), "", {}),
    "down_past_the_taps": (ANTISYMMETRIC, Rate(1, 200, 150), "", {"input": "UQ0.16"}),
    "up_half_band": (HALF_BAND, Rate(2), "", {}),
    "up_of_two_widths": (low_pass(47, 0.5, 1.99), Rate(2), "", {}),
    "up_past_the_taps": ([9, 0, -700], Rate(5), "", {"output": "Q2.30"}),
    "up_long": (low_pass(600, 0.3, 3), Rate(3), "", {}),
    "up_in_a_loop": (low_pass(380, 0.06, 11), Rate(12), "", {}),
    "rational": (low_pass(41), Rate(3, 2, 1), "", {}),
    "common_factor": (low_pass(50), Rate(4, 6, 3), "", {}),
    "audio": (low_pass(3201, 1 / 160, 147), Rate(147, 160), "", {}),
    "reloaded": (low_pass(12), Rate(), "any", {}),
    "reloaded_narrow": (low_pass(9, bits=7), Rate(1, 2), "any", {"coefficients": "Q-2.9"}),
    "symmetric_down": (low_pass(15), Rate(1, 2), "symmetric", {}),
    "symmetric_rational": (low_pass(14), Rate(6, 4, 1), "symmetric", {}),
    "antisymmetric": (ANTISYMMETRIC, Rate(), "symmetric", {}),
    "antisymmetric_up": (ANTISYMMETRIC, Rate(2), "symmetric", {"coefficients": "Q1.13"}),
}
RELOADS = dict(zip(("", "any", "symmetric"), Reload, strict=True))


def changed(filter, rate, reload):
    fixed = replace(filter.fixed, rate=rate, reloadable=RELOADS[reload])
    return replace(filter, fixed=fixed, design=fixed.realized)


def shaped(shape, **options):
    codes, rate, reload, formats = SHAPES[shape]
    return changed(fir_filter(codes, **formats, **options), rate, reload)


def random_filter(seed):
    rng = random.Random(seed)
    filter = random_fir(seed, c=rng.choice([PORTABLE, SIZE, M0, M4]))
    up, down = rng.choice([1, 1, 2, 3, 4, 7, 40]), rng.choice([1, 1, 2, 3, 4, 6, 70])
    codes = filter.fixed.codes
    mirrors = codes[::-1] in (codes, tuple(-code for code in codes))
    reloads = ["", "", ""] * ((up, down) != (1, 1)) + ["any"] + ["symmetric"] * mirrors
    return changed(filter, Rate(up, down, rng.randrange(down)), rng.choice(reloads))


def by_definition(fixed, x, reloads):
    """Stuff zeros, convolve, keep one in `down`, and round, with the taps of the newest input."""
    rate, x, y = fixed.rate, x.tolist(), []
    for time in range(rate.phase, len(x) * rate.up, rate.down):
        since = max((n for n in reloads if n <= time // rate.up), default=None)
        codes = reloads.get(since, fixed.codes)
        met = range(time % rate.up, min(len(codes), time + 1), rate.up)
        total = sum(codes[i] * x[(time - i) // rate.up] for i in met)
        y.append(cast(total / Fraction(2) ** fixed.shift, fixed))
    return np.array(y, dtype=np.int64)


def oracle_case(fixed):
    """Noise over several turns of the history, with two new sets of taps where it takes them."""
    rng, count, fmt = np.random.default_rng(3), len(fixed.codes), fixed.coefficients
    frames = max(400 // fixed.rate.up, 140) + 2 * count // fixed.rate.up + 3 * fixed.rate.down
    x = rng.integers(fixed.input.min, fixed.input.max, frames, endpoint=True)
    reloads = {}
    for n in (37, 101) if fixed.reloadable is not Reload.NONE else ():
        codes = rng.integers(fmt.min + 1, fmt.max, count, endpoint=True) // (1 + count * (n > 99))
        if sign := fixed.mirror_sign:
            codes[(count + 1) // 2 :] = sign * codes[: count // 2][::-1]
            codes[count // 2] *= sign > 0 or count % 2 == 0
        reloads[n] = tuple(codes.tolist())
    return Case(name="oracle", x=x, y=by_definition(fixed, x, reloads), reloads=reloads)


def assert_agrees(folder, filter, check):
    write_c(folder, filter)
    cases = make_cases(filter.fixed)
    # The second stimulus reaches the proved bounds, and so does the one that reloads.
    chosen = [oracle_case(filter.fixed), *(case for case in cases if case.reloads), *cases[1:2]]
    result = check(folder, filter, chosen)
    assert result.status is Status.PASSED, result.detail


@pytest.fixture(autouse=True)
def compiler(monkeypatch):
    monkeypatch.setenv("CC", need_tool("gcc"))


@pytest.mark.parametrize("seed", range(24))
def test_any_rate_phase_format_and_target(seed, tmp_path):
    assert_agrees(tmp_path, random_filter(seed), check_c)


@pytest.mark.parametrize(
    ("shape", "options"),
    [(shape, (PORTABLE, M4, SIZE, M0)[n % 4]) for n, shape in enumerate(SHAPES)],
)
def test_each_shape_under_the_sanitizers(shape, options, tmp_path):
    assert_agrees(tmp_path, shaped(shape, c=options), check_c)


@pytest.mark.parametrize("options", [M0, M4], ids=["m0", "m4"])
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_on_its_core(shape, options, tmp_path):
    need_module("unicorn")
    need_tool("arm-none-eabi-gcc")
    assert_agrees(tmp_path, shaped(shape, c=options), check_c_target)


@pytest.mark.parametrize("options", [M0, M4], ids=["m0", "m4"])
def test_the_deepest_calls_keep_a_short_stack_without_optimization(options):
    need_module("unicorn")
    need_tool("arm-none-eabi-gcc")
    cross = replace(gcc_for(options.target), flags=("-O0", *STRICT))
    assert estimate_cost(shaped("up_of_two_widths", c=options), cross)["stack"] < 256


@pytest.mark.parametrize(("up", "down", "taps"), [(1, 5, 33), (4, 1, 30), (147, 160, 2000)])
def test_stereo_in_blocks_of_any_length_gives_scipys_values(up, down, taps, tmp_path):
    rng = np.random.default_rng(up)
    codes = rng.integers(-2000, 2000, taps)
    filter = changed(fir_filter(codes, output="Q10.30", channels=2), Rate(up, down), "")
    write_c(tmp_path, filter)
    engine, x = CEngine(tmp_path, filter), rng.integers(-32768, 32768, (1000, 2))
    cuts = [0, 0, 1, *sorted(rng.integers(1, 1000, 12)), 1000]
    y = np.concatenate([engine.process(x[a:b].ravel()) for a, b in pairwise(cuts)])
    expected = upfirdn(codes, x, up, down, axis=0)[: -(-1000 * up // down)]
    assert y.reshape(-1, 2).tolist() == expected.tolist()
    with pytest.raises(InputError, match="whole frames of 2 channels; got 3"):
        engine.process(x.ravel()[:3])
    with pytest.raises(InputError, match=r"needs a filter with fixed\.reloadable"):
        engine.load(codes)


def test_a_load_keeps_the_history(tmp_path):
    filter = changed(fir_filter([1, 0, 0], output="Q4.30"), Rate(), "any")
    write_c(tmp_path, filter)
    engine = CEngine(tmp_path, filter)
    assert engine.process(np.array([5, 7])).tolist() == [5, 7]
    engine.load([0, 10, 100])
    assert engine.process(np.array([1, 0])).tolist() == [570, 710]
    with pytest.raises(InputError, match="expected 3 taps"):
        engine.load([1, 2])


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (
            "    return written;\n}\n",
            "    y[written] = 1;\n    return written;\n}\n",
            "outside|crash",
        ),
        ("written += dut_filter", "written = dut_filter", "wrong count"),
        ("dut_load(s, designed);", "(void)designed;", "differs|crash"),
    ],
)
def test_a_fault_is_found(old, new, said, tmp_path):
    filter = shaped("symmetric_down")
    source = write_c(tmp_path, filter)
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    result = check_c(tmp_path, filter, make_cases(filter.fixed))
    assert result.status is Status.FAILED
    assert any(word in result.detail for word in said.split("|")), result.detail


def test_every_kernel_is_clean_as_c_and_as_cpp(tmp_path):
    filters = [
        shaped(shape, c=options, name=f"{shape}{n}")
        for shape in SHAPES
        for n, options in enumerate((PORTABLE, SIZE, M0, M4))
    ]
    text = "".join(f'#include "{write_c(tmp_path, filter).name}"\n' for filter in filters)
    (tmp_path / "all.c").write_text(text)
    run_tool([need_tool("gcc"), *STRICT, "-fsyntax-only", "all.c"], tmp_path)
    run_tool([need_tool("g++"), *STRICT[1:], "-xc++", "-fsyntax-only", "all.c"], tmp_path)


def test_a_half_band_multiplies_once_for_each_pair_of_taps_that_is_not_zero():
    for rate in (Rate(1, 2), Rate(2)):
        source = emit_c(changed(fir_filter(HALF_BAND), rate, ""))["dut.c"]
        products = [line for line in source.splitlines() if "sum" in line and "now[" in line]
        assert len(products) == np.count_nonzero(HALF_BAND[:24])


def test_only_the_branch_that_needs_it_has_a_long_sum():
    source = emit_c(shaped("up_of_two_widths"))["dut.c"]
    assert source.count("int64_t sum = 0") == source.count("int32_t sum = 0") == 1
