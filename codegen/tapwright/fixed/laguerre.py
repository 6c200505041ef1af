"""A Laguerre filter's pole and weights to integers, and the guard bits that they need."""

from dataclasses import replace
from itertools import count

from tapwright.design.model import LaguerreDesign
from tapwright.fixed.bounds import internal_error_lsb
from tapwright.fixed.formats import Format
from tapwright.fixed.ladder import ladder_sum_range, quantize_pole
from tapwright.fixed.model import FixedLaguerre, Ladder
from tapwright.fixed.output import place_output
from tapwright.spec.model import FixedSpec

# With the half step of nearest rounding, this keeps the whole error under one step.
_INTERNAL_ERROR_LSB = 0.49


def unguarded_ladder(design: LaguerreDesign, bits: int) -> Ladder:
    """The ladder for weights of `bits` bits, with its guard bits still to be chosen."""
    code, frac = quantize_pole(design.pole, bits)
    return Ladder(pole_code=code, pole_frac=frac, sections=len(design.weights), guard_bits=0)


def folded_weights(design: LaguerreDesign, ladder: Ladder) -> tuple[float, ...]:
    """The real values that the codes stand for."""
    return tuple(weight * ladder.weight_scale for weight in design.weights)


def assemble_laguerre(
    ladder: Ladder, codes: tuple[int, ...], fmt: Format, output: Format | int, spec: FixedSpec
) -> FixedLaguerre:
    """The filter with these codes, and the fewest guard bits that keep its error under 1 LSB."""

    def with_guard(guard_bits: int) -> FixedLaguerre:
        fixed = FixedLaguerre(
            ladder=replace(ladder, guard_bits=guard_bits),
            codes=codes,
            input=spec.input,
            coefficients=fmt,
            output=output if isinstance(output, Format) else spec.input,
            rounding=spec.rounding,
            overflow=spec.overflow,
        )
        if isinstance(output, Format):
            return fixed
        total = ladder_sum_range(fixed.ladder, codes, spec.input.codes)
        return replace(fixed, output=place_output(total, fixed.sum_frac, output, spec.rounding))

    candidates = map(with_guard, count())
    return next(fixed for fixed in candidates if internal_error_lsb(fixed) <= _INTERNAL_ERROR_LSB)
