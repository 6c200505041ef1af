"""A manifest may have been edited or damaged. These are the rules that its types do not state."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

from tapwright.base import limits
from tapwright.base.errors import InputError
from tapwright.base.formats import Rounding
from tapwright.base.records import to_json
from tapwright.bounds.adaptive_rules import adaptive_rules
from tapwright.bounds.cascade import is_sound
from tapwright.bounds.input_stage import check_core
from tapwright.design.biquads import as_biquads
from tapwright.design.rules import check_compensation
from tapwright.model.cic import FixedCic, scale_format
from tapwright.model.design import AdaptiveDesign, CicDesign, FirDesign, IirDesign, LaguerreDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFir, FixedLaguerre, FixedLinear, Ladder
from tapwright.model.iir import FixedIir
from tapwright.model.kinds import FAMILIES
from tapwright.model.spec import Accuracy, Algorithm, FixedSpec
from tapwright.spec.cic import check_cic
from tapwright.spec.keys import read_keys
from tapwright.spec.names import check_name
from tapwright.spec.streams import check_streams

_LONGEST_SHIFT = 1000  # far beyond what any accepted formats lead to

# A key, whether its value is sound, and what a sound value is.
_Rules = Iterator[tuple[str, bool, str]]


def check_filter(filter: Filter, timing: Mapping[str, int]) -> None:
    check_name(filter.name)
    _check_as_spec(filter)
    for key, sound, expected in _rules(filter, timing):
        if not sound:
            raise InputError(f"{key}: expected {expected}")
    if not filter.fixed.input_stage.is_plain:
        check_core(cast(FixedLinear, filter.fixed))


def _check_as_spec(filter: Filter) -> None:
    """Hold the values that came from a spec to the spec's own rules."""
    fixed = filter.fixed
    as_spec = {
        "name": filter.name,
        "languages": filter.languages,
        "filter": {"kind": "coefficients"},
        "fixed": {key: str(getattr(fixed, key)) for key in ("input", "coefficients", "output")},
        "require": filter.require.given(),
        "verilog": to_json(filter.verilog),
    }
    stage = fixed.input_stage
    moves = {"wraps": stage.modulus, "max_step": stage.max_step}
    streams = {"input": to_json(filter.units) | moves, "rate": to_json(filter.rate)}
    read_keys(as_spec | streams | {"sample_rate": filter.sample_rate, "channels": filter.channels})
    choices = FixedSpec(
        input=fixed.input,
        input_stage=stage,
        rate=filter.rate,
        reloadable=fixed.reloadable,
        accuracy=Accuracy.FAITHFUL if fixed.is_faithful else Accuracy.EXACT,
    )
    check_streams(choices, FAMILIES[filter.kind], filter.channels)


def _rules(filter: Filter, timing: Mapping[str, int]) -> _Rules:
    for key, clocks in timing.items():
        yield f"verilog.{key}", 0 <= clocks <= limits.MAX_CLOCKS, "a count of clocks"
    yield from _shift_rules(to_json(filter.fixed), "arithmetic")
    design, fixed = filter.design, filter.fixed
    yield "design.order", 0 <= design.order <= limits.MAX_ORDER, f"0 to {limits.MAX_ORDER}"
    yield "formats.output", fixed.output.codes.bits <= limits.MAX_OUTPUT_BITS, "a narrower format"
    match design, fixed:
        case FirDesign(), FixedFir():
            yield from _fir_rules(design, fixed)
        case CicDesign(), FixedCic():
            yield from _cic_rules(design, fixed)
        case LaguerreDesign(), FixedLaguerre():
            yield from _laguerre_rules(design, fixed)
        case IirDesign(), FixedIir():
            yield from _iir_rules(design, fixed)
        case AdaptiveDesign(), FixedAdaptive():
            yield from _adaptive_rules(design, fixed)
        case _:
            raise TypeError(f"no rules for the kind {filter.kind}")


def _shift_rules(value: Any, key: str) -> _Rules:
    """Whatever counts bits is shifted by, so it must be small before anything computes with it."""
    if isinstance(value, dict):
        for name, entry in value.items():
            yield from _shift_rules(entry, f"{key}.{name}")
    elif isinstance(value, list):
        for entry in value:
            yield from _shift_rules(entry, key)
    elif key.endswith(("bits", "frac", "shift", "drops")):
        yield key, abs(value) <= _LONGEST_SHIFT, "a small count of bits"


def _fir_rules(design: FirDesign, fixed: FixedFir) -> _Rules:
    bands = design.passbands + design.stopbands
    yield "design", all(0 <= low < high <= 0.5 for low, high in bands), "bands within 0 to 0.5"
    if design.compensate:
        keys = {"kind": "fir", "taps": 1, "compensate": to_json(design.compensate)}
        read_keys({"name": "fir", "filter": keys})
        check_compensation(design)
    yield "taps", any(design.taps), "a tap that is not zero"
    yield from _code_rules(fixed, design.length)
    if fixed.faithful:
        drops = fixed.faithful.drops
        is_whole = len(drops) == design.length and min(drops) >= 0
        yield "faithful.drops", is_whole, "a count for each tap"
        yield "faithful.bias", abs(fixed.faithful.bias) <= 1 << max(fixed.shift, 0), "at most 1 LSB"
        yield "rounding", fixed.rounding is Rounding.FLOOR, '"floor" for a faithful filter'


def _cic_rules(design: CicDesign, fixed: FixedCic) -> _Rules:
    shape = {"stages": design.stages, "differential_delay": design.differential_delay}
    read_keys({"name": "cic", "filter": {"kind": "cic", **shape}})
    check_cic(design, None)
    is_same = fixed.realized == replace(design, passbands=())
    yield "arithmetic", is_same, "the design's stages and differential_delay"
    scale = scale_format(design)
    yield "formats.coefficients", fixed.coefficients == scale, f"{scale}, the scale of the sum"


def _laguerre_rules(design: LaguerreDesign, fixed: FixedLaguerre) -> _Rules:
    yield "design.delay", abs(design.delay or 0) < limits.MAX_DELAY, "a shorter delay"
    yield "design", abs(design.pole) <= limits.MAX_POLE, "stable poles"
    yield from _code_rules(fixed, design.length)
    yield "arithmetic.ladder.sections", fixed.ladder.sections == design.length, "one for each code"
    yield from _ladder_rules(fixed.ladder)
    is_below_output = 0 <= fixed.dropped_bits <= max(fixed.shift, 0)
    yield "arithmetic.dropped_bits", is_below_output, "a count of bits below the output's"


def _iir_rules(design: IirDesign, fixed: FixedIir) -> _Rules:
    as_biquads(design.sos or [[0] * 6], "design.sos")
    key, sections = "arithmetic.sections", fixed.sections
    yield key, len(sections) == design.length, "one for each of the design's"
    yield key, all(each.order in (1, 2) for each in sections), "an order of 1 or 2"
    is_first = [each for each in sections if each.order == 1]
    yield key, not any(x.damping.code or x.from_band.code for x in is_first), "no band in order 1"
    yield key, max(map(abs, fixed.codes)) < 2**limits.MAX_COEFFICIENT_BITS, "shorter codes"
    recurrences = [each for block in fixed.blocks for each in block.recurrences]
    yield key, all(each.summands for each in recurrences), "an output that is not zero"
    yield key, is_sound(fixed.blocks), "stable poles"
    is_short = all(abs(frac) <= limits.MAX_FRACTION_BITS for frac in fixed.fracs)
    yield (
        "arithmetic.fracs",
        is_short and len(fixed.fracs) == len(recurrences),
        "one for each variable",
    )
    has_null = not (fixed.input_stage.takes_steps and sections[0].from_low.code)
    yield key, has_null, "a null at DC in the first, to go with input.wraps or max_step"


def _adaptive_rules(design: AdaptiveDesign, fixed: FixedAdaptive) -> _Rules:
    key = "forgetting" if design.algorithm is Algorithm.RLS else "step"
    yield f"design.{key}", 0 < (getattr(design, key) or 0) < 2, "a number as in the spec"
    yield (
        "design",
        all(abs(each.pole) <= limits.MAX_POLE for each in design.ladders),
        "stable poles",
    )
    counts = [ladder.sections for ladder in fixed.ladders]
    as_designed = counts == [shape.sections for shape in design.ladders]
    yield "arithmetic.ladders", as_designed and bool(counts), "the design's sections"
    yield "arithmetic.scales", len(fixed.scales) == len(counts), "one for each ladder"
    yield "arithmetic.ladders", sum(counts) <= limits.MAX_NLMS_WEIGHTS, "fewer weights"
    for ladder in fixed.ladders:
        yield from _ladder_rules(ladder, limits.MAX_NLMS_WEIGHTS)
    for key, sound, expected in adaptive_rules(fixed):
        yield f"arithmetic.{key}", sound, expected


def _code_rules(fixed: FixedFir | FixedLaguerre, count: int) -> _Rules:
    fmt = fixed.coefficients
    yield "codes", len(fixed.codes) == count <= limits.MAX_TAPS, "one for each tap or weight"
    yield "codes", all(fmt.min <= code <= fmt.max for code in fixed.codes), f"codes of {fmt}"
    yield "codes", any(fixed.codes), "a code that is not zero"


def _ladder_rules(ladder: Ladder, most: int = limits.MAX_SECTIONS) -> _Rules:
    key = "arithmetic.ladder"
    yield key, min(ladder.guard_bits, ladder.pole_frac) >= 0, "no negative count of bits"
    yield key, 1 <= ladder.sections <= most, f"1 to {most} sections"
    # Quantization may carry a pole at the limit a little past it.
    stable = abs(ladder.pole_code) < 2**ladder.pole_frac * (1 + limits.MAX_POLE) / 2
    yield key, stable, "a stable pole"
