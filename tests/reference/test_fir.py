from fractions import Fraction

import numpy as np
import pytest
from apytypes import APyFixed, OverflowMode, QuantizationMode

from support.filters import fir_filter
from support.oracle import ROUNDERS, cast, fir_sums
from tapwright.reference.engine import reference_engine


def run(filter, x):
    return reference_engine(filter.fixed).process(np.array(x, dtype=np.int64)).tolist()


def test_taps_are_in_convolution_order():
    filter = fir_filter([1, 2, 3], input="Q8.0", coefficients="Q8.0", output="Q16.0")
    assert run(filter, [1, 2, 3, 4]) == [1, 4, 10, 16]


@pytest.mark.parametrize(
    ("rounding", "quarters", "expected"),
    [
        ("floor", [-5, -4], [-2, -1]),
        ("toward-zero", [-5, -4], [-1, -1]),
        ("ceil", [-5, 5, 4], [-1, 2, 1]),
        ("half-even", [-10, 2, 10], [-2, 0, 2]),
        ("half-up", [-10, 2, 10], [-2, 1, 3]),
        ("half-away", [-10, 2, 10], [-3, 1, 3]),
    ],
)
def test_rounding_modes(rounding, quarters, expected):
    filter = fir_filter([1], input="Q6.2", coefficients="Q2.0", output="Q8.0", rounding=rounding)
    assert run(filter, quarters) == expected


def test_the_most_negative_codes_give_a_positive_sum():
    both = [-32768, -32768]
    assert run(fir_filter(both, output="Q3.30"), both)[-1] == 2**31
    assert run(fir_filter(both), both)[-1] == 32767


@pytest.mark.parametrize("seed", range(120))
def test_matches_exact_fractions_in_any_blocks(seed):
    rng = np.random.default_rng(seed)
    bits, tap_bits = (int(rng.choice([2, 9, 16, 26, 32])) for _ in range(2))
    out_bits = int(rng.choice([2, 16, 32, 63]))
    whole = int(rng.integers(-3, 8))
    filter = fir_filter(
        rng.integers(-(2 ** (tap_bits - 1)), 2 ** (tap_bits - 1), rng.integers(1, 30)),
        input=rng.choice([f"Q1.{bits - 1}", f"UQ0.{bits}"]),
        coefficients=f"Q1.{tap_bits - 1}",
        output=f"{rng.choice(['Q', 'UQ'])}{whole}.{out_bits - whole}",
        rounding=list(ROUNDERS)[seed % 6],
        overflow=["saturate", "wrap"][seed // 6 % 2],
    )
    fixed = filter.fixed
    x = rng.integers(fixed.input.min, fixed.input.max, 80, endpoint=True)
    scale = Fraction(2) ** (fixed.output.frac - fixed.input.frac - fixed.coefficients.frac)
    engine = reference_engine(fixed)
    y = np.concatenate([engine.process(block) for block in np.split(x, [0, 1, 3, 50])])
    assert y.tolist() == [cast(total * scale, fixed) for total in fir_sums(fixed.codes, x)]


@pytest.mark.parametrize(
    ("rounding", "mode"),
    [
        ("floor", QuantizationMode.TRN),
        ("ceil", QuantizationMode.TRN_INF),
        ("toward-zero", QuantizationMode.TRN_ZERO),
        ("half-up", QuantizationMode.RND),
        ("half-even", QuantizationMode.RND_CONV),
        ("half-away", QuantizationMode.RND_INF),
    ],
)
def test_q31_matches_apytypes(rounding, mode):
    def q31(code):
        return APyFixed(int(code) % 2**32, int_bits=1, frac_bits=31)

    rng = np.random.default_rng(1)
    codes, x = rng.integers(-(2**31), 2**31, 9), rng.integers(-(2**31), 2**31, 40)
    expected = []
    for n in range(len(x)):
        products = [q31(c) * q31(x[n - i]) for i, c in enumerate(codes[: n + 1])]
        y = sum(products[1:], products[0]).cast(1, 31, mode, OverflowMode.SAT)
        expected.append(int(float(y) * 2**31))
    filter = fir_filter(codes, input="Q31", coefficients="Q31", output="Q31", rounding=rounding)
    assert run(filter, x) == expected
