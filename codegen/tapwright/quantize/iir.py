"""An IIR design to a whole filter: its coefficients' bits, and each variable's."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from tapwright.base.errors import CheckError, InputError, warn
from tapwright.base.formats import Format, Rounding
from tapwright.base.interval import Interval
from tapwright.base.limits import (
    MAX_COEFFICIENT_BITS,
    MAX_FRACTION_BITS,
    MAX_OUTPUT_BITS,
    MIN_BITS,
)
from tapwright.bounds.cascade import cascade_gains, cascade_ranges, is_sound, output_error
from tapwright.bounds.input_stage import check_null
from tapwright.bounds.sums import can_overflow
from tapwright.model.cascade import Cascade
from tapwright.model.design import IirDesign
from tapwright.model.iir import FixedIir
from tapwright.model.spec import FixedSpec, Requirements
from tapwright.quantize.iir_sections import quantize_sections
from tapwright.quantize.output import place_output
from tapwright.quantize.requirements import check_response, meets_response

# With the half step of nearest rounding, and an input stage's offset, the error stays under 1.
_INTERNAL_ERROR_LSB = 0.46
# A dead zone reaches this many bits below the output's, and hides any error that is smaller still.
_DEAD_ZONE_BITS, _ERROR_IN_DEAD_ZONE_LSB = 2, 0.21
_WIDEST_VARIABLE = 64


def choose_iir(
    design: IirDesign, spec: FixedSpec, require: Requirements
) -> tuple[Callable[[Format | int], FixedIir], list[str]]:
    """The filter for any output, and what a search for its coefficients' bits found."""
    request = spec.coefficients
    if request != "auto":
        bits = request.bits if isinstance(request, Format) else request
        if isinstance(request, Format):
            warn(
                f"fixed.coefficients: each of an IIR filter's has an exponent of its own, so only "
                f"the {bits} bits of {request} count; write coefficients = {bits}"
            )
        if not is_sound((draft := draft_iir(design, bits, spec)).blocks):
            raise InputError(
                f"fixed.coefficients: in {bits} bits a pole reaches the unit circle; give it more"
            )
        return partial(assemble_iir, draft), []
    for bits in range(MIN_BITS, MAX_COEFFICIENT_BITS + 1):
        draft = draft_iir(design, bits, spec)
        if is_sound(draft.blocks) and meets_response(design, draft.realized, require):
            note = f"Coefficients of {bits} bits meet [require]. Fewer do not when rounded."
            return partial(assemble_iir, draft), [note]
    missed = (each for each in check_response(design, draft.realized, require) if not each.met)
    raise CheckError("\n".join(f"require: {each.describe()}" for each in missed))


def draft_iir(design: IirDesign, bits: int, spec: FixedSpec) -> FixedIir:
    """The coefficients alone: its output and its fraction bits are still to be chosen."""
    sections, gain = quantize_sections(design, bits, null_first=spec.input_stage.takes_steps)
    return FixedIir(
        sections=sections,
        gain=gain,
        fracs=(spec.input.frac,),
        has_dead_zone=spec.rounding in (Rounding.FLOOR, Rounding.CEIL),
        input=spec.input,
        coefficients=Format(True, bits, bits - 1),
        output=spec.input,
        rounding=spec.rounding,
        overflow=spec.overflow,
        input_stage=spec.input_stage,
    )


def assemble_iir(draft: FixedIir, output: Format | int) -> FixedIir:
    check_null(draft)
    fixed = _with_output(draft, output)
    ranges = cascade_ranges(fixed.core.cascade, fixed.core.input.codes)
    if (bits := max(each.bits for each in ranges.values())) > _WIDEST_VARIABLE:
        raise InputError(
            f"fixed.output: to stay within one step of {fixed.output}, the sections need words of "
            f"{bits} bits, and the limit is {_WIDEST_VARIABLE}; give the output "
            f"{bits - _WIDEST_VARIABLE} fewer fraction bits, or move the poles from the unit circle"
        )
    return fixed


def _with_output(draft: FixedIir, output: Format | int) -> FixedIir:
    if isinstance(output, Format):
        return with_fewest_bits(replace(draft, output=output))
    summed = draft.core if draft.input_stage.takes_steps else draft
    gain = cascade_gains(summed.blocks).from_input[summed.blocks[-1].output]
    low, high = gain.reach(min(summed.input.min, 0), summed.input.max)
    fine = MAX_OUTPUT_BITS + 8 - math.frexp(max(-low, high))[1]
    total = Interval(int(math.ldexp(low, fine)), int(math.ldexp(high, fine)))
    fmt = place_output(total, draft.input.frac + fine, output, draft.rounding)
    while can_overflow(fixed := with_fewest_bits(replace(draft, output=fmt))):
        fmt = replace(fmt, frac=fmt.frac - 1)
    return fixed


def with_fewest_bits(draft: FixedIir) -> FixedIir:
    """One width for all variables, the least that keeps the error; then each is trimmed in turn."""
    core = draft.core
    blocks = core.blocks[:-1] if core.has_dead_zone else core.blocks
    budget = core.output.lsb * (
        _ERROR_IN_DEAD_ZONE_LSB if core.has_dead_zone else _INTERNAL_ERROR_LSB
    )
    peak = core.input.codes.magnitude * core.input.lsb
    gains = cascade_gains(blocks).from_input.values()
    integer_bits = [math.frexp(gain.norm * peak)[1] + 1 for gain in gains]

    def fracs(widths: list[int]) -> tuple[int, ...]:
        return tuple(width - whole for width, whole in zip(widths, integer_bits, strict=True))

    def holds(widths: list[int]) -> bool:
        return output_error(Cascade(blocks, (core.input.frac, *fracs(widths)))) <= budget

    count = len(integer_bits)
    least = bisect_left(
        range(4 * MAX_FRACTION_BITS), True, MIN_BITS, key=lambda n: holds([n] * count)
    )
    widths, untried = [least] * count, list(range(count))
    while untried:
        index = untried.pop(0)
        widths[index] -= 1
        if widths[index] >= MIN_BITS and holds(widths):
            untried.append(index)
        else:
            widths[index] += 1
    dead_zone = (core.output.frac + _DEAD_ZONE_BITS,) * core.has_dead_zone
    return replace(draft, fracs=fracs(widths) + dead_zone)
