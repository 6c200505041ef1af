"""The one cast in which bits are given up."""

from typing import Any

import numpy as np

from tapwright.base.arrays import Codes, Integers
from tapwright.base.formats import Format, Overflow, Rounding


def requantize(
    total: Integers, shift: int, output: Format, rounding: Rounding, overflow: Overflow
) -> Codes:
    """Round total / 2**shift to an integer, then saturate or wrap it into `output`."""
    if total.dtype != object and not _has_headroom(total, shift, output):
        total = total.astype(object)
    if shift > 0:
        value = (total + _offset(total, shift, rounding)) >> shift
    else:
        value = total << -shift
    if overflow is Overflow.WRAP:
        value = ((value - output.min) & ((1 << output.bits) - 1)) + output.min
    else:
        value = np.clip(value, output.min, output.max)
    return np.asarray(value, dtype=np.int64)


def _offset(total: Integers, shift: int, rounding: Rounding) -> Any:
    """What to add so that flooring rounds as asked: one integer, or one for each sum."""
    step, half = 1 << shift, 1 << (shift - 1)
    match rounding:
        case Rounding.FLOOR:
            return 0
        case Rounding.CEIL:
            return step - 1
        case Rounding.TOWARD_ZERO:
            return (total < 0).astype(total.dtype) * (step - 1)
        case Rounding.HALF_UP:
            return half
        case Rounding.HALF_EVEN:
            return half - 1 + ((total >> shift) & 1)
        case Rounding.HALF_AWAY:
            return half - (total < 0).astype(total.dtype)


def _has_headroom(total: Integers, shift: int, output: Format) -> bool:
    """Whether no step above can leave int64."""
    largest = max(-int(total.min(initial=0)), int(total.max(initial=0)))
    return max(largest.bit_length() + max(-shift, 0), shift, output.bits) <= 61
