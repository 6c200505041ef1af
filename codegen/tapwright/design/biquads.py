"""Second-order sections in floating point: their response, and making them from b and a."""

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.base.errors import InputError
from tapwright.base.limits import MAX_IIR_POLE, MAX_IIR_SECTIONS
from tapwright.model.design import Biquad, IirDesign

_REMAINDER_NOISE = 1e-13


def as_biquads(rows: Floats | Sequence[Sequence[float]], key: str) -> tuple[Biquad, ...]:
    """The rows over their a0, if they make a stable filter that can be built."""
    table = np.array(rows, dtype=np.float64)
    if len(table) > MAX_IIR_SECTIONS:
        raise InputError(
            f"{key}: this takes {len(table)} sections, and the limit is {MAX_IIR_SECTIONS}; ask "
            "for a lower order, or a wider transition"
        )
    for index, row in enumerate(table):
        if abs(row[3]) < 1e-30 or not row[:3].any():
            raise InputError(
                f"{key}: section {index + 1} has an a0 or a numerator of zero; a row is "
                "[b0, b1, b2, a0, a1, a2]"
            )
    sos = tuple(cast(Biquad, tuple(row)) for row in (table / table[:, 3:4]).tolist())
    for index, poles in enumerate(IirDesign(sos=sos).poles):
        radius = float(np.abs(poles).max())
        if not radius < 1:
            raise InputError(
                f"{key}: the filter is unstable: section {index + 1} has a pole of magnitude "
                f"{radius:.9g}. The denominator is a0 + a1/z + a2/z^2, as in SciPy and MATLAB; "
                "CMSIS-DSP's tables negate a1 and a2"
            )
        if radius > MAX_IIR_POLE:
            raise InputError(
                f"{key}: section {index + 1} has a pole of magnitude {radius:.9g}, which rings for "
                f"{1 / (1 - radius):.3g} samples, and the limit is {MAX_IIR_POLE}; lower the "
                "sample rate first, or widen the band"
            )
    if not 1e-30 < (peak := peak_gain(sos)) < 1e30:
        raise InputError(f"{key}: the filter's peak gain is {peak:g}; scale it to be near 1")
    return sos


def peak_gain(sos: tuple[Biquad, ...]) -> float:
    design = IirDesign(sos=sos)
    return float(np.abs(design.response(design.grid())).max())


def split_into_sections(b: Sequence[float], a: Sequence[float]) -> Floats:
    """Rows of b0, b1, b2, 1, a1, a2, for an a[0] of 1. Poles get the zeros nearest to them."""
    from scipy.signal import zpk2sos

    numerator, denominator = (np.trim_zeros(np.array(each, float), "b") for each in (b, a))
    if max(len(numerator), len(denominator)) <= 3:
        return np.array([[*numerator, 0, 0][:3] + [*denominator, 0, 0][:3]], np.float64)
    # SciPy would drop leading zeros, which are delays.
    undelayed = np.trim_zeros(numerator, "f")
    rows = np.asarray(
        cast(Any, zpk2sos)(_roots(undelayed), np.roots(denominator), undelayed[0] / a[0])
    )
    for _ in range(len(numerator) - len(undelayed)):
        if not (rows[:, 2] == 0).any():
            rows = np.vstack([rows, [1, 0, 0, 1, 0, 0]])
        row = rows[np.argmax(rows[:, 2] == 0)]
        row[:3] = np.roll(row[:3], 1)
    return rows


def _roots(polynomial: Floats) -> Complexes:
    """With those at DC and at Nyquist taken out first: a root finder scatters repeated ones."""
    exact: list[float] = []
    noise = _REMAINDER_NOISE * np.abs(polynomial).sum()
    for point in (-1.0, 1.0):
        while len(polynomial) > 1:
            quotient, remainder = np.polydiv(polynomial, [1, -point])
            if abs(remainder[-1]) > noise:
                break
            # Dividing makes running sums, which add up the errors.
            polynomial, noise = quotient.astype(np.float64), noise * math.sqrt(len(polynomial))
            exact.append(point)
    return np.concatenate([np.array(exact, complex), np.roots(polynomial)])
