import math

import numpy as np
import pytest

from support.quantizing import low_pass, moment, quantized
from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.design.ladder import FloatLadder
from tapwright.reference.engine import reference_engine

pytestmark = pytest.mark.filterwarnings("ignore:filter.exact_degree")


def polynomial_method(method, order, taps, **keys):
    return {"kind": "differentiator", "method": method, "order": order, "taps": taps, **keys}


@pytest.mark.parametrize(
    ("order", "taps", "degree"),
    [(2, 21, 0), (2, 21, 2), (2, 22, 4), (1, 21, 5), (3, 24, 5), (4, 31, 6), (2, 401, 6)],
)
def test_zero_moments_are_exact_and_the_gain_is_near(order, taps, degree):
    filter = low_pass(taps, 0.1, 0.1 + 3 / taps, order=order, method="least-squares")
    made = quantized({**filter, "exact_degree": degree}, coefficients=18)
    for power in set(range(degree + 1)) - {order}:
        assert moment(made.fixed.codes, power) == 0
    if degree >= order:
        ideal = math.factorial(order) * 2**order
        assert moment(made.fixed.taps, order) == pytest.approx(ideal, rel=2e-3)
    moved = np.subtract(made.fixed.taps, made.design.taps) / made.fixed.coefficients.lsb
    assert np.abs(moved).max() < 8


@pytest.mark.parametrize(
    "filter",
    [
        polynomial_method("central", 2, 9),
        polynomial_method("maxflat", 2, 21),
        polynomial_method("savitzky-golay", 2, 31, degree=4),
        polynomial_method("savitzky-golay", 4, 15, degree=4),
    ],
)
def test_a_constant_gives_zero_unasked(filter):
    leaks = []
    for bits in range(10, 17):
        made = quantized(filter, coefficients=bits, output="full")
        leaks.append(np.rint(np.array(made.design.taps) / made.fixed.coefficients.lsb).sum())
        assert not reference_engine(made.fixed).process(np.full(50, 12345))[31:].any()
    assert any(leaks), "plain rounding would have passed too"


def test_the_nearest_attainable_gain_is_taken_and_reported():
    # The only exact codes are multiples of (-1, 8, 0, -8, 1), whose gain is 12 steps.
    filter = polynomial_method("central", 1, 5, exact_degree=4)
    made = quantized(filter, coefficients="Q1.9")
    assert made.fixed.codes == (-43, 344, 0, -344, 43)
    assert "+0.781%" in made.notes[0]
    with pytest.warns(TapwrightWarning, match="more"):
        assert quantized(filter, coefficients="Q1.5").fixed.codes == (-3, 24, 0, -24, 3)


def test_a_degree_that_no_codes_reach_is_refused():
    with pytest.raises(InputError, match="more bits, or lower the degree"):
        quantized(polynomial_method("central", 1, 31, exact_degree=30))


def test_exact_codes_far_from_the_design_are_warned_of():
    filter = low_pass(15, 0.1, 0.2, order=1, method="least-squares", exact_degree=7)
    with pytest.warns(TapwrightWarning) as caught:
        quantized(filter, coefficients=9)
    assert any("a coefficient moved by" in str(warning.message) for warning in caught)


def test_the_gain_gives_way_where_the_word_is_full():
    with pytest.warns(TapwrightWarning, match="takes the code 32767"):
        made = quantized(polynomial_method("central", 1, 2, exact_degree=1), coefficients="Q1.15")
    assert made.fixed.codes == (32767, -32767)


@pytest.mark.parametrize("optimize", [False, True])
@pytest.mark.parametrize(("order", "degree", "theta"), [(1, 2, 0.9), (2, 3, 0.99), (1, 6, 0.995)])
def test_a_laguerre_differentiator_stays_right_on_polynomials(order, degree, theta, optimize):
    filter = {"kind": "laguerre-differentiator", "order": order, "degree": degree, "theta": theta}
    fixed = quantized(filter, optimize=optimize).fixed
    assert sum(fixed.codes) == 0
    t = np.arange(-round(70 / (1 - theta)), 1.0)
    # Every lower power must vanish, or the offset of 1000 samples would show.
    x = (t + 1000) ** order / math.factorial(order)
    y = np.array(fixed.weights) @ FloatLadder(fixed.ladder.pole, degree + 1).process(x)
    assert y[-1] == pytest.approx(1, rel=2e-3)


def test_a_laguerre_differentiator_with_few_bits_warns_of_its_gain():
    filter = {"kind": "laguerre-differentiator", "order": 1, "degree": 2, "theta": 0.99}
    with pytest.warns(TapwrightWarning, match="gain on polynomials .* more bits"):
        assert sum(quantized(filter, coefficients=5).fixed.codes) == 0
