"""The core that generated code holds inside `[input]`, and the rules that it must meet."""

from dataclasses import replace
from typing import TypeVar, cast

from tapwright.base.errors import InputError
from tapwright.base.formats import Format, Rounding
from tapwright.base.limits import MAX_COEFFICIENT_BITS, MAX_OUTPUT_BITS, MIN_BITS
from tapwright.bounds.sums import sum_range
from tapwright.model.fixed import FixedLinear
from tapwright.model.linear import Linear

_Fixed = TypeVar("_Fixed", bound=Linear)


def emitted_core(fixed: _Fixed) -> _Fixed:
    """A plain filter. Its output is the filter's own, or with `fixed.offset`, its sum >> drop."""
    core = fixed.core
    if not (offset := fixed.offset):
        return core
    bits = max((sum_range(cast(FixedLinear, core)) >> offset.drop).bits, MIN_BITS)
    output = Format(True, bits, core.sum_frac - offset.drop)
    return replace(core, output=output, rounding=Rounding.FLOOR)


def check_null(fixed: FixedLinear) -> None:
    stage = fixed.input_stage
    if stage.takes_steps and fixed.sum_gain:
        key = "input.wraps" if stage.modulus else "input.max_step"
        gain = float(fixed.sum_gain) * 2.0 ** (fixed.input.frac - fixed.sum_frac)
        raise InputError(
            f"{key}: it needs a filter whose DC gain is exactly 0, and this one's is {gain:.3g}. "
            "For a derivative or a high-pass, set filter.exact_degree = 0 or more, if the kind "
            "has that key; given "
            f"coefficients must sum to 0 as codes. For a filter that passes DC, remove {key}"
        )


def check_core(fixed: FixedLinear) -> None:
    check_null(fixed)
    core = emitted_core(fixed)
    if (bits := core.coefficients.bits) > MAX_COEFFICIENT_BITS:
        raise InputError(
            f"fixed.coefficients: on the input's steps, the coefficients need {bits} bits, and the "
            f"limit is {MAX_COEFFICIENT_BITS}; give them {bits - MAX_COEFFICIENT_BITS} fewer"
        )
    if core.output.bits > MAX_OUTPUT_BITS:
        raise InputError(
            f'input.start: "first-sample" needs a sum of {core.output.bits} bits here, and the '
            f'limit is {MAX_OUTPUT_BITS}; narrow the formats, or write start = "zero"'
        )
