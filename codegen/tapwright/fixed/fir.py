"""A FIR's taps to integers, and those integers to a whole filter."""

from dataclasses import replace
from typing import Literal

from tapwright.design.model import FirDesign, symmetry
from tapwright.fixed.bounds import can_overflow, weighted_range
from tapwright.fixed.faithful import make_faithful
from tapwright.fixed.formats import Format
from tapwright.fixed.model import FixedFir
from tapwright.fixed.output import full_output, place_output
from tapwright.fixed.quantize import quantize_coefficients
from tapwright.spec.model import Accuracy, FixedSpec


def round_taps(design: FirDesign, fmt: Format) -> tuple[int, ...]:
    """The nearest codes that keep the taps' symmetry."""
    codes = quantize_coefficients(design.taps, fmt)
    if sign := symmetry(design.taps, tolerance=1e-12):
        # Of a pair that came apart, as 1.0 and -1.0 do in Q1.15, the smaller one fits both ways.
        mirrored = (sign * code for code in reversed(codes))
        codes = tuple(min(pair, key=abs) for pair in zip(codes, mirrored, strict=True))
    return codes


def assemble_fir(
    codes: tuple[int, ...], fmt: Format, output: Format | int | Literal["full"], spec: FixedSpec
) -> FixedFir:
    """The filter with these codes. `output` stands in for the spec's, which may be "auto"."""
    total = weighted_range(codes, spec.input.codes)
    frac = spec.input.frac + fmt.frac
    if isinstance(output, Format):
        chosen = output
    elif output == "full":
        chosen = full_output(total, frac)
    elif total.bits <= output:
        chosen = Format(True, output, frac)
    else:
        chosen = place_output(total, frac, output, spec.rounding)
    fixed = FixedFir(
        codes=codes,
        input=spec.input,
        coefficients=fmt,
        output=chosen,
        rounding=spec.rounding,
        overflow=spec.overflow,
    )
    if spec.accuracy is Accuracy.EXACT:
        return fixed
    # The error of the shortened products can push a placed output over its edge.
    while can_overflow(faithful := make_faithful(fixed)) and isinstance(output, int):
        fixed = replace(fixed, output=replace(fixed.output, frac=fixed.output.frac - 1))
    return faithful
