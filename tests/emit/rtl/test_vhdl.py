"""The emitted VHDL in GHDL, over kinds, formats, architectures and names."""

import random
from dataclasses import replace

import pytest

from support.adaptive import adaptive_filter, short_cases
from support.filters import fir_filter, laguerre_filter
from support.ghdl import assert_ghdl_passes
from support.multipliers import AWKWARD_FIRS, DIFF11, MODES, SYSTOLIC, noise_cases, serial
from tapwright.base.formats import Format
from tapwright.model.spec import VerilogOptions

ARCHITECTURES = {"shift-add": VerilogOptions(), "systolic": SYSTOLIC, "serial": serial()}


def random_format(rng, *, may_be_unsigned=True):
    bits = rng.choice([2, 5, 8, 12, 16, 18, 24, 31, 32])
    return Format(not may_be_unsigned or rng.random() < 0.75, bits, rng.randint(bits - 4, bits))


def random_arithmetic(rng, count):
    """`count` codes, and formats in which the output may lose or gain bits at either end."""
    input, coefficients = random_format(rng), random_format(rng, may_be_unsigned=False)
    codes = [rng.randint(coefficients.min, coefficients.max) or 1 for _ in range(count)]
    formats = {"input": input, "coefficients": coefficients, "output": random_format(rng)}
    return codes, {key: str(each) for key, each in formats.items()}


@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("name", AWKWARD_FIRS)
def test_an_awkward_fir(name, architecture, tmp_path):
    codes, formats = AWKWARD_FIRS[name]
    filter = fir_filter(codes, verilog=ARCHITECTURES[architecture], **formats)
    assert_ghdl_passes(filter, tmp_path, noise_cases(filter.fixed, 40, 20))


@pytest.mark.parametrize("seed", range(len(MODES)))
def test_a_random_fir_in_each_rounding_and_overflow_mode(seed, tmp_path):
    rng = random.Random(seed)
    codes, formats = random_arithmetic(rng, rng.randint(2, 5))
    if sign := rng.choice([0, 1]):
        codes += [sign * code for code in codes[::-1]][rng.randint(0, 1) :]
    options = [VerilogOptions(), SYSTOLIC, serial(1 + seed % 2)][seed % 3]
    assert_ghdl_passes(fir_filter(codes, verilog=options, **formats, **MODES[seed]), tmp_path)


@pytest.mark.parametrize("architecture", ["shift-add", "serial"])
@pytest.mark.parametrize("seed", range(4))
def test_a_random_ladder(seed, architecture, tmp_path):
    rng = random.Random(f"{architecture} {seed}")
    codes, formats = random_arithmetic(rng, 1 + seed)
    pole_frac = rng.randint(2, 20)
    pole_code = round(rng.uniform(-0.7, 0.7) * 2**pole_frac)
    options = {"guard_bits": rng.randint(0, 6), "verilog": ARCHITECTURES[architecture]}
    filter = laguerre_filter(pole_code, pole_frac, codes, **formats, **options, **rng.choice(MODES))
    assert_ghdl_passes(filter, tmp_path, noise_cases(filter.fixed, 60, 20))


@pytest.mark.parametrize(
    ("algorithm", "ladders", "options"),
    [
        ("rls", ((0.5, 2),), {"input": "Q1.11", "rounding": "half-even"}),
        ("nlms", ((0.9, 2), (0, 1)), {"prefilter": ([1, -1], [1, -0.5]), "overflow": "wrap"}),
        ("nlms", ((-0.5, 1),), {"input": "UQ8.0", "output": "Q10.0"}),
    ],
)
def test_an_adaptive_filter(algorithm, ladders, options, tmp_path):
    filter = adaptive_filter(algorithm, ladders, **options)
    assert_ghdl_passes(filter, tmp_path, short_cases(filter.fixed, 10)[:4])


# Reserved words, names that VHDL cannot spell, and names that the entity or its bench uses.
NAMES = "buffer a__b x_ Signal resize CLK last work ieee std rtl Unsigned words bench filter"


@pytest.mark.parametrize("name", NAMES.split())
def test_a_name_that_is_awkward_in_vhdl(name, tmp_path):
    filter = fir_filter(DIFF11, verilog=serial())
    assert_ghdl_passes(replace(filter, name=name), tmp_path, noise_cases(filter.fixed, 15))
