import math
from fractions import Fraction

import numpy as np
import pytest

from support.filters import laguerre_filter
from support.oracle import ROUNDERS, cast, ladder_output, ladder_states
from tapwright.reference.engine import reference_engine


@pytest.mark.parametrize("seed", range(24))
def test_follows_the_recurrence_in_any_blocks(seed):
    rng = np.random.default_rng(seed)
    codes = rng.integers(-(2**15), 2**15, rng.integers(1, 7))
    pole = int(rng.integers(-4095, 4096))
    fixed = laguerre_filter(pole, 12, codes, rounding=list(ROUNDERS)[seed % 6]).fixed
    x = rng.integers(-(2**15), 2**15, 60)
    sums = [int(codes @ states) for states in ladder_states(fixed.ladder, x, math.trunc)]
    engine = reference_engine(fixed)
    y = np.concatenate([engine.process(block) for block in np.split(x, [0, 1, 20])])
    assert y.tolist() == [cast(Fraction(total, 2**fixed.shift), fixed) for total in sums]


@pytest.mark.parametrize("pole_code", [0, 100, -200, 251])
def test_realized_weights_are_in_the_orthonormal_basis(pole_code):
    fixed = laguerre_filter(pole_code, 8, [9000, -20000, 700], guard_bits=16, output="Q8.24").fixed
    x = np.random.default_rng(0).integers(-(2**15), 2**15, 500)
    expected = ladder_output(pole_code / 256, fixed.weights, x / 2**15)
    assert reference_engine(fixed).process(x) / 2**24 == pytest.approx(expected, abs=2**-24)
