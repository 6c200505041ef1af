"""The output format that a bit count, or "full", stands for."""

from tapwright.base.errors import InputError
from tapwright.base.formats import Format, Rounding
from tapwright.base.interval import Interval
from tapwright.base.limits import MAX_OUTPUT_BITS, MIN_BITS
from tapwright.bounds.sums import rounded_range


def place_output(total: Interval, frac: int, bits: int, rounding: Rounding) -> Format:
    """The finest signed format of `bits` bits that the rounded sum cannot overflow."""
    shift = total.bits - bits
    while rounded_range(total, shift, rounding).bits > bits:
        shift += 1
    return Format(True, bits, frac - shift)


def place_unsigned(total: Interval, frac: int, bits: int, rounding: Rounding) -> Format:
    """The same for a sum that is never negative, and so has no use for a sign bit."""
    shift = max(total.high.bit_length() - bits, 0)
    while rounded_range(total, shift, rounding).high >> bits:
        shift += 1
    return Format(False, bits, frac - shift)


def full_output(total: Interval, frac: int) -> Format:
    """The format that keeps every bit of the sum."""
    if total.bits > MAX_OUTPUT_BITS:
        raise InputError(
            f'fixed.output: "full" needs {total.bits} bits here, and the widest C integer has '
            f"{MAX_OUTPUT_BITS}; write output = {MAX_OUTPUT_BITS} to round the lowest bits away, "
            "or narrow the input or the coefficients"
        )
    return Format(True, max(total.bits, MIN_BITS), frac)
