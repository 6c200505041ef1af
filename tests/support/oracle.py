"""Filters computed from their definitions, sharing no code with the package."""

import math
from fractions import Fraction

from scipy.signal import lfilter

HALF = Fraction(1, 2)
ROUNDERS = {
    "floor": math.floor,
    "ceil": math.ceil,
    "toward-zero": math.trunc,
    "half-up": lambda v: math.floor(v + HALF),
    "half-even": round,
    "half-away": lambda v: math.trunc(v + HALF if v > 0 else v - HALF),
}


def cast(value, fixed):
    """A value in output steps, rounded and brought into the output's range."""
    code, out = ROUNDERS[fixed.rounding](value), fixed.output
    low = -(2 ** (out.bits - 1)) if out.signed else 0
    if fixed.overflow == "wrap":
        return (code - low) % 2**out.bits + low
    return min(max(code, low), low + 2**out.bits - 1)


def fir_sums(codes, x):
    x = [int(sample) for sample in x]
    return [sum(c * x[n - i] for i, c in enumerate(codes[: n + 1])) for n in range(len(x))]


def ladder_states(ladder, x, rounder=lambda v: v):
    """The states after each sample; by default without any rounding."""
    a = Fraction(ladder.pole_code, 2**ladder.pole_frac)
    old = [0] * ladder.sections
    for sample in x:
        new = [int(sample) * 2**ladder.guard_bits + rounder(a * old[0])]
        for m in range(1, ladder.sections):
            new.append(old[m - 1] + rounder(a * (old[m] - new[m - 1])))
        yield new
        old = new


def ladder_output(pole, weights, x):
    """The orthonormal ladder from its transfer functions, in floating point."""
    u, y = lfilter([math.sqrt(1 - pole**2)], [1, -pole], x), 0
    for weight in weights:
        y, u = y + weight * u, lfilter([-pole, 1], [1, -pole], u)
    return y
