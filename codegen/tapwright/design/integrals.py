"""Closed-form integrals over a band, in radians per sample."""

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.model.spec import Band

# Each downward step shrinks the error of the starting guess; these many take it below 1e-17.
_RUN_IN = 60


def cosine_integral(band: Band, t: Floats) -> Floats:
    """The integral of cos(w * t) over w."""
    low, high = band
    return (high - low) * np.sinc((high - low) * t / (2 * np.pi)) * np.cos((high + low) * t / 2)


def power_integral(band: Band, power: int, t: Floats) -> Complexes:
    """The integral of w**power * exp(j * w * t) over w."""
    low, high = (edge ** (power + 1) * _unit_integral(power, edge * t) for edge in band)
    return high - low


def _unit_integral(power: int, x: Floats) -> Complexes:
    """The integral of u**power * exp(j * x * u) from 0 to 1, by parts.

    The recurrence over the power is stable upward where |x| exceeds it, and downward elsewhere.
    """
    result = np.empty(len(x), dtype=np.complex128)
    large = np.abs(x) > power + 1

    jx = 1j * x[large]
    turn = np.exp(jx)
    value = (turn - 1) / jx
    for k in range(1, power + 1):
        value = (turn - k * value) / jx
    result[large] = value

    jx = 1j * x[~large]
    turn = np.exp(jx)
    value = np.zeros_like(jx)
    for k in range(power + _RUN_IN, power, -1):
        value = (turn - jx * value) / k
    result[~large] = value
    return result
