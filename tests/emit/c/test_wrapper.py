"""`[input]` and `channels` in the C."""

import random
from dataclasses import replace

import numpy as np
import pytest

from support.c_code import STRICT, low_pass, random_wrapped, short_cases, staged, write_c
from support.filters import fir_filter, laguerre_filter
from support.tools import need_module, need_tool
from tapwright.bounds.faithful import make_faithful
from tapwright.model.check import Case, Status
from tapwright.model.input_stage import Start
from tapwright.model.rate import Rate
from tapwright.model.spec import CGoal, COptions, CTarget, Reload
from tapwright.verify.c.host import check_c
from tapwright.verify.c.target import check_c_target, estimate_cost

M0, M4 = COptions(target=CTarget.CORTEX_M0), COptions(target=CTarget.CORTEX_M4)
OPTIONS = (COptions(), COptions(optimize=CGoal.SIZE), M0, M4)
SLOPE = [3, 9, 14, 11, 6, 0, -6, -11, -14, -9, -3]
WHOLE = {"coefficients": "Q16.0", "output": "Q32.0"}


@pytest.fixture
def agrees(tmp_path, monkeypatch):
    """The check feeds each stimulus in steps, in blocks of many lengths, and in place."""
    monkeypatch.setenv("CC", " ".join([need_tool("gcc"), *STRICT, "-Wshadow"]))

    def check(filter, cases=None, run=check_c):
        write_c(tmp_path, filter)
        result = run(tmp_path, filter, cases or short_cases(filter.fixed, filter.channels))
        assert result.status is Status.PASSED, result.detail

    return check


def as_if_always_there(codes, x):
    """The convolution of each column, with its first sample held before it."""
    held = np.pad(x, [(len(codes) - 1, 0), (0, 0)], mode="edge")
    return np.column_stack([np.convolve(column, codes, "valid") for column in held.T])


@pytest.mark.parametrize("seed", range(16))
def test_any_stage_channels_formats_and_target(seed, agrees):
    agrees(random_wrapped(seed, c=OPTIONS[seed % 4]))


@pytest.mark.parametrize(
    ("options", "modulus", "channels"), [(M0, 65536, 1), (M4, 4000, 3)], ids=["m0", "m4"]
)
def test_a_counter_gives_the_bits_of_its_unwrapped_count(options, modulus, channels, agrees):
    need_module("unicorn")
    need_tool("arm-none-eabi-gcc")
    count = 1234 + np.random.default_rng(1).integers(-300, 1500, (700, channels)).cumsum(axis=0)
    filter = fir_filter(SLOPE, input="UQ16.0", **WHOLE, c=options, channels=channels)
    filter = staged(filter, modulus=modulus, start=Start.FIRST_SAMPLE)
    case = Case(name="count", x=count.ravel() % modulus, y=as_if_always_there(SLOPE, count).ravel())
    agrees(filter, [case], check_c_target)


@pytest.mark.parametrize("options", OPTIONS, ids=["speed", "size", "m0", "m4"])
def test_a_smoother_starts_at_its_first_sample(options, agrees):
    codes, x = low_pass(21, bits=10), np.random.default_rng(2).integers(3000, 4096, (300, 2))
    filter = fir_filter(codes, input="UQ12.0", **WHOLE, c=options, channels=2)
    case = Case(name="level", x=x.ravel(), y=as_if_always_there(codes, x).ravel())
    agrees(staged(filter, start=Start.FIRST_SAMPLE), [case])


@pytest.mark.parametrize("seed", range(12))
def test_cores_that_change_rate_or_reload(seed, agrees):
    rng = random.Random(seed)
    up, down = [(1, 5), (3, 1), (1, 2), (7, 4), (1, 1), (300, 1)][seed % 6]
    stage = rng.choice([{"start": Start.FIRST_SAMPLE}, {"modulus": 3600, "max_step": 700}])
    codes = SLOPE if "modulus" in stage else low_pass(23)
    filter = fir_filter(codes, input="UQ0.12", c=OPTIONS[seed // 3], channels=rng.choice([2, 3]))
    rate, reload = Rate(up, down, down // 2), Reload.ANY if up == down else Reload.NONE
    fixed = replace(filter.fixed, rate=rate, reloadable=reload)
    filter = replace(filter, fixed=fixed, design=fixed.realized)
    if up == 1 < down:
        filter = replace(staged(filter, **stage), channels=1 + seed // 2 % 2)
    agrees(filter)


def test_an_offset_beyond_64_bits(agrees):
    formats = {"input": "Q24.0", "coefficients": "Q32.0", "output": "Q8.40", "overflow": "wrap"}
    agrees(staged(laguerre_filter(32111, 15, [1], **formats), start=Start.FIRST_SAMPLE))


def test_a_faithful_fir_starts_by_an_offset(agrees):
    filter = staged(fir_filter(low_pass(21), rounding="floor"), start=Start.FIRST_SAMPLE)
    agrees(replace(filter, fixed=make_faithful(filter.fixed)))


@pytest.mark.parametrize("options", [M0, M4], ids=["m0", "m4"])
def test_blocks_keep_their_speed(options):
    need_module("unicorn")
    need_tool("arm-none-eabi-gcc")
    plain = fir_filter(low_pass(63, 0.23), c=options)
    alone = estimate_cost(plain)["block_cycles"]
    assert estimate_cost(staged(plain, start=Start.FIRST_SAMPLE))["block_cycles"] < 1.1 * alone
    assert estimate_cost(replace(plain, channels=2))["block_cycles"] < 2 * (alone + 20)
