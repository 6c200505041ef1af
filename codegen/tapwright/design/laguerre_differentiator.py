"""The discounted polynomial fit to a signal's past: its derivatives, and its spectrum."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from tapwright.base.arrays import Floats, as_signal
from tapwright.base.errors import InputError
from tapwright.base.limits import MAX_SECTIONS
from tapwright.design.recursion import respond
from tapwright.model.design import LaguerreDesign
from tapwright.model.spec import LaguerreDifferentiatorSpec

_Series = list[Fraction]

_LARGEST_WEIGHT = 10**30


def design_differentiator(spec: LaguerreDifferentiatorSpec) -> LaguerreDesign:
    """The one ladder of degree + 1 sections with pole theta that is exact on such polynomials.

    With A the all-pass and t = (1 - A) / (1 + theta), the ladder is a polynomial in t over
    1 - theta/z = (1 - theta) / (1 - theta t). Exactness means agreeing with s^order e^(-s delay),
    where z = e^s, up to the power `degree` of t. Fractions keep the cancellation harmless.
    """
    theta, terms = Fraction(spec.theta), spec.degree + 1
    s = [Fraction(0)] + [(1 - theta**n) / n for n in range(1, terms)]
    series = [(1 - theta) * theta**n for n in range(terms)]
    series = _product(series, _exponential([-Fraction(spec.delay) * term for term in s]))
    for _ in range(spec.order):
        series = _product(series, s)
    in_allpass = [
        (-1) ** m * sum(series[n] * math.comb(n, m) / (1 + theta) ** n for n in range(m, terms))
        for m in range(terms)
    ]
    if not 1 / _LARGEST_WEIGHT < max(map(abs, in_allpass)) < _LARGEST_WEIGHT:
        raise InputError(
            f"filter.delay: order {spec.order} at theta = {spec.theta} and a delay of "
            f"{spec.delay:g} gives weights that no format can hold; use a lower order, or a delay "
            f"near the memory of {1 / (1 - spec.theta):.3g} samples"
        )
    return LaguerreDesign(
        pole=spec.theta,
        weights=tuple(float(weight) / math.sqrt(1 - spec.theta**2) for weight in in_allpass),
        order=spec.order,
        delay=lag(spec.order, spec.theta) if spec.degree == spec.order else spec.delay,
        degree=spec.degree,
    )


def lag(order: int, theta: float) -> float:
    """The delay at low frequencies where the degree is the order.

    The fit's derivative is then a constant, the same wherever it is read, and the filter is
    (1 - 1/z)^order over (1 - theta/z)^(order + 1). Rounding keeps a whole delay whole.
    """
    return float(f"{order / 2 + (order + 1) * theta / (1 - theta):.10g}")


def _product(a: _Series, b: _Series) -> _Series:
    return [sum((a[k] * b[n - k] for k in range(n + 1)), Fraction(0)) for n in range(len(a))]


def _exponential(a: _Series) -> _Series:
    """exp(a) for a series with no constant term, from exp(a)' = a' exp(a)."""
    result = [Fraction(1)]
    for n in range(1, len(a)):
        result.append(sum((k * a[k] * result[n - k] for k in range(1, n + 1)), Fraction(0)) / n)
    return result


def laguerre_spectrum(x: ArrayLike, theta: float, terms: int) -> Floats:
    """The signal's local Laguerre spectrum: a row for each sample, a column for each term.

    Row n expands the past x[n - k] theta^(k/2) in the Laguerre functions with pole sqrt(theta).

    Args:
        x: The signal, as one dimension of finite numbers. It is taken as zero before its start.
        theta: The discount on each step into the past, between 0 and 1. The spectrum remembers
            about 1 / (1 - theta) samples.
        terms: How many Laguerre functions to expand in.

    Returns:
        An array of shape `(len(x), terms)`.

    Raises:
        InputError: `theta` or `terms` is out of range, or `x` is not such a signal.
    """
    if not 0 < theta < 1:
        raise InputError(f"theta: expected a number between 0 and 1, exclusive; got {theta}")
    if not 1 <= terms <= MAX_SECTIONS:
        raise InputError(f"terms: expected 1 to {MAX_SECTIONS}; got {terms}")
    signal = as_signal(x, "x")
    spectrum = np.empty((len(signal), terms))
    numerator = [math.sqrt(1 - theta)]
    for term in range(terms):
        spectrum[:, term] = signal = respond(numerator, [1.0, -theta], signal)
        numerator = [-math.sqrt(theta), math.sqrt(theta)]
    return spectrum
