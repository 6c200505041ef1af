import numpy as np
import pytest

import tapwright
from support.cic import cic_spec
from tapwright.base.interval import Interval
from tapwright.bounds.cic import comb_range, integrator_range
from tapwright.bounds.sums import sum_range


def exact_range(codes, x):
    ends = np.outer(codes, [x.min, x.max])
    return Interval(ends.min(axis=1).sum(), ends.max(axis=1).sum())


@pytest.mark.parametrize("input", ["Q1.7", "UQ5.0"])
@pytest.mark.parametrize(("stages", "up", "delay"), [(1, 2, 1), (4, 2, 1), (3, 5, 2), (5, 3, 3)])
def test_an_interpolators_ranges_hold_the_worst_case_of_each_register(stages, up, delay, input):
    spec = cic_spec(stages, {"up": up}, delay=delay, fixed={"input": input})
    fixed = tapwright.quantize_filter(spec).fixed
    response = np.append(1, np.zeros(stages * up * delay, dtype=int))
    for k in range(1, stages + 1):
        response = response - np.pad(response, (up * delay, 0))[: len(response)]
        assert exact_range(response, fixed.input) == comb_range(fixed, k)
    for k in range(1, stages + 1):
        response = np.cumsum(response)
        for branch in range(up):
            assert exact_range(response[branch::up], fixed.input).within(integrator_range(fixed, k))
    assert exact_range(response[::up], fixed.input) == sum_range(fixed)


def test_a_decimator_has_the_width_of_hogenauers_example():
    """Four stages, down 25, on 16 bits: he finds a top bit of 34."""
    assert sum_range(tapwright.quantize_filter(cic_spec(4, {"down": 25})).fixed).bits == 35
