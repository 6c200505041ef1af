import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from support.filters import fir_filter
from tapwright.base.interval import Interval
from tapwright.bounds.faithful import faithful_error, make_faithful
from tapwright.reference.fir import FirReference


def every_window(fixed):
    """For every possible history: the exact sum, the shortened sum and the output."""
    samples = range(fixed.input.min, fixed.input.max + 1)
    windows = np.array(list(itertools.product(samples, repeat=len(fixed.codes))))
    ends = slice(len(fixed.codes) - 1, None, len(fixed.codes))
    x = windows.ravel()
    exact = windows @ fixed.codes[::-1]
    return exact, FirReference(fixed).sums(x)[ends], FirReference(fixed).process(x)[ends]


@pytest.mark.parametrize("seed", range(20))
def test_every_input_lands_under_one_lsb_from_the_exact_sum(seed):
    rng = random.Random(seed)
    codes = [rng.randint(-127, 127) << rng.choice([0, 0, 2]) for _ in range(3)]
    shift = rng.randint(1, 9)
    source = rng.choice(["Q5.0", "UQ5.0"])
    filter = fir_filter(codes, input=source, coefficients="Q12.0", output=f"Q30.{-shift}")
    fixed = make_faithful(filter.fixed)
    exact, shortened, y = every_window(fixed)
    assert np.abs((y << shift) - exact).max() < 1 << shift
    error = shortened - exact
    assert Interval(error.min(), error.max()).within(faithful_error(fixed))


def test_the_error_range_is_reached():
    fixed = fir_filter([77, -44, 5], input="Q5.0", coefficients="Q8.0", output="Q20.-5").fixed
    fixed = make_faithful(fixed)
    exact, shortened, _ = every_window(fixed)
    assert Interval((shortened - exact).min(), (shortened - exact).max()) == faithful_error(fixed)


def test_no_further_bit_can_be_dropped():
    # 63 odd taps that each lose 9 bits lose at most 63 * 511 = 32193. The rest of 32767 pays for
    # one more bit, 512, from one tap.
    fixed = make_faithful(fir_filter([101] * 63).fixed)
    assert fixed.faithful.drops == (9,) * 62 + (10,)
    assert Fraction(faithful_error(fixed).high, 2**15) < 1


def test_nothing_is_dropped_from_a_full_output():
    fixed = make_faithful(fir_filter([101, -7], output="Q2.30").fixed)
    assert (fixed.faithful.drops, fixed.faithful.bias) == ((0, 0), 0)
