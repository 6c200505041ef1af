import math
from fractions import Fraction

import numpy as np
import pytest

from support.filters import fir_filter
from support.oracle import ROUNDERS, fir_sums, ladder_output, ladder_states
from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.ladder import ladder_ranges
from tapwright.bounds.sums import can_overflow, error_bound_lsb, rounded_range, sum_range
from tapwright.bounds.worst_case import worst_case_input
from tapwright.model.design import LaguerreDesign
from tapwright.model.fixed import Ladder
from tapwright.model.spec import FixedSpec, Requirements
from tapwright.quantize.realize import realize
from tapwright.reference.engine import reference_engine

POLES = [0.0, 0.3, -0.6, 0.9, 0.981, -0.999, 0.999]


def ladder_filter(pole, **fixed):
    design = LaguerreDesign(pole=pole, weights=(0.8, -0.5, 0.3, 0.1))
    return realize(design, FixedSpec(**fixed), Requirements())[0]


@pytest.mark.parametrize("input", ["Q1.15", "UQ12.0"])
def test_the_worst_case_input_reaches_a_fir_bound(input):
    fixed = fir_filter([5, -300, 0, 32767, -32768], input=input).fixed
    low, high = (fir_sums(fixed.codes, worst_case_input(fixed, sign))[-1] for sign in (-1, 1))
    assert sum_range(fixed) == Interval(low, high)


@pytest.mark.parametrize("rounding", ROUNDERS)
def test_rounded_range(rounding):
    for value in range(-20, 21):
        code = ROUNDERS[rounding](Fraction(value, 8))
        assert rounded_range(Interval(value, value), 3, Rounding(rounding)) == Interval(code, code)


def test_the_first_state_has_the_geometric_series_for_its_bound():
    ladder = Ladder(pole_code=7, pole_frac=3, sections=1, guard_bits=4)
    (state,) = ladder_ranges(ladder, Interval(-100, 50)).states
    assert Interval(-100 * 16 * 8, 50 * 16 * 8).within(state)
    assert state.within(Interval(-100 * 16 * 8 - 8, 50 * 16 * 8 + 8))


@pytest.mark.parametrize("pole", POLES)
def test_a_ladder_stays_in_its_ranges_and_comes_close_to_the_sums(pole):
    fixed = ladder_filter(pole)
    x = np.concatenate([worst_case_input(fixed, sign) for sign in (1, -1)])
    states = np.array(list(ladder_states(fixed.ladder, x, math.trunc)))
    differences = np.vstack([[0] * 4, states[:-1]]) - np.pad(states[:, :-1], ((0, 0), (1, 0)))
    proved = ladder_ranges(fixed.ladder, fixed.input.codes)
    for seen, ranges in (states, proved.states), (differences, proved.differences):
        for column, bound in zip(seen.T, ranges, strict=True):
            assert Interval(int(column.min()), int(column.max())).within(bound)
    sums, bound = states @ fixed.codes, sum_range(fixed)
    assert 0.99 * bound.high < sums.max() <= bound.high
    assert bound.low <= sums.min() < 0.99 * bound.low
    assert not can_overflow(fixed)


@pytest.mark.parametrize("pole", POLES)
def test_a_ladder_keeps_its_error_bound(pole):
    fixed = ladder_filter(pole)
    noise = np.random.default_rng(3).integers(-(2**15), 2**15, 2000)
    x = np.concatenate([noise, worst_case_input(fixed, 1), noise >> 12])
    exact = ladder_output(fixed.ladder.pole, fixed.weights, x * fixed.input.lsb)
    error = np.abs(reference_engine(fixed).process(x) - exact / fixed.output.lsb)
    assert error.max() <= error_bound_lsb(fixed) + 1e-7
    assert error_bound_lsb(fixed) < 1


@pytest.mark.parametrize("pole", POLES)
@pytest.mark.parametrize("rounding", [Rounding.FLOOR, Rounding.CEIL])
def test_a_ladder_returns_to_exactly_zero(pole, rounding):
    engine = reference_engine(ladder_filter(pole, rounding=rounding))
    assert engine.process(worst_case_input(ladder_filter(pole), -1)).any()
    silence = np.zeros(round(45 / (1 - abs(pole))), dtype=np.int64)
    assert engine.process(silence)[-1] == 0
    assert engine.states == [0] * 4
