"""The shift-add ladder of the fewest logic cells that meets `[require]`.

Every section multiplies by the pole, so one signed digit fewer in it saves more than any weight
can. A fit is therefore made again on each cheap pole, and its weights searched for few digits.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from tapwright.base.digits import digit_count, odd_part, trailing_zeros
from tapwright.base.errors import count_of, progress
from tapwright.base.limits import MAX_COEFFICIENT_BITS
from tapwright.bounds.ladder import ladder_ranges, quantize_pole
from tapwright.bounds.sums import can_overflow, internal_error_lsb
from tapwright.design.laguerre_fit import cheaper_fits
from tapwright.model.design import LaguerreDesign
from tapwright.model.fixed import FixedLaguerre
from tapwright.model.spec import Architecture, LaguerreFitSpec, Language, Spec
from tapwright.quantize.coding import Choice
from tapwright.quantize.laguerre import INTERNAL_ERROR_LSB, LadderCoding
from tapwright.quantize.noise import snr_db
from tapwright.quantize.realize import finish_linear
from tapwright.quantize.search.width import sparse_choices, word_for

_FINER_BITS = 2  # a finer step offers more codes, and so sparser ones
_WORTHWHILE = 0.97  # of the cells; a smaller saving is within the estimate's error
_MOST_DROPPED_LSB = 1 / 8  # which keeps the noise and the bias that it adds out of sight
_MOST_SECTIONS = 24  # beyond which the search is slow


def seeks_fewest_cells(spec: Spec) -> bool:
    return (
        spec.fixed.coefficients == "auto"
        and spec.fixed.optimize
        and spec.verilog.architecture is Architecture.SHIFT_ADD
        and bool({Language.VERILOG, Language.VHDL} & {*spec.languages})
    )


def fewest_cells(
    spec: Spec, design: LaguerreDesign, fixed: FixedLaguerre, notes: tuple[str, ...]
) -> tuple[LaguerreDesign, FixedLaguerre, tuple[str, ...]]:
    """From the filter with the fewest coefficient bits, and its notes, to the cheapest."""
    first = fixed = _with_dropped_bits(fixed, spec)
    bits = [state.bits for state in ladder_ranges(first.ladder, first.core.input.codes).states]

    def cost(choice: Choice) -> float:
        pole = cast(LaguerreDesign, choice.realized).pole.as_integer_ratio()[0]
        drop = first.dropped_bits and first.dropped_bits + choice.frac - first.coefficients.frac
        return _estimate_cells(pole, choice.codes, max(bits), drop)

    before = _estimate_cells(first.ladder.pole_code, first.codes, max(bits), first.dropped_bits)
    found = min(_candidates(spec, design, first), key=cost, default=None)
    if found and cost(found) < _WORTHWHILE * before:
        fmt = word_for(found)
        made, more = finish_linear(found, fmt, spec.fixed, spec.require)
        design = cast(LaguerreDesign, found.coding.design)
        fixed = _with_dropped_bits(cast(FixedLaguerre, made), spec)
        notes = (
            f"{_describe(fixed)} meet [require], in an estimated {1 - cost(found) / before:.0%} "
            f"fewer logic cells than the search for the fewest bits found: {_describe(first)}.",
            *more,
        )
    if fixed.dropped_bits:
        notes += (f"Each product drops {count_of(fixed.dropped_bits, 'low bit')} to save logic.",)
    return design, fixed, notes


def _describe(fixed: FixedLaguerre) -> str:
    ladder, fmt = fixed.ladder, fixed.coefficients
    return (
        f"{count_of(ladder.sections, 'weight')} of {fmt.bits} bits ({fmt}) on the pole "
        f"{ladder.pole_code}/{1 << ladder.pole_frac}"
    )


def _estimate_cells(pole_code: int, codes: tuple[int, ...], state_bits: int, drop: int) -> float:
    """Cells of one table, carry and register each, for the structure of datapath/ladder.py."""
    # A section has a delay, a difference and a state, and the pole's adders.
    loops = len(codes) * state_bits * (2 + max(digit_count(abs(pole_code)), 1))
    depth = max((digit_count(abs(code)) - 1).bit_length() for code in (1, *codes) if code)
    cells: float = loops + len(codes) * (state_bits + max(map(abs, codes)).bit_length() - drop)
    for code in filter(None, map(abs, codes)):
        digits, bits = digit_count(code), state_bits + odd_part(code).bit_length()
        layers = (digits - 1).bit_length()
        nodes = sum(-(-digits >> layer) for layer in range(1, layers + 1))
        waiting = min(bits - max(drop - trailing_zeros(code), 0), state_bits)
        cells += nodes * (state_bits + bits) / 2 + (depth - layers) * max(waiting, 1)
    return cells


def _candidates(spec: Spec, design: LaguerreDesign, first: FixedLaguerre) -> Iterator[Choice]:
    """With a given length, "auto" still means the fewest bits, so no candidate has more."""
    if design.length > _MOST_SECTIONS:
        return
    designs, is_free = [design], False
    match spec.filter:
        case LaguerreFitSpec() as fit if spec.require.fit_error_db is not None:
            designs += cheaper_fits(fit, design, spec.require.fit_error_db)
            is_free = fit.sections == "auto"
    frac = first.coefficients.frac
    for each in designs:
        progress(f"searching for cheap weights on the pole {each.pole:.6g}")
        coding = LadderCoding(each, quantize_pole(each.pole, MAX_COEFFICIENT_BITS))
        fracs = range(frac, frac + 1 + _FINER_BITS * is_free)
        for choice in sparse_choices(coding, spec.require, fracs, _digits):
            if is_free or choice.range.bits <= first.coefficients.bits:
                yield choice


def _digits(choice: Choice) -> float:
    return _estimate_cells(0, choice.codes, 24, 0)


def _with_dropped_bits(fixed: FixedLaguerre, spec: Spec) -> FixedLaguerre:
    """Spend what the guard bits left of the error's budget on the products' low bits."""
    if not fixed.input_stage.is_plain:
        return fixed
    budget = min(internal_error_lsb(fixed) + _MOST_DROPPED_LSB, INTERNAL_ERROR_LSB)
    least_snr, finest = spec.require.snr_db, min(map(trailing_zeros, filter(None, fixed.codes)))
    for drop in range(fixed.shift, finest, -1):
        shorter = replace(fixed, dropped_bits=drop)
        if (
            internal_error_lsb(shorter) <= budget
            and can_overflow(shorter) <= can_overflow(fixed)
            and (least_snr is None or snr_db(shorter) >= least_snr)
        ):
            return shorter
    return fixed
