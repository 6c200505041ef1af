"""Design to `FixedFilter`: the choice of formats and integers."""

import math
from collections.abc import Callable
from functools import partial
from typing import assert_never, cast

import numpy as np

from tapwright.base.errors import CheckError, InputError, warn
from tapwright.base.formats import Format
from tapwright.base.limits import MAX_COEFFICIENT_BITS, MAX_OUTPUT_BITS, MIN_BITS
from tapwright.bounds.ladder import quantize_pole
from tapwright.model.design import (
    AdaptiveDesign,
    CicDesign,
    Design,
    FirDesign,
    IirDesign,
    LaguerreDesign,
)
from tapwright.model.fixed import FixedFilter, FixedLinear
from tapwright.model.spec import FixedSpec, Requirements
from tapwright.quantize.cic import assemble_cic
from tapwright.quantize.coding import Choice, Coding, round_into
from tapwright.quantize.fir import FirCoding
from tapwright.quantize.iir import choose_iir
from tapwright.quantize.laguerre import LadderCoding
from tapwright.quantize.noise import snr_db
from tapwright.quantize.requirements import limits_response, meets_response, readings
from tapwright.quantize.search.constraints import Constraints
from tapwright.quantize.search.optimize import can_search, optimize
from tapwright.quantize.search.width import (
    fewest_rounded,
    fewest_searched,
    met_within,
    no_width_error,
    word_for,
)

_MORE_BITS = "give the coefficients more bits, or lower the degree"
_EXACT = 1e-12  # a smaller error is that of the wanted gain's own floating point
_MOVED_STEPS = 4
_MOVED_SHARE = 0.05


def realize(
    design: Design, spec: FixedSpec, require: Requirements
) -> tuple[FixedFilter, tuple[str, ...]]:
    """The filter in integers, and what any search found, in sentences."""
    match design:
        case FirDesign():
            return _realize_fir(design, spec, require)
        case CicDesign():
            if spec.output != "auto":
                return assemble_cic(design, spec, spec.output), ()
            fixed, note = _fewest_output_bits(partial(assemble_cic, design, spec), require)
            return fixed, (note,)
        case LaguerreDesign():
            pole = quantize_pole(design.pole, _coefficient_bits(spec))
            return _realize_linear(LadderCoding(design, pole), spec, require)
        case IirDesign():
            readings(design, design, require)  # refuses a limit that means nothing here
            assemble, notes = choose_iir(design, spec, require)
            if spec.output != "auto":
                return assemble(cast(Format | int, spec.output)), tuple(notes)
            fixed, note = _fewest_output_bits(assemble, require)
            return fixed, (*notes, note)
        case AdaptiveDesign():
            from tapwright.quantize.adaptive import quantize_adaptive

            return quantize_adaptive(design, spec), ()
        case _:
            assert_never(design)


def _realize_fir(
    design: FirDesign, spec: FixedSpec, require: Requirements
) -> tuple[FixedLinear, tuple[str, ...]]:
    """A half-band that was not asked for stays one, unless only other codes meet the limits."""
    coding, loose = FirCoding(design), FirCoding(design, finds_half_band=False)
    fixed, notes = _realize_linear(coding, spec, require)
    may_loosen = spec.optimize and coding.is_half_band and not loose.is_half_band
    if may_loosen and not meets_response(design, fixed.realized, require):
        other, more = _realize_linear(loose, spec, require)
        if meets_response(design, other.realized, require):
            return other, (*more, "The half-band's zeros were given up to meet [require].")
    return fixed, notes


def _realize_linear(
    coding: Coding, spec: FixedSpec, require: Requirements
) -> tuple[FixedLinear, tuple[str, ...]]:
    design = coding.design
    readings(design, design, require)  # refuses a limit that means nothing here, before any search
    choice, fmt, notes = _choose_codes(coding, spec, require)
    fixed, more = finish_linear(choice, fmt, spec, require)
    return fixed, (*notes, *more)


def finish_linear(
    choice: Choice, fmt: Format, spec: FixedSpec, require: Requirements
) -> tuple[FixedLinear, tuple[str, ...]]:
    """The filter with these codes and its output's format, and notes on the two."""
    notes = _report_gain(choice, fmt)
    if spec.output != "auto":
        return choice.assemble(fmt, spec.output, spec), tuple(notes)
    fixed, note = _fewest_output_bits(lambda bits: choice.assemble(fmt, bits, spec), require)
    return fixed, (*notes, note)


def _coefficient_bits(spec: FixedSpec) -> int:
    """The most bits that a coefficient may come to have."""
    request = spec.coefficients
    bits = request.bits if isinstance(request, Format) else request
    return MAX_COEFFICIENT_BITS if bits == "auto" else bits


def _choose_codes(
    coding: Coding, spec: FixedSpec, require: Requirements
) -> tuple[Choice, Format, list[str]]:
    search = spec.optimize and can_search(coding)
    if spec.coefficients == "auto":
        return _fewest_coefficient_bits(coding, require, search=search)
    if search:
        return _best_codes(coding, spec.coefficients, require)
    choice, fmt = round_into(coding, spec.coefficients)
    _warn_of_distortion(choice, fmt)
    return choice, fmt, []


def _best_codes(
    coding: Coding, request: Format | int, require: Requirements
) -> tuple[Choice, Format, list[str]]:
    """The search from the rounded design; where that cannot meet the limits, any codes that do."""
    has_limits = limits_response(require)
    try:
        rounded, fmt = round_into(coding, request)
    except InputError:
        if not (has_limits and (found := met_within(coding, require, request))):
            raise
    else:
        choice, note = optimize(rounded, fmt, require)
        misses = has_limits and not Constraints(coding, require).is_met(choice)
        if not (misses and (found := met_within(coding, require, request))):
            return choice, fmt, [note]
    fmt = request if isinstance(request, Format) else Format(True, request, found.frac)
    return found, fmt, [f"The search found codes in {fmt} that meet [require]."]


def _fewest_coefficient_bits(
    coding: Coding, require: Requirements, *, search: bool
) -> tuple[Choice, Format, list[str]]:
    if not limits_response(require):
        raise InputError('fixed.coefficients: "auto" needs a limit on the response in [require]')
    rounded = fewest_rounded(coding, require)
    choice, fewer = fewest_searched(coding, require, rounded) if search else (rounded, "")
    if choice is None:
        raise no_width_error(coding, require)
    fmt = word_for(choice)
    found = f"Coefficients of {fmt.bits} bits ({fmt}) meet [require]"
    if not search:
        return choice, fmt, [f"{found}. Fewer do not when rounded; no other codes were searched."]
    by_rounding = f"needs {word_for(rounded).bits}" if rounded else "meets it at no width"
    return choice, fmt, [f"{found}; rounding {by_rounding}.", fewer]


def _warn_of_distortion(choice: Choice, fmt: Format) -> None:
    """At a high degree, the exact codes may all lie far from the design."""
    wanted = choice.coding.values
    moved = np.abs(choice.values - wanted).max()
    if moved > max(_MOVED_STEPS * fmt.lsb, _MOVED_SHARE * np.abs(wanted).max()):
        warn(
            f"fixed.coefficients: to stay exact on polynomials in {fmt}, a coefficient moved by "
            f"{moved / np.abs(wanted).max():.0%} of the largest; {_MORE_BITS}"
        )


def _report_gain(choice: Choice, fmt: Format) -> list[str]:
    design, error = choice.coding.design, choice.gain_error
    if abs(error) < _EXACT:
        return []
    is_dc = not design.order and design.dc_gain != 0
    gain = "DC gain" if is_dc else "gain on polynomials"
    sentence = f"{gain} that {fmt} can attain is off by {100 * error:+.3g}%"
    # Where a designed passband starts at DC, the warnings on its measured response say the same.
    is_measured = design.order and design.method and min(design.passbands, default=(0, 0))[0] == 0
    if abs(error) > choice.coding.gain_tolerance and not is_measured:
        warn(f"fixed.coefficients: the nearest {sentence}; {_MORE_BITS}")
    return [f"The nearest {sentence}."]


def _fewest_output_bits(
    assemble: Callable[[int], FixedLinear], require: Requirements
) -> tuple[FixedLinear, str]:
    if require.snr_db is None:
        raise InputError('fixed.output: "auto" needs require.snr_db; add it, or give a bit count')
    for bits in range(MIN_BITS, MAX_OUTPUT_BITS + 1):
        fixed = assemble(bits)
        if (snr := snr_db(fixed)) >= require.snr_db:
            result = f"an SNR of {snr:.1f} dB" if snr < math.inf else "no rounding error"
            return fixed, (
                f"An output of {bits} bits ({fixed.output}) is the narrowest that meets snr_db and "
                f"cannot overflow, with {result}."
            )
    raise CheckError(
        f"require.snr_db: the widest output, of {MAX_OUTPUT_BITS} bits, reaches {snr:.1f} dB and "
        f"not {require.snr_db:g}; ask for less"
    )
