"""The output format that a bit count, or "full", stands for."""

from dataclasses import replace
from typing import Literal

from tapwright.base.errors import InputError
from tapwright.base.formats import Format, Rounding
from tapwright.base.interval import Interval
from tapwright.base.limits import MAX_OUTPUT_BITS, MIN_BITS
from tapwright.bounds.sums import can_overflow, rounded_range, sum_range
from tapwright.model.fixed import FixedLaguerre
from tapwright.model.spec import Accuracy, FixedSpec


def exact_sum_output(
    total: Interval, frac: int, output: Format | int | Literal["full"], spec: FixedSpec
) -> Format:
    """For a sum that nothing has rounded, so that a finer step than its own would add nothing."""
    if isinstance(output, Format):
        return output
    if output == "full":
        return full_output(total, frac)
    if total.low >= 0 and spec.accuracy is Accuracy.EXACT and output < MAX_OUTPUT_BITS:
        return place_unsigned(total, frac, output, spec.rounding)
    if total.bits <= output:
        return Format(True, output, frac)
    return place_output(total, frac, output, spec.rounding)


def place_output(total: Interval, frac: int, bits: int, rounding: Rounding) -> Format:
    """The finest signed format of `bits` bits that the rounded sum cannot overflow."""
    shift = total.bits - bits
    while rounded_range(total, shift, rounding).bits > bits:
        shift += 1
    return Format(True, bits, frac - shift)


def with_placed_output(fixed: FixedLaguerre, bits: int) -> FixedLaguerre:
    """A recursive filter with the finest signed output of `bits` bits that cannot overflow."""
    core = fixed.core
    total = sum_range(core if fixed.input_stage.takes_steps else fixed)
    placed = replace(fixed, output=place_output(total, core.sum_frac, bits, fixed.rounding))
    # An offset's own rounding can push it over its edge.
    while can_overflow(placed):
        placed = replace(placed, output=replace(placed.output, frac=placed.output.frac - 1))
    return placed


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
