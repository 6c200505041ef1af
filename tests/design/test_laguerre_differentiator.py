import math

import numpy as np
import pytest
from numpy.polynomial import polynomial

import tapwright
from support.oracle import ladder_output


def spec(**keys):
    return {"name": "dut", "filter": {"kind": "laguerre-differentiator", **keys}}


def response(length, **keys):
    design = tapwright.design_filter(spec(**keys))
    return ladder_output(design.pole, design.weights, np.eye(1, length)[0])


@pytest.mark.parametrize(
    ("degree", "start", "noise_gain"),
    [(1, [0.01, 0.008, 0.0063], 2 * 0.1**3 / 1.9**3), (2, [0.0285, 0.02095, 0.01481], 1.97266e-3)],
)
def test_first_derivative_at_theta_0_9(degree, start, noise_gain):
    h = response(1000, order=1, degree=degree, theta=0.9)
    assert h[:3] == pytest.approx(start, rel=5e-4)
    assert h @ h == pytest.approx(noise_gain, rel=1e-5)


@pytest.mark.parametrize(
    ("order", "degree", "theta", "delay"),
    [(0, 0, 0.8, 0), (0, 3, 0.5, 2), (1, 2, 0.9, 7.5), (2, 4, 0.7, 3), (3, 3, 0.95, -2)],
)
def test_it_is_the_derivative_of_a_discounted_polynomial_fit(order, degree, theta, delay):
    x = np.random.default_rng(0).normal(size=900)
    age = np.arange(len(x))
    fit = polynomial.polyfit(-age, x[::-1], degree, w=theta ** (age / 2))
    expected = polynomial.polyval(-delay, polynomial.polyder(fit, order))
    h = response(len(x), order=order, degree=degree, theta=theta, delay=delay)
    assert h @ x[::-1] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("rounding", ["floor", "ceil", "half-up"])
@pytest.mark.parametrize(("order", "degree", "theta"), [(1, 1, 0.9), (1, 3, 0.97), (2, 3, 0.6)])
def test_a_constant_settles_to_exactly_zero(order, degree, theta, rounding):
    quantized = spec(order=order, degree=degree, theta=theta) | {"fixed": {"rounding": rounding}}
    with tapwright.Stream(quantized) as stream:
        for level in 32767, -12345, 1:
            y = stream.process_codes(np.full(2000, level))
            assert y.any() and not y[-500:].any()


def test_the_spectrum_expands_the_windowed_past_in_laguerre_functions():
    theta, x = 0.9, np.random.default_rng(1).normal(size=400)
    age = np.arange(len(x))
    functions = [ladder_output(math.sqrt(theta), row, np.eye(1, len(x))[0]) for row in np.eye(5)]
    expected = np.array(functions) @ (x[::-1] * theta ** (age / 2))
    assert tapwright.laguerre_spectrum(x, theta, 5)[-1] == pytest.approx(expected)
