"""Real values to integer codes. This is the only module that calls fxpmath."""

import math
from collections.abc import Sequence

import numpy as np
from fxpmath import Fxp

from tapwright.base.arrays import Codes, Floats, as_signal
from tapwright.base.errors import InputError, TapwrightWarning, warn
from tapwright.base.formats import Format
from tapwright.base.interval import Interval

_WORD = 48  # wider than any input or coefficient, and well inside what fxpmath gets right


def _nearest(values: Floats | Sequence[float], frac: int) -> Codes:
    """The nearest multiples of 2**-frac, ties to even, limited only by `_WORD`."""
    reals = as_signal(values, "values")  # fxpmath would turn NaN into full scale
    if reals.size == 0:
        return np.zeros(reals.shape, dtype=np.int64)
    # Scaling by a power of two is exact. Doing it and the clipping here keeps fxpmath off its
    # paths for object arrays and for saturation, which is a hundred times slower.
    limit = 2.0 ** (_WORD - 2 - frac)
    scaled = np.ldexp(np.clip(reals, -limit, limit), frac)
    word = Fxp(scaled, signed=True, n_word=_WORD, n_frac=0, rounding="around", overflow="wrap")
    return np.asarray(word.val, dtype=np.int64)


def quantize_signal(values: Floats | Sequence[float], fmt: Format) -> tuple[Codes, int]:
    """The nearest codes, and how many of the values had to be clipped."""
    nearest = _nearest(values, fmt.frac)
    codes = np.clip(nearest, fmt.min, fmt.max)
    return codes, int(np.count_nonzero(codes != nearest))


class ClippingWarning(TapwrightWarning):
    """Samples were beyond the input format. Its own class lets a long run report them once."""


def warn_of_clipping(count: int, fmt: Format) -> None:
    warn(
        f"{count:,} input sample{'s were' if count > 1 else ' was'} clipped to {fmt.describe()}; "
        "widen fixed.input, or scale the signal",
        ClippingWarning,
    )


def round_to_codes(values: Floats | Sequence[float], fmt: Format) -> Codes:
    """The nearest codes, saturating."""
    return quantize_signal(values, fmt)[0]


def quantize_coefficients(values: Floats | Sequence[float], fmt: Format) -> tuple[int, ...]:
    """The nearest codes. A value one step past the top, as 1.0 is in Q1.15, takes the top code."""
    nearest = _nearest(values, fmt.frac)
    if (outside := np.flatnonzero((nearest < fmt.min) | (nearest > fmt.max + 1))).size:
        index = max(outside.tolist(), key=lambda i: abs(values[i]))
        raise InputError(
            f"fixed.coefficients: coefficient {index} is {values[index]:.6g}, which does not fit "
            f'{fmt.describe()}; try "{place_point(values, fmt.bits)}", or give the bit count '
            f"{fmt.bits} to have the point placed"
        )
    if (topped := np.flatnonzero(nearest > fmt.max)).size:
        warn(
            f"fixed.coefficients: coefficient {topped[0]} is {values[topped[0]]:.6g}, just above "
            f'{fmt.describe()}, so it takes the code {fmt.max}; "{place_point(values, fmt.bits)}" '
            "would hold it"
        )
    return tuple(np.minimum(nearest, fmt.max).tolist())


def place_point(values: Floats | Sequence[float], bits: int) -> Format:
    """The signed format of `bits` bits with the finest step that still holds every value."""
    extremes = [min(values), max(values)]
    frac = bits - math.frexp(max(map(abs, extremes)))[1]
    while Interval(*_nearest(extremes, frac).tolist()).bits > bits:
        frac -= 1
    return Format(True, bits, frac)
