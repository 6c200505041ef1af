"""Real values to integer codes. This is the only module that calls fxpmath."""

import math
import sys
from collections.abc import Sequence

import numpy as np
from fxpmath import Fxp

from tapwright.base.arrays import Codes, Floats, as_signal
from tapwright.base.errors import InputError, TapwrightWarning, warn
from tapwright.base.formats import Format, Overflow

# fxpmath stops rounding at values of 2**64, and holds 2**n_frac in a float.
_LARGEST_EXPONENT = 63
_MOST_FRACTION_BITS = 512


def _to_fixed(
    reals: Floats, signed: bool, bits: int, frac: int, overflow: Overflow = Overflow.SATURATE
) -> Fxp:
    """Finite values in a word of up to 53 bits, rounded to nearest with ties to even."""
    # Only for a format beyond those limits do the point and the values move, exactly and together.
    n_frac = min(max(frac, bits + 1 - _LARGEST_EXPONENT), _MOST_FRACTION_BITS)
    limit = 2.0 ** min(_LARGEST_EXPONENT + n_frac - frac, sys.float_info.max_exp - 1)
    if n_frac != frac or max(reals.max(), -reals.min()) > limit:
        reals = np.ldexp(np.clip(reals, -limit, limit), frac - n_frac)
    return Fxp(
        reals, signed=signed, n_word=bits, n_frac=n_frac, rounding="around", overflow=overflow.value
    )


def _overflowed(word: Fxp) -> bool:
    return bool(word.status["overflow"] or word.status["underflow"])


def _codes(word: Fxp) -> Codes:
    return np.asarray(word.val, dtype=np.int64)


def _finite(values: Floats | Sequence[float]) -> Floats:
    return as_signal(values, "values")  # fxpmath would turn NaN into full scale


def quantize_signal(values: Floats | Sequence[float], fmt: Format) -> tuple[Codes, int]:
    """The nearest codes, and how many of the values had to be clipped."""
    reals = _finite(values)
    if reals.size == 0:
        return np.zeros(0, dtype=np.int64), 0
    # fxpmath saturates one sample at a time, which is too slow for a recording. So the signal is
    # clipped to a step beyond the format, and rounded in a word that is too wide to wrap.
    near = np.clip(reals, (fmt.min - 1) * fmt.lsb, (fmt.max + 1) * fmt.lsb)
    nearest = _codes(_to_fixed(near, True, fmt.bits + 2, fmt.frac, Overflow.WRAP))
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
    """The nearest codes for coefficients, saturating. For long signals, use `quantize_signal`."""
    return _codes(_to_fixed(_finite(values), fmt.signed, fmt.bits, fmt.frac))


def quantize_coefficients(values: Floats | Sequence[float], fmt: Format) -> tuple[int, ...]:
    """The nearest codes. A value one step past the top, as 1.0 is in Q1.15, takes the top code."""
    word = _to_fixed(_finite(values), fmt.signed, fmt.bits, fmt.frac)
    if _overflowed(word):
        _report_overflow(values, fmt)
    return tuple(_codes(word).tolist())


def _report_overflow(values: Floats | Sequence[float], fmt: Format) -> None:
    # A wider word shows which values saturated, and whether by more than a step.
    nearest = round_to_codes(values, Format(True, fmt.bits + 2, fmt.frac))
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


def place_point(values: Floats | Sequence[float], bits: int) -> Format:
    """The signed format of `bits` bits with the finest step that still holds every value."""
    extremes = _finite([min(values), max(values)])
    frac = bits - math.frexp(max(map(abs, extremes)))[1]
    while _overflowed(_to_fixed(extremes, True, bits, frac)):
        frac -= 1
    return Format(True, bits, frac)
