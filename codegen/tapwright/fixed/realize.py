"""Design to `FixedFilter`: the choice of formats and integers."""

from tapwright.design.model import AdaptiveDesign, Design, FirDesign
from tapwright.errors import InputError
from tapwright.fixed.fir import assemble_fir, round_taps
from tapwright.fixed.formats import Format
from tapwright.fixed.laguerre import assemble_laguerre, folded_weights, unguarded_ladder
from tapwright.fixed.model import FixedFilter
from tapwright.fixed.quantize import place_point, quantize_coefficients
from tapwright.spec.model import FixedSpec, Requirements


def realize(
    design: Design, spec: FixedSpec, require: Requirements
) -> tuple[FixedFilter, tuple[str, ...]]:
    """The filter in integers, and what any search found, in sentences."""
    if isinstance(design, AdaptiveDesign):
        from tapwright.fixed.adaptive import quantize_adaptive

        return quantize_adaptive(design, spec), ()
    request, output = spec.coefficients, spec.output
    if request == "auto" or output == "auto" or spec.optimize:
        raise InputError("fixed: give the widths as formats or bit counts, without optimize")
    if isinstance(design, FirDesign):
        fmt = request if isinstance(request, Format) else place_point(design.taps, request)
        return assemble_fir(_not_all_zero(round_taps(design, fmt), fmt), fmt, output, spec), ()
    if output == "full":
        raise InputError('fixed.output: a recursive filter has no "full" width; give a bit count')
    ladder = unguarded_ladder(design, request.bits if isinstance(request, Format) else request)
    weights = folded_weights(design, ladder)
    fmt = request if isinstance(request, Format) else place_point(weights, request)
    codes = _not_all_zero(quantize_coefficients(weights, fmt), fmt)
    return assemble_laguerre(ladder, codes, fmt, output, spec), ()


def _not_all_zero(codes: tuple[int, ...], fmt: Format) -> tuple[int, ...]:
    if not any(codes):
        raise InputError(
            f"fixed.coefficients: every coefficient rounds to zero in {fmt.describe()}; "
            f"give the bit count {fmt.bits} to have the point placed"
        )
    return codes
